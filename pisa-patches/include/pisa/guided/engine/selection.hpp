#pragma once

#include <vector>

#include "pisa/guided/engine/census.hpp"
#include "pisa/guided/engine/guessing.hpp"
#include "pisa/guided/engine/hit_pool.hpp"
#include "pisa/guided/engine/tuning.hpp"

namespace pisa::guided::engine {

/// Takes the place of guided search's Rank queue, and guesses at its final threshold.
class Selection {
  public:
    Selection(const Census& census, std::size_t k) : census_(census), k_(k), pool_(k) {}

    void offer(Hit hit) { pool_.offer(hit); }

    /// The score that a hit from this document on is expected to need to exceed. If it is above
    /// `threshold`, it is a guess.
    Score bar(DocId from) {
        const Score guess = guess_threshold(from);
        if (guess == no_threshold) pool_.tighten();
        return std::max(guess, pool_.threshold());
    }

    /// At least k hits reach this score.
    Score threshold() const { return pool_.threshold(); }

    Score kth_score() {
        pool_.select();
        return pool_.threshold();
    }

    bool is_full_above(Score bar) const { return pool_.is_full_above(bar); }
    std::vector<Hit> take() { return pool_.take(); }

  private:
    /// A guess costs a selection, so it stands for several ranges.
    Score guess_threshold(DocId end) {
        const double seen = census_.share_before(end);
        if (seen < next_guess_) return guess_;
        next_guess_ = tuning::guess_interval * seen;
        Bunching bunching(DocId(std::min<double>(census_.reach(0), end)), end);
        for (Hit hit : pool_.hits()) bunching.count(hit.doc, hit.score > guess_);
        const double rank = likely_rank(k_, seen, tuning::guess_margin * bunching.factor());
        // One less, or a guess of the very score that ties at the k-th place would fail.
        guess_ = rank < 0.9 * double(k_)
                     ? std::max(pool_.score_at(std::size_t(rank)) - 1, no_threshold)
                     : no_threshold;
        return guess_;
    }

    const Census& census_;
    std::size_t k_;
    HitPool pool_;
    Score guess_ = no_threshold;
    double next_guess_ = 0;  // as a share of the documents
};

}  // namespace pisa::guided::engine
