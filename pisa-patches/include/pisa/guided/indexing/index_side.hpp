#pragma once

#include "pisa/guided/formats/side.hpp"
#include "pisa/guided/store/live_lists.hpp"

namespace pisa::guided::indexing {

/// One side of a twogti index, as the source of another. It has the live documents, in their order.
class IndexSide : public Side {
  public:
    IndexSide(std::string name, std::shared_ptr<const Snapshot> snapshot, StoredValue value,
              bool with_hashes, const Job& job)
        : Side(std::move(name)),
          snapshot_(std::move(snapshot)),
          live_(*snapshot_, [&] { job.poll(); }),
          value_(value) {
        for (DocId doc = 0; doc < live_.documents(); ++doc) {
            job.tick(doc);
            add_document(live_.id(doc), live_.length(doc), [&] { return origin(doc); });
            hashes.push_back(with_hashes ? live_.hash(doc) : 0);
        }
        for (std::size_t term = 0; term < live_.terms(); ++term) terms.push_back(live_.term(term));
    }

    std::uint64_t estimate(std::uint32_t term) const override { return live_.estimate(term); }

    void read(std::uint32_t term, Postings& out) const override {
        out.clear();
        for (const DualList& piece : live_.pieces(term))
            for (std::size_t at = 0; at < piece.docs.size(); ++at)
                if (const std::uint32_t value = value_at(piece, at, value_); value > 0)
                    out.push_back({piece.docs[at], value});
    }

  private:
    std::shared_ptr<const Snapshot> snapshot_;
    LiveLists live_;
    StoredValue value_;
};

}  // namespace pisa::guided::indexing
