#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

namespace pisa::guided::encoder {

/// Dimensions are taken four at a time, so that a term's bytes fill one 32-bit lane. The first two
/// of each four make the "low half" of the dimensions, and the others the "high half".
inline constexpr std::size_t group_bytes = 4;
/// A panel holds one cache line for each group: the four bytes of each of its terms.
inline constexpr std::size_t panel_terms = 16;
inline constexpr std::size_t block_terms = 2 * panel_terms;

/// What a position's products are added to. `whole` is the two halves' sum, modulo 2^16.
struct Start {
    std::uint16_t halves[2];
    std::int32_t whole;
};

/// A text's states, rounded to bytes. A position has `groups` groups.
struct RoundedStates {
    const std::int8_t* bytes;
    const Start* starts;
    std::size_t positions, groups;
};

/// Multiplies a block of terms by each position. It writes `block_terms` sums for each position,
/// and each term's largest.
///
/// Weights are from 0 to 127, and states from -127 to 127. Each half's sum, with its start, must
/// fit 16 bits. Then all instruction sets give the same sums.
using Screen = void(const std::uint8_t* block, const RoundedStates& states, std::int32_t* sums,
                    std::int32_t* largest);

Screen screen_portable, screen_avx2, screen_avx512;

struct NamedScreen {
    std::string_view name;
    Screen* screen;
};

/// Those that this CPU can run, the best last.
std::vector<NamedScreen> available_screens();

/// Keeps the sums of `Isa::vectors` vectors of terms at `Rows` positions in registers, and so loads
/// each operand once for several products. The last few positions are left to smaller `Rows`.
template <typename Isa, std::size_t Rows = Isa::rows>
[[gnu::noinline]] void screen_positions(const std::uint8_t* const* weights,
                                        const RoundedStates& states, std::size_t position,
                                        std::int32_t* sums, typename Isa::Sums* largest) {
    const std::size_t row_bytes = states.groups * group_bytes;
    for (; position + Rows <= states.positions; position += Rows) {
        typename Isa::Running running[Rows][Isa::vectors];
#pragma GCC unroll 16
        for (std::size_t row = 0; row < Rows; ++row)
#pragma GCC unroll 4
            for (auto& vector : running[row]) vector = Isa::start(states.starts[position + row]);
        const std::int8_t* rows = states.bytes + position * row_bytes;
        std::size_t at = 0;
        do {  // a loop that may not run at all would cost registers
            typename Isa::Running terms[Isa::vectors];
#pragma GCC unroll 4
            for (std::size_t v = 0; v < Isa::vectors; ++v)
                std::memcpy(&terms[v], weights[v] + at * panel_terms, sizeof terms[v]);
#pragma GCC unroll 16
            for (std::size_t row = 0; row < Rows; ++row) {
                std::int32_t group;
                std::memcpy(&group, rows + row * row_bytes + at, sizeof group);
#pragma GCC unroll 4
                for (std::size_t v = 0; v < Isa::vectors; ++v)
                    running[row][v] = Isa::add_products(running[row][v], terms[v], group);
            }
        } while ((at += group_bytes) < row_bytes);
#pragma GCC unroll 16
        for (std::size_t row = 0; row < Rows; ++row)
#pragma GCC unroll 4
            for (std::size_t v = 0; v < Isa::vectors; ++v) {
                typename Isa::Sums sum = Isa::finish(running[row][v]);
                std::memcpy(sums + (position + row) * block_terms + v * Isa::lanes, &sum,
                            sizeof sum);
                largest[v] = sum > largest[v] ? sum : largest[v];
            }
    }
    if constexpr (Rows > 1)
        if (position < states.positions)
            screen_positions<Isa, Rows - 1>(weights, states, position, sums, largest);
}

/// A `Screen` over one instruction set's primitives.
template <typename Isa>
void screen_with(const std::uint8_t* block, const RoundedStates& states, std::int32_t* sums,
                 std::int32_t* largest) {
    const std::size_t panel_bytes = states.groups * group_bytes * panel_terms;
    for (std::size_t first = 0; first < block_terms; first += Isa::vectors * Isa::lanes) {
        const std::uint8_t* weights[Isa::vectors];
        typename Isa::Sums best[Isa::vectors];
        for (std::size_t v = 0; v < Isa::vectors; ++v) {
            std::size_t term = first + v * Isa::lanes;
            weights[v] =
                block + term / panel_terms * panel_bytes + term % panel_terms * group_bytes;
            best[v] = typename Isa::Sums{} + INT32_MIN;
        }
        screen_positions<Isa>(weights, states, 0, sums + first, best);
        std::memcpy(largest + first, best, sizeof best);
    }
}

}  // namespace pisa::guided::encoder
