#pragma once

#include <bit>
#include <string_view>

#include "pisa/guided/support/bytes.hpp"

namespace pisa::guided::indexing {

/// Tells whether a document's text or vector has changed since it was indexed. Indexes keep these
/// hashes, so after any change to this function every document would look changed.
inline std::uint64_t content_hash(std::string_view text, std::uint64_t seed) {
    constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
    auto spread = [](std::uint64_t word) {
        word *= odd;
        return word ^ word >> 32;
    };
    std::uint64_t state = spread(seed) + text.size(), tail = 0;
    for (; text.size() >= 8; text.remove_prefix(8))
        state = std::rotl(state ^ spread(load<std::uint64_t>(text.data())), 27) * odd;
    for (char byte : text) tail = tail << 8 | std::uint8_t(byte);
    return spread(spread(state ^ spread(tail)));
}

}  // namespace pisa::guided::indexing
