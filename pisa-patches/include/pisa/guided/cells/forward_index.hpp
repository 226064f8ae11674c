#pragma once

#include <string>

#include "pisa/guided/encodings/cells.hpp"
#include "pisa/guided/scoring/fixed_point.hpp"
#include "pisa/guided/support/mapped_file.hpp"

namespace pisa::guided::cells {

/// A document's learned postings, in the order of their terms.
class Row {
  public:
    Row(const std::uint8_t* bytes, std::size_t size, const ForwardFooter& layout)
        : bytes_(bytes), size_(size), layout_(layout) {}

    std::size_t size() const { return size_; }
    const std::uint8_t* plane(unsigned number) const { return bytes_ + number * size_; }

    std::uint32_t low_term(std::size_t at) const { return plane(0)[at] | plane(1)[at] << 8; }

    /// A damaged file can give a number beyond the vocabulary.
    std::uint32_t term(std::size_t at) const {
        if (!layout_.wide_terms) return low_term(at);
        const std::uint8_t* high = plane(layout_.high_term_plane()) + at;
        return low_term(at) | high[0] << 16 | std::uint32_t(high[size_]) << 24;
    }

    std::uint32_t learned(std::size_t at) const {
        const std::uint32_t low = plane(ForwardFooter::learned_plane)[at];
        return layout_.wide_weights ? low | plane(ForwardFooter::high_learned_plane)[at] << 8 : low;
    }

    /// Calls `visit(term, learned)` once for each term, with the parts of its L added up.
    template <typename Visit>
    void for_each_term(Visit visit) const {
        for (std::size_t at = 0; at < size_; ++at) {
            std::uint32_t sum = learned(at);
            while (learned(at) == 255 && at + 1 < size_ && term(at + 1) == term(at))
                sum += learned(++at);
            visit(term(at), sum);
        }
    }

  private:
    const std::uint8_t* bytes_;
    std::size_t size_;
    ForwardFooter layout_;
};

[[noreturn]] inline void damaged(const MappedFile& file) {
    fail<CorruptIndexError>(file.path(), ": damaged; copy or build the index again");
}

/// A segment's postings by document. Opening reads no row, and a row's place is checked at each
/// use. The file must outlive it.
class ForwardIndex {
  public:
    ForwardIndex(const MappedFile& file, DocId documents) : file_(file), documents_(documents) {
        const Bytes bytes = file_.bytes();
        const std::uint64_t start_bytes = (documents + std::uint64_t(1)) * sizeof(std::uint64_t);
        if (bytes.size() < start_bytes + padding + sizeof layout_) damaged(file_);
        layout_ = load<ForwardFooter>(bytes.last(sizeof layout_).data());
        const std::uint64_t row_bytes = bytes.size() - start_bytes - padding - sizeof layout_;
        if (layout_.postings > row_bytes || layout_.postings * layout_.planes() != row_bytes)
            damaged(file_);
        starts_ = file_.as<std::uint64_t>().data();
        rows_ = bytes.data() + start_bytes;
    }

    DocId documents() const { return documents_; }
    const ForwardFooter& layout() const { return layout_; }

    /// Starts to load what `row` reads.
    void prefetch_start(DocId doc) const { __builtin_prefetch(starts_ + doc); }

    /// `doc` is below `documents()`.
    Row row(DocId doc) const {
        const std::uint64_t begin = starts_[doc], end = starts_[doc + 1];
        if (begin > end || end > layout_.postings) damaged(file_);
        return {rows_ + begin * layout_.planes(), end - begin, layout_};
    }

    [[gnu::always_inline]] void prefetch_row(DocId doc) const {
        constexpr std::size_t line = 64, most = 32 * line;
        const Row found = row(doc);
        const std::size_t bytes = std::min(found.size() * layout_.planes(), most);
        for (std::size_t at = 0; at < bytes; at += line) __builtin_prefetch(found.plane(0) + at);
        __builtin_prefetch(found.plane(0) + bytes);
    }

  private:
    const MappedFile& file_;
    DocId documents_;
    ForwardFooter layout_;
    const std::uint64_t* starts_;
    const std::uint8_t* rows_;
};

}  // namespace pisa::guided::cells
