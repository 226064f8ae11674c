#pragma once

// Comes before the engine's own tuning.hpp on the include path, and turns a few of its constants
// into variables. So small cases can reach the code that users meet only on large ones.
#define few_postings usual_few_postings
#define few_guided_postings usual_few_guided_postings
#define replay_cost usual_replay_cost
#define guess_margin usual_guess_margin
#include_next "pisa/guided/engine/tuning.hpp"
#undef few_postings
#undef few_guided_postings
#undef replay_cost
#undef guess_margin

namespace pisa::guided::engine::tuning {

inline double few_postings, few_guided_postings, replay_cost, guess_margin;

inline void as_for_users() {
    few_postings = usual_few_postings;
    few_guided_postings = usual_few_guided_postings;
    replay_cost = usual_replay_cost;
    guess_margin = usual_guess_margin;
}

/// No query and no range is left to the plain operator.
inline void always_by_ranges() {
    as_for_users();
    few_postings = few_guided_postings = replay_cost = 0;
}

}  // namespace pisa::guided::engine::tuning
