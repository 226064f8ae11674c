#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "pisa/guided/engine/census.hpp"
#include "pisa/guided/engine/lanes.hpp"
#include "pisa/guided/engine/scratch.hpp"
#include "pisa/guided/engine/tuning.hpp"

namespace pisa::guided::engine {

using kernels::Bounded;

/// How each list takes part in the filter of one range. It is either added, posting by posting, or
/// left out. Then a bound stands in for it, and only the documents that pass are looked up in it.
struct RangePlan {
    /// Where the documents to look up come from.
    enum class Source {
        nowhere,  ///< the range cannot hold a wanted document
        sums,     ///< all whose added values and bounds pass the target
        added,    ///< the same, but only among those that an added list holds
        filter,   ///< every allowed document: they are so few that no list is added
    };

    struct LeftOut {
        Lane* lane;
        float bound;  ///< typical, among the documents that pass
    };

    Source source;
    std::vector<Lane*> added;
    std::vector<LeftOut> left_out;
    std::vector<Lane*> by_levels;  ///< those left out that are bounded by their levels
    const Value* bucket_bounds;    ///< summed over those that are bounded by bucket
    Value flat_bounds;             ///< summed over those that have one bound for the range
    Value level_unit;              ///< levels' bounds are bytes, and count in this many values
    double adding_cost;
};

/// Chooses the lists to leave out: those that loosen the filter least for the work they save.
class Planner {
  public:
    /// What the ranges so far have shown. It carries over from one segment to the next.
    struct Experience {
        double share = tuning::first_share;
        double kept_share = 1;  ///< of the last range's documents; the first threshold may be weak
    } experience;

    Planner(const Part& part, std::span<Lane> lanes, const Census& census,
            const kernels::Kernels& kernels, Scratch& scratch)
        : lanes_(lanes),
          census_(census),
          kernels_(kernels),
          scratch_(scratch),
          states_(lanes.size()) {
        steps_.reserve(2 * lanes.size());
        for (std::uint32_t i = 0; i < lanes.size(); ++i) {
            states_[i].aids = part.terms[i].aids;
            density_ += lanes[i].density;
            add_steps(i, part.terms[i].scorer);
        }
        std::ranges::sort(steps_, {},
                          [](const Step& step) { return std::pair(step.price, step.role); });
        plan_.added.reserve(lanes.size());
        plan_.left_out.reserve(lanes.size());
        plan_.by_levels.reserve(lanes.size());
    }

    /// A plan that finds every document of the first `essential` lanes.
    RangePlan& for_matches(Range range, std::size_t essential) {
        if (allows_few(range)) return start(RangePlan::Source::filter);
        add_essential(range, essential);
        return plan_;
    }

    /// A plan that finds those of them whose values sum to more than the target.
    RangePlan& for_target(Range range, Value target, std::size_t essential) {
        if (allows_few(range)) return look_all_up();
        double essential_postings = 0;
        for (Lane& lane : lanes_.first(essential)) {
            place(lane, range);
            essential_postings += lane.postings();
        }
        if (essential_postings == 0) return start(RangePlan::Source::nowhere);
        for (Lane& lane : lanes_.subspan(essential)) place(lane, range);
        leave_out_within_share(range, target);
        // A short query can have a low bar but short essential lists. Then it is cheaper to add
        // only those, and to look nearly all their documents up.
        if (essential_postings * tuning::essential_cost < plan_.adding_cost)
            leave_out_all_but(range, essential);
        return plan_;
    }

    /// Moves the share after a range. As the share rises, look-ups grow exponentially while the
    /// postings saved grow slowly. So the best share is about where look-ups are a fixed part of
    /// the work, whatever the collection.
    void adapt(Range range, std::size_t lookups, std::size_t kept) {
        experience.kept_share = double(kept) / range.size();
        if (plan_.source != RangePlan::Source::sums) return;
        const double size = range.size();
        const double work =
            plan_.adding_cost +
            size / tiled::tile_size *
                (tuning::level_cost * double(plan_.by_levels.size()) + tuning::scan_cost);
        const double change =
            std::clamp(std::log2(tuning::look_up_share * work / double(lookups + 1)), -2.0, 1.0);
        double& share = experience.share;
        share =
            std::clamp(share + tuning::share_step * change * std::min(1.0, size / 8192), 0.05, 1.0);
    }

