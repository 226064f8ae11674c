// The screen divides each row of the matrix, and all of a text's states, by a step, and rounds them
// to whole numbers. The steps are as fine as 16-bit sums allow.
//
// Before rounding, a fixed random number from -1/2 to 1/2 is added to each dimension, and its share
// of the product is taken off afterwards. This "dither" makes the rounding errors independent and
// uniform, whatever the model and the text are. So their sum has a known spread.

#include "pisa/guided/encoder/head.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "pisa/guided/support/error.hpp"

namespace pisa::guided::encoder {
namespace {

/// A product of two vectors is at most that of their lengths, and 181^2 fits 16 bits.
constexpr double longest_half = 181;
/// Weights are stored with this added, since the CPU multiplies unsigned bytes by signed ones.
constexpr int weight_offset = 64;
constexpr double largest_weight = 62, largest_state = 126;
/// A rough sum's error has a variance of at most 4 x 181^2 / 12: each side has two halves, and a
/// rounding has the variance 1/12. This is 6.1 standard deviations.
constexpr float margin = 640;
constexpr std::size_t widest = 8192;

/// Follows the two panels of a block.
struct BlockScales {
    float steps[block_terms];
    float dithers[block_terms];  ///< what the states' dither adds to a term's sums
};

std::size_t groups_in(std::size_t width) { return (width + group_bytes - 1) / group_bytes; }
std::size_t half_of(std::size_t dimension) { return dimension % group_bytes / 2; }
std::size_t panels_bytes(std::size_t width) { return groups_in(width) * group_bytes * block_terms; }
std::size_t block_bytes(std::size_t width) { return panels_bytes(width) + sizeof(BlockScales); }
std::size_t packed_bytes(std::size_t terms, std::size_t width) {
    return (terms + block_terms - 1) / block_terms * block_bytes(width);
}

struct Dither {
    explicit Dither(std::size_t width) {
        std::minstd_rand random;  // the standard fixes its numbers, which packed matrices rely on
        auto next = [&] { return float(random() % 65536) / 65536 - 0.5F; };
        for (std::size_t i = 0; i < width; ++i) {
            weights.push_back(next());
            states.push_back(next());
        }
    }
    std::vector<float> weights, states;
};

/// The finest step at which no number of these rows passes `largest`, and no half is too long.
float step_for(std::span<const float> rows, std::size_t width, double largest) {
    // Dither and rounding move each number by up to 1.
    const double room = longest_half - std::sqrt(2.0 * double(groups_in(width)));
    double step = 1e-30;
    for (std::size_t first = 0; first < rows.size(); first += width) {
        double squares[2] = {}, peak = 0;
        for (std::size_t i = 0; i < width; ++i) {
            double number = rows[first + i];
            squares[half_of(i)] += number * number;
            peak = std::max(peak, std::abs(number));
        }
        if (!std::isfinite(squares[0] + squares[1]))
            fail("the model gives weights that are not finite; its files are damaged");
        step = std::max({step, peak / largest, std::sqrt(std::max(squares[0], squares[1])) / room});
    }
    return float(step);
}

/// For numbers above -256. Without SSE4, `std::round` is a call.
int nearest(float number) { return int(number + 256.5F) - 256; }

struct RoundedText {
    RoundedText(std::span<const float> states, std::size_t width)
        : step(step_for(states, width, largest_state)), groups(groups_in(width)) {
        const Dither dither(width);
        starts.resize(states.size() / width);
        bytes.resize(starts.size() * groups * group_bytes);
        for (std::size_t position = 0; position < starts.size(); ++position) {
            double excess[2] = {};  // what the weights' offset and dither add to each half
            for (std::size_t i = 0; i < width; ++i) {
                int state = nearest(states[position * width + i] / step + dither.states[i]);
                bytes[position * groups * group_bytes + i] = std::int8_t(state);
                excess[half_of(i)] += state * (weight_offset + double(dither.weights[i]));
            }
            auto low = -std::lround(excess[0]), high = -std::lround(excess[1]);
            starts[position] = {{std::uint16_t(low), std::uint16_t(high)},
                                std::int32_t(low + high)};
        }
    }

    RoundedStates view() const { return {bytes.data(), starts.data(), starts.size(), groups}; }

    float step;
    std::size_t groups;
    std::vector<std::int8_t> bytes;
    std::vector<Start> starts;
};

/// Pools one term's logits.
class Pool {
  public:
    explicit Pool(Pooling pooling) : pooling_(pooling) {}

    /// A logit must be above this to change the weight.
    float bar() const { return largest_; }

    void add(float logit) {
        if (!pooling_.sums)
            largest_ = std::max(largest_, logit);
        else if (logit > 0)
            sum_ += squashed(logit);
    }

    void finish(std::size_t term, Weighed& weighed) const {
        if (float weight = pooling_.sums ? sum_ : squashed(largest_); weight > 0) {
            weighed.terms.push_back(std::int32_t(term));
            weighed.weights.push_back(weight);
        }
    }

