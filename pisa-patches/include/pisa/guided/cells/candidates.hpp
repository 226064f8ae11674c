#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "pisa/guided/scoring/fixed_point.hpp"

namespace pisa::guided::cells {

/// Estimates are from 0 up to this.
constexpr int max_estimate = INT16_MAX;

struct Candidate {
    const DocId* doc;  ///< in its cell; reading it costs a cache miss, which most never need
    int estimate;
};

/// Keeps about the best `capacity` candidates. A histogram of their estimates raises the target,
/// and later sorts them, at a constant cost for each. A document comes once for each cell it is in.
class Candidates {
  public:
    Candidates(std::size_t capacity, std::vector<Candidate>& storage)
        : capacity_(capacity), all_(storage) {
        all_.clear();
    }

    /// Only an estimate of at least this can be among the best.
    int target() const { return int(lowest_bin_ << bin_bits); }

    /// The estimate is at least the target.
    void add(Candidate candidate) {
        all_.push_back(candidate);
        ++counts_[bin_of(candidate)];
        top_bin_ = std::max(top_bin_, bin_of(candidate));
        ++held_;
    }

    void raise_target() {
        while (held_ - counts_[lowest_bin_] >= capacity_) held_ -= counts_[lowest_bin_++];
    }

    /// Drops the candidates below about this estimate, now and later.
    void demand(double least) {
        while (lowest_bin_ + 1 < bins && (lowest_bin_ + 1) << bin_bits <= least)
            held_ -= counts_[lowest_bin_++];
    }

    /// Moves the best to `out`, best first: about `wanted`, or those from about the estimate
    /// `least` if they are fewer.
    void take(std::size_t wanted, double least, std::vector<Candidate>& out) {
        std::array<std::uint32_t, bins> next;
        std::uint32_t taken = 0;
        unsigned from = top_bin_ + 1;
        wanted = std::min(wanted, held_);
        while (taken < wanted && (from << bin_bits) > least) {
            next[--from] = taken;
            taken += std::exchange(counts_[from], 0);
        }
        top_bin_ = std::max(from, 1U) - 1;
        out.resize(taken);
        if (taken == 0) return;
        held_ -= taken;
        std::size_t kept = 0;
        for (const Candidate candidate : all_) {
            const unsigned bin = bin_of(candidate);
            if (bin >= from) out[next[bin]++] = candidate;
            all_[kept] = candidate;
            kept += (bin < from) & (bin >= lowest_bin_);
        }
        all_.resize(kept);
    }

  private:
    static constexpr unsigned bin_bits = 5, bins = (max_estimate >> bin_bits) + 1;

    static unsigned bin_of(Candidate candidate) { return unsigned(candidate.estimate) >> bin_bits; }

    std::size_t capacity_;
    std::vector<Candidate>& all_;
    std::array<std::uint32_t, bins> counts_{};
    std::size_t held_ = 0;  ///< from the lowest bin up
    unsigned lowest_bin_ = 0;
    unsigned top_bin_ = 0;  ///< no higher one holds a candidate
};

}  // namespace pisa::guided::cells