  private:
    /// Each rounds its bounds up by as much as a unit, which the sums must have room for.
    static constexpr std::size_t max_level_lanes = 48;

    enum class Role { added, by_levels, bounded };

    /// Moves a lane to a role that is cheaper, but looser.
    struct Step {
        float price;  ///< the bound that it adds, for each unit of work that it saves
        std::uint32_t lane;
        Role role;
    };

    struct State {
        const tiled::Aids* aids = nullptr;
        Role role = Role::added;
        float bound = 0;
    };

    /// What adding so many of a lane's postings costs, among so many documents.
    static double adding_cost(const Lane& lane, double postings, double documents) {
        if (lane.presence == nullptr) return postings;
        return std::min(postings, documents / kernels::vector_spacing + postings / 16);
    }

    void add_steps(std::uint32_t i, const TermScorer& scorer) {
        const Lane& lane = lanes_[i];
        const Scores bounds = scorer(lane.list.maxima);
        const double bound =
            double(bounds.local + bounds.rank) * (lane.list.dense ? 1 : tuning::run_looseness);
        const double cost = adding_cost(lane, lane.density * tiled::tile_size, tiled::tile_size) +
                            tuning::list_overhead;
        if (states_[i].aids != nullptr && cost > tuning::level_cost) {
            const double first = bound * tuning::level_tightness / (cost - tuning::level_cost);
            const double second = bound * (1 - tuning::level_tightness) / tuning::level_cost;
            if (first < second) {
                steps_.push_back({float(first), i, Role::by_levels});
                steps_.push_back({float(second), i, Role::bounded});
                return;
            }
        }
        steps_.push_back({float(bound / cost), i, Role::bounded});
    }

    /// Whether looking up each allowed document is cheaper than adding lists.
    bool allows_few(Range range) const {
        if (!census_.filtered()) return false;
        const double look_ups = census_.within(range) * double(lanes_.size());
        return look_ups * tuning::direct_cost + range.buckets() * 2.0 < density_ * range.size();
    }

    RangePlan& start(RangePlan::Source source) {
        plan_.source = source;
        plan_.added.clear();
        plan_.by_levels.clear();
        plan_.left_out.clear();
        plan_.flat_bounds = 0;
        plan_.adding_cost = 0;
        return plan_;
    }

    Value* no_bucket_bounds(Range range) {
        std::fill_n(scratch_.bounds[0], range.buckets(), 0);
        plan_.bucket_bounds = scratch_.bounds[0];
        return scratch_.bounds[0];
    }

    void add(Lane& lane, Range range) {
        plan_.added.push_back(&lane);
        plan_.adding_cost += adding_cost(lane, lane.postings(), range.size());
    }

    RangePlan& look_all_up() {
        start(RangePlan::Source::filter);
        for (Lane& lane : lanes_) {
            lane.bounded = Bounded::flat;
            plan_.flat_bounds += lane.flat_bound = value_of(lane.valuation, lane.list.maxima);
            plan_.left_out.push_back({&lane, float(lane.flat_bound)});
        }
        return plan_;
    }

    /// Returns the bounds by bucket, which are all zero.
    Value* add_essential(Range range, std::size_t essential) {
        start(RangePlan::Source::added);
        for (Lane& lane : lanes_.first(essential)) {
            place(lane, range);
            if (lane.postings() > 0) add(lane, range);
        }
        return no_bucket_bounds(range);
    }

    void leave_out_all_but(Range range, std::size_t essential) {
        Value* bounds = add_essential(range, essential);
        for (Lane& lane : lanes_.subspan(essential)) {
            if (lane.postings() == 0) continue;
            plan_.left_out.push_back({&lane, float(value_of(lane.valuation, lane.list.maxima))});
            lane.bounded = lane.list.dense ? Bounded::by_bucket : Bounded::flat;
            if (lane.list.dense)
                kernels_.add_bounds(lane, range, bounds, bounds, 0);
            else
                plan_.flat_bounds += lane.flat_bound = run_bound(lane, range);
        }
    }

