#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <string>
#include <utility>

#include "pisa/guided/support/bytes.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided {

/// A whole file, mapped for reading. It stays valid if the file is replaced or removed.
class MappedFile {
  public:
    MappedFile() = default;
    explicit MappedFile(const std::string& path) : MappedFile(AT_FDCWD, path, path) {}

    /// Opens `name` in an open directory; `path` names it in messages.
    MappedFile(int directory, const std::string& name, std::string path) : path_(std::move(path)) {
        int file = ::openat(directory, name.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (file < 0) fail(path_, ": ", std::strerror(errno));
        struct stat status{};
        bool regular = ::fstat(file, &status) == 0 && S_ISREG(status.st_mode);
        auto size = regular ? std::size_t(status.st_size) : 0;
        void* data = size == 0 ? nullptr : ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0);
        int cause = errno;
        ::close(file);
        if (!regular) fail(path_, ": not a regular file");
        if (data == MAP_FAILED) fail<Error>(path_, ": cannot be mapped: ", std::strerror(cause));
        bytes_ = {static_cast<const std::uint8_t*>(data), size};
    }

    MappedFile(MappedFile&& other) noexcept { *this = std::move(other); }
    MappedFile& operator=(MappedFile&& other) noexcept {
        std::swap(bytes_, other.bytes_);
        std::swap(path_, other.path_);
        return *this;
    }
    ~MappedFile() {
        if (!bytes_.empty()) ::munmap(const_cast<std::uint8_t*>(bytes_.data()), bytes_.size());
    }

    Bytes bytes() const { return bytes_; }
    const std::string& path() const { return path_; }

    /// The file as an array; a partial last element is left out.
    template <typename T>
    std::span<const T> as() const {
        return {reinterpret_cast<const T*>(bytes_.data()), bytes_.size() / sizeof(T)};
    }

    /// Passes an `madvise` hint on the pages that `part` of this file touches.
    void advise(Bytes part, int advice) const {
        if (part.empty()) return;
        auto skew = std::size_t(part.data() - bytes_.data()) % std::size_t(::getpagesize());
        ::madvise(const_cast<std::uint8_t*>(part.data() - skew), part.size() + skew, advice);
    }

    /// For a file that is read at random places, which would miss the address cache.
    void prefer_huge_pages() const {
#ifdef MADV_HUGEPAGE
        advise(bytes_, MADV_HUGEPAGE);
#endif
    }

  private:
    Bytes bytes_;
    std::string path_;
};

}  // namespace pisa::guided
