#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "pisa/guided/store/column.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided {

/// Collects the keys of a segment's documents, and writes what `Column` reads.
class ColumnWriter {
  public:
    /// Gives the next document's keys, which must differ from each other.
    void add_document(std::span<const std::string_view> keys) {
        for (std::string_view key : keys) {
            if (text_.size() + key.size() > UINT32_MAX || entries_.size() == UINT32_MAX)
                fail<Error>(
                    "the values of a filter field take over 4 GB; build the index in more shards");
            entries_.push_back(
                {std::uint32_t(text_.size()), std::uint32_t(key.size()), documents_});
            text_ += key;
        }
        ++documents_;
    }

    void append_to(OutputFile& out) {
        std::ranges::stable_sort(entries_, {}, [&](const Entry& entry) { return key_of(entry); });
        firsts_.clear();
        for (std::uint32_t i = 0; i < entries_.size(); ++i)
            if (i == 0 || key_of(entries_[i]) != key_of(entries_[i - 1])) firsts_.push_back(i);
        const auto key_count = std::uint32_t(firsts_.size());
        firsts_.push_back(std::uint32_t(entries_.size()));

        std::vector<std::uint32_t> key_starts{0}, list_starts{0}, lists;
        std::string keys;
        for (std::uint32_t key = 0; key < key_count; ++key) {
            keys += key_of(entries_[firsts_[key]]);
            if (!deserves_bitmap({key, key + 1}))
                for (const Entry& entry : entries_of({key, key + 1})) lists.push_back(entry.doc);
            key_starts.push_back(std::uint32_t(keys.size()));
            list_starts.push_back(std::uint32_t(lists.size()));
        }

        const std::vector<Run> runs = choose_runs(key_count);
        Buffer file;
        append(file,
               std::array{Column::Header{0, documents_, key_count, std::uint32_t(runs.size())}});
        append(file, runs);
        for (Run run : runs) {
            Buffer bits(Column::bitmap_bytes(documents_));
            for (const Entry& entry : entries_of(run))
                bits[entry.doc / 8] |= std::uint8_t(1 << entry.doc % 8);
            append(file, bits);
        }
        for (const auto* numbers : {&key_starts, &list_starts, &lists}) append(file, *numbers);
        append(file, keys);
        file.resize(divide_up(file.size(), 8) * 8);

        Bytes checked = Bytes(file).subspan(sizeof(Column::Header::checksum));
        out.write_value(std::uint64_t(file.size()));
        out.write_value(checksum(checked));
        out.write(checked);
    }

  private:
    using Run = Column::Run;

    struct Entry {
        std::uint32_t start, size, doc;
    };

    /// Reading a bitmap costs about as much as setting the bits of one document in this many.
    static constexpr std::size_t bitmap_share = 128;
    /// Rare keys share a bitmap until they hold one document in this many. It bounds the ends of a
    /// range, and makes the bitmap as large as their lists.
    static constexpr std::size_t run_share = 32;
    static constexpr std::size_t runs_in_parent = 4;

    std::string_view key_of(const Entry& entry) const {
        return {text_.data() + entry.start, entry.size};
    }

    std::span<const Entry> entries_of(Run run) const {
        return {entries_.data() + firsts_[run.begin], entries_.data() + firsts_[run.end]};
    }

    bool deserves_bitmap(Run run) const {
        return entries_of(run).size() * bitmap_share >= documents_;
    }

    /// A tree. Each leaf is one frequent key, or a run of rare ones.
    std::vector<Run> choose_runs(std::uint32_t key_count) const {
        std::vector<Run> level, runs;
        bool open = false;
        for (std::uint32_t key = 0; key < key_count; ++key) {
            bool frequent = deserves_bitmap({key, key + 1});
            if (frequent || !open) level.push_back({key, key});
            ++level.back().end;
            open = !frequent && entries_of(level.back()).size() * run_share < documents_;
        }
        for (Run leaf : level)
            if (deserves_bitmap(leaf)) runs.push_back(leaf);
        while (level.size() > runs_in_parent) {
            std::vector<Run> parents;
            for (std::size_t first = 0; first < level.size(); first += runs_in_parent) {
                std::size_t last = std::min(first + runs_in_parent, level.size()) - 1;
                parents.push_back({level[first].begin, level[last].end});
                if (last > first) runs.push_back(parents.back());
            }
            level = std::move(parents);
        }
        std::ranges::sort(runs, {}, [](Run run) { return std::pair(run.begin, ~run.end); });
        return runs;
    }

    std::string text_;
    std::vector<Entry> entries_;
    std::vector<std::uint32_t> firsts_;  ///< of each key's entries, once they are sorted
    std::uint32_t documents_ = 0;
};

}  // namespace pisa::guided
