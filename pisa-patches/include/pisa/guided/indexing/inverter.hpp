#pragma once

#include "pisa/guided/formats/document_batch.hpp"
#include "pisa/guided/indexing/spill.hpp"

namespace pisa::guided::indexing {

/// Gives the tokens of each of some words.
using Analyzer =
    std::function<std::vector<std::vector<std::string>>(std::span<const std::string_view>)>;

/// Turns batches of documents into lists, on all threads and within the job's memory.
class Inverter : public BatchSink {
  public:
    /// `analyzer` is for text. It sees each distinct word about once, on the calling thread.
    Inverter(std::string name, std::string spill_path, ReadOptions options, Analyzer analyzer,
             Job job)
        : options_(options),
          analyzer_(std::move(analyzer)),
          job_(std::move(job)),
          side_(std::make_shared<SpillSide>(std::move(name), std::move(spill_path))) {}

    const Job& job() const override { return job_; }
    std::uint64_t unmatched_expansions() const { return unmatched_; }

    DocumentBatch new_batch() const override { return {options_, is_text() ? words_ : terms_}; }

    void begin_file(std::string prefix, bool expansions) override {
        prefix_ = prefix;
        side_->revisited |= expansions;
        if (!expansions) side_->files.push_back({std::move(prefix), side_->ids.size()});
    }

    void add(std::vector<DocumentBatch>& batches) override {
        std::uint32_t known = (is_text() ? words_ : terms_).size();
        std::vector<std::vector<std::uint32_t>> fresh_numbers;
        std::vector<Documents> added(batches.size());
        for (std::size_t i = 0; i < batches.size(); ++i) {
            fresh_numbers.push_back(number_keys(batches[i].fresh));
            added[i].docs = number_documents(batches[i]);
            side_->rounded_to_zero += batches[i].rounded_to_zero;
            if (batches[i].any_scaled) side_->scale = options_.scale;
            job_.poll();
        }
        if (is_text()) analyze_words(known);
        job_.run(batches.size(), [&](std::size_t i, std::size_t) {
            for (std::uint32_t& key : batches[i].keys)
                if (key >= known) key = fresh_numbers[i][key - known];
            take_postings(batches[i], added[i]);
        });
        for (Documents& documents : added) hold(std::move(documents));
        if (!options_.split_words || words_.memory() > job_.memory / 8) {
            words_ = {};
            word_starts_ = {0};
            word_terms_.clear();
        }
    }

    std::shared_ptr<Side> finish() {
        spill();
        words_ = {};
        side_->finish(terms_.strings(), job_);
        return side_;
    }

  private:
    /// A batch with the collection's numbers.
    struct Documents {
        std::vector<DocId> docs;  ///< `Dictionary::missing` for one to leave out
        std::vector<std::size_t> ends;
        std::vector<std::uint32_t> terms, values, lengths;
    };

    static constexpr std::uint32_t one_token = 2;  // as a value of `DocumentBatch`

    bool is_text() const { return options_.content == Content::text; }

    std::uint32_t number_term(std::string_view term) {
        if (terms_.size() == max_terms)
            fail(side_->name, ": more than the limit of ", max_terms, " terms");
        return terms_.insert(term);
    }

    std::vector<std::uint32_t> number_keys(const Dictionary& fresh) {
        std::vector<std::uint32_t> numbers(fresh.size());
        for (std::uint32_t i = 0; i < fresh.size(); ++i)
            numbers[i] = is_text() ? words_.insert(fresh[i]) : number_term(fresh[i]);
        return numbers;
    }

    std::vector<DocId> number_documents(const DocumentBatch& batch) {
        std::vector<DocId> docs;
        for (std::uint32_t i = 0; i < batch.ids.size(); ++i) {
            side_->ids.prefetch(batch.ids, i);
            if (side_->revisited) {
                docs.push_back(side_->ids.find(batch.ids[i]));
                unmatched_ += docs.back() == Dictionary::missing;
                if (docs.back() != Dictionary::missing)
                    side_->hashes[docs.back()] += batch.hashes[i];
                continue;
            }
            docs.push_back(side_->ids.size());
            side_->add_document(batch.ids[i], 0,
                                [&] { return prefix_ + std::to_string(batch.lines[i] + 1); });
            side_->hashes.push_back(batch.hashes[i]);
            side_->lines.push_back(saturate(batch.lines[i] + 1));
        }
        return docs;
    }

    void analyze_words(std::uint32_t next) {
        constexpr std::size_t bytes_per_call = 1 << 16;
        while (next < words_.size()) {
            std::vector<std::string_view> words;
            for (std::size_t bytes = 0; next < words_.size() && bytes < bytes_per_call; ++next)
                bytes += words.emplace_back(words_[next]).size();
            for (const std::vector<std::string>& tokens : analyzer_(words)) {
                for (const std::string& token : tokens)
                    if (token.size() <= max_name_bytes) word_terms_.push_back(number_term(token));
                word_starts_.push_back(word_terms_.size());
            }
            if (word_starts_.size() != next + std::size_t(1))
                fail<Error>("the tokeniser did not answer for every word");
            job_.poll();
        }
    }

