#pragma once

#include "pisa/guided/search/approximate.hpp"
#include "pisa/guided/search/rescore.hpp"
#include "pisa/guided/search/segment_searcher.hpp"

// Chooses how one segment is searched. The first row that fits holds.
//
//     an algorithm is named, or the lists are not `tiled`     that plain operator
//     effort < 1, and the segment has cells                   approximate, by the cells
//     α = β = γ, and F = 1                                    exact
//     anything else                                           guided
//
// Approximate search may decline a query, and exact search then answers it. Hits come best
// first, under the segment's own numbers, and every search adds to `work`.
namespace pisa::guided {

/// Whether the engine is asked for an approximate search. Refuses an effort that it cannot follow.
inline bool is_approximate(const SearchOptions& options) {
    if (!(options.effort > 0 && options.effort <= 1))
        fail<UsageError>("effort must be above 0 and at most 1, not ", options.effort);
    if (options.effort < 1 && !options.parameters.exact())
        fail<UsageError>("an effort below 1 needs alpha = beta = gamma and a factor of 1");
    return options.effort < 1;
}

inline std::vector<Hit> search_by_engine(engine::Part part, const SearchOptions& options,
                                         Work& work) {
    const Parameters& parameters = options.parameters;
    engine::Options own = options.engine;
    own.work = &work;
    part.filter = options.filter;
    return parameters.exact() ? engine::search_exactly({&part, 1}, parameters, own)
                              : engine::search_guided(part, parameters, own);
}

/// For lists without cells, such as those of PISA's tools.
template <typename Lists, typename Operators>
std::vector<Hit> search_lists(const ListSearcher<Lists, Operators>& searcher,
                              const PreparedQuery& query, const SearchOptions& options,
                              Work& work) {
    std::vector<engine::Term> terms;
    std::vector<Hit> hits = searcher.uses_engine(options)
                                ? search_by_engine(searcher.part(query, terms), options, work)
                                : searcher.run_plain(query, options, work);
    if (options.complete) rescore(searcher.lists(), query, hits);
    return hits;
}

inline std::vector<Hit> search_segment(const SegmentSearcher& searcher, std::size_t segment,
                                       const SnapshotQuery& query, const SearchOptions& options,
                                       Work& work) {
    if (searcher.cells && searcher.uses_engine(options) && is_approximate(options)) {
        if (options.engine.poll != nullptr) (*options.engine.poll)();
        if (auto hits = search_approximately(searcher, segment, query, options, work))
            return std::move(*hits);
    }
    return search_lists(searcher, query.in(segment), options, work);
}

}  // namespace pisa::guided
