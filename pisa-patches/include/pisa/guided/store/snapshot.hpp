#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pisa/guided/operators/visitor.hpp"
#include "pisa/guided/store/segment.hpp"

namespace pisa::guided {

/// A set of a snapshot's documents: for each segment, a bit for each of its documents.
struct DocumentSet {
    std::vector<Buffer> bits;

    /// Kernels may read a whole vector at the last document, so there are bytes to spare.
    static std::size_t bytes_for(DocId documents) { return documents / 8 + 64; }
};

/// An index at one moment: its segments in order, and which of their documents are deleted.
/// Documents are numbered through all segments, the deleted ones included. It never changes, and
/// is safe to share between threads.
class Snapshot {
  public:
    struct Member {
        std::shared_ptr<const Segment> segment;
        Buffer deleted;  ///< a bit for each document; empty if none is deleted
    };

    struct Place {
        std::size_t segment;
        DocId doc;  ///< within the segment
    };

    /// `built_whole` says that the segments were cut from one build, whose idf they all store.
    Snapshot(std::vector<Member> members, bool built_whole) : built_whole_(built_whole) {
        for (Member& member : members) {
            const DocId count = member.segment->documents().size();
            if (count > max_documents - documents())
                fail<Error>("an index holds at most ", max_documents,
                            " documents, deleted ones included");
            starts_.push_back(documents() + count);
            live_.push_back(live_bits(member.deleted, count));
            segments_.push_back(std::move(member.segment));
        }
    }

    std::size_t size() const { return segments_.size(); }
    const Segment& operator[](std::size_t segment) const { return *segments_[segment]; }
    const std::shared_ptr<const Segment>& share(std::size_t segment) const {
        return segments_[segment];
    }

    DocId documents() const { return starts_.back(); }
    DocId start(std::size_t segment) const { return starts_[segment]; }

    Place place_of(DocId doc) const {
        auto segment = std::size_t(std::ranges::upper_bound(starts_, doc) - starts_.begin()) - 1;
        return {segment, doc - starts_[segment]};
    }

    std::string_view id(DocId doc) const {
        const Place place = place_of(doc);
        return segments_[place.segment]->documents()[place.doc];
    }

    /// The documents of a segment that are not deleted.
    DocumentFilter live(std::size_t segment) const {
        return {live_[segment].empty() ? nullptr : live_[segment].data()};
    }

    /// The numbers of the documents that are not deleted, ascending.
    std::vector<DocId> live_documents() const {
        std::vector<DocId> docs;
        for (std::size_t i = 0; i < size(); ++i)
            for (DocId doc = starts_[i]; doc < starts_[i + 1]; ++doc)
                if (live(i).allows(doc - starts_[i])) docs.push_back(doc);
        return docs;
    }

    /// The live document with an id. There is one at most, since adding an id deletes the old one.
    std::optional<Place> find(std::string_view id, const Poll& poll = {}) const {
        for (std::size_t i = 0; i < size(); ++i)
            if (auto doc = segments_[i]->ids().find(id, poll); doc && live(i).allows(*doc))
                return Place{i, *doc};
        return std::nullopt;
    }

    /// All live documents, or none.
    DocumentSet set_of(bool all) const {
        DocumentSet set;
        for (std::size_t i = 0; i < size(); ++i)
            if (all && !live_[i].empty())
                set.bits.push_back(live_[i]);
            else
                set.bits.emplace_back(DocumentSet::bytes_for(starts_[i + 1] - starts_[i]),
                                      all ? 0xFF : 0);
        return set;
    }

    /// Puts documents into a set, or takes them out. Returns how many of the ids are known.
    std::size_t mark(DocumentSet& set, std::span<const std::string> ids, bool bit,
                     const Poll& poll) const {
        std::size_t found = 0;
        for (const std::string& id : ids) {
            if (poll && (&id - ids.data()) % 4096 == 4095) poll();
            const auto place = find(id, poll);
            if (!place) continue;
            ++found;
            std::uint8_t& byte = set.bits[place->segment][place->doc / 8];
            byte = std::uint8_t((byte & ~(1 << place->doc % 8)) | bit << place->doc % 8);
        }
        return found;
    }

    /// The length of a term's lists in all segments. It counts deleted documents too.
    std::uint64_t document_frequency(std::string_view term) const {
        std::uint64_t count = 0;
        for (const auto& segment : segments_)
            if (auto id = segment->terms().find(term)) count += segment->entry(*id).size;
        return count;
    }

    /// What a list's BM25 codes are multiplied by. It holds the term's idf, which follows the
    /// whole snapshot and so is the same in every segment.
    double bm25_unit(const ListEntry& entry, std::uint64_t document_frequency) const {
        if (built_whole_ || !entry.has_frequencies) return entry.bm25_unit;
        return segments_[0]->collection().bm25.unit(
            double(std::min<std::uint64_t>(document_frequency, documents())), documents());
    }

  private:
    static Buffer live_bits(const Buffer& deleted, DocId documents) {
        if (deleted.empty()) return {};
        if (deleted.size() != divide_up(documents, 8U))
            fail<CorruptIndexError>(
                "the deletions are not those of their segment; copy or build the index again");
        Buffer live(DocumentSet::bytes_for(documents));
        std::ranges::transform(deleted, live.begin(), [](std::uint8_t byte) { return ~byte; });
        return live;
    }

    std::vector<std::shared_ptr<const Segment>> segments_;
    std::vector<Buffer> live_;
    std::vector<DocId> starts_{0};  ///< of each segment, then the end
    bool built_whole_;
};

}  // namespace pisa::guided
