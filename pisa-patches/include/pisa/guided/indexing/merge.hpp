#pragma once

#include "pisa/guided/formats/side.hpp"
#include "pisa/guided/indexing/alignment.hpp"
#include "pisa/guided/indexing/index_writer.hpp"
#include "pisa/guided/indexing/memory.hpp"
#include "pisa/guided/store/snapshot.hpp"

namespace pisa::guided::indexing {

struct MergeOptions {
    Fill fill = Fill::scaled;
    bool keep_bm25_only = false;
    bool impacts = false;
    Bm25 bm25;
    Encoding encoding = Encoding::tiled;
    /// The index that the documents are added to. They then take its average length, from `bm25`,
    /// and its `fill_ratio`; a first build finds both for itself.
    const Snapshot* earlier = nullptr;
    double fill_ratio = 0;
};

/// How well the two sides met.
struct JoinCounts {
    std::uint64_t documents = 0, terms = 0, postings = 0;  ///< on both sides
    std::uint64_t learned_terms = 0, learned_postings = 0;
    std::uint64_t postings_of_shared_terms = 0;  ///< learned ones
    std::uint64_t new_terms = 0;                 ///< that the index lacked, if one is added to
};

struct MergeResult {
    IndexCounts index;
    JoinCounts join;
    double average_length = 0;
    double fill_ratio = 0;
};

/// Joins two sides by external id and term string, and writes the index. Either may be empty.
class Merger {
  public:
    Merger(const Side& learned, const Side& bm25, const MergeOptions& options, Job job)
        : learned_side_(learned), bm25_side_(bm25), options_(options), job_(std::move(job)) {
        alignment_.fill = options.fill;
        alignment_.has_bm25 = bm25.ids.size() > 0;
        alignment_.keep_bm25_only = options.keep_bm25_only || learned.ids.size() == 0;
        alignment_.impacts = options.impacts;
        alignment_.collection.bm25 = options.bm25;
    }

    /// The totals are those of `add_up`.
    MergeResult write(const std::string& directory, const Totals& learned, const Totals& bm25) {
        join_documents();
        join_terms();
        if (options_.earlier != nullptr) {
            alignment_.ratio = options_.fill_ratio;
            alignment_.earlier_documents = options_.earlier->documents();
        } else if (learned.postings > 0) {
            alignment_.ratio = mean_to_fill(bm25) / learned.mean();
        }
        IndexWriter writer(directory);
        write_lists(writer);
        const DocId own = learned_side_.ids.size();
        auto id_of = [&](DocId doc) {
            job_.tick(doc);
            return doc < own ? learned_side_.ids[doc] : bm25_side_.ids[added_[doc - own]];
        };
        IndexCounts counts = writer.close(lengths_, id_of, [&](DocId doc) {
            return doc < own ? learned_side_.hash(doc) : bm25_side_.hash(added_[doc - own]);
        });
        return {counts, join_, alignment_.collection.bm25.average_length, alignment_.ratio};
    }

  private:
    static constexpr std::uint32_t missing = Dictionary::missing;

    struct TermPair {
        std::uint32_t learned = missing, bm25 = missing;
    };

    struct alignas(64) Worker {
        Postings learned, bm25, scratch;
        DualList list;
        JoinCounts counts;
    };

    /// Learned documents keep their numbers, and any kept from the BM25 side alone follow them.
    void join_documents() {
        const Side& measured = alignment_.has_bm25 ? bm25_side_ : learned_side_;
        double& average = alignment_.collection.bm25.average_length;
        if (options_.earlier == nullptr)
            average = std::accumulate(measured.lengths.begin(), measured.lengths.end(), 0.0) /
                      std::max(1U, measured.ids.size());
        if (!alignment_.has_bm25) {
            lengths_ = learned_side_.lengths;
        } else if (learned_side_.ids.strings() == bm25_side_.ids.strings()) {
            lengths_ = bm25_side_.lengths;
            join_.documents = lengths_.size();
        } else {
            // A document without text counts as one of average length.
            lengths_.assign(learned_side_.ids.size(), round_weight(average));
            for (DocId doc = 0; doc < bm25_side_.ids.size(); ++doc) place_document(doc);
        }
        move_to_huge_pages(lengths_);
        move_to_huge_pages(numbers_);
        alignment_.collection.lengths = lengths_;
    }

    void place_document(DocId doc) {
        job_.tick(doc);
        learned_side_.ids.prefetch(bm25_side_.ids, doc);
        DocId number = learned_side_.ids.find(bm25_side_.ids[doc]);
        join_.documents += number != missing;
        if (number == missing && alignment_.keep_bm25_only) {
            if (lengths_.size() == max_documents)
                fail(bm25_side_.name, ": more than the limit of ", max_documents, " documents");
            number = DocId(lengths_.size());
            lengths_.push_back(0);
            added_.push_back(doc);
        }
        if (number != missing) lengths_[number] = bm25_side_.lengths[doc];
        numbers_.push_back(number);
    }

    void join_terms() {
        std::vector<std::uint32_t> bm25_terms = bm25_side_.term_order(job_);
        auto next = bm25_terms.begin();
        auto pass = [&] {
            if (alignment_.keep_bm25_only) pairs_.push_back({missing, *next});
            ++next;
        };
        for (std::uint32_t term : learned_side_.term_order(job_)) {
            job_.tick(pairs_.size());
            while (next != bm25_terms.end() && bm25_side_.terms[*next] < learned_side_.terms[term])
                pass();
            bool shared =
                next != bm25_terms.end() && bm25_side_.terms[*next] == learned_side_.terms[term];
            pairs_.push_back({term, shared ? *next++ : missing});
        }
        while (next != bm25_terms.end()) pass();
    }