  private:
    float squashed(float logit) const {
        for (int i = 0; i < pooling_.logarithms; ++i) logit = std::log1p(logit);
        return logit;
    }

    Pooling pooling_;
    float largest_ = 0, sum_ = 0;
};

void check_shape(std::size_t numbers, std::size_t width) {
    if (width == 0 || width > widest || numbers == 0 || numbers % width != 0)
        fail("the model's last layer cannot have ", numbers, " numbers in rows of ", width);
}

}  // namespace

std::vector<std::uint8_t> Head::pack(std::span<const float> matrix, std::size_t width) {
    check_shape(matrix.size(), width);
    const std::size_t terms = matrix.size() / width;
    const Dither dither(width);
    std::vector<std::uint8_t> packed(packed_bytes(terms, width), weight_offset);
    for (std::size_t first = 0; first < terms; first += block_terms) {
        std::uint8_t* block = &packed[first / block_terms * block_bytes(width)];
        BlockScales scales{};
        for (std::size_t lane = 0; lane < std::min(block_terms, terms - first); ++lane) {
            auto row = matrix.subspan((first + lane) * width, width);
            scales.steps[lane] = step_for(row, width, largest_weight);
            std::uint8_t* column = block + lane / panel_terms * panels_bytes(width) / 2 +
                                   lane % panel_terms * group_bytes;
            for (std::size_t i = 0; i < width; ++i) {
                int weight = nearest(row[i] / scales.steps[lane] + dither.weights[i]);
                column[i / group_bytes * group_bytes * panel_terms + i % group_bytes] =
                    std::uint8_t(weight + weight_offset);
                scales.dithers[lane] += (float(weight) - dither.weights[i]) * dither.states[i];
            }
        }
        std::memcpy(block + panels_bytes(width), &scales, sizeof scales);
    }
    return packed;
}

Head::Head(std::span<const float> matrix, std::span<const float> biases,
           std::span<const std::uint8_t> packed)
    : matrix_(matrix),
      biases_(biases),
      packed_(packed),
      width_(biases.empty() ? 0 : matrix.size() / biases.size()) {
    check_shape(matrix.size(), width_);
    if (packed.size() != packed_bytes(biases.size(), width_))
        fail("the packed matrix is not of the model's last layer");
}

Weighed Head::weigh(std::span<const float> states, Pooling pooling, Screen* screen) const {
    check_shape(states.size(), width_);
    const RoundedText text(states, width_);
    const RoundedStates rounded = text.view();
    std::vector<std::int32_t> sums(rounded.positions * block_terms);
    Weighed weighed;
    for (std::size_t first = 0; first < biases_.size(); first += block_terms) {
        const std::uint8_t* block = &packed_[first / block_terms * block_bytes(width_)];
        std::int32_t largest[block_terms];
        screen(block, rounded, sums.data(), largest);
        BlockScales scales;
        std::memcpy(&scales, block + panels_bytes(width_), sizeof scales);
        for (std::size_t lane = 0; lane < std::min(block_terms, biases_.size() - first); ++lane) {
            const std::size_t term = first + lane;
            auto rough = [&](std::int32_t sum, float error) {
                return (float(sum) - scales.dithers[lane] + error) *
                           (scales.steps[lane] * text.step) +
                       biases_[term];
            };
            if (rough(largest[lane], margin) <= 0) continue;
            const float reached = pooling.sums ? 0 : rough(largest[lane], -margin);
            Pool pool(pooling);
            for (std::size_t position = 0; position < rounded.positions; ++position) {
                if (rough(sums[position * block_terms + lane], margin) <
                    std::max(reached, pool.bar()))
                    continue;
                pool.add(logit(term, &states[position * width_]));
                ++weighed.logits;
            }
            pool.finish(term, weighed);
        }
    }
    return weighed;
}

Weighed Head::weigh_plainly(std::span<const float> states, Pooling pooling) const {
    check_shape(states.size(), width_);
    Weighed weighed;
    for (std::size_t term = 0; term < biases_.size(); ++term) {
        Pool pool(pooling);
        for (std::size_t first = 0; first < states.size(); first += width_, ++weighed.logits)
            pool.add(logit(term, &states[first]));
        pool.finish(term, weighed);
    }
    return weighed;
}

float Head::logit(std::size_t term, const float* state) const {
    // Separate sums let the CPU overlap the additions. Their order is the same on every CPU.
    using Four = float __attribute__((vector_size(16)));
    const float* row = &matrix_[term * width_];
    Four sums[4] = {};
    std::size_t i = 0;
    while (i + 16 <= width_)
        for (Four& sum : sums) {
            Four weights, states;
            std::memcpy(&weights, row + i, sizeof weights);
            std::memcpy(&states, state + i, sizeof states);
            sum += weights * states;
            i += 4;
        }
    Four four = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    float total = (four[0] + four[1]) + (four[2] + four[3]);
    for (; i < width_; ++i) total += row[i] * state[i];
    return total + biases_[term];
}

}  // namespace pisa::guided::encoder
