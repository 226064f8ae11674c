find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(_core NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_core PRIVATE guided guided_encoder)
install(TARGETS _core LIBRARY DESTINATION twogti)

if(TWOGTI_SANITIZE)
  # Optimising the instrumented bindings would take longer than the tests that run on them.
  target_compile_options(_core PRIVATE -O0 -fno-sanitize=fuzzer-no-link)
else()
  nanobind_add_stub(_core_stub MODULE _core OUTPUT _core.pyi
                    PYTHON_PATH $<TARGET_FILE_DIR:_core> DEPENDS _core)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_core.pyi DESTINATION twogti)
endif()
