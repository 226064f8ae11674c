#include <immintrin.h>

#include "pisa/guided/encoder/screen.hpp"

namespace pisa::guided::encoder {
namespace {

/// Sums stay in 16 bits, and may wrap on the way. Widening each product would take a second
/// multiplication, and so halve the speed.
struct Avx2 {
    static constexpr std::size_t lanes = 8, vectors = 2, rows = 5;  // there are 16 registers
    using Running = std::uint16_t __attribute__((vector_size(32)));
    using Sums = std::int32_t __attribute__((vector_size(32)));

    static Running start(const Start& start) {
        std::int32_t halves;
        std::memcpy(&halves, start.halves, sizeof halves);
        return Running(_mm256_set1_epi32(halves));
    }
    static Running add_products(Running running, Running terms, std::int32_t group) {
        return running + Running(_mm256_maddubs_epi16(__m256i(terms), _mm256_set1_epi32(group)));
    }
    static Sums finish(Running running) {
        return Sums(_mm256_madd_epi16(__m256i(running), _mm256_set1_epi16(1)));
    }
};

}  // namespace

void screen_avx2(const std::uint8_t* block, const RoundedStates& states, std::int32_t* sums,
                 std::int32_t* largest) {
    screen_with<Avx2>(block, states, sums, largest);
}

}  // namespace pisa::guided::encoder
