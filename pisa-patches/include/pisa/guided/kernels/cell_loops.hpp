#pragma once

#include <cstring>

#include "pisa/guided/kernels/cell_kernels.hpp"

namespace pisa::guided::kernels {

/// The kernels of approximate search, over the primitives that generic.hpp lists.
template <typename Simd>
class CellLoops {
    using Vector = typename Simd::Vector;
    using Bytes = typename Simd::Bytes;
    static constexpr std::uint32_t width = Simd::width;
    static constexpr std::uint32_t block = cells::block_size;
    static constexpr std::uint16_t level_mask = cells::top_level;

    static std::uint32_t find_tag(const cells::Line& line, std::uint16_t tag) {
        return Simd::equal_words(line.tags, tag) & 0x15555555;
    }

    static Vector load(const std::int16_t* from) {
        Vector vector;
        std::memcpy(&vector, from, sizeof vector);
        return vector;
    }

    static std::size_t estimate(const Stretch& stretch, std::int16_t target, std::int16_t* sums,
                                std::uint32_t* found) {
        add_dense(stretch, sums);
        for (std::uint32_t i = 0; i < stretch.sparse_count; ++i)
            add_sparse(stretch.sparse[i], stretch.end << cells::level_bits, sums);
        const Vector own_unit =
            Vector{} + std::uint16_t(stretch.own_unit << (8 - cells::own_extra_bits));
        std::size_t count = 0;
        for (std::uint32_t at = stretch.begin; at < stretch.end; at += block) {
            alignas(64) std::int16_t margins[block];
            for (std::uint32_t i = 0; i < block; i += width) {
                const Vector own =
                    Simd::multiply_high(Simd::widen(stretch.own + at + i) << 8, own_unit);
                const Vector margin = load(sums + at + i) + own - std::uint16_t(target);
                std::memcpy(margins + i, &margin, sizeof margin);
            }
            for (std::uint64_t bits = ~Simd::negatives(margins); bits != 0; bits &= bits - 1) {
                const auto i = unsigned(__builtin_ctzll(bits));
                found[count++] = std::uint32_t(margins[i] + target) << 16 | (at + i);
            }
        }
        return count;
    }

    static std::uint32_t count_from(const std::int16_t* sums, std::uint32_t size,
                                    std::int16_t least) {
        Vector below{};
        for (std::uint32_t at = 0; at < size; at += width)
            below += (load(sums + at) - std::uint16_t(least)) >> 15;
        std::uint16_t total = 0;
        for (std::uint32_t i = 0; i < width; ++i) total += below[i];
        return size - total;
    }

    /// A block's levels take 32 bytes: its first 32 members in their low halves, the rest above.
    static void add_dense(const Stretch& stretch, std::int16_t* sums) {
        constexpr std::uint32_t half = block / 2, vectors = half / width;
        for (std::uint32_t at = stretch.begin; at < stretch.end; at += block) {
            Vector totals[2 * vectors] = {};
            for (std::uint32_t i = 0; i < stretch.dense_count; ++i) {
                const Column& column = stretch.dense[i];
                const auto* bytes = reinterpret_cast<const std::uint8_t*>(column.next) + at / 2;
                for (std::uint32_t v = 0; v < vectors; ++v) {
                    const Vector levels = Simd::widen(bytes + v * width);
                    totals[v] += (levels & level_mask) * column.unit;
                    totals[vectors + v] += (levels >> cells::level_bits) * column.unit;
                }
            }
            for (std::uint32_t v = 0; v < 2 * vectors; ++v)
                std::memcpy(sums + at + v * width, &totals[v], sizeof(Vector));
        }
    }

    /// Adds the entries below `limit`. Any entry names a place in `sums`, even a damaged one.
    static void add_sparse(Column& column, std::uint32_t limit, std::int16_t* sums) {
        constexpr int group = 4;
        const std::uint16_t *next = column.next, *end = column.end;
        const std::uint32_t unit = column.unit;
        auto add = [&](std::uint32_t entry, std::uint32_t times) {
            std::int16_t& sum = sums[entry >> cells::level_bits];
            sum = std::int16_t(sum + (entry & level_mask) * times);
        };
        for (; end - next >= group && next[group - 1] < limit; next += group)
            for (int i = 0; i < group; ++i) add(next[i], unit);
        // The last few are masked, which saves a second missed branch.
        int taken = 0;
        for (int i = 0; i < group - 1; ++i) {
            const std::uint32_t wanted = (i < end - next) & (next[i] < limit);
            add(next[i], unit & -wanted);
            taken += int(wanted);
        }
        column.next = next + taken;
    }

    static void sieve(const std::uint8_t* low, const std::uint8_t* high, std::size_t size,
                      const TermSieve& sieve, std::uint64_t* bits) {
        for (std::size_t at = 0; at < size; at += 64) {
            // Without a fast `translate`, looking every term up is the cheaper test.
            std::uint64_t passed = ~std::uint64_t(0);
            if constexpr (Simd::translates_fast) passed = sieve_word(low + at, high + at, sieve);
            *bits++ = size - at < 64 ? passed & ((std::uint64_t(1) << (size - at)) - 1) : passed;
        }
    }

    static std::uint64_t sieve_word(const std::uint8_t* low, const std::uint8_t* high,
                                    const TermSieve& sieve) {
        alignas(64) std::uint8_t groups[64];
        for (std::size_t at = 0; at < 64; at += sizeof(Bytes)) {
            Bytes lows, highs, found{};
            std::memcpy(&lows, low + at, sizeof lows);
            std::memcpy(&highs, high + at, sizeof highs);
            for (const auto& set : sieve.groups)
                found |= Simd::translate(set[0], lows & 15) & Simd::translate(set[1], lows >> 4) &
                         Simd::translate(set[2], highs & 15) & Simd::translate(set[3], highs >> 4);
            std::memcpy(groups + at, &found, sizeof found);
        }
        return ~(Simd::equal_bytes(groups, 0) | std::uint64_t(Simd::equal_bytes(groups + 32, 0))
                                                    << 32);
    }

  public:
    static constexpr CellKernels table{find_tag, estimate, count_from, sieve};
};

}  // namespace pisa::guided::kernels
