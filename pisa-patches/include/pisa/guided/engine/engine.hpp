#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "pisa/guided/encodings/tiled/aids.hpp"
#include "pisa/guided/operators/visitor.hpp"
#include "pisa/guided/queues/guided_queues.hpp"
#include "pisa/guided/support/parallel.hpp"

// The tuned engine gives the results of the plain MaxScore-2GTI operator, but works on many
// documents at once. docs/ARCHITECTURE.md explains its words, with a worked example.
namespace pisa::guided::engine {

struct Term {
    tiled::List list;
    TermScorer scorer;
    // These make the search faster, and may be null.
    const tiled::Aids* aids = nullptr;
    const tiled::Presence* presence = nullptr;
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
};

// The engine's two searches. Both are safe to call from many threads.

/// Searches several segments as one: each starts from the threshold that the earlier ones have
/// reached. They come in the order of their documents, and are scored with one binary point. The
/// parameters are exact.
std::vector<Hit> search_exactly(std::span<const Part> parts, const Parameters& parameters,
                                const Options& options = {});

/// MaxScore-2GTI, for parameters that are not exact.
std::vector<Hit> search_guided(const Part& part, const Parameters& parameters,
                               const Options& options = {});

/// Whether the kernels in use gain from a list's aids.
bool uses_aids();

/// The instruction sets whose kernels this CPU can run, the best last.
std::vector<std::string_view> available_isas();

/// The kernels in use: the best available, unless `TWOGTI_ISA` names others.
std::string_view active_isa();

}  // namespace pisa::guided::engine
