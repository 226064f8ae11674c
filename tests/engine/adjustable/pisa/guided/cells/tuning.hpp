#pragma once

// Comes before the cells' own tuning.hpp on the fuzzer's include path. Its inputs are so small that
// the exact engine would otherwise answer every query.
#define setup_cost usual_setup_cost
#define members_per_hit usual_members_per_hit
#include_next "pisa/guided/cells/tuning.hpp"
#undef setup_cost
#undef members_per_hit

namespace pisa::guided::cells::tuning {

constexpr double setup_cost = -1e30;
constexpr double members_per_hit = 0;

}  // namespace pisa::guided::cells::tuning
