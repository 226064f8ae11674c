#pragma once

#include <optional>
#include <span>
#include <vector>

#include "pisa/guided/engine/candidate_postings.hpp"
#include "pisa/guided/engine/cursors.hpp"
#include "pisa/guided/engine/pruning.hpp"
#include "pisa/guided/engine/selection.hpp"
#include "pisa/guided/operators/maxscore.hpp"

namespace pisa::guided::engine {

/// MaxScore-2GTI. It filters each range for the documents that could change the pruning or be hits,
/// and replays the plain operator's steps on those alone. Where the filter lets so many pass that
/// this would be slower, the operator itself takes the range.
class GuidedSearch {
  public:
    /// The traversal's terms are in the operator's order, and `tails` are their `tail_bounds`.
    GuidedSearch(Traversal& traversal, std::span<const Scores> tails, const Parameters& parameters)
        : t_(traversal),
          postings_(traversal),
          tails_(tails),
          parameters_(parameters),
          pruning_(tails, parameters),
          selection_(traversal.census, parameters.k),
          past_(traversal.replay.past) {
        past_.clear();
    }

    std::vector<Hit> run() {
        const double growth = parameters_.k >= 100 ? tuning::deep_guided_growth : tuning::growth;
        t_.for_each_range(double(parameters_.k), growth, 0, [&](Range range) {
            search(range);
            return pruning_.now().essential > 0;
        });
        for (const Guessed& guessed : guessed_)
            if (!selection_.is_full_above(guessed.bar)) search_again(guessed);
        return selection_.take();
    }

  private:
    using State = Pruning::State;
    using Past = ReplayScratch::Past;

    /// A range whose hits were wanted only above a guess.
    struct Guessed {
        Range range;
        Score bar;
        std::size_t first_past;
    };

    /// This search's state, in the form of the plain operator's queues.
    struct Queues {
        GuidedSearch& search;

        Score global_bar() const {
            const std::size_t count = search.pruning_.now().essential;
            return count == search.t_.terms.size() ? no_threshold : search.tails_[count].global;
        }
        Score local_bar() const { return search.pruning_.now().local_bar; }
        void offer_partial(DocId doc, Score rank) { search.selection_.offer({rank, doc}); }
        void offer(DocId doc, const Scores& scores) {
            offer_partial(doc, scores.rank);
            search.pruning_.finish(doc, scores);
        }
    };

    void search(Range range) {
        if (range.begin < plain_until_) return visit_plainly(range);
        const double visits = plain_visits(range);
        // While the queues fill, the filter would pass every allowed document.
        const bool filling = pruning_.local_threshold() == no_threshold;
        if (filling &&
            t_.census.within(range) * std::min(1.0, visits / range.size()) * tuning::replay_cost >
                visits)
            return visit_plainly(range);
        const Score bar = filling ? no_threshold : selection_.bar(range.begin);
        const std::span<Candidate> found = filter(range, bar, tuning::hopeless * visits);
        const double excess = double(found.size()) * tuning::replay_cost / (visits + 1);
        if (excess <= 1) return replay(range, found, bar);
        // Fewer documents pass as the thresholds rise, so the filter is tried again later.
        plain_until_ = range.end * excess;
        visit_plainly(range);
    }

    /// About how many postings the plain operator would take from the essential lists.
    double plain_visits(Range range) const {
        double postings = 0;
        for (const Lane& lane : std::span(t_.lanes).first(pruning_.now().essential))
            postings += position_of(lane.list, range.end) - position_of(lane.list, range.begin);
        return postings;
    }

    void visit_plainly(Range range) {
        if (cursors_.empty()) {
            cursors_ = cursors_of(t_.terms, t_.documents);
            for (TiledCursor& cursor : cursors_) lists_.push_back(&cursor);
        }
        for (TiledCursor& cursor : cursors_) cursor.next_geq(range.begin);
        Queues queues{*this};
        Visitor visitor{{t_.filter.allowed().bits}, {}, t_.options.poll};
        maxscore_steps<TiledCursor>(lists_, tails_, std::min(range.end, t_.documents), queues,
                                    visitor);
        t_.filter.assume_kept(visitor.work.visited);
    }

    std::span<Candidate> filter(Range range, Score rank_bar, double most) {
        const State now = pruning_.now();
        if (rank_bar == no_threshold) return t_.matching(range, now.essential);
        const Score threshold = pruning_.local_threshold();
        Condition conditions[] = {
            {&TermScorer::rank, rank_bar},
            {&TermScorer::local, threshold},
            {&TermScorer::global, std::max<Score>(pruning_.global_threshold(), 0)}};
        std::size_t count = parameters_.alpha == parameters_.beta ? 2 : 3;
        // Global counts only for a finished document. To be finished, a document's Local score
        // must come within the last list's bound of the bar. If that bound is small, a slightly
        // lower bar for Local covers Global too, and the kernels have one condition fewer.
        Score finishing = now.local_bar - tails_[t_.terms.size() - 1].local;
        if (count == 3 && now.essential < t_.terms.size() &&
            finishing >= threshold - Score(double(threshold) * tuning::finishing_slack)) {
            conditions[1].bar = finishing;
            count = 2;
        }
        return t_.meeting(range, {conditions, count}, now.essential, most);
    }

