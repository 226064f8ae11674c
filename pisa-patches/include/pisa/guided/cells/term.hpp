#pragma once

#include "pisa/guided/scoring/fixed_point.hpp"

namespace pisa::guided::cells {

/// A query term that the segment has.
struct Term {
    std::uint32_t id;
    Mix mix;
    std::uint32_t postings;  ///< the length of its list
    Weights maxima;

    /// What a unit of L adds to a score. Cells and rows hold no B, which is taken to grow with L.
    Score learned_unit() const {
        return mix.learned + mix.bm25 * maxima.bm25 / std::max(maxima.learned, 1U);
    }
};

}  // namespace pisa::guided::cells
