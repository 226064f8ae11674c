#pragma once

#include <span>

#include "pisa/guided/encoder/screen.hpp"

namespace pisa::guided::encoder {

/// How a term's logits, one for each position, become its weight.
struct Pooling {
    bool sums = false;   ///< over the positions; otherwise the largest counts
    int logarithms = 1;  ///< how often log(1 + x) is taken of a positive logit
};

struct Weighed {
    std::vector<std::int32_t> terms;  ///< in order; those whose weight is above 0
    std::vector<float> weights;
    std::size_t logits = 0;  ///< how many were computed in floats
};

/// The last layer of a masked language model, with SPLADE's pooling.
///
/// A term's logit at a position is its bias, plus its row of the matrix times the position's
/// state. Nearly all logits are negative, and so count for nothing. The head therefore screens them
/// in bytes, a block of terms at a time, and computes in floats only those that may matter. The
/// chance that it passes over a given logit that does matter is below 10^-8, whatever the model.
///
/// It only points to its arrays, and may be used by many threads at once.
class Head {
  public:
    /// The matrix in bytes, as the constructor takes it. It has a row of `width` for each term.
    static std::vector<std::uint8_t> pack(std::span<const float> matrix, std::size_t width);

    Head(std::span<const float> matrix, std::span<const float> biases,
         std::span<const std::uint8_t> packed);

    std::size_t width() const { return width_; }

    /// `states` has a row for each position of one text.
    Weighed weigh(std::span<const float> states, Pooling pooling, Screen* screen) const;

    /// The same, from every logit.
    Weighed weigh_plainly(std::span<const float> states, Pooling pooling) const;

  private:
    float logit(std::size_t term, const float* state) const;

    std::span<const float> matrix_, biases_;
    std::span<const std::uint8_t> packed_;
    std::size_t width_;
};

}  // namespace pisa::guided::encoder
