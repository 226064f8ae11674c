#include "pisa/guided/cells/sample.hpp"

#include <map>
#include <random>

#include "pisa/guided/engine/engine.hpp"

namespace pisa::guided::cells {
namespace {

/// A query made of one document's heaviest terms would be too easy, since that document and its
/// neighbours answer it so well. This one takes heavy and middling terms from two. On real
/// vectors, it proved about as hard as MS MARCO's queries.
std::map<TermId, double> weights_of_query(const ForwardIndex& forward, std::size_t number) {
    constexpr std::size_t documents = 2, terms_of_each = 12;
    constexpr double decay = 0.85;
    std::mt19937 random{std::uint32_t(number)};
    std::map<TermId, double> weights;
    for (std::size_t part = 0; part < documents; ++part) {
        std::vector<std::pair<std::uint32_t, TermId>> postings;
        forward.row(DocId(random() % forward.documents()))
            .for_each_term(
                [&](TermId term, std::uint32_t learned) { postings.emplace_back(learned, term); });
        std::ranges::sort(postings, std::greater());
        // The terms come from about the heavier half of the document.
        const std::size_t gaps = std::max<std::size_t>(2, postings.size() / 12);
        std::size_t at = random() % gaps;
        double weight = 1;
        for (std::size_t taken = 0; taken < terms_of_each && at < postings.size(); ++taken) {
            weights[postings[at].second] += weight * postings[at].first;
            weight *= decay;
            at += 1 + random() % gaps;
        }
    }
    return weights;
}

SampleQuery search_exactly(const Segment& segment, const std::map<TermId, double>& weights,
                           std::size_t k) {
    const DocId documents = segment.collection().documents();
    const Parameters parameters{k};
    std::vector<WeightedList> lists;
    for (auto [term, weight] : weights) lists.push_back({weight, 0, segment.entry(term).maxima()});
    const FixedPoint point(lists, parameters);
    SampleQuery query;
    std::vector<engine::Term> terms;
    for (auto [term, weight] : weights) {
        const StoredList stored = segment.list(term);
        const TermScorer scorer = point.scorer(lists[terms.size()]);
        terms.push_back({{stored.entry, stored.bytes.data(), documents}, scorer});
        query.terms.push_back({term, scorer.rank, stored.entry.size, stored.entry.maxima()});
    }
    const engine::Part whole{terms, documents};
    query.exact = engine::search_exactly({&whole, 1}, parameters);
    return query;
}

}  // namespace

std::size_t queries_for(std::size_t k) { return std::size_t(500 / std::sqrt(double(k) / 10)); }

std::vector<SampleQuery> sample_queries(const Segment& segment, const ForwardIndex& forward,
                                        const indexing::Job& job) {
    if (forward.layout().postings == 0) return {};
    std::vector<SampleQuery> sample(queries_for(trial_depths.front()));
    job.run(sample.size(), [&](std::size_t number, std::size_t) {
        std::size_t k = 0;
        for (std::size_t depth : trial_depths)
            if (number < queries_for(depth)) k = depth;
        sample[number] = search_exactly(segment, weights_of_query(forward, number), k);
    });
    return sample;
}

}  // namespace pisa::guided::cells
