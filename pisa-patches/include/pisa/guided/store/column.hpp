#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <ranges>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "pisa/guided/support/checksum.hpp"
#include "pisa/guided/support/mapped_file.hpp"

namespace pisa::guided {

/// The keys from `low` up to, but without, `high`.
using KeyRange = std::pair<std::string_view, std::string_view>;

/// The values of one filter field in one segment, and the documents that have each.
///
/// A value is a key: bytes that sort as the values do. The keys are in order, so a range of values
/// is a run of keys. Each key lists its documents, but setting a bit for each of a million would
/// take longer than a search. So some runs of keys also have a ready bitmap, and only the two ends
/// of a range are read from the lists. docs/index-format.md has the layout.
class Column {
  public:
    struct Header {
        std::uint32_t checksum;  ///< of all that follows it
        std::uint32_t documents, keys, runs;
    };

    /// Consecutive keys, by their numbers.
    struct Run {
        std::uint32_t begin, end;
    };

    static std::size_t bitmap_bytes(std::uint32_t documents) {
        return divide_up<std::size_t>(documents, 64) * 8;
    }

    /// The file holds columns one after another, each behind its size as a u64. Nothing is read
    /// yet: the first use checks the whole column.
    Column(MappedFile file, std::size_t number, std::uint32_t documents)
        : file_(std::move(file)), number_(number), documents_(documents) {}

    bool has_any(KeyRange range) const {
        Run run = arrays().find(range);
        return run.begin < run.end;
    }

    /// Those documents of the bitmap `within` that have a key in one of the ranges.
    Buffer matching(std::span<const KeyRange> ranges, Bytes within) const {
        const Arrays column = arrays();
        std::vector<Run> wanted;
        for (KeyRange range : ranges)
            if (Run run = column.find(range); run.begin < run.end) wanted.push_back(run);
        std::ranges::sort(wanted, {}, &Run::begin);
        Buffer found(std::max(column.bitmap_size, within.size()));
        std::vector<const std::uint8_t*> ready;
        for (std::size_t i = 0; i < wanted.size();) {
            // Neighbours are joined, since a longer run has more bitmaps to use.
            Run run = wanted[i];
            for (++i; i < wanted.size() && wanted[i].begin <= run.end; ++i)
                run.end = std::max(run.end, wanted[i].end);
            column.mark(run, found.data(), ready);
        }
        unite(ready, column.bitmap_size, found.data());
        found.resize(within.size());
        // The form for two ranges tests both ends, and so is not vectorised.
        std::transform(found.begin(), found.end(), within.begin(), found.begin(), std::bit_and<>());
        return found;
    }

  private:
    struct Arrays {
        std::span<const Run> runs;  ///< by their first key, and then the longest first
        std::span<const std::uint32_t> key_starts, list_starts, lists;
        Bytes bitmaps, keys;
        std::size_t bitmap_size;

        Run find(KeyRange range) const {
            const auto count = std::uint32_t(key_starts.size() - 1);
            std::uint32_t begin = first_at_least(range.first, 0, count);
            // Most ranges are one value, so the next keys are tried before all others.
            std::uint32_t near = begin + std::min(2U, count - begin);
            std::uint32_t end = first_at_least(range.second, begin, near);
            return {begin, end < near ? end : first_at_least(range.second, near, count)};
        }

        std::uint32_t first_at_least(std::string_view key, std::uint32_t begin,
                                     std::uint32_t end) const {
            auto numbers = std::views::iota(begin, end);
            auto found = std::ranges::partition_point(numbers, [&](std::uint32_t n) {
                return text_of(keys.subspan(key_starts[n], key_starts[n + 1] - key_starts[n])) <
                       key;
            });
            return begin + std::uint32_t(found - numbers.begin());
        }

