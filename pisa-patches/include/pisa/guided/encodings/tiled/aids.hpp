#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "pisa/guided/encodings/tiled/list.hpp"

// A long list's aids: its levels, and for a very long one its presence map. They make a search
// faster, and never change a result. docs/index-format.md draws them.
namespace pisa::guided::tiled {

/// A block is four documents, which share a level.
constexpr unsigned block_bits = 2;

/// A list has levels from one posting in this many documents, and a presence map from one in that
/// many. Shorter lists would gain little, for more bytes than their postings take. Both numbers
/// are part of the index format.
constexpr DocId level_spacing = 24;
constexpr DocId presence_spacing = 8;
/// A smaller segment is searched in a moment anyway.
constexpr DocId documents_for_aids = 4096;

/// Which of 32 documents a list holds. A document's posting is found by counting the bits before
/// its own, without a search.
struct Presence {
    std::uint32_t bits;
    std::uint32_t first;  ///< the position of the first of their postings
};

/// Starts a list's aids. The levels follow, and then the presence map.
///
/// A level is four bits that grow with a block's largest weights. Level 0 is a block without
/// postings. Levels bound far more tightly than the maxima of buckets, and cost less to add up than
/// postings.
struct alignas(64) Aids {
    std::uint16_t top_learned[16];  ///< the largest weights at each level
    std::uint8_t top_codes[16];
    std::uint16_t mean_learned;  ///< of those, over all blocks
    std::uint8_t mean_code;
    std::uint8_t unused[13];

    Weights top(std::size_t level) const { return {top_codes[level], top_learned[level]}; }
    Weights mean() const { return {mean_code, mean_learned}; }

    /// A byte holds two blocks, the first in its low half.
    const std::uint8_t* levels() const { return reinterpret_cast<const std::uint8_t*>(this + 1); }
};
static_assert(sizeof(Aids) == 64);

/// The sizes of a list's aids, in bytes.
struct AidsLayout {
    std::size_t levels = 0, presence = 0;

    AidsLayout(std::uint32_t postings, DocId documents,
               DocId least_documents = documents_for_aids) {
        if (documents < least_documents || postings < divide_up(documents, level_spacing)) return;
        // Kernels take two cache lines of levels at a time.
        const std::size_t covered = std::size_t(divide_up(documents, 1024)) * 1024;
        levels = covered / 8;
        if (postings >= divide_up(documents, presence_spacing))
            presence = covered / 32 * sizeof(Presence);
    }

    /// Zero if the list has no aids.
    std::size_t size() const { return levels == 0 ? 0 : sizeof(Aids) + levels + presence; }

    /// Null if there is none.
    const Presence* presence_of(const Aids& aids) const {
        return presence == 0 ? nullptr : reinterpret_cast<const Presence*>(aids.levels() + levels);
    }
};

namespace detail {

/// Divides one side's weights among the levels from 1 on, and returns the level of each weight.
/// High weights are rare but decide which documents pass, so they get the finest steps. With a
/// `share` below 1, only that share as many weights reach each level.
template <typename Top>
std::vector<std::uint8_t> divide_weights(const List& list, std::uint32_t Weights::* side,
                                         double share, Top* tops) {
    const WeightReader read(list);
    const std::uint32_t maximum = list.maxima.*side, stride = list.size / 2048 + 1;
    std::vector<std::uint16_t> counts(maximum + 1);
    for (std::uint32_t at = 0; at < list.size; at += stride)
        ++counts[std::min(read(at).*side, maximum)];

    // The table covers every weight that can be stored, in case the list's maximum is damaged.
    std::vector<std::uint8_t> levels(maximum > 255 ? 65536 : 256, 15);
    std::uint32_t weight = 0, above = divide_up(list.size, stride);
    const double sampled = above * share;
    for (std::uint8_t level = 1; level < 15; ++level) {
        const double rest = 1 - level / 15.0, wanted = sampled * rest * rest * rest;
        for (; above > wanted; ++weight) {
            levels[weight] = level;
            above -= counts[weight];
        }
        tops[level] = Top(weight - 1);
    }
    tops[15] = Top(maximum);
    return levels;
}

}  // namespace detail

/// Writes a dense list's aids. A build stores them, and a search derives those that are not stored.
inline void derive_aids(const List& list, const AidsLayout& layout, Aids& aids) {
    std::memset(static_cast<void*>(&aids), 0, layout.size());
    // A posting has the higher of its two levels. Few are raised by their code, so the levels are
    // nearly as tight for exact search as if they were of L alone.
    const auto by_learned = detail::divide_weights(list, &Weights::learned, 1, aids.top_learned);
    const auto by_code = detail::divide_weights(list, &Weights::bm25, 0.1, aids.top_codes);
    auto* levels = const_cast<std::uint8_t*>(aids.levels());
    auto* presence = const_cast<Presence*>(layout.presence_of(aids));
    const WeightReader read(list);
    for (std::uint32_t bucket = 0, at = 0; bucket < list.bucket_count(); ++bucket) {
        std::array<std::uint8_t, bucket_size> marks{};
        for (const std::uint32_t end = list.bucket_start(bucket + 1); at < end; ++at) {
            const Weights weights = read(at);
            marks[list.docs[at]] = std::max(by_learned[weights.learned], by_code[weights.bm25]);
        }
        auto level = [&](std::size_t doc) {
            return std::max(std::max(marks[doc], marks[doc + 1]),
                            std::max(marks[doc + 2], marks[doc + 3]));
        };
        for (std::size_t doc = 0; doc < bucket_size; doc += 8)
            *levels++ = std::uint8_t(level(doc) | level(doc + 4) << 4);
        if (presence == nullptr) continue;
        Presence* groups = presence + std::size_t(bucket) * (bucket_size / 32);
        for (std::uint32_t i = list.bucket_start(bucket); i < at; ++i)
            groups[list.docs[i] / 32].bits |= 1U << list.docs[i] % 32;
    }
    for (std::uint32_t group = 0, first = 0; group < layout.presence / sizeof(Presence); ++group) {
        presence[group].first = first;
        first += std::uint32_t(std::popcount(presence[group].bits));
    }

    std::uint32_t learned = 0, code = 0, count = 0;
    for (std::size_t at = 0; at < layout.levels; at += layout.levels / 512 | 1, ++count) {
        learned += aids.top_learned[aids.levels()[at] & 0xF];
        code += aids.top_codes[aids.levels()[at] & 0xF];
    }
    aids.mean_learned = std::uint16_t(learned / count);
    aids.mean_code = std::uint8_t(code / count);
}

/// Whether stored aids lead to no read outside the list and its padding. Any levels are safe.
inline bool check_aids(const Aids& aids, const AidsLayout& layout, std::uint32_t postings) {
    const Presence* presence = layout.presence_of(aids);
    std::uint32_t beyond = 0;
    for (std::size_t group = 0; group < layout.presence / sizeof(Presence); ++group)
        beyond |= presence[group].first > postings;
    return beyond == 0;
}

}  // namespace pisa::guided::tiled
