#include "pisa/guided/cells/search.hpp"

#include <memory>

#include "pisa/guided/cells/costs.hpp"
#include "pisa/guided/cells/ranker.hpp"
#include "pisa/guided/cells/walk.hpp"
#include "pisa/guided/kernels/dispatch.hpp"

namespace pisa::guided::cells {
namespace {

/// Longer queries match most postings of every row, and gain nothing.
constexpr std::size_t most_terms = 4096;
/// Only the heaviest terms are followed, which bounds a search's memory.
constexpr std::size_t most_walked_terms = 128;
/// A round takes a term at most this many times as deep.
constexpr double growth = 32;

/// The estimate of a document that has every term at its ceiling. Rounding up cannot take it past
/// `max_estimate`, and no term's unit reaches the kernels' limit.
constexpr double full_estimate = 30000;

/// Each thread keeps one, since setting it up would cost more than a query. A search calls nothing
/// that could start another.
struct Scratch {
    WalkScratch walk;
    RankerScratch ranker;
    std::vector<WalkedTerm> walked;
    std::vector<Candidate> candidates, taken;

    static Scratch& of_this_thread() {
        thread_local const auto scratch = std::make_unique<Scratch>();
        return *scratch;
    }
};

/// Chooses the terms to walk, heaviest first. Returns what turns a score into the units of the
/// estimates, or 0 if no term has a learned weight.
double choose_terms(const Index& index, std::span<const Term> terms,
                    std::vector<WalkedTerm>& walked) {
    for (const Term& term : terms) __builtin_prefetch(&index.term(term.id));
    walked.clear();
    double total = 0;
    for (const Term& term : terms) {
        const TermRecord& record = index.term(term.id);
        if (record.ceiling == 0) continue;
        const auto unit = double(term.learned_unit());
        total += unit * record.ceiling;
        index.prefetch_cell(record);
        walked.push_back({&record, term.id, term.postings, float(unit)});
    }
    if (total == 0) return 0;
    const double scale = full_estimate / total;
    for (WalkedTerm& term : walked) {
        term.weight *= float(scale);
        term.unit = std::uint16_t(term.weight * term.record->ceiling / top_level + 0.5F);
    }
    // An outlier can make a light term the one that matters most.
    std::ranges::sort(walked, [](const WalkedTerm& a, const WalkedTerm& b) {
        return std::pair(a.remaining(), a.id) > std::pair(b.remaining(), b.id);
    });
    if (walked.size() > most_walked_terms) walked.resize(most_walked_terms);
    return scale;
}

std::size_t estimated_count(std::span<const WalkedTerm> walked) {
    std::size_t count = 0;
    for (double wanted = tuning::estimated_share * full_estimate / top_level;
         count < walked.size() && wanted > 0;)
        wanted -= walked[count++].unit;
    return count;
}

double cube(double x) { return x * x * x; }

/// One query's search, in rounds. Each round goes deeper into the terms that still yield promising
/// members, and scores the best of those to learn the k-th best score.
class Search {
  public:
    Search(const Index& index, std::span<const Term> terms, const Options& options, double slack,
           double scale, Scratch& scratch)
        : k_(options.k),
          least_yield_(tuning::least_yield * slack * slack),
          margin_(tuning::ranking_margin / std::sqrt(slack)),
          most_nanoseconds_(options.most_nanoseconds),
          tolerated_(tuning::tolerance * double(k_) *
                     std::max(1.0, index.forward().documents() / tuning::tolerance_documents)),
          terms_(scratch.walked),
          taken_(scratch.taken),
          kernels_(*kernels::active().kernels->cells),
          walk_(index, terms_, estimated_count(terms_), options.filter, kernels_, scratch.walk),
          candidates_(kept_candidates(k_, slack), scratch.candidates),
          ranker_(index, terms, k_, scale, kernels_, scratch.ranker) {}

    /// Nothing if the exact engine should answer instead.
    std::optional<std::vector<Hit>> run() {
        plan_first_round();
        do {
            if (is_late()) return std::nullopt;
            walk_.advance(candidates_);
            rank_likely_hits();
            if (threshold_ > 0) candidates_.demand(least_estimate());
        } while (plan_round());
        if (threshold_ < 0 || beyond_the_cells() > tolerated_) return std::nullopt;
        candidates_.take(SIZE_MAX, 0, taken_);
        ranker_.rank(
            taken_, [&](int estimate) { return ranked() % 8 == 0 && estimate < least_estimate(); });
        return ranker_.take();
    }

    std::size_t ranked() const { return ranker_.ranked(); }

