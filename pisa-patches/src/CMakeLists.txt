file(GLOB sources CONFIGURE_DEPENDS cells/*.cpp encodings/*.cpp engine/*.cpp export/*.cpp
     search/*.cpp toolchain/*.cpp)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  # The tools open no twogti index, so on their own they build sooner without this.
  list(FILTER sources EXCLUDE REGEX "/src/(export/[^/]*|search/(plain|query|searcher).cpp)$")
endif()
add_library(guided STATIC ${sources} kernels/dispatch.cpp kernels/portable.cpp)
target_link_libraries(guided PUBLIC guided_headers)

# Only these files get the wider instructions, so the library runs on any x86-64.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_sources(guided PRIVATE kernels/avx2.cpp kernels/avx512.cpp)
  target_compile_definitions(guided PRIVATE TWOGTI_X86_KERNELS)
  set_source_files_properties(kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mbmi;-mbmi2")
  set_source_files_properties(kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS
                              "-mavx512f;-mavx512bw;-mavx512vl;-mbmi;-mbmi2")
endif()
