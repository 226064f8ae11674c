#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <string>
#include <string_view>

#include "pisa/guided/formats/names.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided {

/// The first character of `id` at which Python's `split`, and so most evaluation tools, would cut
/// it; 0 if there is none. Some of these, such as the no-break space, are hard to see.
inline std::int32_t first_space_in(std::string_view id) {
    while (!id.empty()) {
        std::int32_t code = indexing::take_code_point(id);
        if (code < 0 && !id.empty()) id.remove_prefix(1);
        if (code > ' ' && code < 0x85) continue;
        if ((code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ') ||
            (code >= 0x2000 && code <= 0x200A))
            return code;
        for (int space : {0x85, 0xA0, 0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000})
            if (code == space) return code;
    }
    return 0;
}

inline void check_trec_id(const char* kind, std::string_view id) {
    if (std::ranges::all_of(id, [](char c) { return std::int8_t(c) > ' '; })) return;
    if (std::int32_t space = first_space_in(id)) {
        std::array<char, 16> code{};
        if (space != ' ') std::snprintf(code.data(), code.size(), " (U+%04X)", unsigned(space));
        fail<Error>(
            "the ", kind, " id ", indexing::quote(id), " has white space", code.data(),
            ", which a TREC run cannot hold; search from Python, or use ids without spaces");
    }
}

/// Appends one line of a TREC run. A score has the fewest digits that read back the same, so that
/// writing makes no ties.
inline void append_trec(std::string& out, std::string_view query_id, std::string_view document_id,
                        std::size_t rank, double score, std::string_view tag) {
    check_trec_id("query", query_id);
    check_trec_id("document", document_id);
    std::array<char, 64> digits;
    auto number = [&](auto... value) {
        char* first = digits.data();
        return std::string_view(first, std::to_chars(first, first + digits.size(), value...).ptr);
    };
    const bool ordinary = score > 1e-9 && score < 1e16;
    out.append(query_id).append(" Q0 ").append(document_id).push_back(' ');
    out.append(number(rank)).push_back(' ');
    out.append(ordinary ? number(score, std::chars_format::fixed) : number(score));
    out.append(" ").append(tag).push_back('\n');
}

}  // namespace pisa::guided
