# Only the Python package encodes text, so this is no part of the tools' library.
add_library(guided_encoder STATIC head.cpp screen.cpp)
target_link_libraries(guided_encoder PUBLIC guided_headers)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_sources(guided_encoder PRIVATE screen_avx2.cpp screen_avx512.cpp)
  target_compile_definitions(guided_encoder PRIVATE TWOGTI_X86_KERNELS)
  set_source_files_properties(screen_avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2")
  set_source_files_properties(screen_avx512.cpp PROPERTIES COMPILE_OPTIONS "-mavx512f;-mavx512vnni")
endif()
