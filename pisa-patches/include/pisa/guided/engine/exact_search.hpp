#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "pisa/guided/engine/first_threshold.hpp"
#include "pisa/guided/engine/guessing.hpp"
#include "pisa/guided/engine/hit_pool.hpp"
#include "pisa/guided/engine/traversal.hpp"

namespace pisa::guided::engine {

/// Finds the top k by Rank, over one segment after another.
///
/// A true score takes a look-up in every list, so documents first wait with their 16-bit sums.
/// Those sums give a guess at the final threshold, which filters the next ranges and drops most of
/// the waiting documents unscored. The true scores show at the end whether the guess held.
class ExactSearch {
  public:
    /// `documents` counts the allowed ones of all segments.
    ExactSearch(std::size_t k, double documents)
        : k_(std::min<std::size_t>(k, UINT32_MAX)), documents_(documents), pool_(k) {}

    /// The traversal's terms come by falling bound, and `tails` are their `tail_bounds`.
    void search(Traversal& t, std::span<const Scores> tails, DocId first) {
        double first_size =
            std::min(tuning::first_range, t.census.total() / tuning::first_range_divisor);
        if (guessing_ && seen_ == 0 && k_ <= tuning::primed_depth &&
            t.census.total() >= tuning::primed_share * t.documents) {
            // It pays no heed to a filter. With one, it goes deeper, and is only a guess.
            if (t.census.filtered())
                guess_ = std::max(guess_, first_threshold(t.terms, 2 * k_ + 6) - 1);
            else
                floor_ = std::max(floor_, first_threshold(t.terms, k_) - 1);
            first_size =
                std::min(tuning::first_range * double(t.terms.size()), tuning::primed_first_range);
        }
        rescale(t);
        t.planner.experience = experience_;
        std::size_t essential = t.terms.size();
        DocId scored_to = 0;
        first_size = std::max(first_size, double(k_));
        t.for_each_range(first_size, tuning::growth, seen_, [&](Range range) {
            while (essential > 0 && tails[essential - 1].rank <= bar()) --essential;
            const std::span<Candidate> found = t.above(range, target(), essential);
            waiting_.insert(waiting_.end(), found.begin(), found.end());
            news_ += found.size();
            if (!found.empty()) origin_ = std::min(origin_, first + found.front().doc);
            const double seen = seen_ + t.census.before(range.end);
            if (guessing_ && news_ > rank_to_guess(seen, bunching_) / 8)
                guess_from_sums(t.kernels, seen, first, first + std::min(range.end, t.documents));
            const std::size_t rank = rank_to_guess(seen, bunching_);

            // If too many stay, they tie or their sums are too coarse, and only true scores help.
            const bool crowded = waiting_.size() > rank + rank / 2 + 16 || !guessing_;
            const bool last = range.end >= t.documents || essential == 0;
            // Otherwise they are scored before their postings leave the CPU's caches.
            if (!crowded && !last && range.end - scored_to < tuning::largest_range) return true;
            score_waiting(t, range, first);
            scored_to = range.end;
            if (last) return false;
            if (crowded) pool_.select();
            if (crowded && guessing_ && rank < k_)
                guess_ = std::max(guess_, pool_.score_at(rank) - 1);
            if (crowded || bar() > tuning::exact_ceiling / 2 * double(scaled_bar_)) rescale(t);
            return true;
        });
        seen_ += t.census.total();
        experience_ = t.planner.experience;
    }

    /// Takes the hits of a segment that was searched in another way.
    void add(std::span<const Hit> hits, DocId first, double documents) {
        for (Hit hit : hits) pool_.offer({hit.score, first + hit.doc});
        seen_ += documents;
    }

    /// Whether a guess was too high. If so, all segments must be searched again, without guesses.
    bool start_again() {
        if (guess_ == no_threshold || pool_.is_full_above(guess_)) return false;
        pool_.select();
        floor_ = std::max(floor_, pool_.threshold() - 1);
        pool_ = HitPool(k_);
        guess_ = no_threshold;
        guessing_ = false;
        seen_ = 0;
        experience_ = {};
        return true;
    }

    std::vector<Hit> take() { return pool_.take(); }

  private:
    static constexpr double margin = 1e-9;  // outweighs the error of the doubles

    /// A document is wanted only if it scores more. One that ties with the pool's threshold loses,
    /// since it comes later.
    Score bar() const { return std::max({floor_, guess_, pool_.threshold()}); }

