#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

// What approximate search stores for a segment. docs/index-format.md draws it, and docs/method.md
// explains the words: member, cell, column, level.
namespace pisa::guided::cells {

/// Kernels read whole vectors past the end of an array, so this much follows the last one.
constexpr std::size_t padding = 128;

/// Ends `forward.bin`. A document's row is several planes, each with one byte of every posting:
/// the term's two low bytes, the low byte of L, and then the others that the segment needs.
/// Without `wide_weights`, an L above 255 is stored as several postings that add up to it.
struct ForwardFooter {
    std::uint64_t postings = 0;
    std::uint8_t wide_weights = 0;  ///< L has a second byte
    std::uint8_t wide_terms = 0;    ///< there are more than 65,536 terms
    std::uint8_t unused[6] = {};

    static constexpr unsigned learned_plane = 2, high_learned_plane = 3;
    unsigned high_term_plane() const { return high_learned_plane + (wide_weights != 0); }
    unsigned planes() const { return high_term_plane() + 2 * (wide_terms != 0); }
};
static_assert(sizeof(ForwardFooter) == 16);

/// An entry of a column is a member's place in its cell, and below that its weight's level.
constexpr unsigned level_bits = 4;
constexpr unsigned top_level = (1U << level_bits) - 1;
constexpr std::uint32_t cell_size = 1U << (16 - level_bits);
/// A member's weight for the cell's own term has this many more bits than a level.
constexpr unsigned own_extra_bits = 3;

/// Members are added up in blocks of this many.
constexpr std::uint32_t block_size = 64;

constexpr std::uint32_t padded(std::uint32_t members) {
    return (members + block_size - 1) / block_size * block_size;
}

/// The length, in 16-bit words, of a dense column: one with a level for every member. A column of
/// entries is always shorter, which is how a reader tells them apart.
constexpr std::uint32_t dense_words(std::uint32_t members) { return padded(members) / 4; }

/// A search goes down a term's members in steps, and can stop at these depths.
constexpr std::array<std::uint32_t, 25> depths{
    0,    64,   128,   192,   256,   384,   512,   768,   1024,  1536,  2048,  3072,  4096,
    6144, 8192, 12288, 16384, 20480, 24576, 32768, 40960, 49152, 65536, 98304, 131072};

/// A term's record, which is one cache line.
struct TermRecord {
    std::uint32_t first_cell = 0;
    std::uint32_t members = 0;
    /// The first members, which no estimate does justice: those above the ceiling, or all of a few.
    std::uint32_t direct = 0;
    std::uint16_t ceiling = 0;  ///< the L of the top level
    /// The largest L among the postings that remain at each depth, members or not.
    std::uint16_t remaining[depths.size()] = {};
};
static_assert(sizeof(TermRecord) == 64);

/// A cell is its directory, its members' own weights, their documents, and then its columns.
struct CellRecord {
    std::uint64_t offset = 0;  ///< a multiple of 64
    std::uint32_t lines = 0;   ///< of the directory
    std::uint32_t words = 0;   ///< of the columns
};
static_assert(sizeof(CellRecord) == 16);

/// A directory is a hash table whose buckets are cache lines, so a look-up misses the cache once.
struct Line {
    static constexpr unsigned slots = 15;

    std::uint16_t tags[slots] = {};  ///< the low bits of each column's term
    std::uint16_t ends[slots] = {};  ///< in words, from `start`; a free slot's column is empty
    std::uint32_t start = 0;         ///< in words, from the cell's first column
};
static_assert(sizeof(Line) == 64);

[[gnu::always_inline]] inline std::uint32_t line_of(std::uint32_t term, std::uint32_t lines) {
    return std::uint32_t(std::uint64_t(term * 0x9E3779B1U) * lines >> 32);
}

/// Where the parts of a cell start, in bytes from the cell's start.
struct CellLayout {
    std::uint64_t own, docs, columns, end;

    CellLayout(const CellRecord& cell, std::uint32_t members)
        : own(std::uint64_t(cell.lines) * sizeof(Line)),
          docs(own + padded(members)),
          columns(docs + members * sizeof(std::uint32_t)),
          end(columns + std::uint64_t(cell.words) * sizeof(std::uint16_t)) {}
};

/// Ends `cells.bin`, after the cells, the padding, the terms' records and the cells' records.
struct CellsFooter {
    std::uint64_t cell_bytes = 0;
    std::uint64_t cells = 0;
};

/// The build tries its cells for these numbers of hits.
constexpr std::array<std::uint32_t, 3> trial_depths{10, 100, 1000};
/// At each it tries these slacks. A search goes further with less slack.
constexpr std::array<float, 10> trial_slacks{0.9F,  0.6F,  0.4F,  0.28F, 0.2F,
                                             0.14F, 0.09F, 0.06F, 0.04F, 0.025F};

/// What the sample's queries gave at one depth and slack, on average. All zero if it was not tried.
struct Trial {
    float recall = 0;
    float nanoseconds = 0;  ///< in the cells, reckoned from the work that was counted
    float handed_over = 0;  ///< the share of the queries that the exact engine then had to answer
};

/// All of `efforts.bin`.
struct Trials {
    float member_share = 0;  ///< of the postings
    float reachable = 0;     ///< the share of the sample's ten best that are members
    Trial at[trial_depths.size()][trial_slacks.size()];
};
static_assert(sizeof(Trials) == 368);

}  // namespace pisa::guided::cells
