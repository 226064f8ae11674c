#pragma once

#include <array>
#include <cmath>
#include <numeric>

#include "pisa/guided/scoring/fixed_point.hpp"
#include "pisa/guided/support/bytes.hpp"
#include "pisa/guided/support/job.hpp"

// Recursive graph bisection (Dhulipala and others, 2016): split the documents in two, swap those
// that make the lists' gaps cheaper, and go on in each half.
namespace pisa::guided::indexing {

/// Documents and their terms.
struct Graph {
    std::vector<DocId> docs;
    std::vector<std::size_t> starts{0};  ///< of each document's edges, and an end mark
    std::vector<std::uint32_t> edges;
    std::uint32_t terms = 0;

    std::span<const std::uint32_t> terms_of(std::size_t i) const {
        return {edges.data() + starts[i], edges.data() + starts[i + 1]};
    }
};

class Bisection {
  public:
    /// Halves are cut at multiples of `alignment` documents, while they are larger.
    Bisection(std::size_t documents, std::size_t alignment)
        : order_(documents), alignment_(alignment), savings_(tabulated) {
        for (std::uint32_t degree = 1; degree < tabulated; ++degree)
            savings_[degree] = compute_saving(degree);
    }

    /// The documents in their new order, which does not depend on the threads.
    std::vector<DocId> run(Graph graph, std::size_t threads) {
        split(std::move(graph), 0, threads);
        return std::move(order_);
    }

    /// These two may be called from another thread.
    void cancel() { cancelled_ = true; }
    double progress() const {
        auto size = double(placed_);
        return size == 0 ? 0 : size / (size_ * std::ceil(std::log2(size_ / leaf_size)));
    }

  private:
    static constexpr std::size_t leaf_size = 64, block = 1 << 14;
    static constexpr std::uint32_t tabulated = 4096;
    static constexpr int max_rounds = 16;

    using Degrees = std::array<std::vector<std::uint32_t>, 2>;  ///< of each term, in each half
    using Sides = std::vector<std::uint8_t>;                    ///< each document's half

    /// The bits that a half saves by its `degree`-th posting of a term, but for a constant.
    static float compute_saving(double degree) {
        return float(degree * std::log2(degree + 1) - (degree - 1) * std::log2(degree));
    }

    float saving(std::uint32_t degree) const {
        return degree < tabulated ? savings_[degree] : compute_saving(degree);
    }

    void stop_if_cancelled() const {
        if (cancelled_.load(std::memory_order_relaxed)) fail<Error>("cancelled");
    }

    void split(Graph graph, std::size_t first, std::size_t threads) {
        std::size_t size = graph.docs.size();
        if (size <= leaf_size) {
            std::ranges::copy(graph.docs, order_.begin() + std::ptrdiff_t(first));
            return;
        }
        std::size_t left =
            size > alignment_ ? divide_up(size, alignment_) / 2 * alignment_ : size / 2;
        Sides sides(size, 1);
        std::fill_n(sides.begin(), left, 0);
        Degrees degrees;
        parallel_for(2, threads, {}, [&](std::size_t side, std::size_t) {
            degrees[side].resize(graph.terms);
            for (std::size_t i = side ? left : 0; i < (side ? size : left); ++i)
                for (std::uint32_t term : graph.terms_of(i)) ++degrees[side][term];
        });
        for (int round = 0; round < max_rounds; ++round)
            if (swap_round(graph, left, round, sides, degrees, threads) <= size / 256) break;
        std::array<Graph, 2> halves;
        parallel_for(2, threads, {}, [&](std::size_t side, std::size_t) {
            halves[side] = half(graph, sides, side, degrees[side]);
        });
        graph = {};
        degrees = {};
        placed_ += size;
        parallel_for(2, threads, {}, [&](std::size_t side, std::size_t) {
            split(std::move(halves[side]), first + side * left, (threads + 1) / 2);
        });
    }

