// The encoder's screens against plain sums. That for AVX-512 is emulated, so any CPU runs it.

#include <algorithm>
#include <iostream>
#include <random>

#include "pisa/guided/encoder/screen.hpp"

using namespace pisa::guided::encoder;

int main() {
    std::mt19937 random;
    int compared = 0;
    for (std::size_t positions = 1; positions <= 23; ++positions) {
        const std::size_t groups = 1 + random() % 8, width = groups * group_bytes;
        std::vector<std::uint8_t> block(width * block_terms);
        std::vector<std::int8_t> states(width * positions);
        std::vector<Start> starts;
        for (auto& weight : block) weight = random() % 128;
        for (auto& state : states) state = std::int8_t(int(random() % 31) - 15);
        std::vector<std::int32_t> expected, largest(block_terms, INT32_MIN);
        for (std::size_t position = 0; position < positions; ++position) {
            const int low = -int(random() % 1000), high = int(random() % 1000);
            starts.push_back({{std::uint16_t(low), std::uint16_t(high)}, low + high});
            for (std::size_t term = 0; term < block_terms; ++term) {
                const std::uint8_t* panel = &block[term / panel_terms * width * panel_terms];
                int sum = low + high;
                for (std::size_t i = 0; i < width; ++i)
                    sum += states[position * width + i] *
                           panel[(i / 4 * panel_terms + term % panel_terms) * 4 + i % 4];
                expected.push_back(sum);
                largest[term] = std::max(largest[term], sum);
            }
        }
        for (Screen* screen : {screen_portable, screen_avx512}) {
            std::vector<std::int32_t> sums(expected.size()), maxima(block_terms);
            screen(block.data(), {states.data(), starts.data(), positions, groups}, sums.data(),
                   maxima.data());
            if (sums != expected || maxima != largest) return 1;
            ++compared;
        }
    }
    std::cout << compared << '\n';
}
