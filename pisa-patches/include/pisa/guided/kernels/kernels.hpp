#pragma once

#include <cstddef>
#include <cstdint>

#include "pisa/guided/encodings/tiled/aids.hpp"

// The loops of the tuned engine that run for each posting, behind one table for each instruction
// set. They see only plain data, so that no code compiled for one set is shared with another.
// docs/ARCHITECTURE.md explains tile, bucket, block, range, lane, value, target and level.
namespace pisa::guided::kernels {

/// A score that is scaled down and rounded up, so that the sum over a query's lists fits 15 bits.
using Value = std::int16_t;

using tiled::block_bits;
using tiled::Presence;
constexpr std::uint32_t blocks_per_bucket = tiled::bucket_size >> block_bits;

/// Kernels write whole vectors, so every array that they fill has this many spare elements.
constexpr std::size_t slack = 64;

[[gnu::always_inline]] inline void prefetch_line(const void* address) {
    __builtin_prefetch(address);
    asm volatile("");  // or GCC drops a call to a function that only prefetches
}

/// Consecutive documents, from the start of one bucket to the start of a later one.
struct Range {
    DocId begin;
    DocId end;

    [[gnu::always_inline]] std::uint32_t size() const { return end - begin; }
    [[gnu::always_inline]] std::uint32_t buckets() const { return size() >> tiled::bucket_bits; }
};

/// The documents of a segment that a search may return.
struct Allowed {
    const std::uint8_t* bits;  ///< one for each document, or null for all
    DocId documents;

    /// A bit for each of the 64 documents from `first`, which is a multiple of 64.
    [[gnu::always_inline]] std::uint64_t word(DocId first) const {
        std::uint64_t word = ~std::uint64_t(0);
        if (__builtin_expect(first + 64 <= documents, 1)) {
            if (bits != nullptr) __builtin_memcpy(&word, bits + first / 8, sizeof word);
            return word;
        }
        word = 0;
        for (DocId doc = first; doc < documents; ++doc)
            word |= std::uint64_t(bits == nullptr || (bits[doc / 8] >> doc % 8 & 1)) << doc % 64;
        return word;
    }
};

/// How a posting's two weights, L and the BM25 code, become its value.
///
/// The CPU can multiply 16-bit numbers and keep the upper half of the product. So each weight is
/// first shifted up until its list's largest fills 16 bits, and is then a fraction of 2^16.
/// The value is the largest of `learned[i] · L + bm25[i] · code` for i below `count`, rounded up to
/// at least 1. A count of 1 promises that `bm25[0]` is zero, so that no code is read.
struct Valuation {
    std::uint16_t learned[3] = {};
    std::uint16_t bm25[3] = {};
    std::uint16_t most_learned = 0;  ///< a larger L counts as this one
    std::uint8_t learned_shift = 0;
    std::uint8_t code_shift = 0;
    std::uint8_t count = 1;
};

/// A list's levels, as `tiled::Aids` has them, and what they stand for in this query.
struct Levels {
    const std::uint8_t* bytes;
    std::uint8_t bounds[16];  ///< the largest value at each level, in `Start::level_unit`s

    [[gnu::always_inline]] static unsigned level_in(const std::uint8_t* bytes, DocId doc) {
        return bytes[doc / 8] >> (doc & 4) & 0xF;
    }
    [[gnu::always_inline]] unsigned bound(DocId doc) const { return bounds[level_in(bytes, doc)]; }
};

/// What stands in for the values of a list that is left out.
enum class Bounded : std::uint8_t { flat, by_bucket, by_level };

/// A query term's list, with what the engine has worked out for it.
struct Lane {
    tiled::List list;
    float density;  ///< the share of all documents that it holds
    Valuation valuation{};
    std::uint32_t first = 0;  ///< its postings in the present range are from `first` up to `last`
    std::uint32_t last = 0;
    Bounded bounded = Bounded::flat;
    Value flat_bound = 0;  ///< one bound for the whole range
    Levels levels{};
    const Presence* presence = nullptr;  ///< if the list has one

