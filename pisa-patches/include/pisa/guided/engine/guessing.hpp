#pragma once

#include <algorithm>
#include <cmath>

#include "pisa/guided/kernels/kernels.hpp"

// Guessing the final threshold from the documents seen so far.
namespace pisa::guided::engine {

/// A rank among the documents seen whose score is very likely below the final threshold.
/// A tenth of the documents holds about a tenth of the top k, give or take chance, for which this
/// allows `margin` standard deviations.
inline double likely_rank(std::size_t k, double share_seen, double margin) {
    double expected = share_seen * double(k);
    return expected + margin * (std::sqrt(expected * (1 - share_seen)) + 1.6);
}

/// Measures how much more unevenly the best documents lie than chance would have them. Passages of
/// one article come together, and so do similar documents in a reordered index. Then the documents
/// seen say less about the rest, and a guess needs a wider margin.
class Bunching {
  public:
    /// The documents seen are from `begin` up to `end`.
    Bunching(DocId begin, DocId end)
        : begin_(begin), scale_((zones << 32) / (std::uint64_t(end - begin) + 1)) {}

    void count(DocId doc, bool is_good) {
        counts_[((doc - begin_) * scale_ >> 32) % zones] += is_good;
    }

    /// The standard deviation of the zones' counts, over that of documents that fall by chance.
    double factor() const {
        double sum = 0, squares = 0;
        for (double count : counts_) sum += count, squares += count * count;
        return sum == 0 ? 1 : std::sqrt(std::max(1.0, squares / sum - sum / zones));
    }

  private:
    static constexpr std::uint64_t zones = 16;

    DocId begin_;
    std::uint64_t scale_;
    std::uint32_t counts_[zones] = {};
};

}  // namespace pisa::guided::engine
