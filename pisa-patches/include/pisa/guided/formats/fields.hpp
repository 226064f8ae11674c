#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace pisa::guided::indexing {

/// Whether two names of fields differ at most in case and separators, as `doc_id` and `Doc ID` do.
inline bool is_same_name(std::string_view left, std::string_view right) {
    auto take_letter = [](std::string_view& name) {
        while (!name.empty()) {
            char c = name[0];
            name.remove_prefix(1);
            if (c >= 'A' && c <= 'Z') return c - 'A' + 'a';
            if (c != '_' && c != '-' && c != ' ' && c != '#') return int(std::uint8_t(c));
        }
        return -1;
    };
    for (int letter = 0; letter >= 0;)
        if ((letter = take_letter(left)) != take_letter(right)) return false;
    return true;
}

constexpr std::size_t no_rank = SIZE_MAX;

/// Twice the place of `name` among `wanted`, plus one if it is spelled otherwise there. So the
/// lowest rank is the best.
template <typename Names, typename Projection = std::identity>
std::size_t rank_of(std::string_view name, const Names& wanted, Projection name_of = {}) {
    if (auto at = std::ranges::find(wanted, name, name_of); at != wanted.end())
        return 2 * std::size_t(at - wanted.begin());
    for (std::size_t i = 0; i < wanted.size(); ++i)
        if (is_same_name(name, std::invoke(name_of, wanted[i]))) return 2 * i + 1;
    return no_rank;
}

/// A field that may hold a document's text. The text has parts, such as a title and a body, and
/// each part comes from the first of its fields that is not empty.
struct TextField {
    static constexpr int unread = -1;

    std::string name;
    int part = unread;
};

/// Where JSON records keep what. A name may be a path with dots. Python chooses them.
struct Fields {
    std::vector<std::string> id;          ///< of several in one record, the earliest here wins
    std::vector<std::string> vector;      ///< none if the record itself has `lists`
    std::vector<TextField> text;          ///< by part
    std::vector<std::string> expansion;   ///< in place of the text, if the record has one of them
    bool text_is_optional = false;        ///< a record may lack all of `text`
    std::vector<std::string> lists = {};  ///< the one of terms, and the one of their weights
};

/// Which fields were read, and which others hold text, for the report of a build.
class FieldTally {
  public:
    enum class Use { id, vector, text, unread };

    struct Entry {
        std::string name;
        Use use;
        std::uint64_t bytes;
    };

    void note(std::string_view name, Use use, std::uint64_t bytes = 0) {
        // Keys that are data, such as dates, would make the search below slow.
        constexpr std::size_t most_entries = 64;
        for (Entry& entry : entries_)
            if (entry.use == use && entry.name == name) return void(entry.bytes += bytes);
        if (use != Use::unread || entries_.size() < most_entries)
            entries_.push_back({std::string(name), use, bytes});
    }

    /// Counts a string if it has several words, or is in a script that may have no spaces. That
    /// leaves out addresses, dates and ids.
    void note_unread(std::string_view name, std::string_view value) {
        auto is_beyond_ascii = [](char c) { return std::uint8_t(c) >= 0x80; };
        if (value.find(' ') != value.npos ||
            std::ranges::any_of(value.substr(0, 8), is_beyond_ascii))
            note(name, Use::unread, value.size());
    }

    void add(const FieldTally& other) {
        for (const Entry& entry : other.entries_) note(entry.name, entry.use, entry.bytes);
    }

    const std::vector<Entry>& entries() const { return entries_; }

  private:
    std::vector<Entry> entries_;
};

}  // namespace pisa::guided::indexing