    /// Offers the hits above `rank_bar`. The Rank queue prunes nothing, so that may be a guess.
    void replay(Range range, std::span<const Candidate> found, Score rank_bar) {
        const bool is_guess = rank_bar > selection_.threshold();
        const std::size_t first_past = past_.size();
        postings_.collect(range, found);
        for (std::size_t i = 0; i < found.size(); ++i) {
            const Scores& total = postings_.total(i);
            if (changes_nothing(total, rank_bar) || !is_visited(i, pruning_.now())) continue;
            const std::optional<Score> partial = rank_when_pruned(i, pruning_.now());
            const Hit hit{partial.value_or(total.rank), found[i].doc};
            if (hit.score > rank_bar) selection_.offer(hit);
            if (partial) continue;
            if (is_guess) remember_until(hit.doc);
            pruning_.finish(hit.doc, total);
        }
        if (!is_guess) return;
        remember_until(range.end);
        guessed_.push_back({range, rank_bar, first_past});
    }

    void remember_until(DocId doc) {
        const State now = pruning_.now();
        past_.emplace_back(now.local_bar, std::uint32_t(now.essential), doc);
    }

    /// Offers the hits that too high a guess has kept out. The pruning is known by now, so only the
    /// documents that could be hits need pass the filter.
    void search_again(const Guessed& guessed) {
        if (t_.options.poll != nullptr) (*t_.options.poll)();
        if (t_.options.work != nullptr) ++t_.options.work->repeated;
        const Past* past = &past_[guessed.first_past];
        // A hit that ties with the k-th may come before it.
        const Condition condition{&TermScorer::rank, selection_.kth_score() - 1};
        const std::span<Candidate> found =
            condition.bar < 0
                ? t_.matching(guessed.range, past->essential)
                : t_.meeting(guessed.range, {&condition, 1}, past->essential, max_range);
        postings_.collect(guessed.range, found);
        for (std::size_t i = 0; i < found.size(); ++i) {
            while (past->until < found[i].doc) ++past;
            const State then{past->essential, past->local_bar};
            if (!is_visited(i, then)) continue;
            const Score score = rank_when_pruned(i, then).value_or(postings_.total(i).rank);
            if (score <= guessed.bar) selection_.offer({score, found[i].doc});
        }
    }

    /// Whether a document enters no queue, be it finished or pruned.
    bool changes_nothing(const Scores& total, Score rank_bar) const {
        return (total.local <= pruning_.local_threshold()) & (total.rank <= rank_bar) &
               (total.global <= pruning_.global_threshold());
    }

    bool is_visited(std::size_t candidate, const State& state) const {
        const CandidatePostings::Posting* first = postings_.first(candidate);
        return first != nullptr && first->lane < state.essential;
    }

    /// Step 4: the partial Rank of a candidate that the operator would prune. Local plus the
    /// remaining bounds only falls from one list to the next. So it need only be tested before each
    /// list that holds the document, and before the last list.
    std::optional<Score> rank_when_pruned(std::size_t candidate, const State& state) const {
        if (postings_.total(candidate).local > state.local_bar) return std::nullopt;
        Score local = 0, rank = 0;
        auto stops_before = [&](std::size_t lane) {
            return lane >= state.essential && local + tails_[lane].local <= state.local_bar;
        };
        const std::size_t last = t_.terms.size() - 1;
        for (auto* posting = postings_.first(candidate); posting != nullptr;
             posting = postings_.after(posting)) {
            if (stops_before(posting->lane)) return rank;
            if (posting->lane == last) return std::nullopt;
            const TermScorer& scorer = t_.terms[posting->lane].scorer;
            const Weights weights = posting->weights();
            local += scorer.local(weights);
            rank += scorer.rank(weights);
        }
        return stops_before(last) ? std::optional(rank) : std::nullopt;
    }

    Traversal& t_;
    CandidatePostings postings_;
    std::span<const Scores> tails_;
    const Parameters& parameters_;
    Pruning pruning_;
    Selection selection_;
    std::vector<Guessed> guessed_;
    std::vector<Past>& past_;  // what the pruning went through in those ranges

    double plain_until_ = 0;  // ranges that start before this document are not filtered
    std::vector<TiledCursor> cursors_;
    std::vector<TiledCursor*> lists_;
};

}  // namespace pisa::guided::engine
