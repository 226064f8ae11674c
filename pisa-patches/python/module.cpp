#include <algorithm>

#include "binding.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided::python {
void bind_indexing(nb::module_& module);
void bind_search(nb::module_& module);
void bind_records(nb::module_& module);
void bind_pisa(nb::module_& module);
void bind_lucene(nb::module_& module);
void bind_workload(nb::module_& module);
void bind_encoder(nb::module_& module);
}  // namespace pisa::guided::python

namespace nb = nanobind;
using namespace pisa::guided;

namespace {

void raise(const char* type, std::string_view message) {
    // A message may quote bytes of a user's file, which need not be UTF-8.
    auto text = nb::steal(
        PyUnicode_DecodeUTF8(message.data(), Py_ssize_t(message.size()), "backslashreplace"));
    PyErr_SetObject(nb::module_::import_("twogti.errors").attr(type).ptr(), text.ptr());
}

std::terminate_handler earlier_handler;

/// Taking the GIL back happens in destructors, where an unwinding stack leads here.
void on_terminate() {
    if (Py_IsInitialized() == 0 && !std::current_exception()) python::wait_for_exit();
    earlier_handler();
}

}  // namespace

NB_MODULE(_core, module) {
    if (earlier_handler == nullptr) earlier_handler = std::set_terminate(on_terminate);
    nb::set_leak_warnings(false);  // a daemon thread keeps its objects to the end
    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const python::Timeout& error) {
            raise("SearchTimeout", error.what());
        } catch (const UsageError& error) {
            raise("UsageError", error.what());
        } catch (const InputError& error) {
            raise("InputError", error.what());
        } catch (const CorruptIndexError& error) {
            raise("CorruptIndexError", error.what());
        } catch (const IncompatibleIndexError& error) {
            raise("IncompatibleIndexError", error.what());
        } catch (const Error& error) {
            raise("TwogtiError", error.what());
        }
    });
    // Python's own count takes one byte at a time, which is 3% of a build.
    module.def("count_line_feeds", [](const nanobind::bytes& text) {
        return std::count(text.c_str(), text.c_str() + text.size(), '\n');
    });
#ifdef __clang__
    module.def("compiler", [] { return "Clang " __clang_version__; });
#else
    module.def("compiler", [] { return "GCC " __VERSION__; });
#endif
    python::bind_indexing(module);
    python::bind_search(module);
    python::bind_records(module);
    python::bind_pisa(module);
    python::bind_lucene(module);
    python::bind_workload(module);
    python::bind_encoder(module);
}
