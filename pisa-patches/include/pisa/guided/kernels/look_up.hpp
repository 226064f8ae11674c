#pragma once

#include "pisa/guided/kernels/decode.hpp"

namespace pisa::guided::kernels {

/// The kernels that find given documents in a list. Each step is a short loop of its own, in which
/// no branch depends on what is found. So the cache misses of many look-ups overlap.
template <typename Simd>
class LookUp {
    using D = Decode<Simd>;
    static constexpr u32 bucket_bits = tiled::bucket_bits;
    static constexpr u32 width = Simd::width;

    /// Look-ups that go through one step before the next starts.
    static constexpr u32 chunk = 128;

    struct Place {
        u32 position;
        bool present;
    };

    class PresenceFinder {
      public:
        explicit PresenceFinder(const Presence* presence) : presence_(presence) {}

        u32 locate(DocId doc) const { return doc / 32; }
        void prefetch(u32 group) const { prefetch_line(presence_ + group); }

        Place operator()(DocId doc, u32 group) const {
            const u32 up_to_doc = presence_[group].bits << (~doc % 32);  // its bit comes to the top
            return {presence_[group].first + u32(__builtin_popcount(up_to_doc)) - 1,
                    (up_to_doc >> 31) != 0};
        }

      private:
        const Presence* presence_;
    };

    /// Compares a document's low byte with its bucket's, `Windows` vectors of 32 at a time.
    template <u32 Windows>
    class DenseFinder {
      public:
        explicit DenseFinder(const tiled::List& list)
            : bases_(list.bases), starts_(list.starts), docs_(list.docs) {}

        u32 locate(DocId doc) const {
            const u32 base = bases_[doc >> tiled::tile_bits];
            return base + u16(starts_[doc >> bucket_bits] - base);
        }
        void prefetch(u32 start) const {
            prefetch_line(docs_ + start);
            prefetch_line(docs_ + start + 32 * Windows - 1);
        }

        Place operator()(DocId doc, u32 start) const {
            const u32 count = u16(starts_[(doc >> bucket_bits) + 1] - start);
            u32 offset = first_equal(start, u8(doc));
            if (__builtin_expect(count > 32 * Windows, 0))
                for (u32 done = 32 * Windows; offset >= done && done < count; done += 32 * Windows)
                    offset = done + first_equal(start + done, u8(doc));
            return {start + offset, offset < count};
        }

      private:
        /// The size of the windows, if none is.
        u32 first_equal(u32 at, u8 low) const {
            const u64 first = Simd::equal_bytes(docs_ + at, low);
            if constexpr (Windows == 1) return u32(__builtin_ctzll(first | u64(1) << 32));
            const u64 both = first | u64(Simd::equal_bytes(docs_ + at + 32, low)) << 32;
            return both == 0 ? 64 : u32(__builtin_ctzll(both));
        }

        const u32* bases_;
        const u16* starts_;
        const u8* docs_;
    };

    /// Looks ascending documents up in a sparse list. The searches of a run are independent and
    /// take the same steps, so they overlap too.
    class SparseFinder {
      public:
        explicit SparseFinder(const tiled::List& list)
            : runs_(list.runs), run_count_(list.run_count), docs_(list.sparse_docs()) {}

        u32 locate(DocId doc) const { return doc >> tiled::tile_bits; }
        void prefetch(u32 tile) {
            if (tile == tile_) return;
            enter(tile);
            for (u32 at = 0; at < D::smaller(count_, 1024U) + 32; at += 32)
                prefetch_line(docs_ + start_ + at);
        }

        Place operator()(DocId doc, u32 tile) {
            if (tile != tile_) enter(tile);
            const u16 low = u16(doc);
            const u16* at = docs_ + start_;
            u32 left = count_;
            for (; left > window; left -= left / 2) {
                const u16* middle = at + left / 2;
                at = *middle <= low ? middle : at;
            }
            const u64 equal = Simd::equal_words(at, low) | u64(Simd::equal_words(at + 16, low))
                                                               << 32;
            const u32 offset = (equal == 0 ? 64 : u32(__builtin_ctzll(equal))) / 2;
            return {u32(at - docs_) + offset, offset < left};
        }

