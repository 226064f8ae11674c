add_library(fuzz_main OBJECT main.cpp)
target_link_libraries(fuzz_main PUBLIC guided)
target_link_options(fuzz_main PUBLIC -fsanitize=fuzzer -static-libsan
                    LINKER:--wrap=mmap,--wrap=munmap,--wrap=madvise)

foreach(target ciff index jsonl pisa)
  add_executable(fuzz_${target} ${target}.cpp)
  target_link_libraries(fuzz_${target} PRIVATE fuzz_main)
  set_target_properties(fuzz_${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
endforeach()

# The fuzzer's indexes are tiny, so its own copies of the two searches never decline them.
set(src ${CMAKE_SOURCE_DIR}/pisa-patches/src)
target_sources(fuzz_index PRIVATE ${src}/engine/engine.cpp ${src}/cells/search.cpp)
target_include_directories(fuzz_index BEFORE PRIVATE ../engine/adjustable)