        /// Adds the bitmaps that lie within a run to `ready`, and sets the bits that they lack.
        void mark(Run wanted, std::uint8_t* __restrict bits,
                  std::vector<const std::uint8_t*>& ready) const {
            std::uint32_t next = wanted.begin;
            auto mark_lists_up_to = [&](std::uint32_t end) {
                std::uint32_t start = list_starts[next];
                for (std::uint32_t doc : lists.subspan(start, list_starts[end] - start))
                    bits[doc / 8] |= std::uint8_t(1 << doc % 8);
            };
            auto run = std::ranges::lower_bound(runs, next, {}, &Run::begin);
            for (; run != runs.end() && run->begin < wanted.end; ++run) {
                if (run->begin < next || run->end > wanted.end) continue;
                mark_lists_up_to(run->begin);
                ready.push_back(bitmaps.data() + (run - runs.begin()) * bitmap_size);
                next = run->end;
            }
            mark_lists_up_to(wanted.end);
        }
    };

    /// Bitmaps come from main memory, which serves four streams at once faster than in turn.
    static void unite(std::span<const std::uint8_t* const> bitmaps, std::size_t size,
                      std::uint8_t* __restrict bits) {
        for (std::size_t first = 0; first < bitmaps.size(); first += 4) {
            auto nth = [&](std::size_t n) {
                return bitmaps[std::min(first + n, bitmaps.size() - 1)];
            };
            const std::uint8_t *a = nth(0), *b = nth(1), *c = nth(2), *d = nth(3);
            for (std::size_t i = 0; i < size; ++i) bits[i] |= a[i] | b[i] | c[i] | d[i];
        }
    }

    Arrays arrays() const {
        const Bytes own = own_bytes();
        Bytes rest = own;
        const Header header = take<Header>(rest, 1)[0];
        Arrays column;
        column.bitmap_size = bitmap_bytes(documents_);
        column.runs = take<Run>(rest, header.runs);
        column.bitmaps = take<std::uint8_t>(rest, header.runs * column.bitmap_size);
        column.key_starts = take<std::uint32_t>(rest, header.keys + std::size_t(1));
        column.list_starts = take<std::uint32_t>(rest, header.keys + std::size_t(1));
        column.lists = take<std::uint32_t>(rest, column.list_starts.back());
        column.keys = take<std::uint8_t>(rest, column.key_starts.back());
        if (!checked_) check(own, header, column);
        return column;
    }

    Bytes own_bytes() const {
        Bytes rest = file_.bytes(), own;
        for (std::size_t i = 0; i <= number_; ++i) {
            const std::uint64_t size = take<std::uint64_t>(rest, 1)[0];
            if (size % sizeof size != 0) damaged();  // the next column would not be aligned
            own = take<std::uint8_t>(rest, size);
        }
        return own;
    }

    template <typename T>
    std::span<const T> take(Bytes& rest, std::size_t count) const {
        if (count > rest.size() / sizeof(T)) damaged();
        std::span taken(reinterpret_cast<const T*>(rest.data()), count);
        rest = rest.subspan(count * sizeof(T));
        return taken;
    }

    void check(Bytes own, const Header& header, const Arrays& column) const {
        std::uint64_t needed_documents = 0;
        for (std::uint32_t doc : column.lists)
            needed_documents = std::max(needed_documents, doc + std::uint64_t(1));
        bool sound = header.checksum == checksum(own.subspan(sizeof header.checksum)) &&
                     header.documents == documents_ && needed_documents <= documents_ &&
                     std::ranges::is_sorted(column.key_starts) &&
                     std::ranges::is_sorted(column.list_starts) &&
                     std::ranges::is_sorted(column.runs, {}, &Run::begin) &&
                     std::ranges::all_of(column.runs, [](Run run) { return run.begin < run.end; });
        if (!sound) damaged();
        checked_ = true;
    }

    [[noreturn]] void damaged() const {
        fail<CorruptIndexError>(file_.path(), ": damaged; copy or build the index again");
    }

    MappedFile file_;
    std::size_t number_;
    std::uint32_t documents_;
    mutable std::atomic<bool> checked_ = false;
};

}  // namespace pisa::guided
