#pragma once

#include <span>
#include <vector>

#include "pisa/guided/engine/traversal.hpp"

namespace pisa::guided::engine {

/// The postings of a range's candidates. They are found list by list, but the plain operator's
/// steps need them document by document, so each document's are linked in the order of the lanes.
class CandidatePostings {
  public:
    using Posting = ReplayScratch::Posting;

    explicit CandidatePostings(Traversal& traversal)
        : t_(traversal), chains_(traversal.replay.chains), postings_(traversal.replay.postings) {}

    void collect(Range range, std::span<const Candidate> candidates) {
        chains_.assign(candidates.size(), {});
        used_ = 1;  // number 0 ends a chain
        t_.matcher.for_each_list(range, candidates,
                                 [&](std::uint32_t lane, auto matches) { chain(lane, matches); });
    }

    const Posting* first(std::size_t candidate) const { return at(chains_[candidate].head); }
    const Scores& total(std::size_t candidate) const { return chains_[candidate].total; }
    const Posting* after(const Posting* posting) const { return at(posting->next); }

  private:
    using Chain = ReplayScratch::Chain;

    const Posting* at(std::uint32_t number) const {
        return number == 0 ? nullptr : &postings_[number];
    }

    // Inlined, its loop would run out of registers.
    [[gnu::noinline]] void chain(std::uint32_t lane, std::span<const kernels::Found> matches) {
        if (used_ + matches.size() > postings_.size())
            postings_.resize(2 * (used_ + matches.size()));
        Posting* postings = postings_.data();
        std::uint32_t used = used_;
        Chain* chains = chains_.data();
        const TermScorer scorer = t_.terms[lane].scorer;
        // Reading a code that counts for nothing would still miss the cache.
        const tiled::WeightReader read(t_.terms[lane].list, scorer({1, 0}) != Scores());
        for (auto [candidate, position] : matches) {
            Weights weights = read(position);
            Chain& chain = chains[candidate];
            postings[used] = {chain.head, std::uint16_t(lane), std::uint16_t(weights.learned),
                              std::uint16_t(weights.bm25)};
            chain.head = used++;
            chain.total += scorer(weights);
        }
        used_ = used;
    }

    Traversal& t_;
    std::vector<Chain>& chains_;
    std::vector<Posting>& postings_;
    std::uint32_t used_ = 1;
};

}  // namespace pisa::guided::engine
