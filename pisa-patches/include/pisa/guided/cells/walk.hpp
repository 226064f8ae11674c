#pragma once

#include <bit>
#include <cmath>

#include "pisa/guided/cells/candidates.hpp"
#include "pisa/guided/cells/search.hpp"
#include "pisa/guided/kernels/cell_kernels.hpp"

namespace pisa::guided::cells {

/// A query term, and how far the search has gone down its members.
struct WalkedTerm {
    const TermRecord* record;
    std::uint32_t id;
    std::uint32_t postings;
    float weight;            ///< what one unit of L adds to an estimate
    std::uint16_t unit = 0;  ///< the same for one level, rounded
    std::uint32_t step = 0;  ///< in `depths`: how far the walk is to go
    std::uint32_t done = 0;  ///< members whose scores are estimated

    /// The cell that was opened last. The next is opened when the walk gets to its first member.
    Cell cell{};
    std::uint32_t slot = 0;  ///< the number of its sums and columns in the scratch
    std::uint32_t dense_count = 0, sparse_count = 0;

    std::uint32_t depth() const { return std::min(depths[step], record->members); }
    bool exhausted() const { return depths[step] >= record->members || step + 1 == depths.size(); }
    /// The largest score that the term gives to any document below the planned depth.
    float remaining() const { return weight * float(record->remaining[step]); }
};

struct WalkScratch {
    /// Each is one cache line longer than it needs to be. Otherwise all would start at addresses
    /// that the CPU's cache keeps in the same few places, and would push each other out.
    struct alignas(64) Sums {
        std::int16_t by_place[cell_size + 32];
    };

    std::vector<Sums> sums;
    std::vector<kernels::Column> columns;
    std::vector<WalkedTerm*> active;
    std::uint32_t found[cell_size];
};

/// Goes down each term's members as far as its `step` says, and estimates their scores.
class Walk {
  public:
    /// The terms come heaviest first. Only the first `estimated` add to the cells of the others.
    Walk(const Index& index, std::span<WalkedTerm> terms, std::size_t estimated,
         DocumentFilter filter, const kernels::CellKernels& kernels, WalkScratch& scratch)
        : index_(index),
          terms_(terms),
          estimated_(terms.first(estimated)),
          filter_(filter),
          kernels_(kernels),
          scratch_(scratch),
          active_(scratch.active) {}

    /// Looks at the members that the walk met last in this term. Returns how many of them got at
    /// least `least` from the other terms, and how many it looked at.
    std::pair<std::uint32_t, std::uint32_t> sample(const WalkedTerm& term, float least) const {
        if (term.done == 0) return {0, 0};
        const std::uint32_t size = (term.done - 1) % cell_size + 1;
        if (least < 1) return {size, size};
        const auto target = std::int16_t(std::min<float>(least, max_estimate));
        // Among many members, the later half tells better what comes next.
        const std::uint32_t skipped = size < 1024 ? 0 : size / 2 / block_size * block_size;
        const std::int16_t* sums = scratch_.sums[term.slot].by_place + skipped;
        return {kernels_.count_from(sums, padded(size) - skipped, target), size - skipped};
    }

    /// Brings every term to its planned depth, and offers the members on the way.
    void advance(Candidates& candidates) {
        for (;;) {
            active_.clear();
            for (WalkedTerm& term : terms_)
                if (term.done < term.depth()) active_.push_back(&term);
            if (active_.empty()) return;
            // Each stage starts the loads of the next, which follows it by one cell.
            for (std::size_t i = 0; i < active_.size() + 2; ++i) {
                if (i < active_.size()) open(*active_[i]);
                if (i - 1 < active_.size()) find_columns(*active_[i - 1]);
                if (i - 2 < active_.size()) estimate(*active_[i - 2], candidates);
            }
        }
    }

  private:
    static constexpr std::size_t line_bytes = 64;

    [[gnu::always_inline]] static void prefetch(const void* begin, std::size_t bytes) {
        // The hardware follows a longer stream by itself.
        bytes = std::min(bytes, 6 * line_bytes);
        const char* start = static_cast<const char*>(begin);
        for (std::size_t at = 0; at < bytes; at += line_bytes) __builtin_prefetch(start + at);
        __builtin_prefetch(start + bytes);
    }

    /// The places in the open cell that come next.
    static std::pair<std::uint32_t, std::uint32_t> stretch_of(const WalkedTerm& term) {
        const std::uint32_t begin = term.done % cell_size;
        return {begin, std::min(term.cell.members, begin + term.depth() - term.done)};
    }

    void open(WalkedTerm& term) {
        if (term.done % cell_size != 0) return;
        term.cell = index_.cell(*term.record, term.done);
        if (term.cell.line_count == 0) return;
        for (const WalkedTerm& other : estimated_)
            __builtin_prefetch(term.cell.lines + line_of(other.id, term.cell.line_count));
    }

