#pragma once

#include <algorithm>
#include <atomic>

#include "pisa/guided/encodings/tiled/aids.hpp"
#include "pisa/guided/support/checksum.hpp"
#include "pisa/guided/support/mapped_file.hpp"
#include "pisa/guided/support/zeroed.hpp"

namespace pisa::guided {

/// Reads `aids.bin`: the aids of a segment's long lists, a record for each, and their u64 number.
/// Each list's are checked on first use. Safe to share between threads.
class AidsFile {
  public:
    struct Record {
        std::uint64_t offset;
        std::uint32_t term;
        std::uint32_t checksum;
    };

    /// A segment that stores no aids has an empty `file`.
    explicit AidsFile(MappedFile file) : file_(std::move(file)) {
        Bytes bytes = file_.bytes();
        if (file_.path().empty()) return;
        if (bytes.size() % sizeof(Record) != sizeof(std::uint64_t)) damaged();
        const auto count = load<std::uint64_t>(bytes.last(sizeof(std::uint64_t)).data());
        if (count > bytes.size() / sizeof(Record)) damaged();
        records_ = file_.as<Record>().last(count);
        aids_ = bytes.first(bytes.size() - sizeof count - records_.size_bytes());
        checked_ = zeroed<std::uint8_t>(count);
        file_.prefer_huge_pages();
    }

    /// Null if the term's are not stored.
    const tiled::Aids* of(std::uint32_t term, std::uint32_t postings,
                          const tiled::AidsLayout& layout) const {
        const auto record = std::ranges::lower_bound(records_, term, {}, &Record::term);
        if (record == records_.end() || record->term != term) return nullptr;
        if (record->offset > aids_.size() || record->offset % alignof(tiled::Aids) != 0 ||
            layout.size() > aids_.size() - record->offset)
            damaged();
        const Bytes bytes = aids_.subspan(record->offset, layout.size());
        const auto& aids = *reinterpret_cast<const tiled::Aids*>(bytes.data());
        std::atomic_ref checked(checked_[std::size_t(record - records_.begin())]);
        if (checked.load(std::memory_order_relaxed) == 0) {
            if (checksum(bytes) != record->checksum || !tiled::check_aids(aids, layout, postings))
                damaged();
            checked.store(1, std::memory_order_relaxed);
        }
        return &aids;
    }

  private:
    [[noreturn]] void damaged() const {
        fail<CorruptIndexError>(file_.path(), ": damaged; copy or build the index again");
    }

    MappedFile file_;
    Bytes aids_;
    std::span<const Record> records_;
    Zeroed<std::uint8_t> checked_;
};

}  // namespace pisa::guided
