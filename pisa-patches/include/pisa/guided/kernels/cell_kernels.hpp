#pragma once

#include "pisa/guided/encodings/cells.hpp"

// The loops of approximate search. Like the other kernels, they see only plain data.
namespace pisa::guided::kernels {

/// A query term's column in a cell.
struct Column {
    const std::uint16_t* next;  ///< its first entry that is not yet added; or a dense one's levels
    const std::uint16_t* end;
    std::uint16_t unit;  ///< what one level adds to an estimate
};

/// The members of a cell from `begin` up to `end`, both multiples of the block size.
struct Stretch {
    std::uint32_t begin, end;
    const std::uint8_t* own;
    std::uint16_t own_unit;  ///< below 2,048
    Column *dense, *sparse;
    std::uint32_t dense_count, sparse_count;
};

/// Tests a term's two low bytes by their four halves. The query's terms are dealt into 16 groups,
/// and `groups[set][half][value]` has a bit for each of a set's eight groups that has a term with
/// that value there. A term may be the query's only if one group has all four of its halves.
struct TermSieve {
    std::uint8_t groups[2][4][16] = {};
};

struct CellKernels {
    /// A bit for each slot of the line that has the tag, at twice the slot's number.
    std::uint32_t (*find_tag)(const cells::Line&, std::uint16_t tag);

    /// Sets `sums[place]` to what the columns add to each member, and moves the sparse ones on.
    /// Adds each member's own weight to get its estimate, and returns those of at least `target` in
    /// order, as estimate << 16 | place. `sums` has room for a whole cell.
    std::size_t (*estimate)(const Stretch&, std::int16_t target, std::int16_t* sums,
                            std::uint32_t* found);

    /// How many of `size` sums, a multiple of the block size, are at least `least`.
    std::uint32_t (*count_from)(const std::int16_t* sums, std::uint32_t size, std::int16_t least);

    /// Sets a bit for each of `size` postings whose term may be the query's, and clears the rest of
    /// the last word.
    void (*sieve)(const std::uint8_t* low, const std::uint8_t* high, std::size_t size,
                  const TermSieve&, std::uint64_t* bits);
};

}  // namespace pisa::guided::kernels