    void take_postings(DocumentBatch& batch, Documents& out) const {
        std::size_t at = 0;
        if (is_text()) out.terms.reserve(batch.keys.size() / 4 * 5);
        for (std::size_t i = 0; i < out.docs.size(); ++i) {
            std::uint64_t length = 0;
            for (; at < batch.ends[i] && !is_text(); ++at) length += batch.values[at] >> 1;
            for (; at < batch.ends[i] && out.docs[i] != Dictionary::missing; ++at) {
                std::uint32_t word = batch.keys[at];
                for (auto token = word_starts_[word]; token < word_starts_[word + 1]; ++token) {
                    out.terms.push_back(word_terms_[token]);
                    ++length;
                }
            }
            at = batch.ends[i];
            out.ends.push_back(is_text() ? out.terms.size() : at);
            out.lengths.push_back(saturate(length));
        }
        if (!is_text()) out.terms = std::move(batch.keys);
        out.values = std::move(batch.values);
    }

    void hold(Documents documents) {
        for (std::size_t i = 0; i < documents.docs.size(); ++i)
            if (DocId doc = documents.docs[i]; doc != Dictionary::missing)
                side_->lengths[doc] =
                    saturate(std::uint64_t(side_->lengths[doc]) + documents.lengths[i]);
        // A larger run would miss the cache more, and be slow to cancel.
        constexpr std::uint64_t largest_run = 2 << 20, smallest_run = 1 << 16, posting_bytes = 32;
        std::uint64_t run_size =
            std::clamp(job_.memory / 2 / posting_bytes / job_.threads, smallest_run, largest_run);
        if (held_.empty() || held_in_last_ >= run_size) {
            if (held_.size() == job_.with_threads_of(terms_.size() * 8ULL).threads ||
                held_.size() >= job_.threads)
                spill();
            held_.emplace_back();
            held_in_last_ = 0;
        }
        held_in_last_ += documents.terms.size() + 4 * documents.docs.size() + 16;
        held_.back().push_back(std::move(documents));
    }

    void spill() {
        std::vector<Run> runs(held_.size());
        job_.run(held_.size(), [&](std::size_t i, std::size_t) { runs[i] = invert(held_[i]); });
        held_.clear();
        for (const Run& run : runs) {
            side_->add(run, terms_.size());
            job_.poll();
        }
    }

    /// A counting sort by term.
    Run invert(const std::vector<Documents>& batches) const {
        std::vector<std::uint32_t> next(terms_.size()), present;
        for (const Documents& batch : batches)
            for (std::uint32_t term : batch.terms)
                if (next[term]++ == 0) present.push_back(term);
        sort_by_string(present, terms_.strings(), [](std::uint64_t) {});
        std::uint32_t total = 0;
        for (std::uint32_t term : present) total += std::exchange(next[term], total);
        auto postings = std::make_unique_for_overwrite<Posting[]>(total);
        for (const Documents& batch : batches)
            for (std::size_t i = 0, at = 0; i < batch.docs.size(); ++i)
                for (; at < batch.ends[i]; ++at)
                    postings[next[batch.terms[at]]++] = {
                        batch.docs[i], batch.values.empty() ? one_token : batch.values[at]};
        Run run;
        run.bytes.reserve(std::size_t(total) * 4);
        std::uint32_t start = 0;
        for (std::uint32_t term : present) {
            add_fragment(run, term, {postings.get() + start, postings.get() + next[term]});
            start = next[term];
        }
        return run;
    }

    void add_fragment(Run& run, std::uint32_t term, std::span<const Posting> postings) const {
        std::size_t start = run.bytes.size();
        std::uint32_t count = 0;
        DocId last = 0;
        for (std::size_t at = 0; at < postings.size(); ++count) {
            auto [doc, value] = postings[at++];
            for (; at < postings.size() && postings[at].doc == doc; ++at) {
                if (!is_text())
                    fail(side_->origin(doc), ": the vector has the term ", quote(terms_[term]),
                         " twice; give each term one weight");
                value += postings[at].value;
            }
            append_varint(run.bytes, DocId(doc - std::exchange(last, doc)));
            append_varint(run.bytes, value);
        }
        run.fragments.push_back({term, count, run.bytes.size() - start});
    }

    ReadOptions options_;
    Analyzer analyzer_;
    Job job_;
    std::shared_ptr<SpillSide> side_;
    std::string prefix_;
    Dictionary terms_, words_;
    std::vector<std::size_t> word_starts_{0};  ///< each word's tokens in `word_terms_`
    std::vector<std::uint32_t> word_terms_;
    std::vector<std::vector<Documents>> held_;  ///< the runs to come
    std::uint64_t held_in_last_ = 0, unmatched_ = 0;
};

}  // namespace pisa::guided::indexing
