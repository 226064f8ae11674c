#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <string>
#include <utility>

#include "pisa/guided/support/bytes.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided {

/// Buffered writing that reports every failure. The file is complete only after `close`.
class OutputFile {
  public:
    explicit OutputFile(std::string path)
        : path_(std::move(path)),
          file_(::open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
        if (file_ < 0) fail<Error>(path_, ": ", std::strerror(errno));
    }
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile() {
        if (file_ >= 0) ::close(file_);
    }

    template <typename Range>
    void write(const Range& range) {
        Bytes rest = bytes_of(range);
        size_ += rest.size();
        while (!rest.empty()) {
            std::size_t taken = std::min(rest.size(), chunk - buffer_.size());
            append(buffer_, rest.first(taken));
            rest = rest.subspan(taken);
            if (buffer_.size() == chunk) flush();
        }
    }

    template <typename T>
    void write_value(const T& value) {
        write(std::span(&value, 1));
    }

    std::uint64_t size() const { return size_; }

    void close() {
        flush();
        if (::close(std::exchange(file_, -1)) != 0) fail<Error>(path_, ": ", std::strerror(errno));
    }

  private:
    // Aligned writes of this size let the kernel cache the file in huge pages.
    static constexpr std::size_t chunk = 2 << 20;

    void flush() {
        for (Bytes rest = buffer_; !rest.empty();) {
            auto written = ::write(file_, rest.data(), rest.size());
            if (written < 0 && errno != EINTR) fail<Error>(path_, ": ", std::strerror(errno));
            if (written > 0) rest = rest.subspan(std::size_t(written));
        }
        buffer_.clear();
    }

    std::string path_;
    int file_;
    Buffer buffer_;
    std::uint64_t size_ = 0;
};

}  // namespace pisa::guided
