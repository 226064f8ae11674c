#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pisa/guided/engine/scaling.hpp"

// Makes lanes, and places them on ranges: finds which of their postings lie there.
namespace pisa::guided::engine {

using kernels::Candidate;
using kernels::Range;

inline std::vector<Lane> lanes_of(std::span<const Term> terms, DocId documents) {
    std::vector<Lane> lanes;
    lanes.reserve(terms.size());
    for (const Term& term : terms) {
        Lane& lane = lanes.emplace_back(term.list, float(term.list.size) / float(documents));
        lane.levels.bytes = term.aids == nullptr ? nullptr : term.aids->levels();
        lane.presence = term.presence;
        // Planning reads every directory in turn, and would wait for each.
        kernels::prefetch_line(term.list.runs);
        kernels::prefetch_line(term.list.dense ? term.list.starts : term.list.sparse_docs());
    }
    return lanes;
}

/// The list's first posting from the start of a bucket on.
inline std::uint32_t position_of(const tiled::List& list, DocId doc) {
    if (doc == 0) return 0;
    if (list.dense) return list.bucket_start(doc >> tiled::bucket_bits);
    const DocId tile = doc >> tiled::tile_bits;
    const std::uint32_t run = tiled::first_run_from(list.runs, list.run_count, tile);
    std::uint32_t at = run == 0 ? 0 : list.runs[run - 1].end;
    const auto low = std::uint16_t(doc);
    if (low == 0 || run == list.run_count || list.runs[run].tile != tile) return at;
    const std::uint16_t* docs = list.sparse_docs();
    for (std::uint32_t left = list.runs[run].end - at; left > 1; left -= left / 2)
        at += docs[at + left / 2] < low ? left / 2 : 0;
    return at + (docs[at] < low);
}

inline void place(Lane& lane, Range range) {
    lane.first = position_of(lane.list, range.begin);
    lane.last = position_of(lane.list, range.end);
}

/// Starts to load a placed lane's first postings. Later ones are prefetched by the kernels.
inline void prefetch_start(const Lane& lane) {
    const tiled::List& list = lane.list;
    const std::uint32_t postings = std::min(lane.postings(), 512U);
    for (std::uint32_t at = 0; at < postings; at += 64) {
        kernels::prefetch_line(list.learned + at);
        kernels::prefetch_line(list.docs + (list.dense ? at : 2 * at));
        kernels::prefetch_line(list.dense ? list.starts + at / 2 : list.sparse_docs() + at + 32);
    }
}

/// Bounds a sparse list's values in the range.
inline Value run_bound(const Lane& lane, Range range) {
    const tiled::List& list = lane.list;
    tiled::Run most{};
    for (std::uint32_t i =
             tiled::first_run_from(list.runs, list.run_count, range.begin >> tiled::tile_bits);
         i < list.run_count && list.runs[i].tile <= (range.end - 1) >> tiled::tile_bits; ++i) {
        most.max_learned = std::max(most.max_learned, list.runs[i].max_learned);
        most.max_code = std::max(most.max_code, list.runs[i].max_code);
    }
    const unsigned dropped = tiled::bound_shift(list.maxima.learned);
    return value_of(lane.valuation, {most.max_code, ((most.max_learned + 1U) << dropped) - 1});
}

/// The smallest range that holds ordered candidates, of which there is at least one.
inline Range range_around(std::span<const Candidate> candidates) {
    constexpr DocId low_bits = tiled::bucket_size - 1;
    return {candidates.front().doc & ~low_bits, (candidates.back().doc | low_bits) + 1};
}

/// Places lanes on the first piece of a range that the kernels can take at once, and returns that
/// piece. It ends with its tile at the latest.
inline Range place_on_piece(std::span<Lane* const> lanes, Range range) {
    const DocId room = tiled::tile_size - range.begin % tiled::tile_size;
    const Range piece{range.begin, range.begin + std::min(range.size(), room)};
    for (Lane* lane : lanes) {
        place(*lane, piece);
        // The kernels count a piece's postings in 16 bits, which a full tile would overflow.
        if (lane->postings() == tiled::tile_size)
            return place_on_piece(lanes, {piece.begin, piece.end - tiled::bucket_size});
    }
    return piece;
}

}  // namespace pisa::guided::engine
