#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "pisa/guided/encodings/tiled/list.hpp"
#include "pisa/guided/operators/visitor.hpp"
#include "pisa/guided/queues/guided_queues.hpp"
#include "pisa/guided/support/parallel.hpp"

// The tuned engine gives the results of the plain MaxScore-2GTI operator, but works on many
// documents at once. docs/ARCHITECTURE.md explains its words, with a worked example.
namespace pisa::guided::engine {

class ListCache;

struct Term {
    tiled::List list;
    TermScorer scorer;
};

struct Options {
    /// Called often, so it must be cheap.
    const Poll* poll = nullptr;
    /// If given, it counts the ranges.
    Work* work = nullptr;
};

/// One segment's share of a query. The terms come in the order of their strings.
struct Part {
    std::span<const Term> terms;
    DocId documents;
    DocId first = 0;  ///< added to the numbers of its hits
    DocumentFilter filter = {};
    ListCache* cache = nullptr;  ///< the segment's, which makes later queries faster
};

// The engine's three searches. All are safe to call from many threads.

/// Searches several segments as one: each starts from the threshold that the earlier ones have
/// reached. They come in the order of their documents, and are scored with one binary point. The
/// parameters are exact.
std::vector<Hit> search_exactly(std::span<const Part> parts, const Parameters& parameters,
                                const Options& options = {});

/// MaxScore-2GTI, for parameters that are not exact.
std::vector<Hit> search_guided(const Part& part, const Parameters& parameters,
                               const Options& options = {});

/// Chooses documents by the terms that hold the share `effort` of the query's bounds, and finishes
/// their scores. The parameters are exact. Gives nothing if exact search should answer instead.
std::optional<std::vector<Hit>> search_by_leading_terms(const Part& part,
                                                        const Parameters& parameters, double effort,
                                                        const Options& options = {});

/// The instruction sets whose kernels this CPU can run, the best last.
std::vector<std::string_view> available_isas();

/// The kernels in use: the best available, unless `TWOGTI_ISA` names others.
std::string_view active_isa();

}  // namespace pisa::guided::engine
