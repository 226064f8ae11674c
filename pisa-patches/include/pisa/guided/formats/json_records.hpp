#pragma once

#include "pisa/guided/formats/json_vectors.hpp"

namespace pisa::guided::indexing {

/// Parses documents that are JSON objects: one to a line, pretty-printed, or in an array.
class JsonRecords {
  public:
    JsonRecords(std::string_view text, const Fields& fields, DocumentBatch& batch)
        : json_(text),
          size_(text.size()),
          fields_(fields),
          batch_(batch),
          vectors_(batch),
          slots_(2 * (fields.text.size() + fields.expansion.size())),
          texts_(fields.text.size()) {}

    /// The text starts between records, and may stop inside one.
    Parsed parse() {
        Parsed parsed;
        try {
            for (;;) {
                bool more = skip_separators(parsed);
                parsed.bytes = size_ - json_.rest().size();
                parsed.lines = json_.line();
                if (!more) break;
                record();
            }
        } catch (const JsonScanner::Unfinished&) {
            batch_.drop_unfinished();
        } catch (const RecordError& error) {
            batch_.drop_unfinished();
            parsed.error = error.what();
        }
        return parsed;
    }

    /// The first place from `from` on where a record seems to start. A parse that ends exactly
    /// there proves it.
    static std::size_t likely_start(std::string_view text, std::size_t from) {
        constexpr std::size_t long_line = 1 << 18;
        if (std::size_t at = text.substr(0, from + long_line).find("\n{", from); at != text.npos)
            return at + 1;
        for (std::size_t at = from; (at = text.find('}', at)) != text.npos;) {
            at = text.find_first_not_of(" \t\r\n,", at + 1);
            if (at != text.npos && text[at] == '{') return at;
        }
        return text.size();
    }

  private:
    using Use = FieldTally::Use;

    /// What the current record has in one field. Slots go by rank in `fields_.text`, and after
    /// those by rank in `fields_.expansion`.
    struct Slot {
        bool present = false;
        std::string text;
    };

    std::optional<std::string_view> text_at(std::size_t place) const {
        const Slot &exact = slots_[2 * place], &other = slots_[2 * place + 1];
        const Slot& slot = other.present && (!exact.present || exact.text.empty()) ? other : exact;
        return slot.present ? std::optional<std::string_view>(slot.text) : std::nullopt;
    }

    bool skip_separators(Parsed& parsed) {
        constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";  // left by `cat`
        while (json_.more()) {
            std::string_view rest = json_.rest();
            if (rest[0] == '{') return true;
            if (rest[0] == '[' || rest[0] == ']' || rest[0] == ',' || rest[0] == '\x1A') {
                parsed.arrays += (rest[0] == '[') - (rest[0] == ']');
                json_.advance(1);
            } else if (rest.starts_with(byte_order_mark)) {
                json_.advance(byte_order_mark.size());
            } else {
                parsed.lines = json_.line();
                json_.unexpected("a record that starts with '{'");
            }
        }
        return false;
    }

    void record() {
        std::uint64_t line = json_.line();
        std::string_view record = json_.rest();
        id_rank_ = vector_rank_ = no_rank;
        vector_members_.clear();
        for (Slot& slot : slots_) slot.present = false;
        if (fields_.vector.empty()) vectors_.begin_lists();
        read_members(1);
        record.remove_suffix(json_.rest().size());
        if (id_rank_ == no_rank)
            fail<RecordError>("the record has no id, only ", field_names(record),
                              "; name the id's field with --id-field");
        const std::string& id_field = fields_.id[id_rank_ / 2];
        if (has_two_ids_)
            fail<RecordError>("the record ", quote(id_), " has ", quote(id_field),
                              " twice, with different values; keep one");
        batch_.tally.note(id_field, Use::id);
        if (JsonScanner later(postponed_vector_); vector_rank_ != no_rank && vector_rank_ > 0)
            vectors_.read(later);
        if (batch_.wants_text())
            add_text(record);
        else if (vector_rank_ != no_rank)
            batch_.tally.note(fields_.vector[vector_rank_ / 2], Use::vector);
        else if (fields_.vector.empty() && vectors_.end_lists())
            batch_.tally.note(fields_.lists.at(0) + " and " + fields_.lists.at(1), Use::vector);
        else
            fail<RecordError>("the record ", quote(id_), " has no \"",
                              (fields_.vector.empty() ? fields_.lists : fields_.vector).at(0),
                              "\", only ", field_names(record), "; name the vector's field with ",
                              "--vector-field, or pass a corpus of text with --text");
        batch_.end_document(id_, line);
        if (batch_.keeps_records) batch_.records.push_back(without_vector(record));
    }

    void read_members(int depth) {
        std::size_t outer = path_.size();
        const char* member = json_.rest().data() + 1;
        json_.object([&](std::string_view name) {
            path_ += name;
            if (!read_if_id()) {
                if (!(batch_.wants_text() ? read_if_text() : read_if_vector()))
                    read_inside(depth);
                else if (!batch_.wants_text())
                    vector_members_.emplace_back(member, json_.rest().data());
            }
            member = json_.rest().data();
            path_.resize(outer);
        });
    }

    /// Looks for wanted fields inside a value, which is itself inside `depth` others.
    void read_inside(int depth) {
        char first = json_.peek();
        if ((first != '{' && first != '[') || depth >= max_json_depth || !path_leads_to_a_field())
            return batch_.wants_text() ? tally_unread(depth) : json_.skip(depth);
        if (first == '[') return json_.array([&] { read_inside(depth + 1); });
        path_ += '.';
        read_members(depth + 1);
        path_.pop_back();
    }

