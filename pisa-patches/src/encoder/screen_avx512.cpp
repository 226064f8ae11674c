#include <immintrin.h>

#include "pisa/guided/encoder/screen.hpp"

namespace pisa::guided::encoder {
namespace {

/// VNNI multiplies four bytes, and adds them to a 32-bit sum, in one instruction.
struct Avx512 {
    static constexpr std::size_t lanes = 16, vectors = 2, rows = 10;
    using Sums = std::int32_t __attribute__((vector_size(64)));
    using Running = Sums;

    static Running start(const Start& start) { return Running{} + start.whole; }
    static Running add_products(Running running, Running terms, std::int32_t group) {
        return Running(
            _mm512_dpbusd_epi32(__m512i(running), __m512i(terms), _mm512_set1_epi32(group)));
    }
    static Sums finish(Running running) { return running; }
};

}  // namespace

void screen_avx512(const std::uint8_t* block, const RoundedStates& states, std::int32_t* sums,
                   std::int32_t* largest) {
    screen_with<Avx512>(block, states, sums, largest);
}

}  // namespace pisa::guided::encoder
