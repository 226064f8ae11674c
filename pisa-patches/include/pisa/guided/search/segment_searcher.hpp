#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "pisa/guided/cells/efforts.hpp"
#include "pisa/guided/cells/index.hpp"
#include "pisa/guided/engine/engine.hpp"
#include "pisa/guided/search/aids_cache.hpp"
#include "pisa/guided/search/plain.hpp"

namespace pisa::guided {

struct SearchOptions {
    Parameters parameters;
    Algorithm algorithm = Algorithm::automatic;
    double effort = 1;  ///< below 1, search is approximate; the hits' scores are still complete
    DocumentFilter filter;
    engine::Options engine;
    bool complete = false;  ///< finish the partial scores of the hits
    /// For exact parameters: hits that score no more than this may be left out, or incomplete.
    Score floor = no_threshold;

    bool exact() const { return parameters.exact() && effort == 1; }
};

/// One set of lists, with what the tuned engine and the plain operators cache for them. It is safe
/// to share between threads. The lists are a segment's, or those in the files of PISA's tools;
/// `Operators` runs the plain operators on them.
template <typename Lists, typename Operators>
class ListSearcher {
  public:
    explicit ListSearcher(const Lists& index,
                          std::shared_ptr<CacheBudget> budget = std::make_shared<CacheBudget>())
        : index_(index), plain_(index), cache_(std::move(budget)) {}

    const Lists& lists() const { return index_; }

    bool uses_engine(const SearchOptions& options) const {
        return options.algorithm == Algorithm::automatic && index_.encoding() == Encoding::tiled;
    }

    /// This segment's share of an engine search. It refers to `terms`, which this fills.
    engine::Part part(const PreparedQuery& query, std::vector<engine::Term>& terms) const {
        const DocId documents = index_.collection().documents();
        terms.reserve(query.terms.size());
        const bool with_aids = engine::uses_aids();
        for (const QueryTerm& term : query.terms) {
            const tiled::List list(term.list.entry, term.list.bytes.data(), documents);
            terms.push_back({list, term.scorer});
            const tiled::AidsLayout layout(list.size, documents);
            if (!with_aids || !list.dense || layout.size() == 0) continue;
            if (const tiled::Aids* aids = terms.back().aids = aids_of(term.id, list, layout))
                terms.back().presence = layout.presence_of(*aids);
        }
        return {.terms = terms, .documents = documents};
    }

    std::vector<Hit> run_plain(const PreparedQuery& query, const SearchOptions& options,
                               Work& work) const {
        GuidedQueues queues(options.parameters, options.floor);
        Visitor visitor{options.filter, work, options.engine.poll};
        plain_.run(options.algorithm, query, options.parameters, queues, visitor);
        work = visitor.work;
        return queues.hits();
    }

  private:
    const tiled::Aids* aids_of(TermId term, const tiled::List& list,
                               const tiled::AidsLayout& layout) const {
        if constexpr (requires { index_.aids(); })
            if (const tiled::Aids* stored = index_.aids().of(term, list.size, layout))
                return stored;
        return cache_.use(list, layout);
    }

    const Lists& index_;
    Operators plain_;
    mutable AidsCache cache_;
};

/// The same for a segment, with its cells if it has any.
struct SegmentSearcher : ListSearcher<Segment, PlainOperators> {
    SegmentSearcher(const Segment& segment, std::shared_ptr<CacheBudget> budget)
        : ListSearcher(segment, std::move(budget)) {
        const std::optional<CellFiles>& files = segment.cell_files();
        if (!files) return;
        cells.emplace(segment, files->forward, files->cells);
        efforts.emplace(files->efforts);
    }

    std::optional<cells::Index> cells;
    std::optional<cells::Efforts> efforts;
};

}  // namespace pisa::guided
