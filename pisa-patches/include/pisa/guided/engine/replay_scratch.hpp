#pragma once

#include <vector>

#include "pisa/guided/scoring/fixed_point.hpp"

namespace pisa::guided::engine {

/// The arrays of guided search. At a large k, the allocator would hand them back to the system
/// after each query, and the next would wait for new pages.
struct ReplayScratch {
    /// One of a candidate's postings, which are linked in the order of the lanes.
    struct Posting {
        std::uint32_t next;
        std::uint16_t lane, learned, bm25;

        Weights weights() const { return {bm25, learned}; }
    };

    struct Chain {
        Scores total;
        std::uint32_t head = 0;
    };

    /// A state that the pruning went through.
    struct Past {
        Score local_bar;
        std::uint32_t essential;
        DocId until;  ///< the last document that it held for
    };

    std::vector<Posting> postings;
    std::vector<Chain> chains;
    std::vector<Past> past;

    /// One huge query must not keep its memory for good.
    void trim() {
        if (postings.capacity() + chains.capacity() + past.capacity() > 1 << 19) *this = {};
    }
};

}  // namespace pisa::guided::engine
