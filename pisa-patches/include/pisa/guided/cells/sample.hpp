#pragma once

#include <vector>

#include "pisa/guided/cells/forward_index.hpp"
#include "pisa/guided/cells/term.hpp"
#include "pisa/guided/queues/tournament.hpp"
#include "pisa/guided/store/segment.hpp"
#include "pisa/guided/support/job.hpp"

namespace pisa::guided::cells {

/// Stands in for a user's query while the cells are built and tried.
struct SampleQuery {
    std::vector<Term> terms;  ///< by number
    std::vector<Hit> exact;   ///< best first

    std::span<const Hit> best(std::size_t k) const {
        return std::span(exact).first(std::min(k, exact.size()));
    }
};

/// Makes queries from the segment's documents, and searches them exactly. The first have the most
/// hits. They depend on the segment alone.
std::vector<SampleQuery> sample_queries(const Segment& segment, const ForwardIndex& forward,
                                        const indexing::Job& job);

/// How many of the sample's first queries are tried for `k` hits. Recall varies less among more
/// hits.
std::size_t queries_for(std::size_t k);

}  // namespace pisa::guided::cells
