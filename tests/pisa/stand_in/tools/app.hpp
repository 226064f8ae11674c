#pragma once

// A stand-in for a PISA checkout, with the names that the lines of `make register` use. Its index
// is an uncompressed collection, and its command line is pairs of a flag and a value.
#include <cstdint>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace pisa {

using Numbers = std::vector<std::uint32_t>;

inline std::vector<Numbers> sequences_in(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    std::vector<Numbers> all;
    for (std::uint32_t size; file.read(reinterpret_cast<char*>(&size), 4);)
        file.read(reinterpret_cast<char*>(all.emplace_back(size).data()), 4 * size);
    return all;
}

struct Enumerator {
    const Numbers *docs, *freqs;
    std::uint64_t end, at = 0;

    std::uint64_t size() const { return docs->size(); }
    std::uint64_t docid() const { return at < size() ? (*docs)[at] : end; }
    std::uint64_t freq() const { return (*freqs)[at]; }
    void next() { ++at; }
    void next_geq(std::uint64_t doc) {
        while (docid() < doc) ++at;
    }
};

/// Serves as the index and as its WAND data.
struct Collection {
    std::vector<Numbers> docs, freqs, sizes;

    explicit Collection(const std::string& name)
        : docs(sequences_in(name + ".docs")),
          freqs(sequences_in(name + ".freqs")),
          sizes(sequences_in(name + ".sizes")) {}

    std::uint64_t num_docs() const { return docs[0][0]; }
    std::size_t doc_len(std::size_t doc) const { return sizes[0][doc]; }
    Enumerator operator[](std::size_t term) const {
        return {&docs[term + 1], &freqs[term], num_docs()};
    }
};

struct Query {
    struct Term {
        std::uint32_t id;
        float weight;
    };
    std::string id;
    std::vector<Term> given;

    const std::vector<Term>& terms() const { return given; }
};

inline std::vector<Query> queries_on_input() {
    std::vector<Query> queries;
    for (std::string id, line; std::getline(std::cin, id, ':') && std::getline(std::cin, line);) {
        queries.push_back({id, {}});
        std::istringstream terms(line);
        for (std::uint32_t term; terms >> term;) queries.back().given.push_back({term, 1});
    }
    return queries;
}

struct Flag {
    std::string value;
    std::function<std::string(std::string)> on_parsing = [](std::string given) { return given; };

    void transform(std::function<std::string(std::string)> change) { on_parsing = change; }

    template <typename T>
    T as() const {
        T parsed{};
        std::istringstream(value) >> parsed;
        return parsed;
    }
};

struct App {
    static const std::map<std::string, bool> VALID_ALGORITHMS;
    std::map<std::string, Flag> flags{{"-a", {}},        {"-i", {}},       {"--scorer", {}},
                                      {"--bm25-k1", {}}, {"--bm25-b", {}}, {"--thresholds", {}}};

    template <typename T>
    void add_option(const std::string& name, T& variable, const std::string&) {
        flags[name].transform([&](std::string given) {
            std::istringstream(given) >> variable;
            return given;
        });
    }

    Flag* get_option(const std::string& name) { return &flags.at(name); }
    std::size_t count(const std::string& name) const { return !flags.at(name).value.empty(); }
    std::vector<std::string> algorithms() const { return {flags.at("-a").value}; }

    bool parse(int count, char** words) {
        for (int i = 1; i + 1 < count; i += 2) {
            if (!flags.contains(words[i])) return false;
            flags[words[i]].value = flags[words[i]].on_parsing(words[i + 1]);
        }
        return VALID_ALGORITHMS.contains(algorithms()[0]) && flags["--scorer"].value != "gt";
    }
};

}  // namespace pisa

#define CLI11_PARSE(app, count, words) \
    if (!app.parse(count, words)) return 1
