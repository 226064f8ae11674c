#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "pisa/guided/queues/guided_queues.hpp"

namespace pisa::guided::engine {

/// The k best of hits that come in any order. It gathers up to 2k and then selects the best k,
/// which costs less than keeping a heap.
class HitPool {
  public:
    explicit HitPool(std::size_t k) : k_(std::min<std::size_t>(k, UINT32_MAX)) {}

    /// The score of the k-th best hit at the last selection.
    Score threshold() const { return worst_.score; }

    /// In no order. They include the best k.
    std::span<const Hit> hits() const { return hits_; }

    void offer(Hit hit) {
        if (!ranks_before(hit, worst_)) return;
        // Copied whole, it would wait for its two fields to be stored first.
        hits_.emplace_back(hit.score, hit.doc);
        if (hits_.size() >= 2 * k_ + 16) select();
    }

    /// Brings the threshold up to date, unless too few hits have come to pay for that.
    void tighten() {
        if (hits_.size() >= k_ + (threshold() == no_threshold ? 0 : 1 + k_ / 8)) select();
    }

    void select() {
        if (hits_.size() < k_) return;
        worst_ = nth(k_ - 1);
        const Hit worst = worst_;
        Hit* kept = hits_.data();
        for (const Hit& hit : hits_) {
            const bool stays = !ranks_before(worst, hit);
            *kept = hit;
            kept += stays;
        }
        hits_.resize(k_);
    }

    /// Whether k hits score above `bar`.
    bool is_full_above(Score bar) const {
        return std::size_t(
                   std::ranges::count_if(hits_, [bar](Hit hit) { return hit.score > bar; })) >= k_;
    }

    /// The score at this rank, counted from 1.
    Score score_at(std::size_t rank) {
        return rank > hits_.size() ? no_threshold : nth(rank - 1).score;
    }

    std::vector<Hit> take() {
        sort_hits(hits_);
        hits_.resize(std::min(hits_.size(), k_));
        return std::move(hits_);
    }

  private:
    /// The time of `std::nth_element` goes to branches that it cannot predict. So the hits are
    /// counted in bins by score, and it gets only those of one bin.
    Hit nth(std::size_t place) {
        constexpr std::size_t bins = 256;
        if (hits_.size() < bins / 4) return nth_of(hits_, place);
        Score low = INT64_MAX, high = 0;
        for (const Hit& hit : hits_)
            low = std::min(low, hit.score), high = std::max(high, hit.score);
        const auto shift = std::bit_width(std::uint64_t(high - low) / bins);
        auto bin_of = [=](const Hit& hit) { return std::size_t(high - hit.score) >> shift; };
        std::array<std::uint32_t, bins> counts{};
        for (const Hit& hit : hits_) ++counts[bin_of(hit)];
        std::size_t bin = 0;
        while (place >= counts[bin]) place -= counts[bin++];
        rivals_.clear();
        for (const Hit& hit : hits_)
            if (bin_of(hit) == bin) rivals_.push_back(hit);
        return nth_of(rivals_, place);
    }

    static Hit nth_of(std::vector<Hit>& hits, std::size_t place) {
        std::ranges::nth_element(hits, hits.begin() + std::ptrdiff_t(place), ranks_before);
        return hits[place];
    }

    std::size_t k_;
    std::vector<Hit> hits_, rivals_;
    Hit worst_{no_threshold, 0};
};

}  // namespace pisa::guided::engine
