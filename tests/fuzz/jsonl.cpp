// The input is a digit that says how to read, then JSON records or the rows of a table.
#include <optional>

#include "pisa/guided/formats/record_reader.hpp"
#include "pisa/guided/indexing/inverter.hpp"
#include "sides.hpp"

namespace pisa::guided::fuzz {
namespace {

using namespace indexing;

enum class Kind { impacts, frequencies, json_text, tsv, tsv_with_header, words, csv, count };

std::vector<std::vector<std::string>> whole_words(std::span<const std::string_view> words) {
    std::vector<std::vector<std::string>> tokens;
    for (std::string_view word : words) tokens.push_back({std::string(word)});
    return tokens;
}

std::optional<Lists> read(Kind kind, std::string_view text, std::size_t piece_bytes) try {
    ReadOptions options;
    options.content = kind == Kind::impacts       ? Content::impacts
                      : kind == Kind::frequencies ? Content::frequencies
                                                  : Content::text;
    RecordReader::Layout layout = Fields{{"id", "_id", "meta.id"},
                                         {"vector", "ml.tokens"},
                                         {{"title", 0}, {"contents", 1}, {"text", 1}, {"a.b", 2}},
                                         {},
                                         false};
    if (kind == Kind::tsv) layout = TableLayout{};
    if (kind == Kind::tsv_with_header) layout = TableLayout{{"year", "id", "text"}, 1, {2}, 1};
    if (kind == Kind::words) layout = TableLayout{{"id", "text"}, 0, {1}, 0, ' '};
    if (kind == Kind::csv) layout = TableLayout{{"id", "text"}, 0, {1}, 0, ','};
    Inverter inverter("records", scratch() + "/spill", options, whole_words, {});
    RecordReader reader(inverter, "line ", layout, false, true, piece_bytes);
    for (std::size_t at = 0; at < text.size(); at += piece_bytes)
        reader.feed(text.substr(at, piece_bytes));
    reader.finish();
    return read_side(*inverter.finish());
} catch (const Error&) {
    return std::nullopt;
}

}  // namespace

void run(Bytes input) {
    if (input.empty()) return;
    auto kind = Kind(std::uint8_t(input[0] - '0') % int(Kind::count));
    std::string_view text = text_of(input.subspan(1));
    // Where the threads' pieces happen to be cut must not change the result.
    require(read(kind, text, 23) == read(kind, text, text.size() + 1));
}

}  // namespace pisa::guided::fuzz
