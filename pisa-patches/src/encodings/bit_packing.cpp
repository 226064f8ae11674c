#include "pisa/guided/encodings/block_simdbp/bit_packing.hpp"

#include <array>
#include <bit>
#include <cstdlib>
#include <utility>

namespace pisa::guided::simdbp {

namespace {

constexpr unsigned lanes = 4;
constexpr unsigned rows = block_size / lanes;

constexpr std::uint32_t mask_of(unsigned width) {
    return std::uint32_t((std::uint64_t(1) << width) - 1);
}

/// Unrolled, so that every shift is a constant.
template <unsigned width>
void unpack_rows(const std::uint8_t* __restrict in, std::uint32_t* __restrict values) {
#pragma GCC unroll 32
    for (unsigned row = 0; row < rows; ++row) {
        const unsigned word = row * width / 32, shift = row * width % 32;
        Lanes bits{};
        if (width > 0) bits = load<Lanes>(in + word * sizeof(Lanes)) >> shift;
        if (shift + width > 32)
            bits |= load<Lanes>(in + (word + 1) * sizeof(Lanes)) << (32 - shift);
        bits &= mask_of(width);
        std::memcpy(values + row * lanes, &bits, sizeof bits);
    }
}

constexpr auto unpackers = []<unsigned... widths>(std::integer_sequence<unsigned, widths...>) {
    return std::array{&unpack_rows<widths>...};
}(std::make_integer_sequence<unsigned, max_width + 1>());

const bool portable = [] {
    const char* isa = std::getenv("TWOGTI_ISA");
    return isa != nullptr && std::string_view(isa) == "portable";
}();

}  // namespace

void pack(const std::uint32_t* values, Buffer& out) {
    std::uint32_t all = 0;
    for (unsigned i = 0; i < block_size; ++i) all |= values[i];
    const auto width = unsigned(std::bit_width(all));
    std::array<Lanes, rows> words{};
    for (unsigned row = 0; row < rows; ++row) {
        const unsigned word = row * width / 32, shift = row * width % 32;
        const auto bits = load<Lanes>(values + row * lanes);
        words[word] |= bits << shift;
        if (shift + width > 32) words[word + 1] |= bits >> (32 - shift);
    }
    out.push_back(std::uint8_t(width));
    append(out, std::span(words).first(width));
}

const std::uint8_t* unpack(const std::uint8_t* in, std::uint32_t* values) {
    if (portable) return unpack_portable(in, values);
    unpackers[*in](in + 1, values);
    return in + packed_size(*in);
}

const std::uint8_t* unpack_portable(const std::uint8_t* in, std::uint32_t* values) {
    const unsigned width = *in;
    for (unsigned i = 0; i < block_size; ++i) {
        const unsigned word = i / lanes * width / 32, shift = i / lanes * width % 32;
        const std::uint8_t* at = in + 1 + (word * lanes + i % lanes) * sizeof(std::uint32_t);
        std::uint64_t bits = width == 0 ? 0 : load<std::uint32_t>(at);
        if (shift + width > 32)
            bits |= std::uint64_t(load<std::uint32_t>(at + sizeof(Lanes))) << 32;
        values[i] = std::uint32_t(bits >> shift) & mask_of(width);
    }
    return in + packed_size(width);
}

void accumulate_gaps(std::uint32_t* values, std::uint32_t first) {
    if (portable) {
        for (unsigned i = 0; i < block_size; ++i) first = (values[i] += first) + 1;
        return;
    }
    constexpr Lanes zero{};
    Lanes before = zero + (first - 1);
#pragma GCC unroll 4
    for (unsigned row = 0; row < rows; ++row) {
        Lanes sums = load<Lanes>(values + row * lanes) + 1;
        sums += __builtin_shufflevector(zero, sums, 3, 4, 5, 6);
        sums += __builtin_shufflevector(zero, sums, 2, 3, 4, 5);
        const Lanes docs = before + sums;
        std::memcpy(values + row * lanes, &docs, sizeof docs);
        before += __builtin_shufflevector(sums, sums, 3, 3, 3, 3);
    }
}

}  // namespace pisa::guided::simdbp
