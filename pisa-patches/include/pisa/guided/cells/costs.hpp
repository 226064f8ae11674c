#pragma once

#include <cmath>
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

/// A fit to queries on collections of 6,000 to a million documents, at k from 10 to 1000. It is
/// within a third of each collection's mean.
inline double exact_cost(std::span<const Term> terms, DocId documents, std::size_t k) {
    const auto count = double(terms.size());
    double postings = 0;
    for (const Term& term : terms) postings += term.postings;
    return tuning::exact_range_cost * std::pow(documents / 1e6, 0.75) * std::pow(count, 0.8) *
               std::pow(double(k), 0.25) +
           tuning::exact_posting_cost * postings + tuning::exact_term_cost * count +
           tuning::exact_hit_cost * double(k);
}

}  // namespace pisa::guided::cells