      private:
        static constexpr u32 window = 32;

        void enter(u32 tile) {
            tile_ = tile;
            u32 run = tiled::first_run_from(runs_, run_count_, tile);
            start_ = run == 0 ? 0 : runs_[run - 1].end;
            count_ = run < run_count_ && runs_[run].tile == tile ? runs_[run].end - start_ : 0;
        }

        const tiled::Run* runs_;
        u32 run_count_;
        const u16* docs_;
        u32 tile_ = UINT32_MAX, start_ = 0, count_ = 0;
    };

    /// `wanted(i)` gives a candidate's number and its document.
    template <typename Finder, typename Wanted>
    [[gnu::noinline]] static Found* search(Finder finder, std::size_t count, Wanted wanted,
                                           bool cached, Found* out) {
        auto take = [&](Found asked, u32 located) {
            const auto [position, present] = finder(asked.position, located);
            *out = {asked.candidate, position};
            out += present;
        };
        if (cached) {
#pragma GCC unroll 2
            for (std::size_t i = 0; i < count; ++i)
                take(wanted(i), finder.locate(wanted(i).position));
            return out;
        }
        Finder scout = finder;
        for (std::size_t first = 0; first < count; first += chunk) {
            const std::size_t end = D::smaller(first + chunk, count);
            u32 located[chunk];
#pragma GCC unroll 2
            for (std::size_t i = first; i < end; ++i)
                scout.prefetch(located[i - first] = scout.locate(wanted(i).position));
#pragma GCC unroll 2
            for (std::size_t i = first; i < end; ++i) take(wanted(i), located[i - first]);
        }
        return out;
    }

    template <typename Wanted>
    static std::size_t find(const Lane& lane, std::size_t count, Wanted wanted, bool cached,
                            Found* out) {
        auto with = [=](auto finder) {
            return std::size_t(search(finder, count, wanted, cached, out) - out);
        };
        const tiled::List& list = lane.list;
        if (lane.presence != nullptr) return with(PresenceFinder(lane.presence));
        if (!list.dense) return with(SparseFinder(list));
        return list.size < 12 * std::size_t(list.bucket_count()) ? with(DenseFinder<1>(list))
                                                                 : with(DenseFinder<2>(list));
    }

    /// Subtracts the lane's bounds by levels. Writes the numbers and documents of the candidates
    /// whose blocks have postings, since only those need a search.
    static std::size_t drop_levels(const Levels& levels, Candidate* candidates, std::size_t count,
                                   Value unit, Found* out) {
        std::int32_t bounds[16];
        for (u32 level = 0; level < 16; ++level) bounds[level] = levels.bounds[level] * unit;
        const u8* bytes = levels.bytes;
        std::size_t possible = 0;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i) {
            const DocId doc = candidates[i].doc;
            const u32 level = Levels::level_in(bytes, doc);
            candidates[i].value -= bounds[level];
            out[possible] = {u32(i), doc};
            possible += level != 0;
        }
        return possible;
    }

    /// Calls `use(i, value)` for each i below `count`, with what `evaluate` makes of the two
    /// numbers at `place(i)`. It collects those first, so that it can evaluate them by vectors.
    template <bool WithCodes, typename Learned, typename PlaceOf, typename Evaluate, typename Use>
    static void for_each_value(const Learned* learned, const u8* codes, std::size_t count,
                               PlaceOf place, Evaluate evaluate, Use use) {
        alignas(64) u16 values[chunk] = {}, others[chunk] = {};
        for (std::size_t first = 0; first < count; first += chunk) {
            const std::size_t size = D::template smaller<std::size_t>(chunk, count - first);
#pragma GCC unroll 4
            for (std::size_t i = 0; i < size; ++i) {
                values[i] = learned[place(first + i)];
                if constexpr (WithCodes) others[i] = codes[place(first + i)];
            }
            for (std::size_t i = 0; i < size; i += width)
                D::store(values + i, evaluate(D::load(values + i), D::load(others + i)));
#pragma GCC unroll 4
            for (std::size_t i = 0; i < size; ++i) use(first + i, values[i]);
        }
    }

    static u64 holds(const CandidateSet& set, std::size_t at) {
        return set.bits[at / 64] >> at % 64 & 1;
    }

