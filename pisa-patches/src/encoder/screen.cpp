#include "pisa/guided/encoder/screen.hpp"

namespace pisa::guided::encoder {
namespace {

/// The compiler's own 128-bit vectors, which become SSE2 on x86-64 and NEON on ARM.
struct Portable {
    static constexpr std::size_t lanes = 4, vectors = 2, rows = 4;
    using Running = std::uint16_t __attribute__((vector_size(16)));
    using Signed = std::int16_t __attribute__((vector_size(16)));
    using Sums = std::int32_t __attribute__((vector_size(16)));

    static Running start(const Start& start) {
        std::int32_t halves;
        std::memcpy(&halves, start.halves, sizeof halves);
        return Running(Sums{} + halves);
    }
    static Running add_products(Running running, Running terms, std::int32_t group) {
        auto states = Running(Sums{} + group);
        return running + (terms & 0xFF) * Running(Signed(states << 8) >> 8) +
               (terms >> 8) * Running(Signed(states) >> 8);
    }
    static Sums finish(Running running) {
        return (Sums(running) << 16 >> 16) + (Sums(running) >> 16);
    }
};

}  // namespace

void screen_portable(const std::uint8_t* block, const RoundedStates& states, std::int32_t* sums,
                     std::int32_t* largest) {
    screen_with<Portable>(block, states, sums, largest);
}

std::vector<NamedScreen> available_screens() {
    std::vector<NamedScreen> screens{{"portable", screen_portable}};
#ifdef TWOGTI_X86_KERNELS
    if (__builtin_cpu_supports("avx2")) screens.push_back({"avx2", screen_avx2});
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vnni"))
        screens.push_back({"avx512", screen_avx512});
#endif
    return screens;
}

}  // namespace pisa::guided::encoder
