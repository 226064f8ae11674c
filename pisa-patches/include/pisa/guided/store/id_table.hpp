#pragma once

#include <atomic>
#include <bit>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "pisa/guided/scoring/fixed_point.hpp"
#include "pisa/guided/store/string_table.hpp"
#include "pisa/guided/support/parallel.hpp"

namespace pisa::guided {

/// Finds a document's number by its external id: a hash table of u32 slots, probed linearly.
/// A slot's low bits are the number plus one, or 0 if it is vacant. Its other bits are those of the
/// id's hash, so that most other ids are told apart without being read.
/// Safe to share between threads.
class IdTable {
  public:
    using Slots = std::vector<std::uint32_t>;

    /// A segment of format version 1 has no file, so its table is made in memory on first use.
    IdTable(const StringTable& ids, MappedFile file) : ids_(ids), file_(std::move(file)) {}
    ~IdTable() { delete made_.load(); }

    std::optional<DocId> find(std::string_view id, const Poll& poll = {}) const {
        const std::span<const std::uint32_t> table = slots(poll);
        const std::uint32_t mask = number_mask(ids_.size());
        const std::uint64_t hashed = hash(id);
        std::size_t slot = home(hashed, table.size());
        // A damaged table may have no vacant slot, and any numbers.
        for (std::size_t left = table.size(); left > 0 && table[slot] != 0; --left) {
            const DocId doc = (table[slot] & mask) - 1;
            if (((table[slot] ^ std::uint32_t(hashed)) & ~mask) == 0 && doc < ids_.size() &&
                ids_[doc] == id)
                return doc;
            if (++slot == table.size()) slot = 0;
        }
        return std::nullopt;
    }

    /// The table of `count` ids, which `id_of(doc)` gives. Four slots in five are taken.
    template <typename IdOf>
    static Slots make(DocId count, IdOf id_of) {
        Slots table(count + std::size_t(count) / 4 + 1);
        const std::uint32_t mask = number_mask(count);
        for (DocId doc = 0; doc < count; ++doc) {
            const std::uint64_t hashed = hash(id_of(doc));
            std::size_t slot = home(hashed, table.size());
            while (table[slot] != 0)
                if (++slot == table.size()) slot = 0;
            table[slot] = (std::uint32_t(hashed) & ~mask) | (doc + 1);
        }
        return table;
    }

    std::size_t file_size() const { return file_.bytes().size(); }

  private:
    static constexpr DocId poll_interval = 1 << 20;

    /// FNV-1a, then a step that spreads the last bytes over all bits. It is part of the format.
    static std::uint64_t hash(std::string_view id) {
        std::uint64_t value = 0xCBF29CE484222325;
        for (char byte : id) value = (value ^ std::uint8_t(byte)) * 0x100000001B3;
        value = (value ^ value >> 32) * 0x9E3779B97F4A7C15;
        return value ^ value >> 29;
    }

    static std::size_t home(std::uint64_t hashed, std::size_t slots) {
        return (hashed >> 32) * std::uint32_t(slots) >> 32;
    }

    static std::uint32_t number_mask(DocId count) {
        return std::uint32_t((std::uint64_t(1) << std::bit_width(count)) - 1);
    }

    /// Threads that come together each make a table, and the first one stays. A lock would be held
    /// for so long that a fork could catch it.
    std::span<const std::uint32_t> slots(const Poll& poll) const {
        if (!file_.bytes().empty()) return file_.as<std::uint32_t>();
        const Slots* table = made_.load(std::memory_order_acquire);
        if (table != nullptr) return *table;
        auto own = std::make_unique<Slots>(make(ids_.size(), [&](DocId doc) {
            if (doc % poll_interval == 0 && poll) poll();
            return ids_[doc];
        }));
        return made_.compare_exchange_strong(table, own.get()) ? *own.release() : *table;
    }

    const StringTable& ids_;
    MappedFile file_;
    mutable std::atomic<const Slots*> made_ = nullptr;
};

}  // namespace pisa::guided