    /// The bar as a sum of values.
    Value target() const {
        return Value(std::clamp(double(bar()) * per_score_ * (1 - margin), 0.0, highest_target_));
    }

    /// No document may be waiting, as its sum would be on the old scale.
    void rescale(Traversal& t) {
        scaled_bar_ = std::max<Score>(bar(), 1);
        const Condition condition{&TermScorer::rank, scaled_bar_};
        const double ceiling = bar() > 0 ? tuning::exact_ceiling : no_ceiling;
        const double per_bar = scale({&condition, 1}, t.terms, t.lanes, ceiling);
        per_score_ = per_bar / double(scaled_bar_);
        // A sum that reaches the ceiling may understate its score, and so must always pass.
        highest_target_ = std::clamp<double>(ceiling * per_bar * (1 - margin) - 1, 0, INT16_MAX);
        rounding_ =
            int((tuning::usual_rounding * double(t.terms.size()) + 3) * t.lanes[0].valuation.count);
    }

    std::size_t rank_to_guess(double seen, double bunching) const {
        const double share = seen < documents_ ? seen / documents_ : 1;
        const double rank = likely_rank(k_, share, tuning::guess_margin * bunching);
        return std::size_t(std::min(double(k_), rank));
    }

    /// The segment starts at document `first` of all, and those before `end` have been seen.
    void guess_from_sums(const kernels::Kernels& kernels, double seen, DocId first, DocId end) {
        const std::size_t least_rank = rank_to_guess(seen, 1);
        if (waiting_.size() + pool_.hits().size() <= least_rank) return;
        news_ = 0;
        sums_.resize(waiting_.size() + pool_.hits().size());
        auto out = std::ranges::transform(waiting_, sums_.begin(), &Candidate::value).out;
        std::ranges::transform(pool_.hits(), out, [&](Hit hit) {
            return Value(std::min<double>(double(hit.score) * per_score_ + rounding_, INT16_MAX));
        });
        int value = kernels.value_at(sums_.data(), sums_.size(), least_rank);
        if (least_rank < k_) {
            Bunching bunching(origin_, end);
            auto sum = sums_.begin();
            for (Candidate candidate : waiting_)
                bunching.count(first + candidate.doc, *sum++ >= value);
            for (Hit hit : pool_.hits()) bunching.count(hit.doc, *sum++ >= value);
            bunching_ = bunching.factor();
            const std::size_t rank = rank_to_guess(seen, bunching_);
            if (rank >= sums_.size()) return;
            if (rank > least_rank) value = kernels.value_at(sums_.data(), sums_.size(), rank);
        }
        const double wanted = std::min<double>(value - rounding_ - 1, highest_target_);
        if (wanted <= target()) return;
        guess_ = std::max(guess_, Score(std::min(wanted / per_score_, 0x1p62)));
        waiting_.resize(keep_above(waiting_, target()).size());
    }

    void score_waiting(Traversal& t, Range latest, DocId first) {
        auto score = [&](Range range, std::span<const Candidate> documents) {
            for (Hit hit : scored(range, documents, t.terms, t.matcher))
                pool_.offer({hit.score, first + hit.doc});
        };
        // The matcher still knows many postings of the latest range's documents.
        auto recent = std::ranges::lower_bound(waiting_, latest.begin, {}, &Candidate::doc);
        score(latest, {recent, waiting_.end()});
        t.matcher.forget();
        if (std::span older(waiting_.begin(), recent); !older.empty())
            score(range_around(older), older);
        waiting_.clear();
    }

    std::size_t k_;
    double documents_, seen_ = 0;  // `seen_` counts those of finished segments
    HitPool pool_;
    Planner::Experience experience_;
    bool guessing_ = true;
    Score floor_ = no_threshold;  // k documents are known to score more
    Score guess_ = no_threshold;  // k documents are expected to

    std::vector<Candidate> waiting_;  // in order
    std::size_t news_ = 0;            // documents found since the last guess
    std::vector<Value> sums_;
    DocId origin_ = UINT32_MAX;  // the first document found
    double bunching_ = 1;

    Score scaled_bar_ = 1;  // the bar when the values were last scaled
    double per_score_ = 0, highest_target_ = 0;
    int rounding_ = 0;  // about what rounding up adds to a good document's sum
};

}  // namespace pisa::guided::engine
