#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace pisa::guided {

/// Work that could not be done. The message is for the user: file, place, cause. Python raises each
/// kind below under the same name.
struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A wrong call, such as an argument out of range.
struct UsageError : Error {
    using Error::Error;
};

/// A file or an object that was given cannot be read.
struct InputError : Error {
    using Error::Error;
};

/// A file of an index is damaged or missing.
struct CorruptIndexError : Error {
    using Error::Error;
};

/// Another version of twogti wrote the index.
struct IncompatibleIndexError : Error {
    using Error::Error;
};

/// Most failures are those of the input, so any other names its kind.
template <typename Kind = InputError, typename... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(const Parts&... parts) {
    std::ostringstream message;
    (message << ... << parts);
    throw Kind(message.str());
}

}  // namespace pisa::guided
