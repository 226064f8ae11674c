#include "pisa/guided/engine/scratch.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "pisa/guided/support/huge_pages.hpp"

namespace pisa::guided::engine {

struct Spare {
    HugePages memory{sizeof(Scratch)};
    std::vector<kernels::Found> matches;
    ReplayScratch replay;
    Scratch* scratch;

    Spare() {
        // A huge page is cleared whole on its first touch, which the long arrays do not repay.
        memory.use_small_pages_from(HugePages::page);
        scratch = new (memory.data()) Scratch(matches, replay);
    }
};

namespace {

// Atomic slots take the place of a lock, which a fork could leave locked for good in the child.
// They are never freed, since a thread may outlive `main`.
constexpr unsigned most_spares = 1024;
struct alignas(64) Slot {
    std::atomic<Spare*> spare;
} spares[most_spares];

/// Calls `take(slot)` on each slot until it returns true. This core's own slot comes first, as its
/// arrays may still be in this core's cache.
template <typename Take>
bool any_slot(Take take) {
    static constinit std::atomic<unsigned> known_count = 0;
    unsigned count = known_count;
    if (count == 0)
        known_count = count = std::clamp(std::thread::hardware_concurrency(), 1U, most_spares);
#ifdef __linux__
    const auto core = unsigned(::sched_getcpu());
#else
    const unsigned core = 0;
#endif
    for (unsigned i = 0; i < count; ++i)
        if (take(spares[(core + i) % count].spare)) return true;
    return false;
}

}  // namespace

ScratchLease::ScratchLease() {
    auto take = [&](std::atomic<Spare*>& slot) {
        if (slot.load(std::memory_order_relaxed) != nullptr) spare_.reset(slot.exchange(nullptr));
        return spare_ != nullptr;
    };
    if (any_slot(take)) return;
    spare_ = std::make_unique<Spare>();
}

ScratchLease::~ScratchLease() {
    spare_->replay.trim();
    auto put = [&](std::atomic<Spare*>& slot) {
        Spare* empty = nullptr;
        return slot.compare_exchange_strong(empty, spare_.get());
    };
    if (any_slot(put)) static_cast<void>(spare_.release());
}

Scratch& ScratchLease::operator*() const { return *spare_->scratch; }

}  // namespace pisa::guided::engine
