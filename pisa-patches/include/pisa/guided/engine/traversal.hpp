#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "pisa/guided/engine/census.hpp"
#include "pisa/guided/engine/matcher.hpp"
#include "pisa/guided/engine/range_filter.hpp"

namespace pisa::guided::engine {

/// What every kind of search needs in one segment: the query's lanes, and the steps that work on
/// them.
struct Traversal {
    std::span<const Term> terms;
    DocId documents;
    const Options& options;
    const Census& census;
    const kernels::Kernels& kernels;
    ReplayScratch& replay;
    std::vector<Lane> lanes;
    Planner planner;
    Matcher matcher;
    RangeFilter filter;

    Traversal(const Part& part, const Census& census, const Options& options,
              const kernels::Kernels& kernels, Scratch& scratch)
        : terms(part.terms),
          documents(part.documents),
          options(options),
          census(census),
          kernels(kernels),
          replay(scratch.replay),
          lanes(lanes_of(terms, documents)),
          planner(part, lanes, census, kernels, scratch),
          matcher(lanes, kernels, scratch),
          filter({part.filter.bits, documents}, matcher, kernels, scratch) {}

    /// The range's allowed documents whose values sum to more than the target, in order. Those that
    /// none of the first `essential` lists holds may be missing.
    /// If more than `most` candidates would have to be looked up, they are all returned.
    std::span<Candidate> above(Range range, Value target, std::size_t essential,
                               double most = max_range) {
        RangePlan& plan = planner.for_target(range, target, essential);
        std::span<Candidate> found = filter.candidates(range, plan, target);
        if (double(found.size()) > most) {
            planner.adapt(range, found.size(), 0);
            return found;
        }
        found = filter.look_up(found, plan, target);
        planner.adapt(range, filter.lookups(), found.size());
        return found;
    }

    /// The same for documents that may meet one of the conditions, whose bars are not negative.
    std::span<Candidate> meeting(Range range, std::span<const Condition> conditions,
                                 std::size_t essential, double most) {
        const double target = scale(conditions, terms, lanes, tuning::guided_ceiling);
        return above(range, Value(target), essential, most);
    }

    /// The range's allowed documents that one of the first `essential` lists holds, and maybe
    /// other allowed ones.
    std::span<Candidate> matching(Range range, std::size_t essential) {
        return filter.candidates(range, planner.for_matches(range, essential), 0);
    }

    /// Calls `search(range)` on each range in order, while it returns true.
    ///
    /// A range is filtered by the thresholds at its start, which are weak at first. So the first
    /// has only `first_size` allowed documents, and each later one `growth` times as many as have
    /// been seen, the `earlier` ones of other segments included. If very few documents of a range
    /// pass, the next may be larger still.
    template <typename Search>
    void for_each_range(double first_size, double growth, double earlier, Search search) const {
        double least = first_size;
        for (Range range{0, 0}; range.end < documents;) {
            if (options.poll != nullptr) (*options.poll)();
            if (options.work != nullptr) ++options.work->ranges;
            const double seen = census.before(range.end);
            const double end = census.reach(seen + std::max(least, growth * (earlier + seen)));
            range = range_at(range.end, end - range.end);
            if (!search(range)) return;
            // Under a narrow filter, each of them also stands for many postings to add.
            const double allowed = census.within(range);
            const double affordable = tuning::few_kept / double(filter.kept() + 1) * allowed *
                                      std::sqrt(allowed / range.size());
            least = std::max(first_size, std::min<double>(affordable, tiled::tile_size));
        }
    }

  private:
    /// The range that starts at `begin`, and has about `wanted` documents.
    Range range_at(DocId begin, double wanted) const {
        const auto size =
            std::uint64_t(std::clamp<double>(wanted, tiled::bucket_size, tuning::largest_range));
        // Each piece of a tile has a fixed cost, so an end near a tile's moves there. So does one
        // near the segment's.
        std::uint64_t end = begin + size;
        std::uint64_t border = (end + tiled::tile_size / 2) & ~std::uint64_t(tiled::tile_size - 1);
        if (std::max(end, border) - std::min(end, border) <= size / 2) end = border;
        if (end + size / 4 > documents) end = documents;
        return {begin, DocId(divide_up(end, tiled::bucket_size) * tiled::bucket_size)};
    }
};

}  // namespace pisa::guided::engine
