#pragma once

#include <numeric>

#include "pisa/guided/encodings/norms.hpp"
#include "pisa/guided/indexing/index_writer.hpp"
#include "pisa/guided/indexing/stored_lists.hpp"
#include "pisa/guided/store/live_lists.hpp"

namespace pisa::guided::indexing {

struct CombineResult {
    IndexCounts index;
    double average_length = 0;
};

namespace detail {

/// Gives codes that come from no tf one unit for the whole list: the largest of its pieces' units.
inline void share_unit(std::span<DualList> pieces) {
    const double unit = std::ranges::max_element(pieces, {}, &DualList::bm25_unit)->bm25_unit;
    for (DualList& piece : pieces)
        if (const double own = std::exchange(piece.bm25_unit, unit); own != unit)
            for (std::uint8_t& code : piece.codes) code = std::uint8_t(code * own / unit + 0.5);
}

/// One list from a term's pieces. Codes that come from a tf are computed anew for `collection`.
inline DualList join_pieces(std::vector<DualList> pieces, const Collection& collection) {
    share_unit(pieces);
    DualList list = std::move(pieces[0]);
    auto extend = [](auto& to, const auto& from) { to.insert(to.end(), from.begin(), from.end()); };
    for (const DualList& piece : std::span(pieces).subspan(1)) {
        extend(list.docs, piece.docs);
        extend(list.learned, piece.learned);
        extend(list.codes, piece.codes);
        extend(list.frequencies, piece.frequencies);
    }
    if (list.frequencies.size() != list.docs.size()) {
        list.frequencies.clear();
        return list;
    }
    const std::vector<float> norms = gather_norms(collection, list.docs);
    for (std::size_t at = 0; at < norms.size(); ++at)
        list.codes[at] = Bm25::code(list.frequencies[at], norms[at]);
    list.bm25_unit = collection.bm25.unit(double(list.docs.size()), collection.documents());
    return list;
}

}  // namespace detail

/// Writes the live documents of a snapshot as one segment; there must be some. With `renew_average`
/// BM25 takes their average length, as a fresh build would, and otherwise it keeps the old one.
inline CombineResult combine(const Snapshot& snapshot, const std::string& directory,
                             bool renew_average, const Job& job) {
    const LiveLists live(snapshot, [&] { job.poll(); });
    if (live.documents() == 0) fail<UsageError>("a segment needs at least one document");
    std::vector<std::uint32_t> lengths(live.documents());
    for (DocId doc = 0; doc < lengths.size(); ++doc) lengths[doc] = live.length(doc);
    Collection collection{lengths, snapshot[0].collection().bm25};
    if (renew_average)
        collection.bm25.average_length =
            std::accumulate(lengths.begin(), lengths.end(), 0.0) / double(lengths.size());

    const Encoding encoding = snapshot[0].encoding();
    IndexWriter writer(directory);
    const ListTasks tasks(live.terms(), [&](std::size_t term) { return live.estimate(term); });
    constexpr std::uint64_t bytes_per_posting = 48;
    job.with_threads_of(bytes_per_posting * tasks.longest())
        .run(tasks.size(), [&](std::size_t task, std::size_t) {
            IndexWriter::Lists lists;
            for (std::size_t term = tasks.begin(task); term < tasks.end(task); ++term)
                if (std::vector<DualList> pieces = live.pieces(term); !pieces.empty())
                    lists.emplace_back(
                        live.term(term),
                        encode_list(encoding, detail::join_pieces(std::move(pieces), collection),
                                    collection));
            writer.add(task, std::move(lists));
            live.for_each_range(tasks.begin(task), tasks.end(task), release_lists);
        });
    auto id_of = [&](DocId doc) {
        job.tick(doc);
        return live.id(doc);
    };
    const IndexCounts counts =
        writer.close(lengths, id_of, [&](DocId doc) { return live.hash(doc); });
    return {counts, collection.bm25.average_length};
}

}  // namespace pisa::guided::indexing
