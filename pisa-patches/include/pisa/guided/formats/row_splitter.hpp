#pragma once

#include <deque>

#include "pisa/guided/formats/document_batch.hpp"

namespace pisa::guided::indexing {

/// How a table of delimited text is laid out. Python works it out from the first lines.
struct TableLayout {
    std::vector<std::string> names{"id", "text"};
    std::size_t id_column = 0;
    std::vector<std::size_t> content_columns{1};  ///< the text's in order, or the vector's
    std::uint64_t header_lines = 0;
    char separator = '\t';            ///< a space stands for PISA's `id text`, which has no quoting
    bool quote_may_be_token = false;  ///< as in the encoded query `" cat "`
};

/// Splits delimited text into rows of cells, for documents, queries, runs and lists of ids alike.
///
/// A spreadsheet quotes a cell that has a line break, while MS MARCO's text has quotes that mean
/// nothing. A CSV library must be told which kind a file is, and the first sign of that may come
/// after gigabytes. So this decides for each quote.
class RowSplitter {
  public:
    /// The text starts at a line, and may stop inside one unless it `is_last`.
    RowSplitter(std::string_view text, bool is_last, const TableLayout& layout,
                std::vector<Doubt>& doubts)
        : text_(text), is_last_(is_last), layout_(layout), doubts_(doubts) {}