    /// Works out the largest value at each of the lane's levels. The most that a byte holds is
    /// above the target, so a bound that is cut to it still lets its documents pass.
    void tabulate(Lane& lane, const tiled::Aids& aids) const {
        const float per_unit = 1.0F / float(plan_.level_unit);
        for (std::size_t level = 1; level < 16; ++level) {
            const float most = value_of(lane.valuation, aids.top(level));
            lane.levels.bounds[level] = std::uint8_t(std::min(most * per_unit + 0.9999F, 255.0F));
        }
    }

    /// Takes the cheapest steps while the bounds of the lists left out stay within a share of the
    /// target. The lanes are placed on the range.
    void leave_out_within_share(Range range, Value target) {
        start(RangePlan::Source::sums);
        Value *bounds = no_bucket_bounds(range), *trial = scratch_.bounds[1];
        const auto buckets = double(range.buckets());
        plan_.level_unit = Value(target / tuning::level_precision + 1);
        // A document that a filter bars costs no look-up, so the bounds may let more pass.
        const double allowed = std::clamp(census_.within(range) / range.size(), 1e-4, 1.0);
        const double leeway =
            census_.filtered() ? 1 - tuning::filter_leeway * std::log2(allowed) : 1;
        double budget = experience.share * leeway * target, dense_mean = 0;
        std::size_t with_levels = 0;
        for (State& state : states_) state.role = Role::added, state.bound = 0;
        for (Step step : steps_) {
            Lane& lane = lanes_[step.lane];
            State& state = states_[step.lane];
            if (lane.postings() <= tuning::kept_cost * experience.kept_share * range.size())
                continue;
            double bound;
            bool too_loose = false;  // the bounds alone would let whole buckets pass
            if (step.role == Role::by_levels) {
                if (with_levels == max_level_lanes) continue;
                ++with_levels;
                // The mean misleads: it is the rare high blocks that let documents pass.
                bound = value_of(lane.valuation, state.aids->mean()) +
                        tuning::level_risk * value_of(lane.valuation, state.aids->top(14));
            } else if (lane.list.dense) {
                auto summary =
                    kernels_.add_bounds(lane, range, bounds, trial, target - plan_.flat_bounds);
                bound = summary.total / buckets - dense_mean;
                too_loose = summary.above_limit * allowed * tuning::buckets_per_open_one > buckets;
            } else {
                bound = lane.flat_bound = run_bound(lane, range);
                too_loose = dense_mean + plan_.flat_bounds + bound > target;
            }
            budget -= bound - state.bound;
            if (budget < 0 || too_loose) break;
            state.role = step.role;
            state.bound = float(bound);
            if (step.role == Role::by_levels) continue;
            if (lane.list.dense) {
                std::swap(bounds, trial);
                dense_mean += bound;
            } else {
                plan_.flat_bounds += lane.flat_bound;
            }
        }
        plan_.bucket_bounds = bounds;
        for (std::size_t i = 0; i < lanes_.size(); ++i)
            if (lanes_[i].postings() > 0) enter(lanes_[i], states_[i], range);
    }

    void enter(Lane& lane, const State& state, Range range) {
        if (state.role == Role::added) return add(lane, range);
        plan_.left_out.push_back({&lane, state.bound});
        lane.bounded = lane.list.dense ? Bounded::by_bucket : Bounded::flat;
        if (state.role != Role::by_levels) return;
        lane.bounded = Bounded::by_level;
        tabulate(lane, *state.aids);
        plan_.by_levels.push_back(&lane);
    }

    std::span<Lane> lanes_;
    const Census& census_;
    const kernels::Kernels& kernels_;
    Scratch& scratch_;
    std::vector<State> states_;
    std::vector<Step> steps_;  // the cheapest first
    RangePlan plan_{};
    double density_ = 0;  // of all lanes together
};

}  // namespace pisa::guided::engine
