#pragma once

#include <charconv>
#include <cstdlib>
#include <limits>

#include "pisa/guided/formats/document_batch.hpp"

namespace pisa::guided::indexing {

/// Reads JSON values from text that may stop anywhere. Throws `RecordError` or `Unfinished`.
class JsonScanner {
  public:
    struct Unfinished {};

    explicit JsonScanner(std::string_view text) : at_(text.data()), end_(at_ + text.size()) {}

    std::string_view rest() const { return {at_, end_}; }
    std::uint64_t line() const { return line_; }
    void advance(std::size_t bytes) { at_ += bytes; }

    /// Skips whitespace, and says if anything follows.
    bool more() {
        for (; at_ != end_ && std::uint8_t(*at_) <= ' '; ++at_) {
            if (*at_ == '\n')
                ++line_;
            else if (*at_ != ' ' && *at_ != '\t' && *at_ != '\r')
                break;
        }
        return at_ != end_;
    }

    char peek() {
        if (!more()) throw Unfinished();
        return *at_;
    }

    bool accept(char wanted) {
        if (peek() != wanted) return false;
        ++at_;
        return true;
    }

    /// Calls `member(name)`, which reads the value, for each member of the object that is next.
    /// The name lasts until the next one is read.
    template <typename Member>
    void object(Member member) {
        if (!accept('{')) unexpected("'{'");
        if (accept('}')) return;
        do {
            std::string_view name = string(name_);
            if (!accept(':')) unexpected("':'");
            member(name);
        } while (accept(','));
        if (!accept('}')) unexpected("',' or '}'");
    }

    template <typename Element>
    void array(Element element) {
        if (!accept('[')) unexpected("'['");
        if (accept(']')) return;
        do element();
        while (accept(','));
        if (!accept(']')) unexpected("',' or ']'");
    }

    /// The next string: a view of the text, or of `unescaped` if it has escapes.
    std::string_view string(std::string& unescaped) {
        if (!accept('"')) unexpected("a string in double quotes");
        std::string_view run = plain_run();
        if (*at_ == '"') return ++at_, run;
        unescaped = run;
        while (*at_++ != '"') {
            unescape(unescaped);
            unescaped += plain_run();
        }
        return unescaped;
    }

    /// A number, `true`, `null` or the like, as it is written.
    std::string_view literal() {
        peek();
        const char* start = at_;
        for (; at_ != end_; ++at_) {
            char c = *at_, lower = char(c | 0x20);
            if (!is_digit(c) && c != '.' && c != '-' && c != '+' && (lower < 'a' || lower > 'z'))
                break;
        }
        if (at_ == end_) throw Unfinished();
        if (at_ == start) unexpected("a value");
        return {start, at_};
    }

    /// Reads a number, or Python's NaN and Infinity. False, and no move, for another value.
    bool number(double& value) {
        char first = peek();
        const char* at = at_;
        std::uint32_t whole = 0;
        for (const char* stop = at + std::min<std::ptrdiff_t>(9, end_ - at - 1);
             at != stop && is_digit(*at); ++at)
            whole = whole * 10 + std::uint32_t(*at - '0');
        if (at != at_ && (*at == ',' || *at == '}')) {
            at_ = at;
            value = whole;
            return true;
        }
        if (first == '"' || first == '[' || first == '{') return false;
        auto [stop, error] = std::from_chars(at_, end_, value);
        if (error == std::errc() && stop != end_ && (*stop == ',' || *stop == '}' || *stop == ']'))
            return at_ = stop, true;
        const char* start = at_;
        std::string_view text = literal();
        if (stop != at_) return at_ = start, false;
        if (error == std::errc::result_out_of_range) {
            bool tiny = text.find("e-") != text.npos || text.find("E-") != text.npos;
            value = tiny ? std::numeric_limits<double>::min() : HUGE_VAL;
            if (first == '-') value = -value;
        }
        return true;
    }

    /// Passes over a value that is inside `depth` others.
    void skip(int depth) {
        char first = peek();
        if ((first == '{' || first == '[') && depth >= max_json_depth)
            fail<RecordError>("JSON nested deeper than the limit of ", max_json_depth, " levels");
        if (double ignored; first == '{')
            object([&](std::string_view) { skip(depth + 1); });
        else if (first == '[')
            array([&] { skip(depth + 1); });
        else if (first == '"')
            string(name_);
        else if (!number(ignored))
            if (auto word = literal(); word != "null" && word != "true" && word != "false")
                fail<RecordError>("not valid JSON: ", quote(word), " is no value");
    }

    [[noreturn]] void unexpected(const char* wanted) const {
        std::string_view found = rest().substr(0, 20);
        while (found.size() < rest().size() && !found.empty() && (at_[found.size()] & 0xC0) == 0x80)
            found.remove_suffix(1);
        fail<RecordError>("not valid JSON: expected ", wanted, " at ",
                          quote(found.substr(0, found.find('\n'))),
                          "; repair or remove the record");
    }

  private:
    static bool is_digit(char c) { return c >= '0' && c <= '9'; }

    /// Moves to the next quote or backslash, eight bytes at a time.
    std::string_view plain_run() {
        const char *start = at_, *at = at_;
        constexpr std::uint64_t ones = 0x0101010101010101;
        for (; end_ - at >= 8; at += 8) {
            auto word = load<std::uint64_t>(at);
            std::uint64_t found = ((word ^ ones * '"') - ones) | ((word ^ ones * '\\') - ones) |
                                  ((word ^ ones * '\n') - ones);
            if ((found &= ~word & ones * 0x80) != 0) {
                at += std::countr_zero(found) / 8;
                break;
            }
        }
        while (at != end_ && *at != '"' && *at != '\\' && *at != '\n') ++at;
        if (at == end_) throw Unfinished();
        if (*at == '\n')
            fail<RecordError>("not valid JSON: the line ends inside a string; the record is cut, ",
                              "so repair or remove it");
        at_ = at;
        return {start, at};
    }

    void unescape(std::string& out) {
        if (at_ == end_) throw Unfinished();
        constexpr std::string_view letters = "\"\\/bfnrt", meanings = "\"\\/\b\f\n\r\t";
        if (std::size_t which = letters.find(*at_); which != letters.npos) {
            out += meanings[which];
            ++at_;
            return;
        }
        std::uint32_t code = hex_escape();
        if (code >= 0xD800 && code < 0xDC00 && rest().starts_with("\\u")) {
            const char* before = at_++;
            if (std::uint32_t low = hex_escape(); low >= 0xDC00 && low < 0xE000)
                code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
            else
                at_ = before;
        }
        int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
        out += char(following == 0 ? code : (0xFF80U >> following) | code >> 6 * following);
        while (following-- > 0) out += char(0x80 | (code >> 6 * following & 0x3F));
    }

    std::uint32_t hex_escape() {
        if (*at_ != 'u') unexpected("an escape after the backslash");
        if (end_ - at_ < 5) throw Unfinished();
        std::uint32_t code = 0;
        if (std::from_chars(at_ + 1, at_ + 5, code, 16).ptr != at_ + 5)
            unexpected("four hexadecimal digits");
        at_ += 5;
        return code;
    }

    const char *at_, *end_;
    std::uint64_t line_ = 0;
    std::string name_;
};

}  // namespace pisa::guided::indexing
