#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "pisa/guided/encodings/encoding.hpp"
#include "pisa/guided/store/aids_file.hpp"
#include "pisa/guided/store/files.hpp"
#include "pisa/guided/store/id_table.hpp"
#include "pisa/guided/store/string_table.hpp"
#include "pisa/guided/store/term_finder.hpp"
#include "pisa/guided/support/limits.hpp"

namespace pisa::guided {

using TermId = std::uint32_t;

/// A list that has been checked, and so is safe to read.
struct StoredList {
    const ListEntry& entry;
    Bytes bytes;
};

/// What a segment stores for approximate search. Only `cells::Index` knows what the bytes mean.
struct CellFiles {
    MappedFile forward, cells, efforts;
};

/// The mapped files of one segment of an index. Opening reads no list: each is checked on first
/// use. Safe to share between threads.
class Segment {
  public:
    /// `directory` is an open descriptor, so that all files come from one version of an index
    /// that is being replaced. `path` names it in messages.
    Segment(int directory, const std::string& path, Encoding encoding, const Bm25& bm25)
        : terms_(map(directory, path, files::terms)),
          documents_(map(directory, path, files::documents)),
          ids_(documents_,
               has(directory, files::ids) ? map(directory, path, files::ids) : MappedFile()),
          lengths_(map(directory, path, files::lengths)),
          hashes_(has(directory, files::hashes) ? map(directory, path, files::hashes)
                                                : MappedFile()),
          lists_(map(directory, path, files::lists)),
          postings_(map(directory, path, files::postings)),
          aids_(has(directory, files::aids) ? map(directory, path, files::aids) : MappedFile()),
          encoding_(encoding),
          collection_{lengths_.as<std::uint32_t>(), bm25},
          finder_(terms_),
          checked_(zeroed<std::uint8_t>(terms_.size())) {
        expect_size(lengths_, std::size_t(documents_.size()) * sizeof(std::uint32_t));
        expect_size(lists_, (terms_.size() + std::size_t(1)) * sizeof(ListEntry));
        expect_size(postings_, entries().back().offset + tiled::tail_padding);
        if (documents_.size() > max_documents || postings_.bytes().size() < tiled::tail_padding)
            fail<CorruptIndexError>(path, ": damaged; build the index again");
        postings_.prefer_huge_pages();
        if (!has(directory, files::efforts)) return;
        cell_files_ = {map(directory, path, files::forward), map(directory, path, files::cells),
                       map(directory, path, files::efforts)};
        cell_files_->forward.prefer_huge_pages();
        cell_files_->cells.prefer_huge_pages();
    }

    const StringTable& terms() const { return terms_; }
    const StringTable& documents() const { return documents_; }
    const IdTable& ids() const { return ids_; }
    Encoding encoding() const { return encoding_; }
    const Collection& collection() const { return collection_; }

    /// Of what a document was made from. 0 if it is unknown.
    std::uint64_t hash(DocId doc) const {
        const auto hashes = hashes_.as<std::uint64_t>();
        return doc < hashes.size() ? hashes[doc] : 0;
    }

    TermFinder::Numbers find_terms(std::span<const std::string_view> texts) const {
        return finder_(texts);
    }

    const AidsFile& aids() const { return aids_; }

    /// Of the files that every segment has, without aids and cells.
    std::uint64_t searched_bytes() const {
        return terms_.file_size() + documents_.file_size() + ids_.file_size() +
               lengths_.bytes().size() + hashes_.bytes().size() + lists_.bytes().size() +
               postings_.bytes().size();
    }

    /// Nothing unless the segment was built for approximate search, in format version 4 or later.
    const std::optional<CellFiles>& cell_files() const { return cell_files_; }

    /// Starts to load what `list` reads.
    void prefetch(TermId term) const {
        __builtin_prefetch(&entries()[term]);
        __builtin_prefetch(&entries()[term + 1]);
        __builtin_prefetch(checked_.get() + term);
    }

    /// A list's counts and unit, without reading the list.
    const ListEntry& entry(TermId term) const {
        const ListEntry& entry = entries()[term];
        if (!(entry.bm25_unit >= 0 && entry.bm25_unit <= max_unit)) damaged(term);
        return entry;
    }

    StoredList list(TermId term) const {
        const ListEntry& entry = this->entry(term);
        std::uint64_t end = entries()[term + 1].offset;
        if (entry.offset > end || end > entries().back().offset) damaged(term);
        Bytes bytes = postings_.bytes().subspan(entry.offset, end - entry.offset);
        std::atomic_ref checked(checked_.get()[term]);
        if (checked.load(std::memory_order_relaxed) == 0) {
            if (entry.offset % list_alignment != 0 ||
                !check_list(encoding_, entry, bytes, collection_))
                damaged(term);
            checked.store(1, std::memory_order_relaxed);
        }
        return {entry, bytes};
    }

    DualList decode(TermId term) const {
        StoredList stored = list(term);
        return decode_list(encoding_, stored.entry, stored.bytes, collection_);
    }

  private:
    static constexpr double max_unit = 1e30;

    static bool has(int directory, const char* name) {
        return ::faccessat(directory, name, F_OK, 0) == 0;
    }

    static MappedFile map(int directory, const std::string& path, const char* name) {
        if (!has(directory, name) && errno == ENOENT)
            fail<CorruptIndexError>(path, "/", name, ": ", std::strerror(ENOENT));
        return {directory, name, path + "/" + name};
    }

    static void expect_size(const MappedFile& file, std::uint64_t size) {
        if (file.bytes().size() != size)
            fail<CorruptIndexError>(file.path(), ": has ", file.bytes().size(),
                                    " bytes where the index needs ", size,
                                    "; copy or build the index again");
    }

    std::span<const ListEntry> entries() const { return lists_.as<ListEntry>(); }

    [[noreturn]] void damaged(TermId term) const {
        fail<CorruptIndexError>(postings_.path(), ": the list of '", terms_[term],
                                "' is damaged; copy or build the index again");
    }

    StringTable terms_, documents_;
    IdTable ids_;
    MappedFile lengths_, hashes_, lists_, postings_;
    AidsFile aids_;
    std::optional<CellFiles> cell_files_;
    Encoding encoding_;
    Collection collection_;
    TermFinder finder_;
    Zeroed<std::uint8_t> checked_;
};

}  // namespace pisa::guided
