#pragma once

#include <memory>

#include "pisa/guided/formats/json_vectors.hpp"

namespace pisa::guided::indexing {

/// A column of strings, laid out as Arrow's. Its text is read where it lies, without a copy.
class StringColumn {
  public:
    /// `owner` keeps `bytes` alive.
    StringColumn(std::span<const std::int64_t> offsets, std::string_view bytes,
                 std::shared_ptr<const void> owner)
        : offsets_(offsets.begin(), offsets.end()), bytes_(bytes), owner_(std::move(owner)) {
        if (offsets_.empty() || offsets_[0] < 0 || std::size_t(offsets_.back()) > bytes.size() ||
            !std::ranges::is_sorted(offsets_))
            fail("a column of strings is damaged");
    }

    explicit StringColumn(std::span<const std::string_view> texts) : offsets_{0} {
        auto joined = std::make_shared<std::string>();
        for (std::string_view text : texts) offsets_.push_back(std::ssize(*joined += text));
        bytes_ = *joined;
        owner_ = std::move(joined);
    }

    std::size_t size() const { return offsets_.size() - 1; }

    std::string_view operator[](std::size_t row) const {
        return {bytes_.data() + offsets_[row], bytes_.data() + offsets_[row + 1]};
    }

  private:
    std::vector<std::int64_t> offsets_;
    std::string_view bytes_;
    std::shared_ptr<const void> owner_;
};

/// Some rows of a matrix. Row i has the entries from `starts[i]` up to `starts[i + 1]`.
struct SparseRows {
    std::span<const std::int64_t> starts, columns;
    std::span<const double> weights;
    const StringColumn* terms = nullptr;  ///< of each column; without them, its number is its term
};

/// Feeds a sink with documents that a library has read into columns, from Parquet, Arrow or
/// a matrix. Each call takes the next rows of one file, and shares them out among the threads.
class ColumnReader {
  public:
    /// `prefix` and a row's number name it in messages.
    ColumnReader(BatchSink& sink, std::string prefix, bool expansions)
        : sink_(sink), prefix_(std::move(prefix)) {
        sink_.begin_file(prefix_, expansions);
    }

    /// There is a column for each field. For a sink of weights, the first has vectors as JSON.
    /// A row with neither id nor content is a spreadsheet's empty one, and is left out.
    void add_cells(const StringColumn& ids, const std::vector<TextField>& fields,
                   const std::vector<const StringColumn*>& columns) {
        auto fits = [&](const StringColumn* column) {
            return column && column->size() == ids.size();
        };
        if (columns.empty() || columns.size() != fields.size() ||
            !std::ranges::all_of(columns, fits))
            fail(prefix_, rows_before_ + 1, ": the columns have different lengths");
        auto bytes_in = [&](std::size_t row) {
            std::size_t bytes = 0;
            for (std::size_t i = 0; i < columns.size(); ++i)
                if (fields[i].part != TextField::unread) bytes += (*columns[i])[row].size();
            return bytes;
        };
        add(ids, bytes_in, [&](DocumentBatch& batch) {
            return [&, vectors = JsonVectors(batch),
                    cells = std::vector<std::optional<std::string_view>>(columns.size())](
                       std::size_t row) mutable {
                if (ids[row].empty() && bytes_in(row) == 0) return false;
                for (std::size_t i = 0; i < columns.size(); ++i) cells[i] = (*columns[i])[row];
                batch.wants_text() ? batch.add_fields(fields, cells) : vectors.read_cell(*cells[0]);
                return true;
            };
        });
    }

    void add_vectors(const StringColumn& ids, const SparseRows& rows) {
        if (rows.starts.size() != ids.size() + 1 || rows.starts[0] != 0 ||
            !std::ranges::is_sorted(rows.starts) || rows.columns.size() != rows.weights.size() ||
            std::size_t(rows.starts.back()) != rows.columns.size())
            fail(prefix_, rows_before_ + 1, ": the row starts do not fit the entries");
        auto bytes_in = [&](std::size_t row) {
            return 12 * std::size_t(rows.starts[row + 1] - rows.starts[row]);
        };
        std::vector<std::uint32_t> keys = known_keys(rows);
        add(ids, bytes_in, [&](DocumentBatch& batch) {
            return [&](std::size_t row) {
                for (auto at = std::size_t(rows.starts[row]);
                     at < std::size_t(rows.starts[row + 1]); ++at)
                    if (auto column = std::size_t(rows.columns[at]); column < keys.size())
                        batch.add_weight((*rows.terms)[column], rows.weights[at], keys[column]);
                    else
                        add_entry(batch, rows.terms, rows.columns[at], rows.weights[at]);
                return true;
            };
        });
    }

    FieldTally take_tally() { return std::exchange(tally_, {}); }

  private:
    static constexpr std::size_t piece_bytes = 1 << 19;

    /// Where terms repeat, each column's is looked up once, and not for every entry.
    std::vector<std::uint32_t> known_keys(const SparseRows& rows) const {
        if (!rows.terms || 4 * rows.terms->size() > rows.columns.size()) return {};
        DocumentBatch batch = sink_.new_batch();
        std::vector<std::uint32_t> keys(rows.terms->size());
        for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = batch.known_key((*rows.terms)[i]);
        return keys;
    }

    static void add_entry(DocumentBatch& batch, const StringColumn* terms, std::int64_t column,
                          double weight) {
        if (!terms) {
            char digits[20];
            return batch.add_weight({digits, std::to_chars(digits, digits + 20, column).ptr},
                                    weight);
        }
        if (std::uint64_t(column) >= terms->size())
            fail<RecordError>("the column ", column, " is out of range, as there are ",
                              terms->size(), " terms");
        batch.add_weight((*terms)[std::size_t(column)], weight);
    }

    /// `new_reader(batch)` gives a function that adds one row's content, or says that it has none.
    template <typename Size, typename NewReader>
    void add(const StringColumn& ids, Size bytes_in, NewReader new_reader) {
        std::vector<std::size_t> firsts;
        for (std::size_t row = 0, held = piece_bytes; row < ids.size(); ++row) {
            if (held >= piece_bytes) firsts.push_back(row), held = 0;
            held += bytes_in(row) + 16;
        }
        std::vector<DocumentBatch> batches(firsts.size(), sink_.new_batch());
        std::vector<std::string> errors(firsts.size());
        firsts.push_back(ids.size());
        sink_.job().run(batches.size(), [&](std::size_t i, std::size_t) {
            DocumentBatch batch = std::move(batches[i]);  // off the cache lines of its neighbours
            auto read_row = new_reader(batch);
            std::size_t row = firsts[i];
            try {
                for (; row < firsts[i + 1]; ++row)
                    if (read_row(row)) batch.end_document(ids[row], rows_before_ + row);
            } catch (const RecordError& error) {
                errors[i] = std::to_string(rows_before_ + row + 1) + ": " + error.what();
            }
            batches[i] = std::move(batch);
        });
        for (std::size_t i = 0; i < batches.size(); ++i) {
            if (!errors[i].empty()) fail(prefix_, errors[i]);
            tally_.add(batches[i].tally);
        }
        sink_.add(batches);
        rows_before_ += ids.size();
    }

    BatchSink& sink_;
    std::string prefix_;
    std::uint64_t rows_before_ = 0;
    FieldTally tally_;
};

}  // namespace pisa::guided::indexing
