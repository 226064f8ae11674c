#pragma once

#include <bit>

#include "pisa/guided/cells/candidates.hpp"
#include "pisa/guided/cells/row_scorer.hpp"
#include "pisa/guided/engine/hit_pool.hpp"

namespace pisa::guided::cells {

/// The documents that have been taken up for scoring.
class SeenSet {
  public:
    explicit SeenSet(std::vector<DocId>& storage) : slots_(storage) { slots_.assign(1024, free); }

    /// False if it was there already.
    bool insert(DocId doc) {
        DocId& slot = slot_of(doc);
        const bool is_new = slot == free;
        slot = doc;
        size_ += is_new;
        return is_new;
    }

    void make_room(std::size_t more) {
        if (2 * (size_ + more) <= slots_.size()) return;
        const std::vector<DocId> old = slots_;
        slots_.assign(std::bit_ceil(4 * (size_ + more)), free);
        for (DocId doc : old)
            if (doc != free) slot_of(doc) = doc;
    }

  private:
    static constexpr DocId free = UINT32_MAX;

    DocId& slot_of(DocId doc) {
        std::size_t at = (doc * 0x9E3779B97F4A7C15) >> 32;
        for (;; ++at) {
            DocId& slot = slots_[at & (slots_.size() - 1)];
            if ((slot == doc) | (slot == free)) return slot;
        }
    }

    std::vector<DocId>& slots_;
    std::size_t size_ = 0;
};

struct RankerScratch {
    struct Queued {
        DocId doc;
        int estimate;
    };
    TermSlots slots{};
    std::vector<DocId> seen;
    std::vector<Queued> queue;
};

/// Scores candidates in full, keeps the best k, and learns how far their estimates fall short.
class Ranker {
  public:
    /// `scale` turns a score into the units of the estimates.
    Ranker(const Index& index, std::span<const Term> terms, std::size_t k, double scale,
           const kernels::CellKernels& kernels, RankerScratch& scratch)
        : index_(index),
          score_(index.forward(), terms, kernels, scratch.slots),
          seen_(scratch.seen),
          queue_(scratch.queue),
          hits_(k),
          scale_(scale) {}

    /// Scores the candidates in order, until `enough(estimate)` says so of the next one.
    template <typename Enough>
    void rank(std::span<const Candidate> candidates, Enough enough) {
        // A document takes three dependent loads: its number, its row's place, and its row.
        constexpr std::size_t numbers_ahead = 24, starts_ahead = 14, rows_ahead = 6;
        seen_.make_room(candidates.size());
        queue_.resize(candidates.size() + 1);
        std::size_t asked = 0, read = 0, queued = 0, fetched = 0;
        for (std::size_t done = 0;; ++done) {
            for (; queued < done + starts_ahead && read < candidates.size(); ++read) {
                for (; asked < std::min(read + numbers_ahead, candidates.size()); ++asked)
                    __builtin_prefetch(candidates[asked].doc);
                const DocId doc = *candidates[read].doc;
                if (doc >= index_.forward().documents()) index_.damaged();
                index_.forward().prefetch_start(doc);
                queue_[queued] = {doc, candidates[read].estimate};
                queued += seen_.insert(doc);
            }
            for (; fetched < std::min(done + rows_ahead, queued); ++fetched)
                index_.forward().prefetch_row(queue_[fetched].doc);
            if (done == queued || enough(queue_[done].estimate)) return;
            offer(queue_[done]);
        }
    }

    std::size_t ranked() const { return ranked_; }

    /// The k-th best score so far in the units of the estimates, or a negative number.
    double threshold() {
        hits_.tighten();
        return hits_.threshold() == no_threshold ? -1 : double(hits_.threshold()) * scale_;
    }

    /// What the estimates fell short by, on average.
    double shortfall() const { return gaps_ / gap_count_; }

    /// Ends the ranking.
    std::vector<Hit> take() { return hits_.take(); }

  private:
    void offer(RankerScratch::Queued candidate) {
        const Score score = score_(candidate.doc);
        hits_.offer({score, candidate.doc});
        ++ranked_;
        if (candidate.estimate == max_estimate) return;
        gap_count_ += 1;
        gaps_ += double(score) * scale_ - candidate.estimate;
    }

    const Index& index_;
    RowScorer score_;
    SeenSet seen_;
    std::vector<RankerScratch::Queued>& queue_;
    engine::HitPool hits_;
    double scale_;
    std::size_t ranked_ = 0;
    double gap_count_ = 1e-9, gaps_ = 0;
};

}  // namespace pisa::guided::cells
