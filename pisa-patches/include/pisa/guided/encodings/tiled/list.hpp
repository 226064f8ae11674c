#pragma once

#include <bit>
#include <cstdint>

#include "pisa/guided/encodings/dual_list.hpp"
#include "pisa/guided/support/bytes.hpp"

// The `tiled` encoding; docs/index-format.md draws it. Document numbers are cut into tiles of
// 65,536 and those into buckets of 256. A posting keeps only the low bits of its number, and a
// directory supplies the rest, with the maxima of both weights.
namespace pisa::guided::tiled {

constexpr unsigned bucket_bits = 8;
constexpr unsigned tile_bits = 16;
constexpr DocId bucket_size = 1U << bucket_bits;
constexpr DocId tile_size = 1U << tile_bits;

/// Kernels read whole vectors past the end of an array, so this much must follow the last list.
constexpr std::size_t tail_padding = 512;

/// A sparse list's postings in one tile. Tiles without postings have no run.
struct Run {
    std::uint32_t end;
    std::uint16_t tile;
    std::uint8_t max_learned;  ///< without its `bound_shift` low bits
    std::uint8_t max_code;
};

/// The first of `count` runs that is not before the tile.
[[gnu::always_inline]] inline std::uint32_t first_run_from(const Run* runs, std::uint32_t count,
                                                           std::uint32_t tile) {
    // Each earlier tile has at most one run, and in most lists it has one.
    std::uint32_t low = 0, high = tile < count ? tile : count;
    if (high == 0 || runs[high - 1].tile < tile) return high;
    for (; high > 1; high -= high / 2) low += runs[low + high / 2].tile < tile ? high / 2 : 0;
    return low + (runs[low].tile < tile);
}

/// Where each array of a list starts, in bytes from the list's start.
struct Layout {
    std::size_t starts = 0, max_learned = 0, max_codes = 0;  // dense lists only
    std::size_t docs, learned, codes, exceptions;

    /// `entry.layout` is the number of runs, or 0 for a dense list.
    Layout(const ListEntry& entry, DocId documents) {
        std::size_t size = entry.size;
        if (entry.layout == 0) {
            std::size_t buckets = divide_up(documents, bucket_size);
            starts = (documents / tile_size + 2) * sizeof(std::uint32_t);
            max_learned = starts + (buckets + 1) * sizeof(std::uint16_t);
            max_codes = max_learned + buckets;
            docs = max_codes + buckets;
            learned = docs + size + size % 2;
        } else {
            docs = entry.layout * sizeof(Run);
            learned = docs + 2 * size;
        }
        codes = learned + size * ((entry.max_learned > 0) + (entry.max_learned > 255));
        exceptions = codes + size * (entry.max_code > 0);
    }
};

/// A directory keeps the top eight bits of learned maxima, and drops this many.
inline unsigned bound_shift(std::uint32_t max_learned) {
    return unsigned(std::bit_width(max_learned >> 8));
}

/// A view of one stored list. A side whose weights are all zero is not stored: its pointer then
/// leads to other readable bytes, and `maxima` says to ignore them.
struct List {
    const Run* runs;                  ///< sparse: `run_count` of them
    const std::uint32_t* bases;       ///< dense: each tile's first posting
    const std::uint16_t* starts;      ///< dense: each bucket's first posting, modulo 65,536
    const std::uint8_t* max_learned;  ///< dense: for each bucket, as in a `Run`
    const std::uint8_t* max_codes;    ///< dense: for each bucket
    const std::uint8_t* docs;         ///< one byte each if dense, or else two
    const std::uint8_t* learned;      ///< two bytes each if `wide`
    const std::uint8_t* codes;
    std::uint32_t size;
    std::uint32_t run_count;
    Weights maxima;
    bool dense;
    bool wide;

    /// `data` is aligned to four bytes, and has passed `check`.
    List(const ListEntry& entry, const std::uint8_t* data, DocId documents) {
        Layout layout(entry, documents);
        runs = reinterpret_cast<const Run*>(data);
        bases = reinterpret_cast<const std::uint32_t*>(data);
        starts = reinterpret_cast<const std::uint16_t*>(data + layout.starts);
        max_learned = data + layout.max_learned;
        max_codes = data + layout.max_codes;
        docs = data + layout.docs;
        learned = entry.max_learned > 0 ? data + layout.learned : docs;
        codes = entry.max_code > 0 ? data + layout.codes : docs;
        size = entry.size;
        run_count = entry.layout;
        maxima = entry.maxima();
        dense = entry.layout == 0;
        wide = entry.max_learned > 255;
    }

    /// Dense lists only.
    [[gnu::always_inline]] std::uint32_t bucket_count() const {
        return std::uint32_t(max_codes - max_learned);
    }

    /// Dense lists: the position of a bucket's first posting, up to one past the last bucket.
    [[gnu::always_inline]] std::uint32_t bucket_start(std::uint32_t bucket) const {
        std::uint32_t base = bases[bucket >> (tile_bits - bucket_bits)];
        return base + std::uint16_t(starts[bucket] - base);
    }

    [[gnu::always_inline]] const std::uint16_t* sparse_docs() const {
        return reinterpret_cast<const std::uint16_t*>(docs);
    }
};

/// Reads a posting's weights with no branch on how the list stores them.
class WeightReader {
  public:
    /// Without `with_codes`, every code reads as zero.
    explicit WeightReader(const List& list, bool with_codes = true)
        : learned_(list.learned),
          codes_(with_codes ? list.codes : list.learned),
          learned_mask_(list.maxima.learned == 0 ? 0 : (list.wide ? 0xFFFF : 0xFF)),
          code_mask_(list.maxima.bm25 == 0 || !with_codes ? 0 : 0xFF),
          learned_shift_(list.wide) {}

    Weights operator()(std::size_t position) const {
        auto learned = load<std::uint16_t>(learned_ + (position << learned_shift_));
        return {codes_[position] & code_mask_, learned & learned_mask_};
    }

  private:
    const std::uint8_t *learned_, *codes_;
    std::uint32_t learned_mask_, code_mask_, learned_shift_;
};

}  // namespace pisa::guided::tiled
