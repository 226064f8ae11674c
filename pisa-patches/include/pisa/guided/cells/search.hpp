#pragma once

#include <optional>
#include <span>
#include <vector>

#include "pisa/guided/cells/index.hpp"
#include "pisa/guided/cells/term.hpp"
#include "pisa/guided/operators/visitor.hpp"
#include "pisa/guided/queues/tournament.hpp"

namespace pisa::guided::cells {

struct Options {
    std::size_t k = 10;
    double effort = 0.75;  ///< above 0 and below 1
    DocumentFilter filter;
    /// If given, members that are estimated count as visited, and documents scored as finished.
    Work* work = nullptr;
};

/// About the best k documents, with their complete scores. Gives nothing if the exact engine should
/// answer instead: where it is faster, or where the cells cannot supply k good hits. The terms
/// ascend by number. Safe to call from many threads.
std::optional<std::vector<Hit>> search(const Index& index, std::span<const Term> terms,
                                       const Options& options);

}  // namespace pisa::guided::cells
