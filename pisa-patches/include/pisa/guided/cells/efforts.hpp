#pragma once

#include <cmath>
#include <optional>

#include "pisa/guided/cells/forward_index.hpp"
#include "pisa/guided/cells/tuning.hpp"

namespace pisa::guided::cells {

/// The share of the exact hits that an effort aims at: 90% at 0.5, 95% at 0.75 and 99% at 0.95.
inline double aim_of(double effort) { return std::min(1 - (1 - effort) / 5, 0.5 + 0.8 * effort); }

/// How to search the cells, and what the build's trials lead one to expect of it.
struct Plan {
    double slack, recall, nanoseconds, handed_over;

    /// The plan that lies the `share` of the way to another.
    Plan towards(const Plan& other, double share) const {
        return {std::lerp(slack, other.slack, share), std::lerp(recall, other.recall, share),
                std::lerp(nanoseconds, other.nanoseconds, share),
                std::lerp(handed_over, other.handed_over, share)};
    }
};

static_assert(trial_depths[1] == 10 * trial_depths[0] && trial_depths[2] == 10 * trial_depths[1]);

/// Reads `efforts.bin`, which says what each effort means in a segment.
class Efforts {
  public:
    explicit Efforts(const MappedFile& file) {
        if (file.bytes().size() != sizeof trials_) damaged(file);
        trials_ = load<Trials>(file.bytes().data());
        auto is_share = [](float x) { return x >= 0 && x <= 1; };
        if (!is_share(trials_.member_share) || !is_share(trials_.reachable)) damaged(file);
        for (const auto& at_depth : trials_.at)
            for (const Trial& trial : at_depth)
                if (!is_share(trial.recall) || !is_share(trial.handed_over) ||
                    (trial.recall > 0 && !(trial.nanoseconds >= 1 && trial.nanoseconds < 1e15F)))
                    damaged(file);
    }

    const Trials& trials() const { return trials_; }

    /// The cheapest plan that reached the effort's aim for k hits. Nothing if none did.
    std::optional<Plan> plan(double k, double effort) const {
        const double aim = 1 - (1 - aim_of(effort)) / tuning::safety;
        std::optional<Plan> before;
        for (std::size_t step = 0; step < trial_slacks.size(); ++step) {
            const std::optional<Plan> next = at(k, step);
            if (!next || (next->recall >= aim && !before)) return next;
            if (next->recall >= aim)
                return before->towards(*next,
                                       (aim - before->recall) / (next->recall - before->recall));
            before = next;
        }
        return std::nullopt;
    }

  private:
    /// What one slack should give for k hits, by the trials on either side of k.
    std::optional<Plan> at(double k, std::size_t step) const {
        auto tried = [&](std::size_t depth) -> std::optional<Plan> {
            if (depth == trial_depths.size() || trials_.at[depth][step].recall == 0) return {};
            const Trial& trial = trials_.at[depth][step];
            return Plan{trial_slacks[step], trial.recall, trial.nanoseconds, trial.handed_over};
        };
        std::size_t below = 0;
        while (below + 1 < trial_depths.size() && trial_depths[below + 1] <= k) ++below;
        const double times = k / trial_depths[below];
        const std::optional<Plan> shallow = tried(below), deep = tried(below + 1);
        if (!shallow || times <= 1) return shallow;
        // A little beyond the deepest trial, its results still hold well enough.
        if (!deep) return times <= 1.5 ? shallow : std::nullopt;
        Plan plan = shallow->towards(*deep, std::log10(times));
        plan.nanoseconds = std::lerp(shallow->nanoseconds, deep->nanoseconds, (times - 1) / 9);
        return plan;
    }

    Trials trials_;
};

}  // namespace pisa::guided::cells
