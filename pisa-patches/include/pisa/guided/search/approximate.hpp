#pragma once

#include <bit>

#include "pisa/guided/cells/costs.hpp"
#include "pisa/guided/cells/search.hpp"
#include "pisa/guided/search/rescore.hpp"
#include "pisa/guided/search/segment_searcher.hpp"

namespace pisa::guided {

/// About what share of the documents the filter allows, judged by a few of them.
inline double allowed_share(DocumentFilter filter, DocId documents) {
    if (filter.bits == nullptr || documents < 8) return 1;
    constexpr std::uint64_t bytes = 64;
    int allowed = 0;
    for (std::uint64_t i = 0; i < bytes; ++i)
        allowed += std::popcount(filter.bits[(2 * i + 1) * (documents / 8) / (2 * bytes)]);
    return allowed / (8.0 * bytes);
}

inline double bm25_share(std::span<const cells::Term> terms) {
    double bm25 = 0, total = 0;
    for (const cells::Term& term : terms) {
        bm25 += double(term.mix.bm25) * term.maxima.bm25;
        total += double(term.mix(term.maxima));
    }
    return bm25 == 0 ? 0 : bm25 / total;
}

/// Searches a segment's cells as far as its build found that the effort needs. Gives nothing if
/// exact search should answer: where it is the faster, or where the cells would miss too much.
inline std::optional<std::vector<Hit>> search_approximately(const SegmentSearcher& searcher,
                                                            std::size_t segment,
                                                            const SnapshotQuery& query,
                                                            const SearchOptions& options,
                                                            Work& work) {
    const std::size_t k = options.parameters.k;
    const std::vector<cells::Term> terms = query.in_cells(segment, options.parameters.gamma);
    const double from_bm25 = bm25_share(terms);
    const DocId documents = searcher.cells->forward().documents();
    const double allowed = allowed_share(options.filter, documents);
    if (from_bm25 > cells::tuning::most_bm25_share || allowed == 0) return std::nullopt;
    // The cells only guess at B, so more hits are taken, and their scores completed from the lists.
    const double depth = double(k) + std::ceil(8 * from_bm25 * (double(k) + 4));
    // The best of the allowed documents lie as deep as that many more hits would without a filter.
    const std::optional<cells::Plan> plan = searcher.efforts->plan(depth / allowed, options.effort);
    if (!plan) return std::nullopt;
    const double exact = cells::exact_cost(terms, documents, k);
    const double expected =
        std::lerp(cells::cost_in_cells(0, 0), plan->nanoseconds, cells::breadth(terms));
    if (expected > (1 - plan->handed_over) * exact) return std::nullopt;

    // A search that has come this far is seldom worth giving up.
    const double most = 2 * exact;
    auto hits = cells::search(*searcher.cells, terms,
                              {std::size_t(depth), plan->slack, options.filter, &work, most});
    if (hits && from_bm25 > 0) {
        rescore(searcher.lists(), query.in(segment), *hits);
        hits->resize(k);
    }
    return hits;
}

}  // namespace pisa::guided
