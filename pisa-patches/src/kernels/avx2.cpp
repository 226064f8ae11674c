#include <immintrin.h>

#include "pisa/guided/kernels/generic.hpp"

namespace pisa::guided::kernels {
namespace {

struct Avx2 {
    static constexpr std::uint32_t width = 16;
    using Vector = std::uint16_t __attribute__((vector_size(32)));
    using Bytes = std::uint8_t __attribute__((vector_size(sizeof(Vector))));

    static __m256i load(const void* p) {
        return _mm256_loadu_si256(static_cast<const __m256i*>(p));
    }

    static Vector widen(const std::uint8_t* p) {
        return Vector(_mm256_cvtepu8_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(p))));
    }
    static Vector multiply_high(Vector a, Vector b) {
        return Vector(_mm256_mulhi_epu16(__m256i(a), __m256i(b)));
    }

    static Bytes add_capped(Bytes a, Bytes b) {
        return Bytes(_mm256_adds_epu8(__m256i(a), __m256i(b)));
    }

    static void interleave(Bytes a, Bytes b, std::uint8_t* out) {
        // Unpacking works within 128-bit halves.
        const __m256i low = _mm256_unpacklo_epi8(__m256i(a), __m256i(b));
        const __m256i high = _mm256_unpackhi_epi8(__m256i(a), __m256i(b));
        auto* vectors = reinterpret_cast<__m256i*>(out);
        _mm256_storeu_si256(vectors, _mm256_permute2x128_si256(low, high, 0x20));
        _mm256_storeu_si256(vectors + 1, _mm256_permute2x128_si256(low, high, 0x31));
    }

    static constexpr bool translates_fast = true;
    static Bytes translate(const std::uint8_t* table, Bytes x) {
        __m128i entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
        return Bytes(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries), __m256i(x)));
    }

    static Sixteen shuffle(Sixteen bytes, Sixteen picks) {
        return Sixteen(_mm_shuffle_epi8(__m128i(bytes), __m128i(picks)));
    }

    static Vector spread(const Value* p) {
        __m256i all = _mm256_broadcastq_epi64(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(p)));
        constexpr Vector picks{0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};
        return Vector(_mm256_shuffle_epi8(all, __m256i(picks * 0x202 + 0x100)));
    }

    static bool all_negative(Vector v) {
        return (_mm256_movemask_epi8(__m256i(v)) | 0x55555555) == -1;
    }
    static std::uint64_t negatives(const Value* p) {
        auto half = [](const Value* at) {
            // Packing works within 128-bit halves; the permutation puts the bytes back in order.
            __m256i bytes =
                _mm256_permute4x64_epi64(_mm256_packs_epi16(load(at), load(at + 16)), 0xD8);
            return std::uint64_t(std::uint32_t(_mm256_movemask_epi8(bytes)));
        };
        return half(p) | half(p + 32) << 32;
    }

    static std::uint32_t equal_bytes(const std::uint8_t* p, std::uint8_t x) {
        return _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(p), _mm256_set1_epi8(char(x))));
    }
    static std::uint32_t equal_words(const std::uint16_t* p, std::uint16_t x) {
        return _mm256_movemask_epi8(_mm256_cmpeq_epi16(load(p), _mm256_set1_epi16(short(x))));
    }
};

}  // namespace

const Kernels avx2 = make_kernels<Avx2>();

}  // namespace pisa::guided::kernels
