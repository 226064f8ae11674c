#pragma once

#include <deque>

#include "pisa/guided/formats/postings.hpp"
#include "pisa/guided/indexing/index_writer.hpp"
#include "pisa/guided/indexing/memory.hpp"
#include "pisa/guided/indexing/stored_lists.hpp"

// Copies of an index in which documents have other numbers and every weight stays as it is.
namespace pisa::guided::indexing {

/// The documents from `begin` to before `end`, as an index of their own.
struct Part {
    std::string directory;
    DocId begin, end;
};

namespace detail {

/// Makes `out` of the postings of `list` at the positions `picks[i].value`, as the documents
/// `picks[i].doc - first`.
inline void gather(const DualList& list, std::span<const Posting> picks, DocId first,
                   DualList& out) {
    out.bm25_unit = list.bm25_unit;
    out.docs.resize(picks.size());
    for (std::size_t i = 0; i < picks.size(); ++i) out.docs[i] = picks[i].doc - first;
    auto pick = [&](const auto& from, auto& to) {
        to.resize(from.empty() ? 0 : picks.size());
        for (std::size_t i = 0; i < to.size(); ++i) to[i] = from[picks[i].value];
    };
    pick(list.learned, out.learned);
    pick(list.codes, out.codes);
    pick(list.frequencies, out.frequencies);
}

}  // namespace detail

/// Writes parts of an index, after its documents are put in `order`: the old number of each, or
/// empty to keep them as they are.
inline std::vector<IndexCounts> rewrite(const Segment& index, std::span<const DocId> order,
                                        std::span<const Part> parts, Encoding encoding,
                                        const Job& job) {
    const Collection& whole = index.collection();
    auto old_number = [&](DocId doc) { return order.empty() ? doc : order[doc]; };
    std::vector<DocId> numbers(whole.documents());
    std::vector<std::uint32_t> lengths(whole.documents());
    for (DocId doc = 0; doc < whole.documents(); ++doc) {
        numbers[old_number(doc)] = doc;
        lengths[doc] = whole.lengths[old_number(doc)];
    }
    move_to_huge_pages(numbers);
    move_to_huge_pages(lengths);
    auto lengths_of = [&](const Part& part) {
        return std::span<const std::uint32_t>(lengths).subspan(part.begin, part.end - part.begin);
    };
    std::deque<IndexWriter> writers;
    for (const Part& part : parts) writers.emplace_back(part.directory);

    ListPass(index, job).run([&](std::size_t task, TermId first, TermId last, std::size_t) {
        std::vector<IndexWriter::Lists> lists(parts.size());
        Postings picks, scratch;
        DualList piece;
        for (TermId term = first; term < last; ++term) {
            DualList list = index.decode(term);
            picks.resize(list.docs.size());
            for (std::uint32_t at = 0; at < picks.size(); ++at)
                picks[at] = {numbers[list.docs[at]], at};
            sort_by_document(picks, scratch);
            for (std::size_t i = 0; i < parts.size(); ++i) {
                auto begin = std::ranges::lower_bound(picks, parts[i].begin, {}, &Posting::doc);
                auto end = std::ranges::lower_bound(picks, parts[i].end, {}, &Posting::doc);
                if (begin == end) continue;
                detail::gather(list, {begin, end}, parts[i].begin, piece);
                lists[i].emplace_back(
                    index.terms()[term],
                    encode_list(encoding, piece, {lengths_of(parts[i]), whole.bm25}));
            }
        }
        for (std::size_t i = 0; i < parts.size(); ++i) writers[i].add(task, std::move(lists[i]));
    });

    std::vector<IndexCounts> counts;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        auto id_of = [&](DocId doc) {
            job.tick(doc);
            return index.documents()[old_number(parts[i].begin + doc)];
        };
        auto hash_of = [&](DocId doc) { return index.hash(old_number(parts[i].begin + doc)); };
        counts.push_back(writers[i].close(lengths_of(parts[i]), id_of, hash_of));
    }
    return counts;
}

}  // namespace pisa::guided::indexing
