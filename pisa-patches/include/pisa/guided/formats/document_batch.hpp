#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "pisa/guided/formats/content_hash.hpp"
#include "pisa/guided/formats/fields.hpp"
#include "pisa/guided/formats/names.hpp"
#include "pisa/guided/formats/postings.hpp"
#include "pisa/guided/support/error.hpp"
#include "pisa/guided/support/job.hpp"
#include "pisa/guided/support/strings.hpp"

namespace pisa::guided::indexing {

enum class Content { impacts, frequencies, text };

struct ReadOptions {
    Content content = Content::impacts;
    double scale = 100;         ///< for impacts, if any has a fraction
    bool always_scale = false;  ///< whole ones too
    bool split_words = true;    ///< text: tokens never span whitespace, so words can be cached
};

/// A mistake in one record. Whoever parsed it knows the file and the line.
struct RecordError : InputError {
    using InputError::InputError;
};

/// A line of a table that could be read in another way too.
struct Doubt {
    enum Kind {
        joined,       ///< a quote seems to join it with later lines, and they were read as one row
        apart,        ///< the same, but each was read as a row
        stray_quote,  ///< a cell of CSV starts with a quote and does not end with one
        comment,      ///< it starts with `# `, and has cells
    };
    std::uint64_t line;  ///< from 0
    Kind kind;
};

/// Some consecutive documents, as one thread parsed them.
///
/// A key is a term, or for text a word. Keys in `known` keep its numbers, and new ones are
/// numbered after those, so that threads share nothing that changes.
class DocumentBatch {
  public:
    DocumentBatch(const ReadOptions& options, const Dictionary& known)
        : options_(&options), known_(&known) {}

    bool wants_text() const { return options_->content == Content::text; }

    /// The term's key, if an earlier batch had it, and otherwise `Dictionary::missing`.
    std::uint32_t known_key(std::string_view term) const { return known_->find(term); }

    /// Passing the term's `known_key` saves looking it up.
    void add_weight(std::string_view term, double weight, std::uint32_t key = Dictionary::missing) {
        // Whether whole weights are scaled depends on the rest of the collection, so the last
        // bit of a value says if it has been.
        constexpr double largest = INT32_MAX;
        if (!(weight >= 0 && weight <= largest)) bad_weight(term, weight);
        if (weight == 0) return;
        // A sum of floats' hashes is the same for any order of the terms, and any kind of file.
        open_hash_ += content_hash(term, std::bit_cast<std::uint32_t>(float(weight)));
        auto value = std::uint32_t(weight);
        bool scaled = double(value) != weight || options_->always_scale;
        if (scaled) {
            if (options_->content == Content::frequencies)
                fail<RecordError>("the term ", quote(term), " has the frequency ", weight,
                                  ", which is no count; for ready impacts pass --bm25-impacts");
            any_scaled = true;
            value = round_weight(std::min(weight * options_->scale, largest));
            if (value == 0) {
                ++open_zeros_;
                return;
            }
        }
        keys.push_back(key == Dictionary::missing ? number(term) : key);
        values.push_back(value << 1 | scaled);
    }

    void add_text(std::string_view text) {
        if (!text.empty()) open_hash_ = content_hash(text, open_hash_);
        if (!options_->split_words) {
            if (!text.empty()) keys.push_back(number(text));
            return;
        }
        auto is_space = [](char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\r'; };
        for (const char *at = text.data(), *end = at + text.size(); at != end;) {
            const char* stop = std::find_if(at, end, is_space);
            if (stop != at) keys.push_back(number({at, stop}));
            at = stop + (stop != end);
        }
    }

    /// Adds the text of a record that has these values in the first so many `fields`.
    void add_fields(std::span<const TextField> fields,
                    std::span<const std::optional<std::string_view>> values) {
        joined_.clear();
        int filled_part = TextField::unread;
        std::string_view filling;
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (!values[i]) continue;
            const auto& [name, part] = fields[i];
            if (part == TextField::unread || part == filled_part) {
                if (*values[i] != filling) tally.note_unread(name, *values[i]);
                continue;
            }
            tally.note(name, FieldTally::Use::text, values[i]->size());
            if (values[i]->empty()) continue;
            filled_part = part, filling = *values[i];
            if (options_->split_words)
                add_text(filling);
            else
                (joined_.empty() ? joined_ : joined_ += ' ') += filling;
        }
        add_text(joined_);
    }

    void end_document(std::string_view id, std::uint64_t line) {
        ids.push_back(id);
        lines.push_back(line);
        ends.push_back(keys.size());
        hashes.push_back(std::exchange(open_hash_, empty_hash));
        rounded_to_zero += std::exchange(open_zeros_, 0);
    }

    /// Forgets what was added since the last document ended.
    void drop_unfinished() {
        keys.resize(ends.empty() ? 0 : ends.back());
        if (!wants_text()) values.resize(keys.size());
        open_zeros_ = 0;
        open_hash_ = empty_hash;
    }

    Strings ids;
    std::vector<std::uint64_t> lines;   ///< where each document starts, from 0
    std::vector<std::size_t> ends;      ///< of each document's keys
    std::vector<std::uint64_t> hashes;  ///< of each document's text or vector
    std::vector<std::uint32_t> keys;
    std::vector<std::uint32_t> values;  ///< empty for text
    Dictionary fresh;
    std::uint64_t rounded_to_zero = 0;
    bool any_scaled = false;
    FieldTally tally;
    std::vector<Doubt> doubts;
    bool keeps_records = false;
    Strings records;  ///< each document's record as JSON, but for its vector, if it `keeps_records`

  private:
    static constexpr std::uint64_t empty_hash = 1;  // 0 stands for an unknown one

    std::uint32_t number(std::string_view key) {
        if (std::uint32_t found = known_->find(key); found != Dictionary::missing) return found;
        if (const char* fault = wants_text() ? nullptr : term_fault(key))
            fail<RecordError>("the term ", quote(key), " ", fault);
        return known_->size() + fresh.insert(key);
    }

    [[noreturn]] static void bad_weight(std::string_view term, double weight) {
        fail<RecordError>("the term ", quote(term), " has the weight ", weight,
                          !std::isfinite(weight) ? "; a weight must be finite, so fix the encoder"
                          : weight < 0 ? "; a weight must not be negative, so drop or clip it"
                                       : ", which is too large; scale the weights down");
    }

    const ReadOptions* options_;
    const Dictionary* known_;
    std::uint64_t open_zeros_ = 0, open_hash_ = empty_hash;
    std::string joined_;
};

/// Takes the batches of a file, in order.
class BatchSink {
  public:
    virtual ~BatchSink() = default;
    virtual const Job& job() const = 0;

    /// `prefix` and a line number name a record in messages. A file of `expansions` adds text to
    /// documents that are already there.
    virtual void begin_file(std::string prefix, bool expansions) = 0;

    /// An empty batch, to be filled and added before any other call.
    virtual DocumentBatch new_batch() const = 0;

    /// The batches' `lines` count from the start of the file.
    virtual void add(std::vector<DocumentBatch>& batches) = 0;
};

/// How far a parser came in a piece of a file.
struct Parsed {
    std::size_t bytes = 0;    ///< all that precedes an unfinished record
    std::uint64_t lines = 0;  ///< line ends in those, or before the error
    std::int64_t arrays = 0;  ///< JSON: brackets opened around records, less those closed
    std::string error;        ///< empty if there was none
};

}  // namespace pisa::guided::indexing
