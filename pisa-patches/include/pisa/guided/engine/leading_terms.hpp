#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pisa/guided/engine/first_threshold.hpp"
#include "pisa/guided/engine/guessing.hpp"
#include "pisa/guided/engine/hit_pool.hpp"
#include "pisa/guided/engine/traversal.hpp"

// Approximate search that needs nothing stored: rank by the query's most telling terms alone, and
// then finish the scores of the best documents.
namespace pisa::guided::engine {

/// The terms with the most bound for their cost, until they hold the share `effort` of all bounds.
inline std::vector<Term> leading_terms(std::span<const Term> terms, DocId documents,
                                       double effort) {
    auto bound = [](const Term& term) { return double(term.scorer.rank(term.list.maxima)); };
    auto cost = [=](const Term& term) {
        return double(term.list.size) / documents * tiled::tile_size + tuning::term_overhead;
    };
    std::vector<std::pair<double, const Term*>> ranked;
    double wanted = 0;
    for (const Term& term : terms) {
        ranked.emplace_back(-bound(term) / std::pow(cost(term), tuning::cost_exponent), &term);
        wanted += effort * bound(term);
    }
    std::ranges::sort(ranked);
    std::vector<Term> leading;
    for (auto [worth, term] : ranked) {
        leading.push_back(*term);
        if ((wanted -= bound(*term)) <= 0) break;
    }
    return leading;
}

/// How many documents to finish for k hits.
inline std::size_t shortlist_size(std::size_t k, double effort) {
    auto size = double(k) + effort * tuning::shortlist_margin * std::sqrt(double(k));
    return std::size_t(std::min(size, double(UINT32_MAX)));
}

/// About the `size` documents with the largest sums of values, in order. There may be up to twice
/// as many, and fewer if a guess at the threshold was too high.
inline std::vector<Candidate> shortlist(Traversal& t, std::size_t size) {
    const Condition unit{&TermScorer::rank, 1};
    const double per_score = scale({&unit, 1}, t.terms, t.lanes, no_ceiling);
    Value target = 0;
    auto raise_target = [&](double to) {
        target = Value(std::clamp<double>(to, target, INT16_MAX));
    };
    if (!t.census.filtered() && size <= tuning::primed_depth)
        raise_target(double(first_threshold(t.terms, size)) * per_score * (1 - 1e-9) - 1);

    std::vector<Candidate> best;
    std::vector<Value> sums;
    const double first_size = std::max(double(size), tuning::first_approximate_range);
    t.for_each_range(first_size, tuning::growth, 0, [&](Range range) {
        const std::span<Candidate> found = t.above(range, target, t.terms.size());
        best.insert(best.end(), found.begin(), found.end());
        const double seen = t.census.share_before(range.end);
        const auto rank = std::size_t(
            std::min(double(size), likely_rank(size, seen, tuning::shortlist_guess_margin)));
        if (best.size() <= rank) return true;
        sums.resize(best.size());
        std::ranges::transform(best, sums.begin(), &Candidate::value);
        raise_target(value_at(sums, rank) - 1);
        best.resize(keep_above(best, target).size());
        if (best.size() <= 2 * size) return true;
        // So many tie that the latest must make way.
        std::ranges::stable_sort(best, std::greater(), &Candidate::value);
        best.resize(size);
        std::ranges::sort(best, {}, &Candidate::doc);
        return true;
    });
    return best;
}

/// The best k of ordered documents, by their complete scores.
inline std::vector<Hit> best_of(std::span<const Candidate> documents, const Part& part,
                                std::size_t k, const kernels::Kernels& kernels, Scratch& scratch) {
    std::vector<Lane> lanes = lanes_of(part.terms, part.documents);
    Matcher matcher(lanes, kernels, scratch);
    HitPool pool(k);
    while (!documents.empty()) {
        const DocId tile = documents.front().doc & ~(tiled::tile_size - 1);
        auto later = std::ranges::partition_point(
            documents, [=](Candidate candidate) { return candidate.doc - tile < max_range; });
        const std::span near(documents.begin(), later);
        for (Hit hit : scored(range_around(near), near, part.terms, matcher)) pool.offer(hit);
        documents = {later, documents.end()};
    }
    return pool.take();
}

}  // namespace pisa::guided::engine
