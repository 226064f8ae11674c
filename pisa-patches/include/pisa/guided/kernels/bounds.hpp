#pragma once

#include "pisa/guided/kernels/decode.hpp"

namespace pisa::guided::kernels {

/// The kernels that add up bounds in place of postings.
template <typename Simd>
class Bounds {
    using D = Decode<Simd>;
    using Vector = typename Simd::Vector;
    using Bytes = typename Simd::Bytes;
    static constexpr u32 width = Simd::width;
    static constexpr u32 line = blocks_per_bucket;

  public:
    static BoundSummary add_bounds(const Lane& lane, Range range, const Value* before, Value* sums,
                                   Value limit) {
        const u8* max_learned = lane.list.max_learned + (range.begin >> tiled::bucket_bits);
        const u8* max_codes = lane.list.max_codes + (range.begin >> tiled::bucket_bits);
        const std::size_t buckets = range.buckets();
        D::with_valuer(lane, [&](auto valuer) {
            for (std::size_t b = 0; b < buckets; b += width)
                D::store(sums + b, D::load(before + b) + valuer.bound(D::load(max_learned + b),
                                                                      D::load(max_codes + b)));
        });
        std::int32_t total = 0;
        u16 above_limit = 0;
        for (std::size_t b = 0; b < buckets; ++b) {
            total += sums[b];
            above_limit += sums[b] > limit;
        }
        return {total, above_limit};
    }

    /// For each block of a range, the sum of the start's bounds by levels.
    struct LevelSums {
        const u8* by_block;
        u8 largest;
    };

    static LevelSums add_levels(Range range, const Start& start, u8* out) {
        // A step takes as many bytes as eight vectors of sums have room for, in whole cache lines.
        constexpr u32 vectors = sizeof(Bytes) == 64 ? 2 : 4, step = vectors * sizeof(Bytes);
        const std::size_t first = range.begin / 8 / step * step;
        const u8* by_block = out + (range.begin >> block_bits) - 2 * first;
        Bytes largest{};
        for (std::size_t at = first; at < range.end / 8; at += step) {
            Bytes even[vectors] = {}, odd[vectors] = {};
            for (std::size_t i = 0; i < start.level_count; ++i) {
                const Levels& levels = start.by_levels[i]->levels;
                for (u32 ahead = 0; ahead < step; ahead += 64)
                    prefetch_line(levels.bytes + at + 512 + ahead);
#pragma GCC unroll 4
                for (u32 v = 0; v < vectors; ++v) {
                    auto pairs = D::template load_as<Bytes>(levels.bytes + at + v * sizeof(Bytes));
                    even[v] =
                        Simd::add_capped(even[v], Simd::translate(levels.bounds, pairs & 0xF));
                    odd[v] = Simd::add_capped(odd[v], Simd::translate(levels.bounds, pairs >> 4));
                }
            }
#pragma GCC unroll 4
            for (u32 v = 0; v < vectors; ++v, out += 2 * sizeof(Bytes)) {
                Simd::interleave(even[v], odd[v], out);
                largest = D::larger(largest, D::larger(even[v], odd[v]));
            }
        }
        u8 most = 0;
        for (std::size_t i = 0; i < sizeof largest; ++i)
            most = D::template larger<u8>(most, largest[i]);
        return {by_block, most};
    }

    /// Bisects, counting by vectors. Unlike `nth_element`, that has no branches to mispredict.
    static Value value_at(const Value* values, std::size_t count, std::size_t rank) {
        Value low = INT16_MAX, high = 0;
        for (std::size_t i = 0; i < count; ++i) {
            low = D::smaller(low, values[i]);
            high = D::larger(high, values[i]);
        }
        while (low < high) {
            const auto middle = Value((low + high) / 2);
            std::size_t above = 0;
            for (std::size_t first = 0; first < count; first += 0x8000) {
                const std::size_t end = D::smaller(first + 0x8000, count);
                u16 some = 0;
#pragma GCC unroll 4
                for (std::size_t i = first; i < end; ++i) some += values[i] > middle;
                above += some;
            }
            low = above >= rank ? Value(middle + 1) : low;
            high = above >= rank ? high : middle;
        }
        return low;
    }

    /// Gives each block of one of the range's buckets its start. `level_sums` may be null.
    static void start_blocks(const Start& start, const u8* level_sums, std::size_t bucket,
                             Value* out) {
        const Vector shared = Vector{} + u16(start.by_bucket[bucket]);
        for (u32 i = 0; i < line; i += width)
            D::store(out + i, level_sums == nullptr ? shared
                                                    : D::load(level_sums + bucket * line + i) *
                                                              u16(start.level_unit) +
                                                          shared);
    }

    /// The same for each document of the range.
    static void fill(Range range, const Start start, const u8* level_sums, Value* sums) {
        for (std::size_t b = 0; b < range.buckets(); ++b, sums += tiled::bucket_size) {
            alignas(64) Value blocks[line];
            start_blocks(start, level_sums, b, blocks);
#pragma GCC unroll 32
            for (u32 i = 0; i < tiled::bucket_size; i += width)
                D::store(sums + i, Simd::spread(blocks + (i >> block_bits)));
        }
    }
};

}  // namespace pisa::guided::kernels