    [[gnu::always_inline]] std::uint32_t postings() const { return last - first; }
};

/// A lane with a presence map is added by vectors, at a cost that follows the number of documents.
/// That beats adding its postings one by one from one posting in this many documents.
constexpr std::uint32_t vector_spacing = 14;

/// What a document's sum starts from, before the lists are added.
struct Start {
    const Value* by_bucket;  ///< from the range's first bucket
    Value highest;           ///< the largest of those
    Lane* const* by_levels;  ///< their bounds are added to it, up to 255 units in all
    std::size_t level_count;
    Value level_unit;
};

/// A document, with an upper bound of the sum of its values.
struct Candidate {
    DocId doc;
    std::int32_t value;
};

/// The posting at `position` of a list belongs to candidate number `candidate`.
struct Found {
    std::uint32_t candidate;
    std::uint32_t position;
};

/// Tells in constant time whether a document is a candidate, and which one.
struct CandidateSet {
    DocId origin;            ///< the start of a tile
    std::uint64_t* bits;     ///< one for each document from `origin`
    std::uint32_t* numbers;  ///< for each word with a bit set, the number of its first candidate
};

struct BoundSummary {
    std::int32_t total;  ///< over the range's buckets
    std::uint32_t above_limit;
};

struct alignas(64) Workspace {
    Value sums[tiled::tile_size];
    // These two are all zero between calls.
    Value clean_sums[tiled::tile_size];
    std::uint64_t passed[tiled::tile_size / 64];
    std::uint8_t level_sums[(tiled::tile_size >> block_bits) + 8 * blocks_per_bucket];
    // The odd sizes keep these arrays from competing for the same cache sets.
    alignas(64) std::uint16_t staged_docs[tiled::tile_size + 5 * slack];
    alignas(64) Value staged_values[tiled::tile_size + 5 * slack];
    alignas(64) std::uint8_t staged_highs[tiled::tile_size + 5 * slack];
};

struct CellKernels;

struct Kernels {
    /// sums[b] = before[b] + the dense list's bound in the range's bucket b.
    BoundSummary (*add_bounds)(const Lane&, Range, const Value* before, Value* sums, Value limit);

    /// Adds up lanes that are placed on a range within one tile, and returns in order the allowed
    /// documents whose sums are not negative. With `few`, it looks only at documents that have a
    /// posting, and the lanes must have fewer postings in all than a tile has documents.
    std::size_t (*accumulate)(Lane* const* lanes, std::size_t count, Range, const Start&, bool few,
                              Allowed, Workspace&, Candidate* out);

    /// Finds the lane's postings of ordered candidates, by a search for each. Unless they are
    /// likely to be `cached`, it prefetches them, and their weights.
    std::size_t (*probe)(const Lane&, const Candidate*, std::size_t count, bool cached, Found* out);

    /// The same, and replaces the lane's bound in each candidate's sum by its real value. It
    /// writes matches: a `Found` with a document in place of the candidate's number.
    std::size_t (*refine)(const Lane&, Candidate*, std::size_t count, Value level_unit, Found* out);

    /// Finds the lane's postings of the set by testing each posting. The range lies within one
    /// tile, and has fewer postings than a tile has documents.
    std::size_t (*sift)(const Lane&, Range, const CandidateSet&, Workspace&, Found* out);

    /// Picks the set's postings from matches, none of which lies outside its bits.
    std::size_t (*pick)(const Found*, std::size_t count, const CandidateSet&, Found* out);

    /// Counts the allowed documents in `words` words of 64, which are `stride` documents apart.
    std::uint32_t (*count_allowed)(Allowed, DocId first, DocId stride, std::uint32_t words);

    /// The value at this rank, counted from 1 at the largest. None is negative.
    Value (*value_at)(const Value*, std::size_t count, std::size_t rank);

    /// Levels and presence maps pay only with an instruction that shuffles bytes.
    bool shuffles_bytes;

    /// Those of approximate search, which cell_kernels.hpp declares.
    const CellKernels* cells;
};

extern const Kernels portable, avx2, avx512;

}  // namespace pisa::guided::kernels
