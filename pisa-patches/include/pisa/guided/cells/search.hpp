#pragma once

#include <limits>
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
    double slack = 0.2;  ///< above 0; with less, the search goes further and finds more
    DocumentFilter filter;
    /// If given, members that are estimated count as visited, and documents scored as finished.
    Work* work = nullptr;
    double most_nanoseconds = std::numeric_limits<double>::infinity();  ///< as costs.hpp reckons
};

/// About the best k documents, with their scores by `Term::learned_unit`. Gives nothing where the
/// cells cannot supply k good hits in time. The terms ascend by number. Safe to call from many
/// threads.
std::optional<std::vector<Hit>> search(const Index& index, std::span<const Term> terms,
                                       const Options& options);

}  // namespace pisa::guided::cells
