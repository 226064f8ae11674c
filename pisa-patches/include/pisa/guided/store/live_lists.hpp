#pragma once

#include <queue>
#include <tuple>
#include <vector>

#include "pisa/guided/store/snapshot.hpp"

namespace pisa::guided {

/// An integer that a posting can give back.
enum class StoredValue {
    learned,      ///< L
    frequency,    ///< tf
    bm25_impact,  ///< B, rounded: for an index that keeps no tf
};

inline std::uint32_t value_at(const DualList& list, std::size_t at, StoredValue value) {
    if (value == StoredValue::learned) return list.learned[at];
    if (value == StoredValue::frequency) return list.frequencies.empty() ? 0 : list.frequencies[at];
    return std::uint32_t(std::min(list.bm25_unit * list.codes[at] + 0.5, 0x1p31 - 1));
}

/// A snapshot read as one collection: the live documents numbered from 0, and the terms of all
/// segments in byte order. Exports, merges and builds read an index through it.
class LiveLists {
  public:
    LiveLists(const Snapshot& snapshot, const Poll& poll)
        : snapshot_(snapshot), documents_(snapshot.live_documents()) {
        if (documents_.size() < snapshot.documents()) {
            numbers_.assign(snapshot.documents(), deleted);
            for (DocId doc = 0; doc < documents_.size(); ++doc) numbers_[documents_[doc]] = doc;
        }
        join_terms(poll);
    }

    DocId documents() const { return DocId(documents_.size()); }
    std::string_view id(DocId doc) const { return snapshot_.id(documents_[doc]); }

    std::uint32_t length(DocId doc) const {
        const Snapshot::Place place = snapshot_.place_of(documents_[doc]);
        return snapshot_[place.segment].collection().lengths[place.doc];
    }

    std::uint64_t hash(DocId doc) const {
        const Snapshot::Place place = snapshot_.place_of(documents_[doc]);
        return snapshot_[place.segment].hash(place.doc);
    }

    /// Some of them may be in deleted documents only.
    std::size_t terms() const { return starts_.size() - 1; }

    std::string_view term(std::size_t term) const {
        const auto [segment, id] = lists_[starts_[term]];
        return snapshot_[segment].terms()[id];
    }

    /// How many postings a term has, deleted ones included.
    std::uint64_t estimate(std::size_t term) const {
        std::uint64_t count = 0;
        for (auto [segment, id] : lists_of(term, term + 1))
            count += snapshot_[segment].entry(id).size;
        return count;
    }

    /// A term's live postings, from each segment that has any, in order.
    std::vector<DualList> pieces(std::size_t term) const {
        std::vector<DualList> found;
        for (auto [segment, id] : lists_of(term, term + 1)) {
            DualList list = snapshot_[segment].decode(id);
            for (DocId& doc : list.docs) doc += snapshot_.start(segment);
            if (!numbers_.empty()) renumber(list);
            if (!list.docs.empty()) found.push_back(std::move(list));
        }
        return found;
    }

    /// Calls `use(segment, begin, end)` with each segment's own numbers for a range of terms.
    template <typename Use>
    void for_each_range(std::size_t begin, std::size_t end, Use use) const {
        std::vector<std::pair<TermId, TermId>> ranges(snapshot_.size(), {UINT32_MAX, 0});
        for (auto [segment, id] : lists_of(begin, end))
            ranges[segment] = {std::min(ranges[segment].first, id), id + 1};
        for (std::size_t segment = 0; segment < ranges.size(); ++segment)
            if (auto [first, last] = ranges[segment]; last > 0)
                use(snapshot_[segment], first, last);
    }

  private:
    static constexpr DocId deleted = UINT32_MAX;

    struct List {
        std::uint32_t segment;
        TermId id;
    };

    std::span<const List> lists_of(std::size_t begin, std::size_t end) const {
        return std::span(lists_).subspan(starts_[begin], starts_[end] - starts_[begin]);
    }

    void join_terms(const Poll& poll) {
        using Head = std::tuple<std::string_view, std::uint32_t, TermId>;
        std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
        auto push = [&](std::uint32_t segment, TermId id) {
            const StringTable& terms = snapshot_[segment].terms();
            if (id < terms.size()) heads.emplace(terms[id], segment, id);
        };
        for (std::uint32_t segment = 0; segment < snapshot_.size(); ++segment) push(segment, 0);
        for (std::string_view last; !heads.empty();) {
            const auto [text, segment, id] = heads.top();
            heads.pop();
            // Only a damaged segment has a term twice. Its lists are kept apart, so each ascends.
            if (lists_.empty() || text != last || segment <= lists_.back().segment)
                starts_.push_back(lists_.size());
            last = text;
            lists_.push_back({segment, id});
            push(segment, id + 1);
            if (poll && lists_.size() % 65536 == 0) poll();
        }
        starts_.push_back(lists_.size());
    }

    void renumber(DualList& list) const {
        std::size_t kept = 0;
        for (std::size_t at = 0; at < list.docs.size(); ++at) {
            const DocId doc = numbers_[list.docs[at]];
            list.docs[kept] = doc;
            list.learned[kept] = list.learned[at];
            list.codes[kept] = list.codes[at];
            if (!list.frequencies.empty()) list.frequencies[kept] = list.frequencies[at];
            kept += doc != deleted;
        }
        list.docs.resize(kept);
        list.learned.resize(kept);
        list.codes.resize(kept);
        if (!list.frequencies.empty()) list.frequencies.resize(kept);
    }

    const Snapshot& snapshot_;
    std::vector<DocId> documents_;     ///< each one's number in the snapshot
    std::vector<DocId> numbers_;       ///< the inverse; empty if nothing is deleted
    std::vector<List> lists_;          ///< by term, then by segment
    std::vector<std::size_t> starts_;  ///< of each term's lists, then the end
};

}  // namespace pisa::guided
