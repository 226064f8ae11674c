#include "pisa/guided/cells/search.hpp"

#include <memory>

#include "pisa/guided/cells/ranker.hpp"
#include "pisa/guided/cells/walk.hpp"
#include "pisa/guided/kernels/dispatch.hpp"

namespace pisa::guided::cells {
namespace {

/// Longer queries match most postings of every row, and gain nothing.
constexpr std::size_t most_terms = 4096;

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

/// What the effort and k ask of one search.
struct Limits {
    double least_yield;  ///< a term is followed while this share of its members is promising
    double ranked;       ///< documents to score in full at the end, at least
    double tolerance;    ///< promising documents that may lie beyond the cells
    double far_hits;     ///< hits that may come from the ends of the walk alone
    double first_members;
    double exact_cost = 0;
    double fixed_cost;  ///< of the cells, however many members are estimated

    Limits(std::span<const Term> terms, DocId documents, const Options& options) {
        const double k = double(options.k), slack = 1 - options.effort;
        least_yield = tuning::least_yield * slack * slack / tuning::cells_per_term(documents);
        ranked = k + tuning::ranking_margin * std::sqrt(k) / slack;
        first_members = tuning::first_members + tuning::first_members_per_hit * k;
        exact_cost = tuning::exact_hit_cost * k;
        for (const Term& term : terms)
            exact_cost += tuning::exact_term_cost + tuning::exact_posting_cost * term.postings;
        tolerance =
            tuning::tolerance * k * slack * std::min(exact_cost, tuning::dear_exact_cost) / 1e6;
        far_hits = tuning::far_share * k * slack + tuning::far_by_chance * std::sqrt(slack);
        far_hits = std::max(far_hits, 1.0);  // a single one says next to nothing
        fixed_cost = tuning::setup_cost + tuning::ranking_cost * ranked + tuning::hit_cost * k;
        if (far_hits < tuning::usual_far * k * std::sqrt(k)) exact_cost = 0;
    }