    /// The BM25 side's mean tf or impact, or for `scaled_weight` its mean B, by its own df.
    double mean_to_fill(const Totals& totals) const {
        if (options_.impacts || options_.fill != Fill::scaled_weight || totals.postings == 0)
            return totals.mean();
        const Bm25& formula = alignment_.collection.bm25;
        std::vector<double> sums(bm25_side_.terms.size());  // the result must not depend on threads
        bm25_side_.for_each_list(
            job_, [&](std::uint32_t term, const Postings& postings, std::size_t) {
                double unit = formula.unit(double(postings.size()), bm25_side_.ids.size()), sum = 0;
                for (auto [doc, tf] : postings)
                    sum += Alignment::weight(tf, formula.norm(bm25_side_.lengths[doc]), unit);
                sums[term] = sum;
            });
        return std::accumulate(sums.begin(), sums.end(), 0.0) / double(totals.postings);
    }

    void write_lists(IndexWriter& writer) {
        ListTasks tasks(pairs_.size(), [&](std::size_t i) {
            auto [mine, theirs] = pairs_[i];
            return (mine == missing ? 0 : learned_side_.estimate(mine)) +
                   (theirs == missing ? 0 : bm25_side_.estimate(theirs));
        });
        constexpr std::uint64_t bytes_per_posting = 32;
        Job job = job_.with_threads_of(bytes_per_posting * tasks.longest());
        std::vector<Worker> workers(job.threads);
        job.run(tasks.size(), [&](std::size_t task, std::size_t number) {
            Worker& worker = workers[number];
            IndexWriter::Lists lists;
            for (std::size_t i = tasks.begin(task); i < tasks.end(task); ++i) {
                merge_list(pairs_[i], worker);
                if (!worker.list.docs.empty())
                    lists.emplace_back(
                        term_of(pairs_[i]),
                        encode_list(options_.encoding, worker.list, alignment_.collection));
            }
            writer.add(task, std::move(lists));
        });
        for (const Worker& worker : workers) {
            join_.terms += worker.counts.terms;
            join_.new_terms += worker.counts.new_terms;
            join_.postings += worker.counts.postings;
            join_.learned_terms += worker.counts.learned_terms;
            join_.learned_postings += worker.counts.learned_postings;
            join_.postings_of_shared_terms += worker.counts.postings_of_shared_terms;
        }
    }

    std::string_view term_of(TermPair pair) const {
        return pair.learned == missing ? bm25_side_.terms[pair.bm25]
                                       : learned_side_.terms[pair.learned];
    }

    void merge_list(TermPair pair, Worker& worker) const {
        auto read = [](const Side& side, std::uint32_t term, Postings& out) {
            term == missing ? out.clear() : side.read(term, out);
        };
        read(learned_side_, pair.learned, worker.learned);
        read(bm25_side_, pair.bm25, worker.bm25);
        bool shared = !worker.learned.empty() && !worker.bm25.empty();
        worker.counts.terms += shared;
        worker.counts.learned_terms += !worker.learned.empty();
        worker.counts.learned_postings += worker.learned.size();
        worker.counts.postings_of_shared_terms += shared ? worker.learned.size() : 0;
        if (!numbers_.empty()) {
            std::size_t kept = 0;
            for (auto [doc, value] : worker.bm25) {
                worker.bm25[kept] = {numbers_[doc], value};
                kept += numbers_[doc] != missing;
            }
            worker.bm25.resize(kept);
            sort_by_document(worker.bm25, worker.scratch);
        }
        const std::uint64_t earlier_df =
            options_.earlier ? options_.earlier->document_frequency(term_of(pair)) : 0;
        worker.counts.postings +=
            alignment_.merge(worker.learned, worker.bm25, earlier_df, worker.list);
        worker.counts.new_terms += earlier_df == 0 && !worker.list.docs.empty();
    }

    const Side &learned_side_, &bm25_side_;
    MergeOptions options_;
    Job job_;
    Alignment alignment_;
    std::vector<DocId> numbers_;  ///< of the BM25 side's documents; empty if they keep their own
    std::vector<DocId> added_;    ///< those of them that the learned side lacks
    std::vector<std::uint32_t> lengths_;
    std::vector<TermPair> pairs_;
    JoinCounts join_;
};

/// Refuses learned impacts that 16 bits cannot hold. `totals` are those of `add_up`.
inline void check_impacts(const Side& side, const Totals& totals, const Job& job) {
    if (totals.largest <= UINT16_MAX) return;
    side.for_each_list(job, [&](std::uint32_t term, const Postings& postings, std::size_t) {
        for (auto [doc, value] : postings) {
            if (value != totals.largest) continue;
            double fitting = std::pow(10, std::floor(std::log10(side.scale * UINT16_MAX / value)));
            fail(side.origin(doc), ": the term ", quote(side.terms[term]), " of ",
                 quote(side.ids[doc]), " has the impact ", value, " at a scale of ", side.scale,
                 ", above the limit of 65,535; pass --scale ", fitting);
        }
    });
}

}  // namespace pisa::guided::indexing
