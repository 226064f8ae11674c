#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pisa/guided/search/ranking.hpp"
#include "pisa/guided/search/segment_searcher.hpp"

namespace pisa::guided {

/// The settings of a search, which many queries may share.
struct Request {
    SearchOptions options;
    Finishing finishing;
};

/// Which documents one search may return, and what it may use.
struct Scope {
    /// If given, no other documents. It must come from `Snapshot::set_of`, so that it holds no
    /// deleted one.
    const DocumentSet* filter = nullptr;
    /// Ids that are left out, with others in their place. Under MaxP, they are documents' ids.
    std::span<const std::string> excluded = {};
    std::size_t threads = 1;
    const Poll* poll = nullptr;  ///< called often, from any of the threads; throws to cancel
};

/// Answers queries on a snapshot. Safe to share between threads.
class Searcher {
  public:
    /// The engine may cache `cache_bytes` for all segments together. What an `earlier` searcher has
    /// cached is kept for the segments that both have, and its bound then holds for both.
    explicit Searcher(std::shared_ptr<const Snapshot> snapshot, const Searcher* earlier = nullptr,
                      std::size_t cache_bytes = CacheBudget::default_bytes);

    std::size_t cached_bytes() const { return budget_->used(); }

    const Snapshot& snapshot() const { return *snapshot_; }

    Ranking search(const Query& query, const Request& request, const Scope& scope = {}) const;

    /// The share of some segments in a search, for `merge` to join with that of the others.
    Ranking search_part(const Query& query, const Request& request, const Scope& scope,
                        std::span<const std::size_t> segments) const;

    /// The best `k` of the given documents, by their complete Rank scores. Unknown ids are left
    /// out. Under MaxP the ids are passages', and the hits are their documents.
    Ranking rank(const Query& query, std::span<const std::string> ids, const Request& request,
                 const Poll& poll = {}) const;

    /// The documents of a segment that a search in this scope may visit.
    DocumentFilter filter_of(const Scope& scope, std::size_t segment) const;

  private:
    /// Segments that one thread searches together, in the order of their documents.
    using Group = std::span<const std::size_t>;

    std::vector<Ranking> search_groups(const Query& query, const Request& request,
                                       const Scope& scope, Group segments) const;
    std::vector<Group> share_out(Group segments, std::size_t threads) const;
    std::vector<Hit> top_hits(const SnapshotQuery& query, Group group, const SearchOptions& options,
                              const Scope& scope, Work& work) const;
    std::vector<Hit> top_hits_by_engine(const SnapshotQuery& query, Group group,
                                        const SearchOptions& options, const Scope& scope,
                                        Work& work) const;
    Ranking top_passages(const SnapshotQuery& query, Group group, const SearchOptions& options,
                         const Scope& scope) const;
    Ranking top_documents(const SnapshotQuery& query, Group group, SearchOptions options,
                          const Scope& scope, std::string_view separator) const;
    void complete(const SnapshotQuery& query, std::vector<NamedHit>& hits) const;

    std::shared_ptr<const Snapshot> snapshot_;
    std::shared_ptr<CacheBudget> budget_;
    std::vector<std::shared_ptr<const SegmentSearcher>> segments_;
    std::vector<std::size_t> numbers_;  ///< of all segments
};

}  // namespace pisa::guided
