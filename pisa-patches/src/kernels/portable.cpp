#ifdef __SSE2__
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "pisa/guided/kernels/generic.hpp"

namespace pisa::guided::kernels {
namespace {

/// The compiler's own 128-bit vectors, which become SSE2 on x86-64 and NEON on ARM.
struct Portable {
    static constexpr std::uint32_t width = 8;
    using Vector = std::uint16_t __attribute__((vector_size(16)));
    using Bytes = std::uint8_t __attribute__((vector_size(16)));

    template <typename V>
    static V load(const void* p) {
        V vector;
        std::memcpy(&vector, p, sizeof vector);
        return vector;
    }

    /// The top bit of each byte.
    template <typename V>
    static std::uint32_t bits(V vector) {
#ifdef __SSE2__
        return std::uint32_t(_mm_movemask_epi8(__m128i(vector)));
#else
        std::uint64_t halves[2];
        std::memcpy(halves, &vector, sizeof halves);
        // The product gathers the top bit of each byte in its own top byte.
        auto gather = [](std::uint64_t x) {
            return (x & 0x8080808080808080) * 0x2040810204081 >> 56;
        };
        return std::uint32_t(gather(halves[0]) | gather(halves[1]) << 8);
#endif
    }

    static Vector widen(const std::uint8_t* p) {
        return Vector(__builtin_shufflevector(load<Bytes>(p), Bytes{}, 0, 16, 1, 17, 2, 18, 3, 19,
                                              4, 20, 5, 21, 6, 22, 7, 23));
    }
    static Vector multiply_high(Vector a, Vector b) {
#ifdef __SSE2__
        return Vector(_mm_mulhi_epu16(__m128i(a), __m128i(b)));
#else
        using Wide = std::uint32_t __attribute__((vector_size(32)));
        return __builtin_convertvector(
            __builtin_convertvector(a, Wide) * __builtin_convertvector(b, Wide) >> 16, Vector);
#endif
    }

    static Bytes add_capped(Bytes a, Bytes b) { return a + (b < ~a ? b : ~a); }

    static void interleave(Bytes a, Bytes b, std::uint8_t* out) {
        const Bytes both[] = {
            __builtin_shufflevector(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23),
            __builtin_shufflevector(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15,
                                    31)};
        std::memcpy(out, both, sizeof both);
    }

#ifdef __aarch64__
    static constexpr bool translates_fast = true;
    static Bytes translate(const std::uint8_t* table, Bytes x) {
        return Bytes(vqtbl1q_u8(vld1q_u8(table), uint8x16_t(x)));
    }
    static Sixteen shuffle(Sixteen bytes, Sixteen picks) {
        return Sixteen(vqtbl1q_u8(uint8x16_t(bytes), uint8x16_t(picks)));
    }
#else
    static constexpr bool translates_fast = false;
    static Bytes translate(const std::uint8_t* table, Bytes x) {
        for (int i = 0; i < 16; ++i) x[i] = table[x[i]];
        return x;
    }
    static Sixteen shuffle(Sixteen bytes, Sixteen picks) {
        for (int i = 0; i < 16; ++i) picks[i] = picks[i] < 16 ? bytes[picks[i]] : 0;
        return picks;
    }
#endif

    static Vector spread(const Value* p) {
        Vector two{std::uint16_t(p[0]), std::uint16_t(p[1])};
        return __builtin_shufflevector(two, two, 0, 0, 0, 0, 1, 1, 1, 1);
    }

    static bool all_negative(Vector v) { return (bits(v) | 0x5555) == 0xFFFF; }
    static std::uint64_t negatives(const Value* p) {
        std::uint64_t mask = 0;
#pragma GCC unroll 4
        for (int i = 0; i < 64; i += 16)
            mask |= std::uint64_t(bits(
                        __builtin_shufflevector(load<Bytes>(p + i), load<Bytes>(p + i + 8), 1, 3, 5,
                                                7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31)))
                    << i;
        return mask;
    }

    static std::uint32_t equal_bytes(const std::uint8_t* p, std::uint8_t x) {
        return bits(load<Bytes>(p) == x) | bits(load<Bytes>(p + 16) == x) << 16;
    }
    static std::uint32_t equal_words(const std::uint16_t* p, std::uint16_t x) {
        return bits(load<Vector>(p) == x) | bits(load<Vector>(p + 8) == x) << 16;
    }
};

}  // namespace

const Kernels portable = make_kernels<Portable>();

}  // namespace pisa::guided::kernels
