#pragma once

#include <cstring>

#include "pisa/guided/kernels/kernels.hpp"

namespace pisa::guided::kernels {

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using Sixteen = u8 __attribute__((vector_size(16)));

/// How the kernels turn a list's bytes into documents and values.
template <typename Simd>
struct Decode {
    using Vector = typename Simd::Vector;
    static constexpr u32 width = Simd::width;
    static constexpr u32 bucket_bits = tiled::bucket_bits;

    // Not the standard library's, whose code the linker may share between instruction sets.
    template <typename T>
    static T larger(T a, T b) {
        return a > b ? a : b;
    }
    template <typename T>
    static T smaller(T a, T b) {
        return a < b ? a : b;
    }

    // An unaligned vector. With memcpy in its place, GCC would move the vector in halves.
    template <typename V>
    struct [[gnu::packed, gnu::may_alias]] Unaligned {
        V vector;
    };
    template <typename V>
    static V load_as(const void* from) {
        return static_cast<const Unaligned<V>*>(from)->vector;
    }
    template <typename V>
    static void store(void* out, V vector) {
        static_cast<Unaligned<V>*>(out)->vector = vector;
    }

    static Vector load(const u8* from) { return Simd::widen(from); }
    static Vector load(const Value* from) { return load_as<Vector>(from); }
    static Vector load(const u16* from) { return load_as<Vector>(from); }

    /// A lane's valuation, specialised on its count and on the type of its learned weights.
    template <int Count, typename Learned>
    struct Valuer {
        static constexpr bool reads_codes = Count > 1;
        Valuation valuation;
        const Learned* learned;
        const u8* codes;
        u8 dropped;  ///< the low bits of L that the directory lacks

        explicit Valuer(const Lane& lane)
            : valuation(lane.valuation),
              learned(reinterpret_cast<const Learned*>(lane.list.learned)),
              codes(lane.list.codes),
              dropped(u8(lane.list.wide ? 24 - __builtin_clz(lane.list.maxima.learned) : 0)) {}

        Vector values(std::size_t at) const {
            return of_posting(load(learned + at), load(codes + at));
        }

        /// From the maxima in a directory.
        template <typename T>
        T bound(T top_bits, T code) const {
            if constexpr (sizeof(Learned) == 1) return of_posting(top_bits, code);
            const auto low_bits = u16((1 << dropped) - 1);
            return of_posting<T>(top_bits << dropped | low_bits, code);
        }

        template <typename T>
        T of_posting(T weight, T code) const {
            weight = smaller<T>(weight, T{} + valuation.most_learned);
            return of_fractions<T>(weight << valuation.learned_shift, code << valuation.code_shift);
        }

        template <typename T>
        T of_fractions(T weight, T code) const {
            // Each product is cut short by less than one, so the constant rounds up.
            if constexpr (Count == 1) return times(weight, valuation.learned[0]) + 1;
            T best{};
            for (int i = 0; i < Count; ++i)
                best = larger<T>(
                    best, times(weight, valuation.learned[i]) + times(code, valuation.bm25[i]));
            return best + 2;
        }

        static Vector times(Vector fractions, u16 factor) {
            return Simd::multiply_high(fractions, Vector{} + factor);
        }
    };

    template <typename Use>
    static auto with_valuer(const Lane& lane, Use use) {
        auto with_type = [&]<typename Learned>(Learned) {
            if (lane.valuation.count == 1) return use(Valuer<1, Learned>(lane));
            if (lane.valuation.count == 2) return use(Valuer<2, Learned>(lane));
            return use(Valuer<3, Learned>(lane));
        };
        return lane.list.wide ? with_type(u16()) : with_type(u8());
    }

    /// Writes the documents of a dense lane that is placed on a range, numbered from `origin`.
    /// A posting stores only its low byte. Its high byte is its bucket, which is spelt out in
    /// `highs` first.
    static void spell_documents(const Lane& lane, Range range, u16 origin, u8* highs, u16* out) {
        const u16* starts = lane.list.starts + (range.begin >> bucket_bits);
        const u32 first = lane.first;
        const u8* lows = lane.list.docs + first;
        const std::size_t buckets = range.buckets();
        u16 offsets[tiled::tile_size / tiled::bucket_size + width];
        Vector fullest{};
        for (std::size_t b = 0; b < buckets; b += width) {
            prefetch_line(starts + b + buckets + width);
            store(offsets + b, load(starts + b) - u16(first));
            fullest = larger(fullest, load(starts + b + 1) - load(starts + b));
        }
        // A loop over each bucket's postings would end at a place that the CPU cannot predict. So
        // every bucket writes its number `Step` times, and the next one overwrites the excess.
        auto number_buckets = [&]<std::size_t Step>() {
            using Bytes = typename Simd::Bytes;
            Bytes number = Bytes{} + u8(origin >> bucket_bits);
#pragma GCC unroll 4
            for (std::size_t b = 0; b < buckets; ++b, number += 1) {
                u8* run = highs + offsets[b];
                for (std::size_t i = 0; i < Step; i += sizeof number) store(run + i, number);
            }
        };
        auto at_most = [&](u16 limit) { return Simd::all_negative(Vector(fullest <= limit)); };
        if (at_most(32))
            number_buckets.template operator()<32>();
        else if (at_most(64))
            number_buckets.template operator()<64>();
        else if (at_most(128))
            number_buckets.template operator()<128>();
        else
            number_buckets.template operator()<256>();
        const std::size_t size = lane.postings();
        for (std::size_t at = 0; at < size; at += 64) {
            prefetch_line(lows + size + 64 + at);
            for (std::size_t i = at; i < at + 64; i += width)
                store(out + i, load(highs + i) << bucket_bits | load(lows + i));
        }
    }
};

}  // namespace pisa::guided::kernels