    /// Calls `on_row(line, cells)` for each row that starts in the first `bytes`, but for empty
    /// rows and comments.
    template <typename OnRow>
    Parsed parse(std::size_t bytes, OnRow on_row) {
        Parsed parsed;
        try {
            while (parsed.bytes < bytes) {
                std::string_view rest = text_.substr(parsed.bytes);
                std::string_view row = rest.substr(0, line_end(rest, 0));
                std::uint64_t breaks = 0;
                if (!is_comment(row, parsed.lines)) {
                    split(rest, row, true);
                    breaks = std::uint64_t(spans_lines_ ? std::ranges::count(row, '\n') : 0);
                    if (spans_lines_ && is_tsv() && !is_one_row(row, parsed.lines)) {
                        row = take_line(row), breaks = 0;
                        split(rest, row, false);
                    }
                    if (has_stray_quote_) doubts_.push_back({parsed.lines, Doubt::stray_quote});
                    auto is_filled = [](std::string_view cell) { return !trim(cell).empty(); };
                    if (std::ranges::any_of(cells_, is_filled)) on_row(parsed.lines, cells_);
                }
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

    static std::string_view trim(std::string_view cell) {
        auto is_blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\x1A'; };
        while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
        while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
        return cell;
    }

  private:
    struct Unfinished {};
    static constexpr std::size_t npos = std::string_view::npos;
    static constexpr std::size_t longest_quoted_tsv_cell = 16 << 20;

    bool is_tsv() const { return layout_.separator == '\t'; }

    static std::size_t line_end(std::string_view text, std::size_t from) {
        std::size_t end = text.find('\n', from);
        if (end == npos) throw Unfinished();
        return end;
    }

    /// A line such as `# note`, or the fence of a block that was pasted from Markdown. Where the
    /// first column holds text, `# Title` may well start a row.
    bool is_comment(std::string_view line, std::uint64_t number) {
        if (!line.starts_with('#') && !line.starts_with("```")) return false;
        bool has_cells = line.find(layout_.separator) != npos;
        if (line[0] == '`') return !has_cells;
        std::size_t after = line.find_first_not_of('#');
        if (after != npos && line[after] != ' ' && line[after] != '\t') return false;
        if (has_cells && layout_.id_column > 0) return false;
        if (has_cells) doubts_.push_back({number, Doubt::comment});
        return true;
    }

    /// Fills `cells_` from the first row of `text`. `row` comes as its first line, and is
    /// lengthened to all its lines.
    void split(std::string_view text, std::string_view& row, bool may_span_lines) {
        cells_.clear();
        unquoted_.clear();
        spans_lines_ = has_stray_quote_ = false;
        std::size_t at = row.starts_with("\xEF\xBB\xBF") ? 3 : 0;  // a mark left by `cat`
        if (layout_.separator == ' ') {
            std::string_view line = trim(row.substr(at));
            std::size_t gap = std::min(line.find_first_of(" \t"), line.size());
            cells_ = {line.substr(0, gap), trim(line.substr(gap))};
            return;
        }
        for (; at <= row.size(); ++at) {
            std::size_t open = is_tsv() ? at : text.find_first_not_of(' ', at);
            bool has_quote = text[open] == '"';
            std::size_t close = has_quote ? closing_quote(text, open, row, may_span_lines) : npos;
            if (close != npos) {
                cells_.push_back(unquote(text.substr(open + 1, close - open - 1)));
                spans_lines_ |= close > row.size();
                if (close > row.size()) row = text.substr(0, line_end(text, close));
                at = after_quote(text, close);
            } else {
                has_stray_quote_ |= has_quote && !is_tsv();
                std::string_view cell = row.substr(at);
                cell = cell.substr(0, cell.find(layout_.separator));
                at += cell.size();
                while (at == row.size() && cell.ends_with('\r')) cell.remove_suffix(1);
                cells_.push_back(cell);
            }
        }
    }

    /// Where the cell that starts at `open` ends, if all of it is quoted as spreadsheets do.
    std::size_t closing_quote(std::string_view text, std::size_t open, std::string_view row,
                              bool may_span_lines) const {
        std::size_t limit = !may_span_lines ? row.size()
                            : is_tsv()      ? std::max(row.size(), open + longest_quoted_tsv_cell)
                                            : npos;
        for (std::size_t at = open + 1; (at = text.substr(0, limit).find('"', at)) != npos;
             at += 2) {
            char next = text[after_quote(text, at)];
            if (next == layout_.separator || next == '\n')
                return at < row.size() && are_tokens(text.substr(open, at - open)) ? npos : at;
            if (text[at + 1] != '"') return npos;
        }
        if (limit > text.size() && !is_last_) throw Unfinished();
        if (row.size() < limit && limit < text.size()) {
            // A stray quote has further rows below it.
            std::string_view below = text.substr(row.size(), limit - row.size());
            below.remove_prefix(std::min(below.find_first_not_of('\n'), below.size()));
            if (!below.starts_with('#') && take_line(below).find('\t') == npos)
                fail<RecordError>("a quoted cell is longer than the limit of ",
                                  longest_quoted_tsv_cell >> 20, " MiB, or its quote is not ",
                                  "closed; save the corpus as CSV or JSONL");
        }
        return npos;
    }

    std::size_t after_quote(std::string_view text, std::size_t quote) const {
        std::size_t next = text.find_first_not_of(is_tsv() ? "\r" : " \r", quote + 1);
        if (next == npos) throw Unfinished();
        return next;
    }

    /// `opened` is a cell without its last quote.
    bool are_tokens(std::string_view opened) const {
        return layout_.quote_may_be_token && is_tsv() && opened.find('"', 1) == npos &&
               (opened.starts_with("\" ") || opened.ends_with(' '));
    }

    std::string_view unquote(std::string_view inner) {
        if (inner.find('"') == npos) return inner;
        std::string& cell = unquoted_.emplace_back();
        for (std::size_t at = 0; at < inner.size(); at += 1 + (inner[at] == '"')) cell += inner[at];
        return cell;
    }

    /// Whether lines of TSV that quotes seem to join are one row. If not, they are several, of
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
        doubts_.push_back({number, joined ? Doubt::joined : Doubt::apart});
        return joined;
    }

    /// Empty if the line is no row of its own.
    std::string_view id_in(std::string_view line) const {
        if (line.find('\t') == npos) return {};
        for (std::size_t column = 0; column < layout_.id_column; ++column)
            line = line.find('\t') == npos ? std::string_view() : line.substr(line.find('\t') + 1);
        return trim(line.substr(0, line.find('\t')));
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

    std::string_view text_;
    bool is_last_, spans_lines_ = false, has_stray_quote_ = false;
    const TableLayout& layout_;
    std::vector<Doubt>& doubts_;
    std::vector<std::string_view> cells_;
    std::deque<std::string> unquoted_;  ///< a deque leaves the cells' views valid as it grows
};

}  // namespace pisa::guided::indexing
