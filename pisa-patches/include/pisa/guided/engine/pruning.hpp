#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pisa/guided/queues/tournament.hpp"

namespace pisa::guided::engine {

/// Counts the essential lists, as step 2 of the method does, but without a Global queue.
///
/// A list's tail is the sum of its bound and those of all later lists. The last essential list is
/// dropped once k finished documents score at least its tail. So only such scores are kept.
class EssentialCount {
  public:
    EssentialCount(std::span<const Scores> tails, const Parameters& parameters)
        : tails_(tails), k_(parameters.k), factor_(parameters.factor), count_(tails.size() - 1) {
        aim();
    }

    std::size_t count() const { return count_; }

    /// A document whose Global score is no higher than this changes nothing here. It is too low to
    /// count among the k documents that it takes to drop the last essential list.
    Score indifferent_up_to() const { return indifferent_; }

    void offer(Score global) {
        if (global <= indifferent_) return;
        Score scaled = scale_threshold(global, factor_);
        if (scaled < next_tail()) return;
        reaching_.push_back(scaled);
        if (reaching_.size() >= k_) drop_lists();
    }

  private:
    void drop_lists() {
        while (reaching_.size() >= k_ && --count_ > 0) {
            const Score tail = next_tail();
            std::size_t kept = 0;
            for (Score score : reaching_) {
                reaching_[kept] = score;
                kept += score >= tail;
            }
            reaching_.resize(kept);
        }
        if (count_ > 0) aim();
    }

    void aim() {
        indifferent_ =
            Score(std::clamp(double(next_tail()) / factor_ * (1 - 1e-9) - 1, -1.0, 0x1p62));
    }

    Score next_tail() const { return tails_[count_ - 1].global; }

    std::span<const Scores> tails_;
    std::size_t k_;
    double factor_;
    std::size_t count_;
    Score indifferent_;
    std::vector<Score> reaching_;
};

/// What the plain operator's Global and Local queues decide, with less work than keeping them.
class Pruning {
  public:
    struct State {
        std::size_t essential;
        Score local_bar;
    };

    Pruning(std::span<const Scores> tails, const Parameters& parameters)
        : essential_(tails, parameters), local_(parameters.k), factor_(parameters.factor) {}

    State now() const { return {essential_.count(), local_bar_}; }

    /// A finished document changes nothing unless it scores more than one of these.
    Score local_threshold() const { return local_.threshold(); }
    Score global_threshold() const { return essential_.indifferent_up_to(); }

    void finish(DocId doc, const Scores& scores) {
        essential_.offer(scores.global);
        local_.offer(doc, scores.local);
        local_bar_ = scale_threshold(local_.threshold(), factor_);
    }

  private:
    EssentialCount essential_;
    Tournament<false> local_;
    double factor_;
    Score local_bar_ = no_threshold;
};

}  // namespace pisa::guided::engine
