#pragma once

#include <array>

#include "pisa/guided/formats/json_scanner.hpp"

namespace pisa::guided::indexing {

/// Parses a vector in any of its JSON forms: `{term: weight}`, two lists such as
/// `{"indices": [], "values": []}`, a list of `[term, weight]`, or a list of `{"token": term,
/// "weight": weight}`.
class JsonVectors {
  public:
    explicit JsonVectors(DocumentBatch& batch) : batch_(batch) {}

    void read(JsonScanner& json) {
        if (json.peek() == '[') return json.array([&] { read_entry(json); });
        if (json.peek() != '{') wrong_form();
        begin_lists();
        held_.clear();
        bool has_terms = false;
        json.object([&](std::string_view term) {
            if (double weight = 0; !json.number(weight)) {
                if (!read_if_list(json, term)) not_a_number(term);
            } else if (!has_terms && std::ranges::count(shape_names, term) != 0) {
                held_.emplace_back(term, weight);
            } else {
                has_terms = true;
                batch_.add_weight(term, weight);
            }
        });
        if (!end_lists())
            for (const auto& [term, weight] : held_) batch_.add_weight(term, weight);
        else if (has_terms)
            fail<RecordError>("the vector has numbers beside its terms and their weights; ",
                              "give either the two lists or a weight for each term");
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
        term_list_ = term_lists.end();
        weight_list_ = weight_lists.end();
        indices_.clear();
        weights_.clear();
    }

    bool read_if_list(JsonScanner& json, std::string_view name) {
        if (json.peek() != '[') return false;
        auto terms = std::ranges::find(term_lists, name);
        auto weights = std::ranges::find(weight_lists, name);
        if (terms < term_list_) {
            term_list_ = terms;
            indices_.clear();
            json.array([&] { indices_.emplace_back(read_term(json)); });
        } else if (weights < weight_list_) {
            weight_list_ = weights;
            weights_.clear();
            json.array([&] {
                if (!json.number(weights_.emplace_back()))
                    fail<RecordError>("the vector's \"", *weights, "\" must be numbers");
            });
        } else if ((terms > term_list_ && terms != term_lists.end()) ||
                   (weights > weight_list_ && weights != weight_lists.end())) {
            json.skip(2);  // a list with a better name has been read
        } else {
            return false;
        }
        return true;
    }

    /// False if the object had neither list.
    bool end_lists() {
        if (term_list_ == term_lists.end() && weight_list_ == weight_lists.end()) return false;
        if (indices_.size() != weights_.size())
            fail<RecordError>("the vector has ", indices_.size(), " terms, but ", weights_.size(),
                              " weights; give one weight for each term");
        for (std::size_t i = 0; i < weights_.size(); ++i)
            batch_.add_weight(indices_[i], weights_[i]);
        return true;
    }

  private:
    // The same as in Python's `formats.vectors`, in order of preference.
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

    void read_entry(JsonScanner& json) {
        double weight = 0;
        if (json.accept('[')) {
            term_ = read_term(json);
            if (!json.accept(',')) wrong_form();
            if (!json.number(weight)) not_a_number(term_);
            if (!json.accept(']')) wrong_form();
        } else {
            if (json.peek() != '{') wrong_form();
            auto term_name = term_names.end();
            auto weight_name = weight_names.end();
            json.object([&](std::string_view name) {
                if (auto at = std::ranges::find(term_names, name); at < term_name) {
                    term_name = at;
                    term_ = read_term(json);
                } else if (at = std::ranges::find(weight_names, name);
                           at < weight_name && json.number(weight)) {
                    weight_name = at;
                } else {
                    json.skip(3);
                }
            });
            if (term_name == term_names.end() || weight_name == weight_names.end()) wrong_form();
        }
        batch_.add_weight(term_, weight);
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
        fail<RecordError>("the weight of ", quote(term), " is not a number; write it as one, ",
                          "without quotes");
    }

    DocumentBatch& batch_;
    std::vector<std::string> indices_;
    std::vector<double> weights_;
    std::vector<std::pair<std::string, double>> held_;      ///< members with one of `shape_names`
    const std::string_view* term_list_ = term_lists.end();  ///< the name of the one read
    const std::string_view* weight_list_ = weight_lists.end();
    std::string term_, unescaped_;
};

}  // namespace pisa::guided::indexing
