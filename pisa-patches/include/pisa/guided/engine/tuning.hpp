#pragma once

// The engine's estimates of cost. They change its speed, and never an exact or guided result.
// The unit of cost is adding up one posting. `make fit` tries other values.
namespace pisa::guided::engine::tuning {

// Ranges

/// A query with fewer postings goes to the plain operator. Guided search gains less from ranges.
constexpr double few_postings = 256;
constexpr double few_guided_postings = 4096;
/// Large enough for the look-ups of a range to overlap, and small enough for the second-level
/// cache.
constexpr double largest_range = 262144;
/// Exact search starts with this many documents, and with no more than one in `first_range_divisor`
/// of those that a filter allows. If it has a first threshold, it takes as many for each term, up
/// to `primed_first_range`.
constexpr double first_range = 256;
constexpr double first_range_divisor = 100;
constexpr double primed_first_range = 4096;
/// A range may be of any size up to a tile if about this many documents will pass.
constexpr double few_kept = 200;
/// A range's size over that of all before it. At large k many documents pass a stale threshold,
/// which guided search cannot avoid by a guess.
constexpr double growth = 2;
constexpr double deep_guided_growth = 0.3;

// Thresholds

/// Up to this k, the first threshold comes from so many postings of one list.
constexpr double primed_depth = 100;
constexpr double primed_postings = 8192;
/// A filter must allow this share of the documents for that.
constexpr double primed_share = 0.8;
/// Standard deviations by which a guess at the threshold errs on the low side.
constexpr double guess_margin = 4;
/// Guided search guesses again once the documents seen have grown by this factor.
constexpr double guess_interval = 2;
/// What rounding adds to a good document's value, for each term of the query.
constexpr double usual_rounding = 0.5;
/// How far below θ_Local a filter may go to spare a third condition.
constexpr double finishing_slack = 0.1;

/// The most that one posting need be worth, in bars. Exact search keeps a scale while its bar
/// rises, so it leaves more room.
constexpr double guided_ceiling = 1.01;
constexpr double exact_ceiling = 4;

// Leaving lists out

/// The share of the target that the bounds of lists left out may take, before it adapts.
constexpr double first_share = 0.35;
/// How far that share moves after a range.
constexpr double share_step = 0.04;
/// Look-ups in vain to aim at, for each posting that is added up.
constexpr double look_up_share = 0.008;
/// What a list costs in a tile besides its postings, and what the tile's scan costs.
constexpr double list_overhead = 300;
constexpr double scan_cost = 4096;
/// What a list that is left out costs for each document that passes.
constexpr double kept_cost = 3;
/// A run's maximum over a typical bucket's.
constexpr double run_looseness = 2;
/// At most one bucket in this many may pass the target on the bounds of lists left out alone.
constexpr double buckets_per_open_one = 64;
/// What it costs to look a document up in all lists that are not essential.
constexpr double essential_cost = 25;

// Guided search. Here the unit is a posting that the plain operator takes from an essential list.

/// What it costs to replay a candidate.
constexpr double replay_cost = 1.2;
/// With this many candidates for each unit, they are not even looked up.
constexpr double hopeless = 3;

// Filters

/// How much the share grows each time that a filter halves the documents.
constexpr double filter_leeway = 0.2;
/// Allowed documents are looked up directly if the query has this many postings for each look-up.
constexpr double direct_cost = 22;

// Levels

/// The units that a target is cut into, for sums of levels.
constexpr double level_precision = 128;
/// What a tile's block levels of one list cost.
constexpr double level_cost = 500;
/// A block's typical bound over a bucket's.
constexpr double level_tightness = 0.2;
/// The share of a list's high weights to allow for besides the mean of its levels.
constexpr double level_risk = 0.04;

// Kernels

/// Testing a posting's sum as it is added costs as much as scanning this many documents.
constexpr double visit_cost = 28;
/// One search in a list costs as much as testing this many of its postings.
constexpr double probe_cost = 6;

}  // namespace pisa::guided::engine::tuning
