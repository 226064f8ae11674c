#include "pisa/guided/cells/build.hpp"
#include "pisa/guided/cells/costs.hpp"
#include "pisa/guided/cells/search.hpp"

namespace pisa::guided::cells {
namespace {

/// A document that ties with the k-th best is as good as that one.
float recall_of(std::span<const Hit> found, std::span<const Hit> best) {
    auto is_good = [&](Hit hit) { return hit.score >= best.back().score; };
    return float(std::ranges::count_if(found, is_good)) / float(found.size());
}

Trial try_once(const Index& index, std::span<const SampleQuery> sample, std::size_t k, double slack,
               const indexing::Job& job) {
    std::vector<Trial> each(sample.size());
    parallel_for(sample.size(), job.threads, {}, [&](std::size_t i, std::size_t) {
        Work work;
        const auto hits = search(index, sample[i].terms, {k, slack, {}, &work});
        each[i] = {hits ? recall_of(*hits, sample[i].best(k)) : 1,
                   float(cost_in_cells(double(work.visited), double(work.finished))), float(!hits)};
    });
    auto mean = [&](float Trial::* figure) {
        double sum = 0;
        for (const Trial& trial : each) sum += trial.*figure;
        return float(sum / double(each.size()));
    };
    return {mean(&Trial::recall), mean(&Trial::nanoseconds), mean(&Trial::handed_over)};
}

float member_share(const Segment& segment, const Index& index) {
    double members = 0, postings = 0;
    for (TermId term = 0; term < segment.terms().size(); ++term) {
        members += index.term(term).members;
        postings += segment.entry(term).size;
    }
    return float(members / std::max(postings, 1.0));
}

float reachable_share(const Index& index, std::span<const SampleQuery> sample) {
    double hits = 0, reached = 0;
    for (const SampleQuery& query : sample) {
        std::vector<DocId> left;
        for (const Hit hit : query.best(trial_depths.front())) left.push_back(hit.doc);
        hits += double(left.size());
        for (const Term& term : query.terms) {
            const TermRecord& record = index.term(term.id);
            for (std::uint32_t depth = 0; depth < record.members; depth += cell_size) {
                const Cell cell = index.cell(record, depth);
                reached += double(std::erase_if(left, [&](DocId doc) {
                    return std::count(cell.docs, cell.docs + cell.members, doc) > 0;
                }));
            }
        }
    }
    return float(reached / std::max(hits, 1.0));
}

}  // namespace

Trials try_cells(const Segment& segment, const Index& index, std::span<const SampleQuery> sample,
                 const indexing::Job& job) {
    Trials trials{member_share(segment, index), reachable_share(index, sample), {}};
    if (sample.empty()) return trials;
    // Trials stop where even a long query of common terms would be searched faster exactly.
    const std::vector<Term> dear(64, {0, {}, index.forward().documents() / 8, {}});
    for (std::size_t depth = 0; depth < trial_depths.size(); ++depth) {
        const std::size_t k = trial_depths[depth];
        for (std::size_t step = 0; step < trial_slacks.size(); ++step) {
            const Trial trial =
                try_once(index, sample.first(queries_for(k)), k, trial_slacks[step], job);
            job.poll(double(depth * trial_slacks.size() + step) /
                     double(trial_depths.size() * trial_slacks.size()));
            if (trial.nanoseconds >
                (1 - trial.handed_over) * exact_cost(dear, index.forward().documents(), k))
                break;
            trials.at[depth][step] = trial;
        }
    }
    return trials;
}

}  // namespace pisa::guided::cells
