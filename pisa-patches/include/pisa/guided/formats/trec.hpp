#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <string>
#include <string_view>

#include "pisa/guided/formats/names.hpp"

namespace pisa::guided {

/// Whether Python's `split`, and so most evaluation tools, would cut an id at this character. Some
/// of these, such as the no-break space, are hard to see.
inline bool is_white_space(std::int32_t code) {
    constexpr std::array others{0x85, 0xA0, 0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000};
    return (code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ') ||
           (code >= 0x2000 && code <= 0x200A) || std::ranges::count(others, code) != 0;
}

/// Appends an id with its white space escaped as in a URL, so that a space becomes `%20`.
inline void append_trec_id(std::string& out, std::string_view id) {
    if (std::ranges::all_of(id, [](char c) { return std::int8_t(c) > ' '; }))
        return void(out.append(id));
    while (!id.empty()) {
        std::string_view from = id;
        const bool is_escaped = is_white_space(indexing::take_code_point(id));
        if (id.size() == from.size()) id.remove_prefix(1);  // a byte that is not UTF-8
        for (char c : from.substr(0, from.size() - id.size())) {
            constexpr std::string_view hex = "0123456789ABCDEF";
            is_escaped ? out += {'%', hex[std::uint8_t(c) >> 4], hex[c & 15]} : out += c;
        }
    }
}

/// Appends one line of a TREC run. A score has the fewest digits that read back the same, so that
/// writing makes no ties.
inline void append_trec(std::string& out, std::string_view query_id, std::string_view document_id,
                        std::size_t rank, double score, std::string_view tag) {
    std::array<char, 64> digits;
    auto number = [&](auto... value) {
        char* first = digits.data();
        return std::string_view(first, std::to_chars(first, first + digits.size(), value...).ptr);
    };
    const bool ordinary = score > 1e-9 && score < 1e16;
    append_trec_id(out, query_id);
    append_trec_id(out.append(" Q0 "), document_id);
    out.push_back(' ');
    out.append(number(rank)).push_back(' ');
    out.append(ordinary ? number(score, std::chars_format::fixed) : number(score));
    out.append(" ").append(tag).push_back('\n');
}

}  // namespace pisa::guided
