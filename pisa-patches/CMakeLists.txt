# twogti's library and its four tools. In a patched PISA tree this folder is guided/, and a project
# of its own that needs nothing of PISA's: cmake -S guided -B out && cmake --build out
cmake_minimum_required(VERSION 3.16...3.24)
project(guided LANGUAGES CXX)

add_library(guided_headers INTERFACE)
target_include_directories(guided_headers INTERFACE include)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  include(settings.cmake)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin CACHE PATH "Where the tools go")
  # The patch puts the operators' headers where PISA's own tools find them.
  target_include_directories(guided_headers INTERFACE ../include)
endif()
find_package(Threads REQUIRED)
target_link_libraries(guided_headers INTERFACE Threads::Threads)
# Fused multiply-adds would round BM25 codes differently from one machine to the next.
target_compile_options(guided_headers INTERFACE -Wall -Wextra -ffp-contract=off
                       $<$<BOOL:${TWOGTI_WERROR}>:-Werror>)

add_subdirectory(src)
add_subdirectory(tools)
if(SKBUILD)
  add_subdirectory(src/encoder)
  add_subdirectory(python)
endif()
