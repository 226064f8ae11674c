#pragma once

#include <memory>
#include <vector>

#include "pisa/guided/engine/replay_scratch.hpp"
#include "pisa/guided/kernels/kernels.hpp"

namespace pisa::guided::engine {

/// A range lies within this many documents from the start of its first tile.
constexpr std::uint32_t max_range = 8 * tiled::tile_size;

/// The arrays that a search works in.
struct Scratch {
    static constexpr std::size_t buckets = max_range / tiled::bucket_size + kernels::slack;

    kernels::Workspace workspace;
    kernels::Value bounds[2][buckets];
    kernels::Value starts[buckets];
    std::uint64_t bits[max_range / 64];  ///< all zero between uses
    std::uint32_t numbers[max_range / 64];
    // These two have room for every document of a range, but most searches touch little of it.
    kernels::Candidate candidates[max_range + kernels::slack];
    kernels::Found found[max_range + kernels::slack];

    // These grow as needed. Their owner is on the heap, where a leak checker can see them.
    std::vector<kernels::Found>& matches;
    ReplayScratch& replay;

    Scratch(std::vector<kernels::Found>& matches, ReplayScratch& replay)
        : matches(matches), replay(replay) {}
};

struct Spare;

/// Lends a search its scratch arrays. Setting them up would cost more than a short query, so the
/// process keeps a spare for each core. A thread that is not searching holds none.
class ScratchLease {
  public:
    ScratchLease();
    ~ScratchLease();

    Scratch& operator*() const;

  private:
    std::unique_ptr<Spare> spare_;
};

}  // namespace pisa::guided::engine