    std::uint64_t members() const {
        std::uint64_t count = 0;
        for (const WalkedTerm& term : terms_) count += term.depth();
        return count;
    }

  private:
    /// More than are usually ranked. It matters before there is a threshold, and among many ties.
    static std::size_t kept_candidates(std::size_t k, double slack) {
        return std::size_t(5 * (double(k) + 2 * std::sqrt(double(k)) / slack));
    }

    bool is_late() const {
        return cost_in_cells(double(members()), double(ranked())) > most_nanoseconds_;
    }

    /// A document with a lower estimate is not worth scoring.
    double least_estimate() { return ranker_.threshold() * (1 - margin_) - ranker_.shortfall(); }

    /// Shares the first members out by the prior, which needs no threshold to compare terms.
    void plan_first_round() {
        const double first = tuning::first_members + tuning::first_members_per_hit * double(k_);
        double total = 0;
        for (const WalkedTerm& term : terms_) total += prior_of(term);
        for (WalkedTerm& term : terms_) {
            const double share = first * prior_of(term) / total;
            while (!term.exhausted() && depths[term.step] + depths[term.step + 1] < 2 * share)
                ++term.step;
        }
    }

    static double prior_of(const WalkedTerm& term) {
        return term.record->members == 0
                   ? 0
                   : cube(std::min<double>(term.remaining(), term.unit * top_level));
    }

    /// False if no term is worth following further.
    bool plan_round() {
        if (nothing_remains()) return false;
        bool goes_on = false;
        for (WalkedTerm& term : terms_) {
            const double limit = std::max(2.0 * block_size, growth * term.done);
            while (!term.exhausted() &&
                   (term.depth() == term.done || depths[term.step + 1] <= limit) &&
                   (threshold_ <= 0 || yield_of(term) >= least_yield_)) {
                ++term.step;
                goes_on = true;
            }
        }
        return goes_on;
    }

    /// Whether even a document with the best remaining weight of every term would be no hit.
    bool nothing_remains() const {
        double bound = 0;
        for (const WalkedTerm& term : terms_) bound += term.remaining();
        return bound <= threshold_;
    }

    /// The share of a term's next members that is likely to be promising. The other terms should
    /// add as much to them as they did to its latest members.
    double yield_of(const WalkedTerm& term) const {
        const double own = term.remaining();
        const auto [promising, seen] =
            walk_.sample(term, float(tuning::promising * threshold_ - own));
        return (promising + tuning::prior_members * cube(std::min(1.0, own / threshold_))) /
               (seen + tuning::prior_members);
    }

    /// About how many promising postings are no members, in the lists that were read to their last.
    double beyond_the_cells() const {
        if (nothing_remains() || threshold_ == 0) return 0;
        double count = 0;
        for (const WalkedTerm& term : terms_)
            if (term.exhausted() && term.remaining() > 0 && term.postings > term.done)
                count += yield_of(term) * std::min<double>(term.postings - term.done,
                                                           term.done + tuning::prior_members);
        return count;
    }

    void rank_likely_hits() {
        do {
            const double least = threshold_ < 0 ? 0 : threshold_ - ranker_.shortfall();
            candidates_.take(threshold_ < 0 ? k_ + k_ / 8 + 5 : SIZE_MAX, least, taken_);
            ranker_.rank(taken_, [](int) { return false; });
            threshold_ = ranker_.threshold();
        } while (threshold_ < 0 && !taken_.empty());
    }

    std::size_t k_;
    double least_yield_, margin_, most_nanoseconds_, tolerated_;
    std::span<WalkedTerm> terms_;
    std::vector<Candidate>& taken_;
    const kernels::CellKernels& kernels_;
    Walk walk_;
    Candidates candidates_;
    Ranker ranker_;
    double threshold_ = -1;  ///< the k-th best score so far, in the units of the estimates
};

}  // namespace

std::optional<std::vector<Hit>> search(const Index& index, std::span<const Term> terms,
                                       const Options& options) {
    if (terms.size() > most_terms || options.k > index.forward().documents()) return std::nullopt;
    Scratch& scratch = Scratch::of_this_thread();
    const double scale = choose_terms(index, terms, scratch.walked);
    if (scale == 0) return std::nullopt;

    const double slack = options.slack / breadth(terms);
    Search search(index, terms, options, slack, scale, scratch);
    std::optional<std::vector<Hit>> hits = search.run();
    if (options.work != nullptr) {
        options.work->visited += search.members();
        options.work->finished += search.ranked();
    }
    return hits;
}

}  // namespace pisa::guided::cells
