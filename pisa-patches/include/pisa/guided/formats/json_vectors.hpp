#pragma once

#include <array>

#include "pisa/guided/formats/json_scanner.hpp"

namespace pisa::guided::indexing {

/// Parses a vector in any of its JSON forms: `{term: weight}`, two lists such as
/// `{"indices": [], "values": []}`, a list of `[term, weight]`, or a list of `{"token": term,
/// "weight": weight}`. Python's `as_vector` is its plain twin.
class JsonVectors {
  public:
    explicit JsonVectors(DocumentBatch& batch) : batch_(batch) {}

    void read(JsonScanner& json) {
        char first = json.peek();
        if (first == '{') return read_object(json);
        if (first == '[') return json.array([&] { read_entry(json); });
        if (std::string text; first == '"') return read_cell(json.string(text));
        if (json.literal() != "null") wrong_form();
    }

    /// A cell of a table that holds a vector as JSON, or nothing.
    void read_cell(std::string_view cell) {
        JsonScanner json(cell);
        try {
            if (json.more()) read(json);
        } catch (const JsonScanner::Unfinished&) {
            fail<RecordError>("the vector is cut; write it again");
        }
        if (json.more()) json.unexpected("the end of the vector");
    }

    /// These three read a list of terms and a list of weights from among an object's members.
    void begin_lists() {
        term_list_ = weight_list_ = no_rank;
        indices_.clear();
        weights_.clear();
    }

    bool read_if_list(JsonScanner& json, std::string_view name) {
        if (json.peek() != '[') return false;
        std::size_t terms = rank_of(name, term_lists), weights = rank_of(name, weight_lists);
        if (terms == no_rank && weights == no_rank) return false;
        if (terms < term_list_) {
            term_list_ = terms;
            indices_.clear();
            json.array([&] { indices_.emplace_back(read_term(json)); });
        } else if (weights < weight_list_) {
            weight_list_ = weights;
            weights_.clear();
            json.array([&] {
                if (!read_weight(json, weights_.emplace_back()))
                    fail<RecordError>("the vector's ", quote(weight_lists[weights / 2]),
                                      " must be numbers");
            });
        } else if (terms == no_rank ? weights == weight_list_ : terms == term_list_) {
            fail<RecordError>("the vector has ", quote(name), " twice; keep one");
        } else {
            json.skip(2);  // a list with a better name has been read
        }
        return true;
    }

    /// False if the object had neither list.
    bool end_lists() {
        if (term_list_ == no_rank && weight_list_ == no_rank) return false;
        if (indices_.size() != weights_.size())
            fail<RecordError>("the vector has ", indices_.size(), " terms, but ", weights_.size(),
                              " weights; give one weight for each term");
        for (std::size_t i = 0; i < weights_.size(); ++i)
            batch_.add_weight(indices_[i], weights_[i]);
        return true;
    }

  private:
    // The same as in Python's `records.vectors`, in order of preference.
    static constexpr std::array<std::string_view, 8> term_names{
        "term", "token", "key", "word", "index", "token_id", "term_id", "id"};
    static constexpr std::array<std::string_view, 4> weight_names{"weight", "value", "score",
                                                                  "impact"};
    static constexpr std::array<std::string_view, 6> term_lists{
        "indices", "sparse_indices", "tokens", "terms", "token_ids", "term_ids"};
    static constexpr std::array<std::string_view, 5> weight_lists{"values", "sparse_values",
                                                                  "weights", "scores", "impacts"};

    // Spark and others put these beside the two lists. Without the lists, they are terms.
    static constexpr std::array<std::string_view, 7> shape_names{
        "size", "type", "dim", "dimension", "dimensions", "length", "nnz"};

