#pragma once

#include <variant>

#include "pisa/guided/formats/json_records.hpp"
#include "pisa/guided/formats/table_records.hpp"

namespace pisa::guided::indexing {

/// Feeds one file of JSON records or table rows to a sink, parsing pieces of it side by side.
class RecordReader {
  public:
    using Layout = std::variant<Fields, TableLayout>;
    using Records = std::vector<std::pair<std::string, std::string>>;  ///< id, JSON

    /// `prefix` and a line number name a record in messages. With `keep_records`, each whole
    /// record waits for `take_records`.
    RecordReader(BatchSink& sink, std::string prefix, Layout layout, bool expansions,
                 bool keep_records, std::size_t piece_bytes)
        : sink_(sink),
          prefix_(std::move(prefix)),
          layout_(std::move(layout)),
          keep_records_(keep_records),
          piece_bytes_(piece_bytes) {
        sink_.begin_file(prefix_, expansions);
        const Job& job = sink_.job();
        block_bytes_ =
            std::clamp<std::size_t>(job.memory / 32, piece_bytes,
                                    std::min<std::size_t>(16 * job.threads, 128) * piece_bytes);
    }

    /// The next part of the file, as UTF-8. It may stop anywhere.
    void feed(std::string_view text) {
        while (table() && line_ < table()->header_lines && !text.empty()) {
            line_ += text.find('\n') != text.npos;
            text.remove_prefix(RowSplitter::likely_start(text, 0));
        }
        held_ += text;
        // Doubling keeps the time for a long record linear.
        if (held_.size() >= std::min(block_bytes_ + 2 * unfinished_, max_record_bytes + 1))
            parse_held();
    }

    void finish() {
        if (table()) held_ += '\n';
        finished_ = true;
        parse_held();
        if (!held_.empty())
            fail(place(),
                 ": the file ends inside this record; it is cut, so copy or write it again");
        if (arrays_ != 0)
            fail(place(), arrays_ > 0 ? ": the file ends inside a JSON array" : ": a stray ']'",
                 "; it is cut, so copy or write it again");
    }

    Records take_records() { return std::exchange(records_, {}); }
    FieldTally take_tally() { return std::exchange(tally_, {}); }
    const std::vector<Doubt>& doubts() const { return doubts_; }

  private:
    const TableLayout* table() const { return std::get_if<TableLayout>(&layout_); }

    std::string place() const { return prefix_ + std::to_string(line_ + 1); }

    void parse_held() {
        std::string_view rest = held_;
        // If a guessed start was inside a record, what follows it is parsed in one piece.
        if (!parse(rest, piece_bytes_)) parse(rest, rest.size());
        if (rest.size() > max_record_bytes)
            fail(place(), ": the record is longer than the limit of ", max_record_bytes >> 20,
                 " MiB; write each document as a record of its own, and close every quote");
        held_.erase(0, held_.size() - rest.size());
        unfinished_ = held_.size();
    }

    /// Takes whole records off `text`. False if it had to stop early.
    bool parse(std::string_view& text, std::size_t piece_bytes) {
        std::vector<std::string_view> pieces;
        for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(pieces.back().size()))
            pieces.push_back(rest.substr(0, table()
                                                ? RowSplitter::likely_start(rest, piece_bytes)
                                                : JsonRecords::likely_start(rest, piece_bytes)));
        std::vector<DocumentBatch> batches(pieces.size(), sink_.new_batch());
        std::vector<Parsed> results(pieces.size());
        sink_.job().run(pieces.size(), [&](std::size_t i, std::size_t) {
            DocumentBatch batch = std::move(batches[i]);  // off the cache lines of its neighbours
            batch.keeps_records = keep_records_;
            // Whether a quote opens a cell may only show after the end of the piece.
            std::string_view onwards(pieces[i].data(), text.data() + text.size());
            results[i] =
                table() ? TableRecords(onwards, finished_, *table(), batch).parse(pieces[i].size())
                        : JsonRecords(pieces[i], std::get<Fields>(layout_), batch).parse();
            batches[i] = std::move(batch);
        });
        std::size_t used = 0;
        for (bool whole = true; whole && used < pieces.size(); ++used) {
            const Parsed& parsed = results[used];
            accept(batches[used]);
            line_ += parsed.lines;
            if (!parsed.error.empty()) fail(place(), ": ", parsed.error);
            arrays_ += parsed.arrays;
            text.remove_prefix(parsed.bytes);
            whole = parsed.bytes == pieces[used].size();
        }
        batches.erase(batches.begin() + std::ptrdiff_t(used), batches.end());
        sink_.add(batches);
        return used == pieces.size();
    }

    /// Takes in a batch that starts at `line_`.
    void accept(DocumentBatch& batch) {
        for (std::uint64_t& line : batch.lines) line += line_;
        for (auto [line, kind] : batch.doubts) doubts_.push_back({line + line_, kind});
        tally_.add(batch.tally);
        for (std::size_t i = 0; i < batch.records.size(); ++i)
            records_.emplace_back(batch.ids[i], batch.records[i]);
    }

    BatchSink& sink_;
    std::string prefix_;
    Layout layout_;
    bool keep_records_, finished_ = false;
    std::size_t piece_bytes_, block_bytes_ = 0, unfinished_ = 0;
    std::string held_;
    std::uint64_t line_ = 0;
    std::int64_t arrays_ = 0;
    FieldTally tally_;
    std::vector<Doubt> doubts_;
    Records records_;
};

}  // namespace pisa::guided::indexing
