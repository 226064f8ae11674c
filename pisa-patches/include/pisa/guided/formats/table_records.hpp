#pragma once

#include "pisa/guided/formats/json_vectors.hpp"
#include "pisa/guided/formats/row_splitter.hpp"

namespace pisa::guided::indexing {

/// Parses documents that are rows of CSV or TSV, as in MS MARCO's `collection.tsv`.
class TableRecords {
  public:
    /// The text starts at a line, and may stop inside one unless it `is_last`.
    TableRecords(std::string_view text, bool is_last, const TableLayout& layout,
                 DocumentBatch& batch)
        : rows_(text, is_last, layout, batch.doubts),
          layout_(layout),
          batch_(batch),
          vectors_(batch),
          columns_(layout.content_columns) {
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
        return rows_.parse(bytes, [&](std::uint64_t line, Cells& cells) { record(line, cells); });
    }

  private:
    using Cells = std::vector<std::string_view>;

    void record(std::uint64_t line, Cells& cells) {
        const bool is_tsv = layout_.separator == '\t';
        if (cells.size() < std::max<std::size_t>(2, layout_.id_column + 1))
            fail<RecordError>(
                "expected an id and text with ", is_tsv ? "a tab" : quote({&layout_.separator, 1}),
                " between them; put each document on one line, or its text in quotes");
        while (cells.size() > layout_.names.size() && RowSplitter::trim(cells.back()).empty())
            cells.pop_back();
        if (cells.size() > layout_.names.size() && !is_tsv) join_further_cells(cells);
        cells.resize(std::max(cells.size(), layout_.names.size()));
        std::string_view& id = cells[layout_.id_column];
        id = RowSplitter::trim(id);
        auto is_empty = [&](std::size_t column) { return cells[column].empty(); };
        if (id.empty() && std::ranges::all_of(layout_.content_columns, is_empty)) return;

        values_.clear();
        for (std::size_t column : columns_) values_.push_back(cells[column]);
        for (std::size_t column = layout_.names.size(); column < cells.size(); ++column) {
            if (values_.size() == fields_.size())
                fields_.push_back({"further columns", int(fields_.size())});
            values_.push_back(cells[column]);
        }
        if (batch_.wants_text())
            batch_.add_fields(fields_, values_);
        else
            vectors_.read_cell(*values_[0]);
        batch_.end_document(id, line);
        if (batch_.keeps_records) batch_.records.push_back(as_json(cells));
    }

    /// In the last column, text that lacks its quotes is still clear.
    void join_further_cells(Cells& cells) {
        const std::size_t width = layout_.names.size();
        if (std::ranges::count(layout_.content_columns, width - 1) == 0)
            fail<RecordError>(cells.size(), " cells where the header has ", width,
                              "; put text in quotes");
        joined_ = cells[width - 1];
        for (std::string_view cell : std::span(cells).subspan(width))
            (joined_ += layout_.separator) += cell;
        cells.resize(width);
        cells.back() = joined_;
    }

    /// The leading space tells the stored records that no cell has a type.
    std::string as_json(const Cells& cells) const {
        std::string json;
        for (std::size_t column = 0; column < cells.size(); ++column) {
            bool is_named = column < layout_.names.size();
            if (!is_named && cells[column].empty()) continue;
            if (!batch_.wants_text() && column == columns_[0]) continue;
            json += json.empty() ? " {" : ", ";
            json += json_string(is_named ? layout_.names[column]
                                         : "column" + std::to_string(column + 1));
            json.append(": ").append(json_string(cells[column]));
        }
        return json += '}';
    }

    RowSplitter rows_;
    const TableLayout& layout_;
    DocumentBatch& batch_;
    JsonVectors vectors_;
    std::vector<std::size_t> columns_;  ///< where the named ones of `fields_` are
    std::vector<TextField> fields_;     ///< all columns but the id's, those with content first
    std::vector<std::optional<std::string_view>> values_;
    std::string joined_;
};

}  // namespace pisa::guided::indexing
