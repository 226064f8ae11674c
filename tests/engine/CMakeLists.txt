# The engine under the sanitizers, beside the kernels for ARM and for AVX-512 in forms that any CPU
# can run.
cmake_minimum_required(VERSION 3.24)
project(engine_properties LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(src ../../pisa-patches/src)
include_directories(../../pisa-patches/include)
add_compile_options(-O1 -ffp-contract=off -Wall -Wextra -Wno-psabi -Wno-missing-field-initializers -Werror)
set(sanitize -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)

add_library(without_sse2 OBJECT ${src}/kernels/portable.cpp)
target_compile_options(without_sse2 PRIVATE -U__SSE2__ -Dportable=without_sse2)

add_library(emulated_avx512 OBJECT ${src}/kernels/avx512.cpp)
target_include_directories(emulated_avx512 PRIVATE emulation)

add_library(kernels OBJECT ${src}/kernels/portable.cpp)
target_compile_options(kernels PRIVATE ${sanitize})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_sources(kernels PRIVATE ${src}/kernels/avx2.cpp)
  set_source_files_properties(${src}/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mbmi;-mbmi2")
endif()

file(GLOB block_simdbp ${src}/encodings/*.cpp)
add_library(block_simdbp OBJECT ${block_simdbp})
target_compile_options(block_simdbp PRIVATE -O0)

add_executable(properties properties.cpp ${src}/engine/engine.cpp ${src}/engine/scratch.cpp)
target_include_directories(properties BEFORE PRIVATE adjustable)
add_executable(cell_properties cell_properties.cpp ${src}/cells/search.cpp)
target_link_libraries(cell_properties PRIVATE block_simdbp)
foreach(program properties cell_properties)
  target_compile_options(${program} PRIVATE ${sanitize})
  target_link_libraries(${program} PRIVATE kernels without_sse2 emulated_avx512 ${sanitize})
endforeach()

add_executable(screen_properties screen_properties.cpp ${src}/encoder/screen.cpp
                                 ${src}/encoder/screen_avx512.cpp)
target_include_directories(screen_properties PRIVATE emulation)
target_compile_options(screen_properties PRIVATE -O0)
