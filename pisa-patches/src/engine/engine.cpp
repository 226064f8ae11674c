#include "pisa/guided/engine/engine.hpp"

#include "pisa/guided/engine/cursors.hpp"
#include "pisa/guided/engine/exact_search.hpp"
#include "pisa/guided/engine/guided_search.hpp"
#include "pisa/guided/kernels/dispatch.hpp"
#include "pisa/guided/operators/maxscore.hpp"

namespace pisa::guided::engine {
namespace {

std::vector<Hit> search_plainly(const Part& part, const Parameters& parameters,
                                const Options& options) {
    std::vector<TiledCursor> cursors = cursors_of(part.terms, part.documents);
    GuidedQueues queues(parameters);
    maxscore(cursors, part.documents, queues, Visitor{part.filter, {}, options.poll});
    return queues.hits();
}

/// Whether there are too few postings to pay for setting up the ranges, or too many lists for
/// 16-bit sums.
bool suits_plain_operator(const Part& part, const Parameters& parameters) {
    if (part.terms.empty() || part.terms.size() > max_lists) return true;
    double postings = 0;
    for (const Term& term : part.terms) postings += term.list.size;
    return postings < (parameters.exact() ? tuning::few_postings : tuning::few_guided_postings);
}

/// A part with its terms in the plain operator's order: the largest Global bound first.
class OrderedPart {
  public:
    explicit OrderedPart(const Part& part) : part_(part) {
        struct BoundedTerm {
            const Term* term;
            Scores maxima;

            const Scores& bounds() const { return maxima; }
        };
        std::vector<BoundedTerm> bounded;
        bounded.reserve(part.terms.size());
        for (const Term& term : part.terms)
            bounded.push_back({&term, term.scorer(term.list.maxima)});
        const std::vector<BoundedTerm*> order = order_by_global_bound(bounded);
        terms_.reserve(order.size());
        for (const BoundedTerm* list : order) terms_.push_back(*list->term);
        tails_ = tail_bounds(order);
        part_.terms = terms_;
    }

    const Part& part() const { return part_; }
    std::span<const Scores> tails() const { return tails_; }

  private:
    Part part_;
    std::vector<Term> terms_;
    std::vector<Scores> tails_;
};

}  // namespace

std::vector<Hit> search_exactly(std::span<const Part> parts, const Parameters& parameters,
                                const Options& options) {
    const kernels::Kernels& kernels = *kernels::active().kernels;
    if (parts.size() == 1 && parts[0].first == 0 && suits_plain_operator(parts[0], parameters))
        return search_plainly(parts[0], parameters, options);
    std::vector<Census> censuses;
    censuses.reserve(parts.size());
    double documents = 0;
    for (const Part& part : parts) documents += censuses.emplace_back(part, kernels).total();

    const ScratchLease scratch;
    ExactSearch search(parameters.k, documents);
    do {
        for (std::size_t i = 0; i < parts.size(); ++i) {
            if (suits_plain_operator(parts[i], parameters)) {
                search.add(search_plainly(parts[i], parameters, options), parts[i].first,
                           censuses[i].total());
                continue;
            }
            const OrderedPart ordered(parts[i]);
            Traversal traversal(ordered.part(), censuses[i], options, kernels, *scratch);
            search.search(traversal, ordered.tails(), parts[i].first);
        }
    } while (search.start_again());
    return search.take();
}

std::vector<Hit> search_guided(const Part& part, const Parameters& parameters,
                               const Options& options) {
    const kernels::Kernels& kernels = *kernels::active().kernels;
    if (suits_plain_operator(part, parameters)) return search_plainly(part, parameters, options);
    const ScratchLease scratch;
    const OrderedPart ordered(part);
    const Census census(part, kernels);
    Traversal traversal(ordered.part(), census, options, kernels, *scratch);
    return GuidedSearch(traversal, ordered.tails(), parameters).run();
}

bool uses_aids() { return kernels::active().kernels->shuffles_bytes; }

std::vector<std::string_view> available_isas() {
    std::vector<std::string_view> names;
    for (kernels::InstructionSet set : kernels::available()) names.push_back(set.name);
    return names;
}

std::string_view active_isa() { return kernels::active().name; }

}  // namespace pisa::guided::engine
