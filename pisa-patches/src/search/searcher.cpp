#include "pisa/guided/search/searcher.hpp"

#include <algorithm>
#include <numeric>

#include "pisa/guided/search/exact_guided_or_approximate.hpp"
#include "pisa/guided/search/rescore.hpp"

namespace pisa::guided {

namespace {

/// MaxP searches this many times deeper in each round.
constexpr std::size_t deepening = 4;

/// Fewer documents than this are searched in less time than it takes to wake a thread.
constexpr DocId documents_worth_a_thread = 1 << 15;

}  // namespace

Searcher::Searcher(std::shared_ptr<const Snapshot> snapshot, const Searcher* earlier,
                   std::size_t cache_bytes)
    : snapshot_(std::move(snapshot)),
      budget_(earlier ? earlier->budget_ : std::make_shared<CacheBudget>(cache_bytes)),
      segments_(snapshot_->size()),
      numbers_(snapshot_->size()) {
    std::iota(numbers_.begin(), numbers_.end(), 0);
    for (std::size_t i : numbers_) {
        for (std::size_t old = 0; earlier != nullptr && old < earlier->segments_.size(); ++old)
            if (earlier->snapshot_->share(old) == snapshot_->share(i))
                segments_[i] = earlier->segments_[old];
        if (!segments_[i])
            segments_[i] = std::make_shared<SegmentSearcher>((*snapshot_)[i], budget_);
    }
}

Ranking Searcher::search(const Query& query, const Request& request, const Scope& scope) const {
    std::vector<Ranking> parts = search_groups(query, request, scope, numbers_);
    return finish(parts, request.finishing, scope.excluded);
}

Ranking Searcher::search_part(const Query& query, const Request& request, const Scope& scope,
                              std::span<const std::size_t> segments) const {
    if (!std::ranges::includes(numbers_, segments) || !std::ranges::is_sorted(segments))
        fail<UsageError>("the index has no such segments");
    std::vector<Ranking> parts = search_groups(query, request, scope, segments);
    return merge(parts, request.finishing, scope.excluded);
}

Ranking Searcher::rank(const Query& query, std::span<const std::string> ids, const Request& request,
                       const Poll& poll) const {
    const Parameters& parameters = request.options.parameters;
    Ranking ranking;
    for (const std::string& id : ids)
        if (auto place = snapshot_->find(id, poll))
            ranking.hits.emplace_back(id, 0, snapshot_->start(place->segment) + place->doc);
    complete(SnapshotQuery(*snapshot_, query, parameters), ranking.hits);
    std::ranges::sort(ranking.hits, best_first(&NamedHit::score));
    if (request.finishing.maxp != MaxP::off) {
        name_by_document(ranking.hits, request.finishing.separator);
        keep_distinct(ranking.hits, parameters.k);
    }
    if (ranking.hits.size() > parameters.k) ranking.hits.resize(parameters.k);
    return ranking;
}

DocumentFilter Searcher::filter_of(const Scope& scope, std::size_t segment) const {
    if (scope.filter == nullptr) return snapshot_->live(segment);
    const std::vector<Buffer>& bits = scope.filter->bits;
    if (bits.size() != snapshot_->size() ||
        bits[segment].size() != DocumentSet::bytes_for((*snapshot_)[segment].documents().size()))
        fail<UsageError>("the filter was made for another index");
    return {bits[segment].data()};
}

std::vector<Ranking> Searcher::search_groups(const Query& query, const Request& request,
                                             const Scope& scope, Group segments) const {
    const Finishing& finishing = request.finishing;
    SearchOptions options = request.options;
    options.parameters.check();
    options.parameters.k += scope.excluded.size();
    options.engine.poll = scope.poll;
    if (finishing.two_stage)
        options.parameters.beta = options.parameters.gamma = options.parameters.alpha;
    const SnapshotQuery prepared(*snapshot_, query, options.parameters);

    std::vector<Group> groups = share_out(segments, scope.threads);
    const std::size_t threads = groups.size();
    // Guided and approximate hits depend on which documents are searched together. Each segment
    // goes alone, so that the number of threads or workers changes no result.
    if (segments.size() > 1 && !options.exact()) {
        groups.clear();
        for (const std::size_t& segment : segments) groups.emplace_back(&segment, 1);
    }
    std::vector<Ranking> parts(groups.size());
    parallel_for(groups.size(), threads, {}, [&](std::size_t i, std::size_t) {
        parts[i] = finishing.maxp == MaxP::distinct
                       ? top_documents(prepared, groups[i], options, scope, finishing.separator)
                       : top_passages(prepared, groups[i], options, scope);
    });
    if (finishing.two_stage) {
        const SnapshotQuery second_stage(*snapshot_, query, request.options.parameters);
        for (Ranking& part : parts) complete(second_stage, part.hits);
    }
    return parts;
}

/// Cuts the segments into at most `threads` groups of about the same size.
std::vector<Searcher::Group> Searcher::share_out(Group segments, std::size_t threads) const {
    auto size = [&](std::size_t i) { return (*snapshot_)[segments[i]].documents().size(); };
    std::size_t left = 0;
    for (std::size_t i = 0; i < segments.size(); ++i) left += size(i);
    const std::size_t fair =
        std::max<std::size_t>(left / std::max<std::size_t>(threads, 1), documents_worth_a_thread);
    std::vector<Group> groups;
    for (std::size_t begin = 0, end = 0; begin < segments.size(); begin = end) {
        const bool last = groups.size() + 1 >= threads;
        for (std::size_t held = 0; end < segments.size(); held += size(end), left -= size(end++))
            if (!last && held > 0 && held + size(end) / 2 > fair && left >= fair / 2) break;
        groups.push_back(segments.subspan(begin, end - begin));
    }
    return groups;
}

/// The best k of a group's documents, under their numbers in the snapshot.
std::vector<Hit> Searcher::top_hits(const SnapshotQuery& query, Group group,
                                    const SearchOptions& options, const Scope& scope,
                                    Work& work) const {
    auto uses_engine = [&](std::size_t i) { return segments_[i]->uses_engine(options); };
    if (group.size() > 1 && std::ranges::all_of(group, uses_engine))
        return top_hits_by_engine(query, group, options, scope, work);
    std::vector<Hit> best;
    SearchOptions own = options;
    for (std::size_t segment : group) {
        own.filter = filter_of(scope, segment);
        std::vector<Hit> hits = search_segment(*segments_[segment], segment, query, own, work);
        for (Hit& hit : hits) hit.doc += snapshot_->start(segment);
        if (group.size() == 1) return hits;
        const auto added = best.insert(best.end(), hits.begin(), hits.end());
        std::ranges::inplace_merge(best, added, std::greater(), &Hit::score);
        if (best.size() > options.parameters.k) best.resize(options.parameters.k);
    }
    return best;
}

/// The same in one exact search, whose threshold carries over from each segment to the next.
std::vector<Hit> Searcher::top_hits_by_engine(const SnapshotQuery& query, Group group,
                                              const SearchOptions& options, const Scope& scope,
                                              Work& work) const {
    std::vector<std::vector<engine::Term>> terms(group.size());
    std::vector<engine::Part> parts;
    parts.reserve(group.size());
    for (std::size_t i = 0; i < group.size(); ++i) {
        engine::Part& part =
            parts.emplace_back(segments_[group[i]]->part(query.in(group[i]), terms[i]));
        part.first = snapshot_->start(group[i]);
        part.filter = filter_of(scope, group[i]);
    }
    engine::Options own = options.engine;
    own.work = &work;
    return engine::search_exactly(parts, options.parameters, own);
}

Ranking Searcher::top_passages(const SnapshotQuery& query, Group group,
                               const SearchOptions& options, const Scope& scope) const {
    Ranking ranking;
    const std::vector<Hit> hits = top_hits(query, group, options, scope, ranking.work);
    ranking.hits.resize(hits.size());
    std::vector<DocId> docs, ranks;
    docs.reserve(hits.size());
    ranks.reserve(hits.size());
    for (std::size_t segment : group) {
        const StringTable& ids = (*snapshot_)[segment].documents();
        docs.clear();
        ranks.clear();
        for (DocId rank = 0; rank < hits.size(); ++rank)
            if (DocId doc = hits[rank].doc - snapshot_->start(segment); doc < ids.size()) {
                docs.push_back(doc);
                ranks.push_back(rank);
            }
        ids.for_each(docs, [&, rank = ranks.begin()](std::string_view id) mutable {
            NamedHit& named = ranking.hits[*rank];
            named.id = id;
            named.score = named.selection = query.point().to_double(hits[*rank].score);
            named.doc = hits[*rank++].doc;
        });
    }
    return ranking;
}

/// Searches deeper and deeper, until the passages found belong to k documents.
Ranking Searcher::top_documents(const SnapshotQuery& query, Group group, SearchOptions options,
                                const Scope& scope, std::string_view separator) const {
    const std::size_t k = options.parameters.k;
    for (Work work;;) {
        options.parameters.k *= deepening;
        Ranking ranking = top_passages(query, group, options, scope);
        add_work(work, ranking.work);
        const bool exhausted = ranking.hits.size() < options.parameters.k;
        name_by_document(ranking.hits, separator);
        keep_distinct(ranking.hits, k);
        if (exhausted || ranking.hits.size() == k) return {std::move(ranking.hits), work};
    }
}

/// Gives the hits their complete Rank scores, and leaves their order.
void Searcher::complete(const SnapshotQuery& query, std::vector<NamedHit>& named) const {
    std::vector<std::vector<NamedHit*>> by_segment(snapshot_->size());
    for (NamedHit& hit : named) by_segment[snapshot_->place_of(hit.doc).segment].push_back(&hit);
    for (std::size_t segment : numbers_) {
        if (by_segment[segment].empty()) continue;
        std::ranges::sort(by_segment[segment], {}, &NamedHit::doc);
        std::vector<Hit> hits;
        for (const NamedHit* hit : by_segment[segment])
            hits.push_back({0, hit->doc - snapshot_->start(segment)});
        rescore((*snapshot_)[segment], query.in(segment), hits);
        std::ranges::sort(hits, {}, &Hit::doc);
        for (std::size_t i = 0; i < hits.size(); ++i)
            by_segment[segment][i]->score = query.point().to_double(hits[i].score);
    }
}

}  // namespace pisa::guided
