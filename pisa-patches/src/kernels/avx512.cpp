#include <immintrin.h>

#include "pisa/guided/kernels/generic.hpp"

namespace pisa::guided::kernels {
namespace {

struct Avx512 {
    static constexpr std::uint32_t width = 32;
    using Vector = std::uint16_t __attribute__((vector_size(64)));
    using Bytes = std::uint8_t __attribute__((vector_size(sizeof(Vector))));

    static __m256i load(const void* p) {
        return _mm256_loadu_si256(static_cast<const __m256i*>(p));
    }

    static Vector widen(const std::uint8_t* p) { return Vector(_mm512_cvtepu8_epi16(load(p))); }
    static Vector multiply_high(Vector a, Vector b) {
        return Vector(_mm512_mulhi_epu16(__m512i(a), __m512i(b)));
    }

    static Bytes add_capped(Bytes a, Bytes b) {
        return Bytes(_mm512_adds_epu8(__m512i(a), __m512i(b)));
    }

    static void interleave(Bytes a, Bytes b, std::uint8_t* out) {
        // Unpacking works within 128-bit quarters.
        const __m512i low = _mm512_unpacklo_epi8(__m512i(a), __m512i(b));
        const __m512i high = _mm512_unpackhi_epi8(__m512i(a), __m512i(b));
        const __m512i first = _mm512_set_epi64(11, 10, 3, 2, 9, 8, 1, 0);
        const __m512i second = _mm512_set_epi64(15, 14, 7, 6, 13, 12, 5, 4);
        _mm512_storeu_si512(out, _mm512_permutex2var_epi64(low, first, high));
        _mm512_storeu_si512(out + 64, _mm512_permutex2var_epi64(low, second, high));
    }

    static __m512i in_each_quarter(const void* p) {
        return _mm512_maskz_broadcast_i32x4(0xFFFF,
                                            _mm_loadu_si128(static_cast<const __m128i*>(p)));
    }

    static constexpr bool translates_fast = true;
    static Bytes translate(const std::uint8_t* table, Bytes x) {
        return Bytes(_mm512_shuffle_epi8(in_each_quarter(table), __m512i(x)));
    }

    static Sixteen shuffle(Sixteen bytes, Sixteen picks) {
        return Sixteen(_mm_shuffle_epi8(__m128i(bytes), __m128i(picks)));
    }

    static Vector spread(const Value* p) {
        constexpr Vector picks{0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3,
                               4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7};
        return Vector(_mm512_shuffle_epi8(in_each_quarter(p), __m512i(picks * 0x202 + 0x100)));
    }

    static bool all_negative(Vector v) { return _mm512_movepi16_mask(__m512i(v)) == UINT32_MAX; }
    static std::uint64_t negatives(const Value* p) {
        return _mm512_movepi16_mask(_mm512_loadu_si512(p)) |
               std::uint64_t(_mm512_movepi16_mask(_mm512_loadu_si512(p + 32))) << 32;
    }

    static std::uint32_t equal_bytes(const std::uint8_t* p, std::uint8_t x) {
        return _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(p), _mm256_set1_epi8(char(x))));
    }
    static std::uint32_t equal_words(const std::uint16_t* p, std::uint16_t x) {
        return _mm256_movemask_epi8(_mm256_cmpeq_epi16(load(p), _mm256_set1_epi16(short(x))));
    }
};

}  // namespace

const Kernels avx512 = make_kernels<Avx512>();

}  // namespace pisa::guided::kernels