    void read_object(JsonScanner& json) {
        begin_lists();
        held_.clear();
        bool has_terms = false;
        std::optional<std::string> no_weight;  // the first member that holds something else
        std::vector<std::string_view> objects;
        json.object([&](std::string_view term) {
            if (double weight = 0; !read_weight(json, weight)) {
                if (read_if_list(json, term)) return;
                if (!no_weight) no_weight = term;
                if (json.peek() == '{') objects.push_back(json.rest());
                json.skip(2);
            } else if (!has_terms && std::ranges::count(shape_names, term) != 0) {
                held_.emplace_back(term, weight);
            } else {
                has_terms |= weight != 0;
                batch_.add_weight(term, weight);
            }
        });
        if (end_lists()) {
            if (has_terms)
                fail<RecordError>("the vector has numbers beside its terms and their weights; ",
                                  "give either the two lists or a weight for each term");
        } else if (no_weight) {
            if (has_terms || !held_.empty() || !read_named(objects)) not_a_number(*no_weight);
        } else {
            for (const auto& [term, weight] : held_) batch_.add_weight(term, weight);
        }
    }

    /// Qdrant gives a point's dense and sparse vectors by name. One that is sparse is read.
    bool read_named(const std::vector<std::string_view>& objects) {
        if (objects.size() > 1)
            fail<RecordError>("the vector holds several others; name one with --vector-field, ",
                              "as in vector.NAME");
        if (objects.empty()) return false;
        JsonScanner json(objects[0]);
        json.object(
            [&](std::string_view name) { read_if_list(json, name) ? void() : json.skip(3); });
        return end_lists();
    }

    void read_entry(JsonScanner& json) {
        double weight = 0;
        if (json.accept('[')) {
            term_ = read_term(json);
            if (!json.accept(',')) wrong_form();
            if (!read_weight(json, weight)) not_a_number(term_);
            if (!json.accept(']')) wrong_form();
        } else {
            if (json.peek() != '{') wrong_form();
            std::size_t term_rank = no_rank, weight_rank = no_rank;
            json.object([&](std::string_view name) {
                std::size_t as_term = rank_of(name, term_names);
                std::size_t as_weight = as_term == no_rank ? rank_of(name, weight_names) : no_rank;
                if (as_term < term_rank) {
                    term_rank = as_term;
                    term_ = read_term(json);
                } else if (as_weight < weight_rank && read_weight(json, weight)) {
                    weight_rank = as_weight;
                } else {
                    json.skip(3);
                }
            });
            if (term_rank == no_rank || weight_rank == no_rank) wrong_form();
        }
        batch_.add_weight(term_, weight);
    }

    /// A number, also in quotes, or null for 0. False, and no move, for another value.
    static bool read_weight(JsonScanner& json, double& weight) {
        if (json.number(weight)) return true;
        JsonScanner ahead(json.rest());
        if (std::string unescaped; ahead.peek() == '"') {
            std::string_view text = ahead.string(unescaped);
            auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), weight);
            if (error != std::errc() || stop != text.data() + text.size()) return false;
        } else if (ahead.peek() == 'n' && ahead.literal() == "null") {
            weight = 0;
        } else {
            return false;
        }
        json.advance(json.rest().size() - ahead.rest().size());
        return true;
    }

    std::string_view read_term(JsonScanner& json) {
        if (json.peek() == '"') return json.string(unescaped_);
        std::string_view numeral = json.literal();
        if (numeral.find_first_not_of("0123456789", numeral[0] == '-') != numeral.npos)
            fail<RecordError>("the term ", quote(numeral), " must be a string or an integer");
        return numeral;
    }

    [[noreturn]] static void wrong_form() {
        fail<RecordError>("the vector must be an object, {\"term\": weight, ...} or {\"indices\": ",
                          "[...], \"values\": [...]}, or a list of [term, weight]");
    }

    [[noreturn]] static void not_a_number(std::string_view term) {
        fail<RecordError>("the weight of ", quote(term), " is not a number; if the sparse ",
                          "vector is in another field, name that with --vector-field");
    }

    DocumentBatch& batch_;
    std::vector<std::string> indices_;
    std::vector<double> weights_;
    std::vector<std::pair<std::string, double>> held_;  ///< members with one of `shape_names`
    std::size_t term_list_ = no_rank, weight_list_ = no_rank;  ///< the ranks of those read
    std::string term_, unescaped_;
};

}  // namespace pisa::guided::indexing
