#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "pisa/guided/encodings/tiled/aids.hpp"

namespace pisa::guided {

/// The bytes that the caches of one index's segments may take together.
class CacheBudget {
  public:
    static constexpr std::size_t default_bytes = std::size_t(2) << 30;

    explicit CacheBudget(std::size_t bytes = default_bytes) : limit_(bytes) {}

    std::size_t used() const { return used_; }

    /// False, with nothing taken, if the bytes would pass the limit.
    bool take(std::size_t bytes) {
        std::size_t used = used_;
        while (bytes <= limit_ - used)
            if (used_.compare_exchange_weak(used, used + bytes)) return true;
        return false;
    }
    void give_back(std::size_t bytes) { used_ -= bytes; }

  private:
    std::size_t limit_;
    std::atomic<std::size_t> used_ = 0;
};

/// Keeps the aids that are not stored: some of an index that has no room for them, all of one
/// before format 4, and all of the files of PISA's tools. Nothing is evicted: once the budget is
/// spent, further lists do without.
///
/// It is safe to share between threads, and must not outlive the lists. No thread ever waits for
/// another here, so a child process cannot hang on a thread that its fork left behind.
class AidsCache {
  public:
    explicit AidsCache(std::shared_ptr<CacheBudget> budget) : budget_(std::move(budget)) {}

    ~AidsCache() {
        for (std::atomic<Entry*>& chain : chains_)
            for (Entry* entry = chain; entry != nullptr;) delete std::exchange(entry, entry->next);
        budget_->give_back(charged_);
    }

    /// Derives them on their first use. Null if the budget has no room.
    const tiled::Aids* use(const tiled::List& list, const tiled::AidsLayout& layout) {
        const std::uint64_t hash = reinterpret_cast<std::uintptr_t>(list.docs) * 0x9E3779B97F4A7C15;
        std::atomic<Entry*>& chain = chains_[(hash >> 32) % chains_.size()];
        for (const Entry* entry = chain; entry != nullptr; entry = entry->next)
            if (entry->key == list.docs) return entry->aids.get();

        // Two threads may derive the same aids at once. Both copies are then kept.
        if (!budget_->take(layout.size())) return nullptr;
        charged_ += layout.size();
        auto aids =
            std::make_unique_for_overwrite<tiled::Aids[]>(layout.size() / sizeof(tiled::Aids));
        tiled::derive_aids(list, layout, aids[0]);
        auto* entry = new Entry{list.docs, chain, std::move(aids)};
        while (!chain.compare_exchange_weak(entry->next, entry)) continue;
        return entry->aids.get();
    }

  private:
    struct Entry {
        const std::uint8_t* key;
        Entry* next;
        std::unique_ptr<tiled::Aids[]> aids;
    };

    std::shared_ptr<CacheBudget> budget_;
    std::atomic<std::size_t> charged_ = 0;
    std::array<std::atomic<Entry*>, 1024> chains_{};  ///< a hash table that only grows
};

}  // namespace pisa::guided
