#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "pisa/guided/engine/lanes.hpp"
#include "pisa/guided/engine/scratch.hpp"
#include "pisa/guided/engine/tuning.hpp"

namespace pisa::guided::engine {

/// Finds the postings of given documents in all of a query's lists.
class Matcher {
  public:
    Matcher(std::span<Lane> lanes, const kernels::Kernels& kernels, Scratch& scratch)
        : lanes_(lanes), kernels_(kernels), scratch_(scratch), known_(lanes.size()) {}

    /// Looks the candidates up in a lane that was left out, and puts its values in place of its
    /// bounds. It keeps what it found, to spare a second search. Until `forget`, only documents
    /// that were looked up here may be asked for.
    void refine(const Lane& lane, std::span<Candidate> candidates, Value level_unit) {
        std::vector<kernels::Found>& matches = scratch_.matches;
        if (matches.size() <= remembered_ + candidates.size())
            matches.resize(2 * (remembered_ + candidates.size()));
        const std::size_t count = kernels_.refine(lane, candidates.data(), candidates.size(),
                                                  level_unit, matches.data() + remembered_);
        known_[std::size_t(&lane - lanes_.data())] = {remembered_, count, Known::matched};
        remembered_ += count;
    }

    /// Notes that a lane's postings have just been read, and so are in the CPU's caches.
    void note_read(const Lane& lane) {
        known_[std::size_t(&lane - lanes_.data())].state = Known::read;
    }

    void forget() {
        remembered_ = 0;
        std::ranges::fill(known_, Known{});
    }

    /// Calls `use(lane, found)` for each list, from the last to the first. The candidates are in
    /// order, and from the range.
    template <typename Use>
    void for_each_list(Range range, std::span<const Candidate> candidates, Use use) {
        if (candidates.empty()) return;
        const Marked marked(range, candidates, scratch_);
        for (auto lane = std::uint32_t(lanes_.size()); lane-- > 0;)
            if (std::size_t count = find(lane, range, marked); count > 0)
                use(lane, std::span<const kernels::Found>(scratch_.found, count));
    }

  private:
    struct Known {
        std::size_t first = 0, count = 0;
        enum { untouched, read, matched } state = untouched;
    };

    /// Enters the candidates in the scratch arrays while it lives.
    struct Marked {
        std::span<const Candidate> candidates;
        kernels::CandidateSet set;

        Marked(Range range, std::span<const Candidate> candidates, Scratch& scratch)
            : candidates(candidates),
              set{range.begin & ~(tiled::tile_size - 1), scratch.bits, scratch.numbers} {
            for (auto i = std::uint32_t(candidates.size()); i-- > 0;) {
                const DocId at = candidates[i].doc - set.origin;
                set.bits[at / 64] |= std::uint64_t(1) << at % 64;
                set.numbers[at / 64] = i;
            }
        }
        ~Marked() {
            for (Candidate candidate : candidates) set.bits[(candidate.doc - set.origin) / 64] = 0;
        }
    };

    std::size_t find(std::uint32_t number, Range range, const Marked& marked) {
        kernels::Found* out = scratch_.found;
        const Known known = known_[number];
        if (known.state == Known::matched)
            return kernels_.pick(scratch_.matches.data() + known.first, known.count, marked.set,
                                 out);
        Lane& lane = lanes_[number];
        // Either search the list for each candidate, or test each of its postings.
        if (lane.presence != nullptr || double(lane.density) * range.size() >
                                            tuning::probe_cost * double(marked.candidates.size()))
            return kernels_.probe(lane, marked.candidates.data(), marked.candidates.size(),
                                  known.state == Known::read, out);
        for (Range piece{0, range.begin}; piece.end < range.end;) {
            piece = place_on_piece(std::array{&lane}, {piece.end, range.end});
            out += kernels_.sift(lane, piece, marked.set, scratch_.workspace, out);
        }
        return std::size_t(out - scratch_.found);
    }

    std::span<Lane> lanes_;
    const kernels::Kernels& kernels_;
    Scratch& scratch_;
    std::vector<Known> known_;
    std::size_t remembered_ = 0;  ///< matches in the scratch
};

/// The range's ordered documents with their true Rank scores.
inline std::vector<Hit> scored(Range range, std::span<const Candidate> documents,
                               std::span<const Term> terms, Matcher& matcher) {
    std::vector<Hit> hits(documents.size());
    for (std::size_t i = 0; i < hits.size(); ++i) hits[i].doc = documents[i].doc;
    matcher.for_each_list(range, documents, [&](std::uint32_t lane, auto matches) {
        const Mix mix = terms[lane].scorer.rank;
        // Reading a code that counts for nothing would still miss the cache.
        const tiled::WeightReader read(terms[lane].list, mix.bm25 != 0);
        for (auto [candidate, position] : matches) hits[candidate].score += mix(read(position));
    });
    return hits;
}

}  // namespace pisa::guided::engine
