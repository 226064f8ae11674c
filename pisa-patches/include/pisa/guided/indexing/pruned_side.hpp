#pragma once

#include <atomic>
#include <cmath>
#include <span>

#include "pisa/guided/formats/side.hpp"

namespace pisa::guided::indexing {

/// Which of a document's terms stay. `PruneRule.pruned` in sources/pruning.py is the plain twin.
struct PruneRule {
    enum class Kind {
        top,    ///< the `value` heaviest
        mass,   ///< the fewest that hold the share `value` of the weight
        above,  ///< those that weigh more than `value`
    } kind;
    double value;
};

/// Another side without each document's lighter postings.
///
/// Sides come by term, so a document's postings are never together. Each posting has a key that
/// orders it within its document. Passes over the lists find each document's lowest key that stays,
/// for as many documents at a time as fit in memory. Reading then only compares keys.
class PrunedSide : public Side {
  public:
    PrunedSide(std::shared_ptr<Side> source, PruneRule rule, const Job& job)
        : Side(*source), source_(std::move(source)), ranks_(terms.size()) {
        for (std::uint32_t rank = 0; std::uint32_t term : term_order(job)) ranks_[term] = rank++;
        if (rule.kind == PruneRule::Kind::above)
            lowest_.assign(ids.size(), Key(std::min(rule.value + 1, double(UINT32_MAX))) << 32);
        else
            find_lowest(rule, job);
    }

    std::string origin(DocId doc) const override { return source_->origin(doc); }
    std::uint64_t estimate(std::uint32_t term) const override { return source_->estimate(term); }

    void read(std::uint32_t term, Postings& out) const override {
        source_->read(term, out);
        std::size_t kept = 0;
        for (Posting posting : out) {
            out[kept] = posting;
            kept += key_of(term, posting) >= lowest_[posting.doc];
        }
        out.resize(kept);
    }

  private:
    using Key = std::uint64_t;

    /// Higher for a heavier posting. Of equal weights, higher for the first term by spelling.
    Key key_of(std::uint32_t term, Posting posting) const {
        return Key(posting.value) << 32 | ~ranks_[term];
    }

    static std::uint64_t take_next(std::uint64_t& counter) {
        return std::atomic_ref(counter).fetch_add(1, std::memory_order_relaxed);
    }

    void find_lowest(PruneRule rule, const Job& job) {
        // Each document's number of postings, which then becomes the place of its next key.
        std::vector<std::uint64_t> next(ids.size());
        source_->for_each_list(job, [&](std::uint32_t, const Postings& postings, std::size_t) {
            for (Posting posting : postings) take_next(next[posting.doc]);
        });
        lowest_.resize(ids.size());
        const std::uint64_t room = job.memory / 2 / sizeof(Key);
        std::vector<Key> keys;
        for (DocId begin = 0, end = 0; begin < ids.size(); begin = end) {
            std::uint64_t count = 0;
            for (; end < ids.size() && (end == begin || count + next[end] <= room); ++end)
                count += std::exchange(next[end], count);
            keys.clear();
            keys.resize(count);
            source_->for_each_list(job, [&](std::uint32_t term, const Postings& all, std::size_t) {
                for (auto at = std::ranges::lower_bound(all, begin, {}, &Posting::doc);
                     at != all.end() && at->doc < end; ++at)
                    keys.at(take_next(next[at->doc])) = key_of(term, *at);
            });
            constexpr DocId step = 4096;
            job.run(divide_up(end - begin, step), [&](std::size_t task, std::size_t) {
                const DocId first = begin + DocId(task) * step;
                for (DocId doc = first; doc - first < step && doc < end; ++doc) {
                    const std::uint64_t start = doc == begin ? 0 : next[doc - 1];
                    lowest_[doc] =
                        lowest_of(std::span(keys).subspan(start, next[doc] - start), rule);
                }
            });
        }
    }

    static Key lowest_of(std::span<Key> keys, PruneRule rule) {
        if (rule.kind == PruneRule::Kind::top) {
            if (double(keys.size()) <= rule.value) return 0;
            const auto last = keys.begin() + std::ptrdiff_t(rule.value) - 1;
            std::ranges::nth_element(keys, last, std::greater());
            return *last;
        }
        std::ranges::sort(keys, std::greater());
        std::uint64_t total = 0, held = 0;
        for (Key key : keys) total += key >> 32;
        // A share is met in spite of rounding: in floats, 0.07 × 100 is above 7.
        const double wanted = rule.value * double(total) * (1 - 1e-12);
        for (Key key : keys)
            if (double(held += key >> 32) >= wanted) return key;
        return 0;
    }

    std::shared_ptr<Side> source_;
    std::vector<std::uint32_t> ranks_;  ///< each term's place by spelling
    std::vector<Key> lowest_;           ///< for each document
};

}  // namespace pisa::guided::indexing