    static u32 number_in(const CandidateSet& set, std::size_t at) {
        return set.numbers[at / 64] +
               u32(__builtin_popcountll(set.bits[at / 64] & ~(~u64(0) << at % 64)));
    }

    static std::size_t find_all(const Lane& lane, const Candidate* candidates, std::size_t count,
                                bool cached, Found* out) {
        return find(
            lane, count, [=](std::size_t i) { return Found{u32(i), candidates[i].doc}; }, cached,
            out);
    }

  public:
    static std::size_t probe(const Lane& lane, const Candidate* candidates, std::size_t count,
                             bool cached, Found* out) {
        const std::size_t found = find_all(lane, candidates, count, cached, out);
        const u8 *learned = lane.list.learned, *codes = lane.list.codes;
        const bool wide = lane.list.wide, with_codes = lane.valuation.count > 1;
        for (std::size_t i = 0; !cached && i < found; ++i) {
            prefetch_line(learned + (std::size_t(out[i].position) << wide));
            if (with_codes) prefetch_line(codes + out[i].position);
        }
        return found;
    }

    static std::size_t refine(const Lane& lane, Candidate* candidates, std::size_t count,
                              Value level_unit, Found* out) {
        const std::size_t found =
            lane.bounded != Bounded::by_level
                ? find_all(lane, candidates, count, false, out)
                : find(
                      lane, drop_levels(lane.levels, candidates, count, level_unit, out),
                      [=](std::size_t i) { return out[i]; }, false, out);
        if (lane.bounded == Bounded::flat)
            for (std::size_t i = 0, bound = lane.flat_bound; i < count; ++i)
                candidates[i].value -= std::int32_t(bound);
        D::with_valuer(lane, [&](auto valuer) {
            constexpr bool with_codes = valuer.reads_codes;
            if (lane.bounded == Bounded::by_bucket)
                for_each_value<with_codes>(
                    lane.list.max_learned, lane.list.max_codes, count,
                    [=](std::size_t i) { return candidates[i].doc >> bucket_bits; },
                    [=](auto learned, auto code) { return valuer.bound(learned, code); },
                    [=](std::size_t i, u16 bound) { candidates[i].value -= bound; });
            for_each_value<with_codes>(
                valuer.learned, valuer.codes, found, [=](std::size_t i) { return out[i].position; },
                [=](auto learned, auto code) { return valuer.of_posting(learned, code); },
                [=](std::size_t i, u16 value) {
                    Candidate& candidate = candidates[out[i].candidate];
                    candidate.value += value;
                    out[i].candidate = candidate.doc;
                });
        });
        return found;
    }

    static std::size_t sift(const Lane& lane, Range range, const CandidateSet& candidates,
                            Workspace& space, Found* out) {
        const u32 first = lane.first, count = lane.postings();
        const u16* docs = lane.list.dense ? space.staged_docs : lane.list.sparse_docs() + first;
        if (lane.list.dense)
            D::spell_documents(lane, range, u16(range.begin), space.staged_highs,
                               space.staged_docs);
        const std::size_t words =
            (range.begin - candidates.origin) / tiled::tile_size * (tiled::tile_size / 64);
        const CandidateSet set{0, candidates.bits + words, candidates.numbers + words};
        std::size_t found = 0;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i) {
            out[found].position = u32(i);
            found += holds(set, docs[i]);
        }
        for (std::size_t i = 0; i < found; ++i)
            out[i] = {number_in(set, docs[out[i].position]), first + out[i].position};
        return found;
    }

    static u32 count_allowed(Allowed allowed, DocId first, DocId stride, u32 words) {
        u32 count = 0;
        for (u32 i = 0; i < words; ++i)
            count += u32(__builtin_popcountll(allowed.word(first + i * stride)));
        return count;
    }

    static std::size_t pick(const Found* matches, std::size_t count, const CandidateSet& candidates,
                            Found* out) {
        const CandidateSet set = candidates;
        std::size_t found = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const std::size_t at = matches[i].candidate - set.origin;
            out[found] = {number_in(set, at), matches[i].position};
            found += holds(set, at);
        }
        return found;
    }
};

}  // namespace pisa::guided::kernels
