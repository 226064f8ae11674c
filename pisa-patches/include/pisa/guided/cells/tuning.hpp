#pragma once

// The constants of approximate search. docs/method.md says how they are used. Each build
// measures the recall that they give it.
namespace pisa::guided::cells::tuning {

// Building

/// There are enough members for this share of the sample's ten best, up to a share of the postings.
constexpr double reachable = 0.995;
constexpr double most_member_share = 0.12;
/// A term has at most one member in this many documents, rounded up to whole cells.
constexpr double member_spacing = 64;
/// A member keeps this share of a mean document's postings as entries, within these limits.
constexpr double entry_share = 0.19;
constexpr double fewest_entries = 28;
constexpr double most_entries = 56;
/// Entries are chosen from so many times as many of the heaviest postings.
constexpr double candidates_per_entry = 2.8;
/// An entry's worth is its L, times this power of its column's sum of squares, times the square
/// root of its member's own weight.
constexpr double energy_exponent = 0.18;
/// A column's slot in the directory must be earned, as if it were this many more entries.
constexpr double column_cost = 0.2;
/// A column is dense from one entry in this many members. It is then a little larger than its
/// entries, but faster, and it holds the light weights too.
constexpr double dense_spacing = 6;

// Searching

/// Users' queries may miss this many times as much as the build's sample, and still reach their
/// aim.
constexpr double safety = 1.8;
/// The first round estimates this many members, and so many more for each hit.
constexpr double first_members = 1000;
constexpr double first_members_per_hit = 6;
/// A member is promising if its estimate is this share of the k-th best score so far.
constexpr double promising = 0.8;
/// Before a term's members are seen, its yield is taken for the cube of its share in that score.
/// That guess counts as this many members.
constexpr double prior_members = 128;
/// A term is followed while its yield is at least this times the square of the slack.
constexpr double least_yield = 0.13;
/// A document is scored in full unless its estimate is below the k-th best score by more than this
/// share of it, over the square root of the slack.
constexpr double ranking_margin = 0.085;
/// Only the heaviest terms add to estimates, until they hold this share of the query's weight.
constexpr double estimated_share = 0.87;

// Leaving a query to the exact engine

/// Cells hold L alone, so BM25 may have at most this share of the query's bounds.
constexpr double most_bm25_share = 0.3;
/// The promising postings beyond the cells may be this many for each hit.
constexpr double tolerance = 15;
/// Beyond this many documents it grows in step with them, as the cost of an exact search does.
constexpr double tolerance_documents = 1.2e6;
/// Costs, in nanoseconds on a Zen 3 core. Only their ratios matter.
constexpr double exact_range_cost = 13000;
constexpr double exact_posting_cost = 0.12;
constexpr double exact_term_cost = 400;
constexpr double exact_hit_cost = 35;
constexpr double setup_cost = 15000;
constexpr double member_cost = 3;
constexpr double ranking_cost = 250;

}  // namespace pisa::guided::cells::tuning
