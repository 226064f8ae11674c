#pragma once

#include <bit>

#include "pisa/guided/cells/search.hpp"
#include "pisa/guided/kernels/cell_kernels.hpp"

namespace pisa::guided::cells {

/// For each value of a term's two low bytes, the last query term that has it, counted from 1.
/// All zero between uses.
using TermSlots = std::array<std::uint16_t, 1 << 16>;

/// Scores documents from their rows. The scores are complete if the mix has no BM25.
class RowScorer {
  public:
    /// There are fewer terms than `TermSlots` can count.
    RowScorer(const ForwardIndex& forward, std::span<const Term> terms,
              const kernels::CellKernels& kernels, TermSlots& slots)
        : forward_(forward), kernels_(kernels), slots_(slots), terms_(terms.size() + 1) {
        const ForwardFooter& layout = forward.layout();
        plain_ = !layout.wide_terms && !layout.wide_weights;
        for (std::size_t i = 0; i < terms.size(); ++i) {
            const auto low = std::uint16_t(terms[i].id);
            terms_[i + 1] = {terms[i].learned_unit(), terms[i].id, slots_[low]};
            slots_[low] = std::uint16_t(i + 1);
            // Neighbours share a group: their high halves are alike, so fewer other terms pass.
            const std::size_t group = i * 16 / terms.size();
            for (unsigned half = 0; half < 4; ++half)
                sieve_.groups[group / 8][half][low >> 4 * half & 15] |= 1 << group % 8;
        }
    }
    RowScorer(const RowScorer&) = delete;
    ~RowScorer() {
        for (const Slot& term : terms_) slots_[std::uint16_t(term.id)] = 0;
    }

    Score operator()(DocId doc) const {
        const Row row = forward_.row(doc);
        if (!plain_)
            return add_up(row, [&](std::size_t at) {
                const Slot* term = &terms_[slots_[row.low_term(at)]];
                while (term != terms_.data() && term->id != row.term(at))
                    term = &terms_[term->earlier];
                return std::uint64_t(term->unit) * row.learned(at);
            });
        // Slot 0 scores nothing, so a term that passed the sieve by chance needs no branch.
        const std::uint8_t* learned = row.plane(ForwardFooter::learned_plane);
        return add_up(row, [&](std::size_t at) {
            return std::uint64_t(terms_[slots_[row.low_term(at)]].unit) * learned[at];
        });
    }

  private:
    struct Slot {
        Score unit = 0;
        std::uint32_t id = 0;
        std::uint16_t earlier = 0;  ///< the slot before with the same two low bytes
    };

    template <typename ScorePosting>
    Score add_up(const Row& row, ScorePosting score_posting) const {
        constexpr std::size_t chunk = 1024;
        std::uint64_t bits[chunk / 64];
        std::uint64_t sum =
            0;  // unsigned, since a damaged row can repeat a term until it overflows
        for (std::size_t begin = 0; begin < row.size(); begin += chunk) {
            const std::size_t size = std::min(chunk, row.size() - begin);
            kernels_.sieve(row.plane(0) + begin, row.plane(1) + begin, size, sieve_, bits);
            for (std::size_t word = 0; word * 64 < size; ++word)
                for (std::uint64_t left = bits[word]; left != 0; left &= left - 1)
                    sum += score_posting(begin + word * 64 + std::countr_zero(left));
        }
        return Score(sum & (std::uint64_t(INT64_MAX) >> 1));
    }

    const ForwardIndex& forward_;
    const kernels::CellKernels& kernels_;
    TermSlots& slots_;
    std::vector<Slot> terms_;
    kernels::TermSieve sieve_;
    bool plain_ = true;  ///< terms fit two bytes, and weights one
};

}  // namespace pisa::guided::cells
