#pragma once

#include <deque>

#include "pisa/guided/formats/json_vectors.hpp"

namespace pisa::guided::indexing {

/// Which columns of a tab-separated corpus hold what. Cells past the named columns are text.
struct TsvLayout {
    std::vector<std::string> names{"id", "text"};
    std::size_t id_column = 0;
    std::vector<std::size_t> content_columns{1};  ///< the text's in order, or the vector's
    std::uint64_t header_lines = 0;
    bool id_is_first_word = false;  ///< PISA's `id text`, which has no cells and no quoting
};

/// Parses documents that are lines of cells, as in MS MARCO's `collection.tsv`.
///
/// A spreadsheet quotes a cell that has a line break, while MS MARCO's text has quotes that mean
/// nothing. A CSV library must be told which kind a file is, and the first sign of that may come
/// after gigabytes. So this parser decides for each quote.
class TsvRecords {
  public:
    /// The text starts at a line, and may stop inside one unless it `is_last`.
    TsvRecords(std::string_view text, bool is_last, const TsvLayout& layout, DocumentBatch& batch)
        : text_(text), is_last_(is_last), layout_(layout), batch_(batch), vectors_(batch) {
        columns_ = layout.content_columns;
        for (std::size_t column : columns_)
            fields_.push_back({layout.names[column], int(fields_.size())});
        for (std::size_t column = 0; column < layout.names.size(); ++column)
            if (column != layout.id_column && std::ranges::count(columns_, column) == 0) {
                columns_.push_back(column);
                fields_.push_back({layout.names[column], TextField::unread});
            }
    }

    /// Parses the records that start in the first `bytes`.
    Parsed parse(std::size_t bytes) {
        Parsed parsed;
        try {
            while (parsed.bytes < bytes) {
                if (text_[parsed.bytes] == '\n') {
                    ++parsed.bytes, ++parsed.lines;
                    continue;
                }
                std::string_view rest = text_.substr(parsed.bytes);
                std::string_view row = split(rest, true);
                auto breaks = std::uint64_t(spans_lines_ ? std::ranges::count(row, '\n') : 0);
                if (spans_lines_ && !is_one_row(row, parsed.lines)) {
                    row = split(rest, false);
                    breaks = 0;
                }
                if (row.find_first_not_of(" \t\r\x1A") != row.npos) record(parsed.lines);
                parsed.bytes += row.size() + 1;
                parsed.lines += breaks + 1;
            }
        } catch (const Unfinished&) {
        } catch (const RecordError& error) {
            parsed.error = error.what();
        }
        return parsed;
    }

    static std::size_t likely_start(std::string_view text, std::size_t from) {
        std::size_t end = text.find('\n', from);
        return end == text.npos ? text.size() : end + 1;
    }

  private:
    struct Unfinished {};
    static constexpr std::size_t npos = std::string_view::npos;
    static constexpr std::size_t longest_quoted_cell = 16 << 20;

    static std::size_t line_end(std::string_view text, std::size_t from) {
        std::size_t end = text.find('\n', from);
        if (end == npos) throw Unfinished();
        return end;
    }

    /// Fills `cells_` from the first row of `text`, and gives that row without its line end.
    std::string_view split(std::string_view text, bool may_span_lines) {
        cells_.clear();
        unquoted_.clear();
        spans_lines_ = false;
        std::size_t at = text.starts_with("\xEF\xBB\xBF") ? 3 : 0;  // a mark left by `cat`
        std::size_t end = line_end(text, at);
        if (layout_.id_is_first_word) {
            std::string_view line = trim(text.substr(at, end - at));
            std::size_t gap = std::min(line.find_first_of(" \t"), line.size());
            cells_ = {line.substr(0, gap), trim(line.substr(gap))};
            return text.substr(0, end);
        }
        for (;; ++at) {
            std::size_t close =
                text[at] == '"' ? closing_quote(text, at, may_span_lines, end) : npos;
            if (close != npos) {
                cells_.push_back(unquote(text.substr(at + 1, close - at - 1)));
                spans_lines_ |= close > end;
                end = line_end(text, close);
                at = text[close + 1] == '\t' ? close + 1 : end;
            } else {
                std::string_view cell = text.substr(at, end - at);
                cell = cell.substr(0, cell.find('\t'));
                at += cell.size();
                while (at == end && cell.ends_with('\r')) cell.remove_suffix(1);
                cells_.push_back(cell);
            }
            if (at == end) return text.substr(0, end);
        }
    }

    /// Where the cell that starts at `open` ends, if all of it is quoted as spreadsheets do.
    std::size_t closing_quote(std::string_view text, std::size_t open, bool may_span_lines,
                              std::size_t end) const {
        std::size_t limit = may_span_lines ? open + longest_quoted_cell : end;
        for (std::size_t at = open + 1; (at = text.substr(0, limit).find('"', at)) != npos;
             at += 2) {
            std::size_t next = text.find_first_not_of('\r', at + 1);
            if (next == npos) throw Unfinished();
            if (text[at + 1] == '\t' || text[next] == '\n') return at;
            if (text[at + 1] != '"') return npos;
        }
        if (limit > text.size() && !is_last_) throw Unfinished();
        return npos;
    }