    bool exact_is_faster(double members) const {
        return fixed_cost + tuning::member_cost * members > exact_cost;
    }
};

/// Chooses the terms to walk, heaviest first. Returns what turns a score into the units of the
/// estimates, or 0 if the cells say too little of this query's scores.
double choose_terms(const Index& index, std::span<const Term> terms,
                    std::vector<WalkedTerm>& walked) {
    for (const Term& term : terms) __builtin_prefetch(&index.term(term.id));
    walked.clear();
    double total = 0, bm25_total = 0;
    for (const Term& term : terms) {
        const TermRecord& record = index.term(term.id);
        const double bm25 = double(term.mix.bm25) * term.maxima.bm25;
        const double bound = double(term.mix.learned) * record.ceiling + bm25;
        total += bound;
        bm25_total += bm25;
        if (record.ceiling == 0) continue;
        index.prefetch_cell(record);
        // B is taken to grow with L.
        walked.push_back({&record, term.id, term.postings, float(bound / record.ceiling)});
    }
    if (total == 0 || bm25_total > tuning::most_bm25_share * total) return 0;
    const double scale = full_estimate / total;
    for (WalkedTerm& term : walked) {
        term.weight *= float(scale);
        term.unit = std::uint16_t(term.weight * term.record->ceiling / top_level + 0.5F);
    }
    // An outlier can make a light term the one that matters most.
    std::ranges::sort(walked, [](const WalkedTerm& a, const WalkedTerm& b) {
        return std::pair(a.remaining(), a.id) > std::pair(b.remaining(), b.id);
    });
    if (double(walked.size()) > tuning::most_walked_terms)
        walked.resize(std::size_t(tuning::most_walked_terms));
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
    Search(const Index& index, std::span<const Term> terms, const Options& options,
           const Limits& limits, double scale, Scratch& scratch)
        : k_(options.k),
          limits_(limits),
          terms_(scratch.walked),
          taken_(scratch.taken),
          kernels_(*kernels::active().kernels->cells),
          walk_(index, terms_, estimated_count(terms_), options.filter, kernels_, scratch.walk),
          candidates_(std::size_t(std::min(tuning::kept_per_ranked * limits.ranked, 1e9)),
                      scratch.candidates),
          ranker_(index, terms, k_, scale, kernels_, scratch.ranker) {}

    /// Nothing if the exact engine should answer instead.
    std::optional<std::vector<Hit>> run() {
        plan_first_round();
        do {
            if (limits_.exact_is_faster(double(members()))) return std::nullopt;
            walk_.advance(candidates_);
            rank_likely_hits();
        } while (plan_round());
        if (threshold_ < 0 || beyond_the_cells() > limits_.tolerance) return std::nullopt;
        rank_the_rest();
        std::vector<Hit> hits = ranker_.take();
        if (double(likely_misses(hits)) > limits_.far_hits) return std::nullopt;
        return hits;
    }

    std::size_t ranked() const { return ranker_.ranked(); }

    std::uint64_t members() const {
        std::uint64_t count = 0;
        for (const WalkedTerm& term : terms_) count += term.depth();
        return count;
    }

  private:
    /// Shares the first members out by the prior, which needs no threshold to compare terms.
    void plan_first_round() {
        double total = 0;
        for (const WalkedTerm& term : terms_) total += prior_of(term);
        for (WalkedTerm& term : terms_) {
            const double share = limits_.first_members * prior_of(term) / total;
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
            const double limit = std::max(2.0 * block_size, tuning::growth * term.done);
            while (!term.exhausted() &&
                   (term.depth() == term.done || depths[term.step + 1] <= limit) &&
                   (threshold_ <= 0 || yield_of(term) >= limits_.least_yield)) {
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

    /// About as many hits lie beyond the walk as it would have missed by stopping a little earlier.
    std::size_t likely_misses(std::span<const Hit> hits) {
        if (nothing_remains()) return 0;
        return ranker_.met_only(hits, [&](Origin origin) {
            const WalkedTerm& term = terms_[origin.term];
            return origin.depth >= tuning::far_depth * term.done && term.remaining() > 0;
        });
    }

    void rank_likely_hits() {
        do {
            const double least = threshold_ < 0 ? 0 : threshold_ - ranker_.shortfall(0);
            candidates_.take(threshold_ < 0 ? k_ + k_ / 8 + 5 : SIZE_MAX, least, taken_);
            ranker_.rank(taken_, [](int) { return false; });
            threshold_ = ranker_.threshold();
        } while (threshold_ < 0 && !taken_.empty());
    }

    void rank_the_rest() {
        candidates_.take(SIZE_MAX, 0, taken_);
        const double least = double(ranker_.ranked()) + limits_.ranked - double(k_);
        ranker_.rank(taken_, [&](int estimate) {
            if (double(ranker_.ranked()) < least || ranker_.ranked() % 8 != 0) return false;
            return estimate + ranker_.shortfall(tuning::deviations) < ranker_.threshold();
        });
    }

    std::size_t k_;
    const Limits& limits_;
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
    const Limits limits(terms, index.forward().documents(), options);
    if (limits.exact_is_faster(limits.first_members)) return std::nullopt;
    Scratch& scratch = Scratch::of_this_thread();
    const double scale = choose_terms(index, terms, scratch.walked);
    double members = 0;
    for (const WalkedTerm& term : scratch.walked) members += term.record->members;
    if (scale == 0 || members < tuning::members_per_hit * double(options.k)) return std::nullopt;

    Search search(index, terms, options, limits, scale, scratch);
    std::optional<std::vector<Hit>> hits = search.run();
    if (options.work != nullptr) {
        options.work->visited += search.members();
        options.work->finished += search.ranked();
    }
    return hits;
}

}  // namespace pisa::guided::cells
