#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "pisa/guided/engine/matcher.hpp"
#include "pisa/guided/engine/plan.hpp"

namespace pisa::guided::engine {

/// Moves the candidates whose sums exceed the target to the front, and returns them.
inline std::span<Candidate> keep_above(std::span<Candidate> candidates, int target) {
    std::size_t kept = 0;
#pragma GCC unroll 4
    for (Candidate candidate : candidates) {
        candidates[kept] = candidate;
        kept += candidate.value > target;
    }
    return candidates.first(kept);
}

/// Finds a range's documents whose values sum to more than a target. It adds up some lists and
/// the bounds of the others, then looks the documents that pass up in those others.
class RangeFilter {
  public:
    RangeFilter(kernels::Allowed allowed, Matcher& matcher, const kernels::Kernels& kernels,
                Scratch& scratch)
        : allowed_(allowed), matcher_(matcher), kernels_(kernels), scratch_(scratch) {}

    /// The documents that pass on their added values and bounds, in order. With a target of zero
    /// and no list left out, that is every document of an added list.
    std::span<Candidate> candidates(Range range, const RangePlan& plan, Value target) {
        matcher_.forget();
        for (const Lane* lane : plan.added) matcher_.note_read(*lane);
        const std::span<Candidate> found = plan.source == RangePlan::Source::filter
                                               ? all_allowed(range, plan.flat_bounds)
                                               : accumulate(range, plan, target);
        kept_ = found.size();
        return found;
    }

    /// Those of the candidates that still pass once their values take the place of the bounds.
    std::span<Candidate> look_up(std::span<Candidate> found, RangePlan& plan, Value target) {
        // The largest bounds go first, since they rule out the most.
        if (!found.empty())
            std::ranges::sort(plan.left_out, std::greater(), &RangePlan::LeftOut::bound);
        lookups_ = 0;
        for (std::size_t i = 0; i < plan.left_out.size() && !found.empty(); ++i) {
            lookups_ += found.size();
            matcher_.refine(*plan.left_out[i].lane, found, plan.level_unit);
            found = keep_above(found, target);
        }
        kept_ = found.size();
        lookups_ -= kept_ * plan.left_out.size();
        return found;
    }

    /// In the last range: the documents that passed, and the look-ups of those that failed.
    std::size_t kept() const { return kept_; }
    std::size_t lookups() const { return lookups_; }

    /// For a range that was searched without this filter.
    void assume_kept(std::size_t count) { kept_ = count; }

    kernels::Allowed allowed() const { return allowed_; }

  private:
    std::span<Candidate> all_allowed(Range range, Value bound) {
        Candidate* out = scratch_.candidates;
        for (DocId first = range.begin; first < range.end; first += 64)
            for (std::uint64_t word = allowed_.word(first); word != 0; word &= word - 1)
                *out++ = {first + DocId(std::countr_zero(word)), bound};
        return {scratch_.candidates, out};
    }

    /// The kernels test a sum by its sign, so each bucket's sums start at its bounds, less the
    /// target, less one. Returns the highest start.
    Value set_starts(Range range, const RangePlan& plan, Value target) {
        // From a start of -1, it takes a posting to pass.
        const Value ceiling = plan.source == RangePlan::Source::added ? -1 : INT16_MAX;
        const Value shared = Value(plan.flat_bounds - target - 1);
        const Value* bounds = plan.bucket_bounds;
        Value highest = INT16_MIN;
        for (std::size_t b = 0, buckets = range.buckets(); b < buckets; ++b) {
            Value start = std::min(ceiling, Value(bounds[b] + shared));
            scratch_.starts[b] = start;
            highest = std::max(highest, start);
        }
        return highest;
    }

    /// The documents whose added values and bounds pass the target, with that sum.
    std::span<Candidate> accumulate(Range range, const RangePlan& plan, Value target) {
        if (plan.added.empty() && plan.left_out.empty()) return {};
        const Value highest = set_starts(range, plan, target);
        Candidate* out = scratch_.candidates;
        for (Range piece{0, range.begin}; piece.end < range.end;) {
            piece = place_on_piece(plan.added, {piece.end, range.end});
            if (piece.begin == 0)
                for (const Lane* lane : plan.added) prefetch_start(*lane);
            kernels::Start start{scratch_.starts + Range{range.begin, piece.begin}.buckets(),
                                 highest, plan.by_levels.data(), plan.by_levels.size(),
                                 plan.level_unit};
            std::size_t postings = 0;
            for (const Lane* lane : plan.added) postings += lane->postings();
            bool few = double(postings) * tuning::visit_cost < piece.size();
            out += kernels_.accumulate(plan.added.data(), plan.added.size(), piece, start, few,
                                       allowed_, scratch_.workspace, out);
        }
        std::span found(scratch_.candidates, out);
        for (Candidate& candidate : found) {
            std::size_t bucket = (candidate.doc - range.begin) >> tiled::bucket_bits;
            candidate.value +=
                plan.bucket_bounds[bucket] + plan.flat_bounds - scratch_.starts[bucket];
        }
        if (!plan.by_levels.empty()) uncap_levels(plan, found);
        return found;
    }

    /// The kernels stop a sum of levels at 255 units. Look-ups will subtract each lane's whole
    /// bound, so what was cut off has to be added first.
    static void uncap_levels(const RangePlan& plan, std::span<Candidate> found) {
        for (Candidate& candidate : found) {
            if (candidate.value < 255 * plan.level_unit) continue;
            int units = 0;
            for (const Lane* lane : plan.by_levels) units += int(lane->levels.bound(candidate.doc));
            candidate.value += std::max(units - 255, 0) * plan.level_unit;
        }
    }

    kernels::Allowed allowed_;
    Matcher& matcher_;
    const kernels::Kernels& kernels_;
    Scratch& scratch_;
    std::size_t kept_ = 0, lookups_ = 0;
};

}  // namespace pisa::guided::engine