    std::string_view unquote(std::string_view inner) {
        if (inner.find('"') == npos) return inner;
        std::string& cell = unquoted_.emplace_back();
        for (std::size_t at = 0; at < inner.size(); at += 1 + (inner[at] == '"')) cell += inner[at];
        return cell;
    }

    /// Whether lines that quotes seem to join are one row. If not, they are several documents, of
    /// which the first happens to start with a quote and the last to end with one.
    bool is_one_row(std::string_view lines, std::uint64_t number) {
        auto tabs = [](std::string_view line) {
            return std::size_t(std::ranges::count(line, '\t'));
        };
        std::string_view first = take_line(lines), id = id_in(first);
        bool ids_match = has_digit(id), ids_differ = false, widths_differ = false;
        while (!lines.empty()) {
            std::string_view line = take_line(lines), other = id_in(line);
            if (trim(line).empty()) continue;
            if (id.empty() || other.empty()) return true;
            ids_match &= has_digit(other) && before_digits(other) == before_digits(id);
            ids_differ |= has_digit(other) != has_digit(id) ||
                          (other.find(' ') != npos && id.find(' ') == npos);
            widths_differ |= tabs(line) != tabs(first);
        }
        if (ids_match) return false;
        bool has_header = layout_.header_lines > 0;
        if (has_header && cells_.size() == layout_.names.size() &&
            (widths_differ || tabs(first) + 1 < cells_.size()))
            return true;
        bool joined = has_header || ids_differ;
        batch_.doubts.push_back({number, joined});
        return joined;
    }

    /// Empty if the line is no row of its own.
    std::string_view id_in(std::string_view line) const {
        if (line.find('\t') == npos) return {};
        for (std::size_t column = 0; column < layout_.id_column; ++column)
            line = line.find('\t') == npos ? std::string_view() : line.substr(line.find('\t') + 1);
        return trim(line.substr(0, line.find('\t')));
    }

    void record(std::uint64_t number) {
        if (cells_.size() < std::max<std::size_t>(2, layout_.id_column + 1))
            fail<RecordError>("expected an id and text with a tab between them; put each document ",
                              "on one line, or its text in quotes");
        values_.clear();
        for (std::size_t column : columns_)
            values_.push_back(column < cells_.size() ? cells_[column] : std::string_view());
        for (std::size_t column = layout_.names.size(); column < cells_.size(); ++column) {
            if (values_.size() == fields_.size())
                fields_.push_back({"further columns", int(fields_.size())});
            values_.push_back(cells_[column]);
        }
        if (batch_.wants_text())
            batch_.add_fields(fields_, values_);
        else
            vectors_.read_cell(*values_[0]);
        batch_.end_document(trim(cells_[layout_.id_column]), number);
        if (batch_.keeps_records) batch_.records.push_back(as_json());
    }

    /// The leading space tells the stored records that no cell has a type.
    std::string as_json() const {
        std::string json;
        for (std::size_t column = 0; column < cells_.size(); ++column) {
            bool is_named = column < layout_.names.size();
            if (!is_named && cells_[column].empty()) continue;
            if (!batch_.wants_text() && column == columns_[0]) continue;
            json += json.empty() ? " {" : ", ";
            json += json_string(is_named ? layout_.names[column]
                                         : "column" + std::to_string(column + 1));
            json.append(": ").append(json_string(cells_[column]));
        }
        return json += '}';
    }

    static std::string_view take_line(std::string_view& lines) {
        std::string_view line = lines.substr(0, lines.find('\n'));
        lines.remove_prefix(std::min(line.size() + 1, lines.size()));
        return line;
    }

    static std::string_view before_digits(std::string_view id) {
        return id.substr(0, id.find_first_of("0123456789"));
    }

    static bool has_digit(std::string_view id) { return before_digits(id).size() < id.size(); }

    static std::string_view trim(std::string_view cell) {
        auto is_blank = [](char c) { return c == ' ' || c == '\t' || c == '\r'; };
        while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
        while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
        return cell;
    }

    std::string_view text_;
    bool is_last_, spans_lines_ = false;
    const TsvLayout& layout_;
    DocumentBatch& batch_;
    JsonVectors vectors_;
    std::vector<TextField> fields_;     ///< all columns but the id's, those with content first
    std::vector<std::size_t> columns_;  ///< where the named ones of those are
    std::vector<std::string_view> cells_;
    std::deque<std::string> unquoted_;  ///< a deque leaves the cells' views valid as it grows
    std::vector<std::optional<std::string_view>> values_;
};

}  // namespace pisa::guided::indexing
