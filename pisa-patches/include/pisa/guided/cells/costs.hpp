#pragma once

#include <span>

#include "pisa/guided/cells/term.hpp"
#include "pisa/guided/cells/tuning.hpp"

// What a search costs, in nanoseconds. Work is counted rather than timed, so that every machine
// builds the same index and gives the same hits.
namespace pisa::guided::cells {

/// How many terms of equal weight a query is like, over that number for the build's sample. A
/// broader query needs a longer search for the same recall.
inline double breadth(std::span<const Term> terms) {
    double sum = 0, squares = 0;
    for (const Term& term : terms) {
        const auto weight = double(term.learned_unit());
        sum += weight;
        squares += weight * weight;
    }
    return sum == 0 ? 1 : sum * sum / squares / 16;
}

inline double cost_in_cells(double members, double ranked) {
    return tuning::setup_cost + tuning::member_cost * members + tuning::ranking_cost * ranked;
}

inline double exact_cost(std::span<const Term> terms, std::size_t k) {
    double cost = tuning::exact_hit_cost * double(k);
    for (const Term& term : terms)
        cost += tuning::exact_term_cost + tuning::exact_posting_cost * term.postings;
    return cost;
}

}  // namespace pisa::guided::cells
