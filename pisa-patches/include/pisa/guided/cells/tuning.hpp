#pragma once

#include <algorithm>
#include <cmath>

// The constants of approximate search. docs/method.md says how they are used. They were tuned on
// real vectors and on the synthetic workloads.
namespace pisa::guided::cells::tuning {

// Building

/// A member keeps this share of a mean document's postings as entries, within these limits.
constexpr double entry_share = 0.28;
constexpr double fewest_entries = 24;
constexpr double most_entries = 64;
/// Entries are chosen from so many times as many of the heaviest postings.
constexpr double candidates_per_entry = 2.4;
/// All cells hold this many entries for each posting of a small segment. In a larger one the best
/// documents have heavier weights, so the number falls by this power of its size, to a limit.
constexpr double entries_per_posting = 5.4;
constexpr double small_segment = 5e7;
constexpr double thinning = 0.58;
constexpr double fewest_entries_per_posting = 1.35;
/// Members are chosen by L times this power of their list's length.
constexpr double frequency_exponent = 0.05;
/// A term has at most one cell up to this many documents, and more by this power of their number.
constexpr double documents_per_cell = 1e6;
constexpr double cell_exponent = 0.75;
inline double cells_per_term(double documents) {
    return std::pow(std::max(documents / documents_per_cell, 1.0), cell_exponent);
}
/// A column is dense from one entry in this many members. It is then a little larger than its
/// entries, but faster, and it holds the light weights too.
constexpr double dense_spacing = 6;
/// A directory's mean load, of 15 slots. The few columns that overflow a line are dropped.
constexpr double columns_per_line = 13;

// Searching

/// The first round estimates this many members, and so many more for each hit.
constexpr double first_members = 1000;
constexpr double first_members_per_hit = 6;
/// A round takes a term at most this many times as deep.
constexpr double growth = 8;
/// A member is promising if its estimate is this share of the k-th best score so far.
constexpr double promising = 0.8;
/// Before a term's members are seen, its yield is taken for the cube of its share in that score.
/// That guess counts as this many members.
constexpr double prior_members = 128;
/// From twice this many members of a cell, only the later half tells the yield.
constexpr double sample_size = 512;
/// A term is followed while its yield is at least this times (1 − effort)². The hits lie among more
/// members in a larger segment, so there it falls as the cells of a term grow in number.
constexpr double least_yield = 0.11;
/// So many times √k / (1 − effort) more documents are scored in full at the end, at least.
constexpr double ranking_margin = 2;
/// The candidates that are kept, over that number. Most documents come several times.
constexpr double kept_per_ranked = 6;
/// An estimate is taken to fall short by at most so many standard deviations above the mean.
constexpr double deviations = 3;
/// Only the heaviest terms are followed, and the heaviest of those add to estimates: until they
/// hold this share of the query's weight.
constexpr double most_walked_terms = 128;
constexpr double estimated_share = 0.92;

// Leaving a query to the exact engine

/// Cells hold L alone, so BM25 may have at most this share of the query's bounds.
constexpr double most_bm25_share = 0.3;
/// The query's terms must have this many members for each hit.
constexpr double members_per_hit = 30;
/// The promising postings beyond the cells may be this many times k · (1 − effort), for each
/// millisecond that exact search would take, up to `dear_exact_cost`.
constexpr double tolerance = 600;
constexpr double dear_exact_cost = 1e6;
/// A hit is far if it was met only beyond this share of the terms' visited members.
constexpr double far_depth = 0.75;
/// The far hits may be this times k · (1 − effort), and so many times √(1 − effort) more.
constexpr double far_share = 0.2;
constexpr double far_by_chance = 3.4;
/// Even an easy collection has this times k^1.5 far hits. If fewer are allowed, cells are not
/// tried.
constexpr double usual_far = 0.0007;
/// Costs, in nanoseconds on the machine of docs/benchmarks.md. Only their ratios matter.
constexpr double exact_posting_cost = 0.3;
constexpr double exact_term_cost = 1000;
constexpr double exact_hit_cost = 400;
constexpr double setup_cost = 15000;
constexpr double member_cost = 3;
constexpr double ranking_cost = 150;
constexpr double hit_cost = 400;

}  // namespace pisa::guided::cells::tuning