    /// Sends the `left` documents that least prefer the right to the left. Returns how many moved.
    std::size_t swap_round(const Graph& graph, std::size_t left, int round, Sides& sides,
                           Degrees& degrees, std::size_t threads) const {
        std::size_t size = sides.size();
        auto imbalance = float(std::log2(double(left) / double(size - left)));
        std::array<std::vector<float>, 2> pulls;  // of each term, on a document in each half
        for (auto& pull : pulls) pull.resize(graph.terms);
        for (std::uint32_t term = 0; term < graph.terms; ++term) {
            std::uint32_t here = degrees[0][term], there = degrees[1][term];
            pulls[0][term] = saving(there + 1) - saving(here) + imbalance;
            pulls[1][term] = saving(there) - saving(here + 1) + imbalance;
        }
        // A growing toll on moving stops documents from changing places for ever.
        float toll = 0.25F * float(round);
        std::vector<std::pair<float, std::uint32_t>> ranked(size);
        parallel_for(divide_up(size, block), threads, {}, [&](std::size_t part, std::size_t) {
            stop_if_cancelled();
            for (std::size_t i = part * block; i < std::min(size, (part + 1) * block); ++i)
                ranked[i] = {sum(pulls[sides[i]], graph.terms_of(i)) + (sides[i] ? toll : -toll),
                             std::uint32_t(i)};
        });
        std::ranges::nth_element(ranked, ranked.begin() + std::ptrdiff_t(left));
        Sides wanted(size, 1);
        for (std::size_t rank = 0; rank < left; ++rank) wanted[ranked[rank].second] = 0;
        std::size_t moved = 0;
        for (std::size_t i = 0; i < size; ++i) {
            if (wanted[i] == sides[i]) continue;
            if (++moved % block == 0) stop_if_cancelled();
            std::uint32_t *from = degrees[sides[i]].data(), *to = degrees[wanted[i]].data();
            for (std::uint32_t term : graph.terms_of(i)) --from[term], ++to[term];
        }
        sides = std::move(wanted);
        return moved;
    }

    /// Four sums hide the latency of adding.
    static float sum(const std::vector<float>& pulls, std::span<const std::uint32_t> terms) {
        std::array<float, 4> sums{};
        std::size_t at = 0;
        for (; at + 4 <= terms.size(); at += 4)
            for (std::size_t lane = 0; lane < 4; ++lane) sums[lane] += pulls[terms[at + lane]];
        for (; at < terms.size(); ++at) sums[0] += pulls[terms[at]];
        return sums[0] + sums[1] + sums[2] + sums[3];
    }

    /// One half, with only the terms that still link documents, so that it fits a smaller cache.
    Graph half(const Graph& graph, const Sides& sides, std::size_t side,
               const std::vector<std::uint32_t>& degrees) const {
        constexpr std::uint32_t dropped = UINT32_MAX;
        Graph out;
        std::vector<std::uint32_t> numbers(graph.terms, dropped);
        std::size_t edges = 0;
        for (std::uint32_t term = 0; term < graph.terms; ++term) {
            if (degrees[term] < 2) continue;
            numbers[term] = out.terms++;
            edges += degrees[term];
        }
        out.edges.resize(edges + 1);
        edges = 0;
        for (std::size_t i = 0; i < sides.size(); ++i) {
            if (i % block == 0) stop_if_cancelled();
            if (sides[i] != side) continue;
            for (std::uint32_t term : graph.terms_of(i)) {
                out.edges[edges] = numbers[term];
                edges += numbers[term] != dropped;
            }
            out.docs.push_back(graph.docs[i]);
            out.starts.push_back(edges);
        }
        return out;
    }

    std::vector<DocId> order_;
    double size_ = double(order_.size());
    std::size_t alignment_;
    std::vector<float> savings_;
    std::atomic<bool> cancelled_ = false;
    std::atomic<std::uint64_t> placed_ = 0;  ///< documents, once for each level
};

}  // namespace pisa::guided::indexing
