#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cxxabi.h>
#include <unistd.h>

#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

namespace pisa::guided::python {

namespace nb = nanobind;

/// Work that passed its time limit. Python sees a `SearchTimeout`.
struct Timeout : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// Once Python is exiting, it ends a daemon thread that asks for the GIL by unwinding its stack.
/// Our frames cannot be unwound without the GIL, so the thread waits here for the process to end.
[[noreturn]] inline void wait_for_exit() {
    for (;;) ::pause();
}

/// For calls of Python code, which may give up the GIL and ask for it again.
template <typename Call>
auto call_python(Call call) {
    try {
        return call();
    } catch (abi::__forced_unwind&) {
        wait_for_exit();
    }
}

/// A `Poll` for work that runs without the GIL: throws if Ctrl-C was pressed.
inline void check_signals() {
    nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

template <typename T>
using Array = nb::ndarray<nb::numpy, T, nb::ndim<1>, nb::c_contig>;

/// Hands a vector to numpy without a copy.
template <typename T>
Array<T> to_array(std::vector<T> values) {
    auto held = std::make_unique<std::vector<T>>(std::move(values));
    nb::capsule owner(held.get(), [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    auto* vector = held.release();
    return Array<T>(vector->data(), {vector->size()}, owner);
}

}  // namespace pisa::guided::python