    bool path_leads_to_a_field() const {
        auto follows = [&](std::string_view name) {
            return name.starts_with(path_) && name.substr(path_.size()).starts_with('.');
        };
        return std::ranges::any_of(fields_.id, follows) ||
               std::ranges::any_of(fields_.vector, follows) ||
               std::ranges::any_of(fields_.text, follows, &TextField::name);
    }

    void tally_unread(int depth) {
        char first = json_.peek();
        if (first == '"') return batch_.tally.note_unread(path_, json_.string(unescaped_));
        if ((first != '{' && first != '[') || depth >= max_json_depth) return json_.skip(depth);
        if (first == '[') return json_.array([&] { tally_unread(depth + 1); });
        std::size_t outer = path_.size();
        json_.object([&](std::string_view name) {
            if (double ignored; json_.number(ignored)) return;
            (path_ += '.') += name;
            tally_unread(depth + 1);
            path_.resize(outer);
        });
    }

    bool read_if_id() {
        std::size_t rank = rank_of(path_, fields_.id);
        if (rank == no_rank || rank > id_rank_) return false;
        char first = json_.peek();
        if (first != '"' && first != '-' && (first < '0' || first > '9')) {
            if (rank > 0) return false;
            fail<RecordError>("the id must be a string or a number");
        }
        std::string_view id = first == '"' ? json_.string(unescaped_) : json_.literal();
        has_two_ids_ = rank == id_rank_ && (has_two_ids_ || id != id_);
        id_ = id;
        id_rank_ = rank;
        return true;
    }

    bool read_if_vector() {
        if (fields_.vector.empty())
            return rank_of(path_, fields_.lists) != no_rank && vectors_.read_if_list(json_, path_);
        std::size_t rank = rank_of(path_, fields_.vector);
        if (rank == no_rank || rank > vector_rank_) return false;
        if (rank == std::exchange(vector_rank_, rank))
            fail<RecordError>("the record has ", quote(path_), " twice; keep one vector");
        postponed_vector_ = json_.rest();
        rank == 0 ? vectors_.read(json_) : json_.skip(1);  // a better field may follow
        return true;
    }

    /// Text is a string, a list of strings, a number, or null for none. If a record has a field
    /// twice, both count.
    bool read_if_text() {
        std::size_t rank = rank_of(path_, fields_.text, &TextField::name);
        if (rank == no_rank) {
            if ((rank = rank_of(path_, fields_.expansion)) == no_rank) return false;
            rank += 2 * fields_.text.size();
        }
        if (rank % 2 == 1 && json_.peek() == '{') return false;
        std::string& text = slots_[rank].text;
        if (!std::exchange(slots_[rank].present, true)) text.clear();
        auto add = [&] {
            if (!text.empty()) text += ' ';
            if (char first = json_.peek(); first == '"')
                text += json_.string(unescaped_);
            else if (first == '{' || first == '[')
                fail<RecordError>("the text in ", quote(path_), " must be a string, or a list of ",
                                  "strings; name a field inside it with --text-fields ", path_,
                                  ".NAME");
            else if (std::string_view word = json_.literal(); word != "null" && word != "NaN")
                text += word;
        };
        if (json_.peek() == '[')
            json_.array(add);
        else
            add();
        return true;
    }

    void add_text(std::string_view record) {
        bool has_expansion = false, has_text = fields_.text_is_optional;
        for (std::size_t i = 0; i < fields_.expansion.size(); ++i) {
            std::optional<std::string_view> text = text_at(texts_.size() + i);
            has_expansion |= text.has_value();
            if (text && !text->empty()) {
                batch_.tally.note(fields_.expansion[i], Use::text, text->size());
                return batch_.add_text(*text);
            }
        }
        if (has_expansion) return;
        for (std::size_t i = 0; i < texts_.size(); ++i)
            has_text |= (texts_[i] = text_at(i)).has_value();
        if (!has_text)
            fail<RecordError>("the record ", quote(id_), " has no text, only ", field_names(record),
                              fields_.expansion.empty()
                                  ? "; name the text's fields with --text-fields"
                                  : "; give it a \"predicted_queries\" field");
        batch_.add_fields(fields_.text, texts_);
    }

    std::string without_vector(std::string_view record) const {
        std::string kept;
        auto keep_until = [&](const char* end) {
            std::string_view part(record.data(), end);
            std::size_t first = part.find_first_not_of(" \t\r\n");
            if (kept.ends_with('{') && first != part.npos && part[first] == ',')
                part.remove_prefix(first + 1);
            kept += part;
        };
        for (std::string_view member : vector_members_) {
            keep_until(member.data());
            record = {member.data() + member.size(), record.data() + record.size()};
        }
        keep_until(record.data() + record.size());
        return kept;
    }

    static std::string field_names(std::string_view record) {
        std::string names;
        JsonScanner json(record);
        json.object([&](std::string_view name) {
            if (names.size() < 200) names.append(names.empty() ? "" : ", ").append(quote(name));
            json.skip(0);
        });
        return names.empty() ? "{}" : "the fields " + names;
    }

    JsonScanner json_;
    std::size_t size_;
    const Fields& fields_;
    DocumentBatch& batch_;
    JsonVectors vectors_;
    std::vector<Slot> slots_;
    std::vector<std::optional<std::string_view>> texts_;
    std::vector<std::string_view> vector_members_;  ///< each with any comma before it
    std::size_t id_rank_ = no_rank, vector_rank_ = no_rank;
    bool has_two_ids_ = false;
    std::string_view postponed_vector_;  ///< the text from there on
    std::string path_;                   ///< of the member that is being read
    std::string id_, unescaped_;
};

}  // namespace pisa::guided::indexing