    void find_columns(WalkedTerm& term) {
        if (term.done % cell_size == 0) look_up(term);
        const auto [begin, end] = stretch_of(term);
        prefetch(term.cell.own + begin, end - begin);
        const kernels::Stretch stretch = kernel_stretch(term, begin, end);
        for (const kernels::Column& column : std::span(stretch.dense, stretch.dense_count))
            prefetch(column.next + begin / 4, (end - begin) / 2);
        const float share = float(end - begin) / float(term.cell.members - begin);
        for (const kernels::Column& column : std::span(stretch.sparse, stretch.sparse_count))
            prefetch(column.next, std::size_t(share * float(2 * (column.end - column.next))));
    }

    kernels::Column* columns_of(const WalkedTerm& term) {
        return &scratch_.columns[term.slot * (estimated_.size() + 1)];
    }

    /// Dense columns fill the term's part of the columns from the front, and sparse from the back.
    void look_up(WalkedTerm& term) {
        const Cell& cell = term.cell;
        if (term.done == 0) {
            term.slot = slots_++;
            if (scratch_.sums.size() < slots_) scratch_.sums.resize(slots_);
            if (scratch_.columns.size() < slots_ * (estimated_.size() + 1))
                scratch_.columns.resize(slots_ * (estimated_.size() + 1));
        }
        term.dense_count = term.sparse_count = 0;
        if (cell.line_count == 0) return;
        kernels::Column* front = columns_of(term);
        kernels::Column* back = front + estimated_.size();
        const std::uint32_t dense_length = dense_words(cell.members);
        bool sound = true;
        for (const WalkedTerm& other : estimated_) {
            const Line& line = cell.lines[line_of(other.id, cell.line_count)];
            const std::uint32_t found = kernels_.find_tag(line, std::uint16_t(other.id));
            const unsigned slot = unsigned(std::countr_zero(found | 1U << 28)) / 2;
            const std::uint32_t begin = line.ends[slot - (slot > 0)] * (slot > 0);
            const std::uint32_t end = line.ends[slot];
            const bool in_cell = begin <= end && std::uint64_t(line.start) + end <= cell.words;
            sound &= in_cell;
            const std::uint16_t* words = cell.columns + (in_cell ? line.start : 0);
            const kernels::Column column{words + begin, words + end, other.unit};
            const bool wanted = (found != 0) & (end != begin) & (&other != &term);
            const bool dense = end - begin == dense_length;
            front[term.dense_count] = *(back - term.sparse_count) = column;
            term.dense_count += wanted & dense;
            term.sparse_count += wanted & !dense;
        }
        if (!sound) index_.damaged();
    }

    kernels::Stretch kernel_stretch(const WalkedTerm& term, std::uint32_t begin,
                                    std::uint32_t end) {
        kernels::Column* front = columns_of(term);
        return {begin,
                padded(end),
                term.cell.own,
                term.unit,
                front,
                front + estimated_.size() + 1 - term.sparse_count,
                term.dense_count,
                term.sparse_count};
    }

    void estimate(WalkedTerm& term, Candidates& candidates) {
        auto [begin, last] = stretch_of(term);
        auto offer = [&](std::uint32_t place, int estimate) {
            const DocId* doc = term.cell.docs + place;
            if (filter_.bits != nullptr) {
                if (*doc >= index_.forward().documents()) index_.damaged();
                if (!filter_.allows(*doc)) return;
            }
            candidates.add({doc, estimate});
        };
        while (begin < last) {
            // Until there is a target, short stretches keep most members from becoming candidates.
            const int target = candidates.target();
            const std::uint32_t end = target > 0 ? last : std::min(last, begin + 4 * block_size);
            const std::uint32_t direct = std::min(
                end - begin, term.record->direct - std::min(term.record->direct, term.done));
            for (std::uint32_t place = begin; place < begin + direct; ++place)
                offer(place, max_estimate);
            const std::size_t count =
                kernels_.estimate(kernel_stretch(term, begin, end), std::int16_t(target),
                                  scratch_.sums[term.slot].by_place, scratch_.found);
            for (std::uint32_t found : std::span(scratch_.found, count))
                if (const std::uint32_t place = found & 0xFFFF; place < end)
                    offer(place, std::min(int(found >> 16), max_estimate));
            candidates.raise_target();
            term.done += end - begin;
            begin = end;
        }
    }

    const Index& index_;
    std::span<WalkedTerm> terms_, estimated_;
    DocumentFilter filter_;
    const kernels::CellKernels& kernels_;
    WalkScratch& scratch_;
    std::vector<WalkedTerm*>& active_;
    std::uint32_t slots_ = 0;
};

}  // namespace pisa::guided::cells
