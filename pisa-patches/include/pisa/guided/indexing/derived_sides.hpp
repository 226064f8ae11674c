#pragma once

#include <cmath>

#include "pisa/guided/formats/side.hpp"

namespace pisa::guided::indexing {

/// Another side's values times a factor, or the square roots of those products.
class ScaledSide : public Side {
  public:
    ScaledSide(std::shared_ptr<Side> source, double factor, bool root, const Job& job)
        : Side(*source), source_(std::move(source)), factor_(factor), root_(root) {
        if (!root) scale *= factor;
        if (factor < 0.5)
            rounded_to_zero += add_up(*source_, job).postings - add_up(*this, job).postings;
    }

    std::string origin(DocId doc) const override { return source_->origin(doc); }
    std::uint64_t estimate(std::uint32_t term) const override { return source_->estimate(term); }

    void read(std::uint32_t term, Postings& out) const override {
        source_->read(term, out);
        for (auto& [doc, value] : out)
            value = round_weight(root_ ? std::sqrt(value * factor_) : value * factor_);
        std::erase_if(out, [](Posting posting) { return posting.value == 0; });
    }

  private:
    std::shared_ptr<Side> source_;
    double factor_;
    bool root_;
};

/// Some documents of another side, given by their numbers in ascending order.
class SubsetSide : public Side {
  public:
    SubsetSide(std::shared_ptr<Side> source, std::vector<DocId> docs)
        : Side(source->name),
          source_(std::move(source)),
          docs_(std::move(docs)),
          numbers_(source_->ids.size(), Dictionary::missing) {
        terms = source_->terms;
        scale = source_->scale;
        for (DocId doc : docs_) {
            numbers_.at(doc) = ids.size();
            add_document(source_->ids[doc], source_->lengths[doc], [&] { return name; });
            hashes.push_back(source_->hash(doc));
        }
    }

    std::string origin(DocId doc) const override { return source_->origin(docs_[doc]); }
    std::uint64_t estimate(std::uint32_t term) const override { return source_->estimate(term); }

    void read(std::uint32_t term, Postings& out) const override {
        source_->read(term, out);
        for (Posting& posting : out) posting.doc = numbers_[posting.doc];
        std::erase_if(out, [](Posting posting) { return posting.doc == Dictionary::missing; });
    }

  private:
    std::shared_ptr<Side> source_;
    std::vector<DocId> docs_, numbers_;  ///< the source's numbers for ours, and ours for its
};

/// The documents of several sides, one after the other, as for a folder of CIFF files.
class JoinedSide : public Side {
  public:
    JoinedSide(std::string name, std::vector<std::shared_ptr<Side>> parts, const Job& job)
        : Side(std::move(name)), parts_(std::move(parts)) {
        Dictionary all_terms;
        for (std::uint32_t part = 0; part < parts_.size(); ++part) {
            const Side& side = *parts_[part];
            starts_.push_back(ids.size());
            for (DocId doc = 0; doc < side.ids.size(); ++doc) {
                job.tick(ids.size());
                add_document(side.ids[doc], side.lengths[doc], [&] { return side.origin(doc); });
            }
            for (std::uint32_t term : side.term_order(job)) {
                job.tick(term);
                std::uint32_t joined = all_terms.insert(side.terms[term]);
                lists_.resize(all_terms.size());
                lists_[joined].emplace_back(part, term);
            }
        }
        terms = all_terms.strings();
    }

    std::string origin(DocId doc) const override {
        auto part = std::size_t(std::ranges::upper_bound(starts_, doc) - starts_.begin() - 1);
        return parts_[part]->origin(doc - starts_[part]);
    }

    std::uint64_t estimate(std::uint32_t term) const override {
        std::uint64_t sum = 0;
        for (auto [part, own] : lists_[term]) sum += parts_[part]->estimate(own);
        return sum;
    }

    void read(std::uint32_t term, Postings& out) const override {
        out.clear();
        Postings piece;
        for (auto [part, own] : lists_[term]) {
            parts_[part]->read(own, piece);
            for (auto [doc, value] : piece) out.push_back({starts_[part] + doc, value});
        }
    }

  private:
    std::vector<std::shared_ptr<Side>> parts_;
    std::vector<DocId> starts_;
    std::vector<std::vector<std::pair<std::uint32_t, std::uint32_t>>> lists_;  ///< part, term
};

}  // namespace pisa::guided::indexing
