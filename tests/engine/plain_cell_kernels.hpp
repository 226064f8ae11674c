#pragma once

#include <algorithm>

#include "pisa/guided/kernels/cell_kernels.hpp"

// The loops of approximate search, one member at a time. With these, the search is its own plain
// twin: it has no simpler definition than its rules.
namespace pisa::guided::test {

inline const kernels::CellKernels plain_cell_kernels{
    .find_tag =
        [](const cells::Line& line, std::uint16_t tag) {
            std::uint32_t found = 0;
            for (unsigned slot = 0; slot < cells::Line::slots; ++slot)
                found |= std::uint32_t(line.tags[slot] == tag) << 2 * slot;
            return found;
        },
    .estimate =
        [](const kernels::Stretch& stretch, std::int16_t target, std::int16_t* sums,
           std::uint32_t* found) {
            std::fill(sums + stretch.begin, sums + stretch.end, 0);
            for (const kernels::Column& column : std::span(stretch.dense, stretch.dense_count))
                for (std::uint32_t place = stretch.begin; place < stretch.end; ++place) {
                    const auto* pairs = reinterpret_cast<const std::uint8_t*>(column.next);
                    const std::uint8_t pair = pairs[place / 64 * 32 + place % 32];
                    sums[place] += (place % 64 < 32 ? pair % 16 : pair / 16) * column.unit;
                }
            for (kernels::Column& column : std::span(stretch.sparse, stretch.sparse_count))
                for (; column.next < column.end && *column.next / 16U < stretch.end; ++column.next)
                    sums[*column.next / 16] += *column.next % 16 * column.unit;
            std::size_t count = 0;
            for (std::uint32_t place = stretch.begin; place < stretch.end; ++place)
                if (int sum = sums[place] + stretch.own[place] * stretch.own_unit / 8;
                    sum >= target)
                    found[count++] = std::uint32_t(sum) << 16 | place;
            return count;
        },
    .count_from =
        [](const std::int16_t* sums, std::uint32_t size, std::int16_t least) {
            return std::uint32_t(
                std::count_if(sums, sums + size, [=](int sum) { return sum >= least; }));
        },
    .sieve =
        [](const std::uint8_t*, const std::uint8_t*, std::size_t size, const kernels::TermSieve&,
           std::uint64_t* bits) {
            std::fill_n(bits, divide_up(size, 64), 0);
            for (std::size_t at = 0; at < size; ++at) bits[at / 64] |= std::uint64_t(1) << at % 64;
        },
};

}  // namespace pisa::guided::test
