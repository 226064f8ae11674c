#pragma once

#include "pisa/guided/formats/document_batch.hpp"
#include "pisa/guided/formats/side.hpp"

namespace pisa::guided::indexing {

/// Keeps a corpus's text as it is, for those who tokenise it themselves.
class TextCollector : public BatchSink {
  public:
    using Documents = std::vector<std::pair<std::string, std::string>>;  ///< id, text

    TextCollector(std::string name, Job job) : job_(std::move(job)) {
        seen_.name = std::move(name);
    }

    const Job& job() const override { return job_; }
    DocumentBatch new_batch() const override { return {options_, no_keys_}; }
    void begin_file(std::string prefix, bool) override { prefix_ = std::move(prefix); }

    void add(std::vector<DocumentBatch>& batches) override {
        for (const DocumentBatch& batch : batches) {
            for (std::size_t i = 0, at = 0; i < batch.ids.size(); at = batch.ends[i++]) {
                seen_.add_document(batch.ids[i], 0,
                                   [&] { return prefix_ + std::to_string(batch.lines[i] + 1); });
                held_.emplace_back(batch.ids[i],
                                   at < batch.ends[i] ? batch.fresh[batch.keys[at]] : "");
            }
        }
    }

    /// The documents that have come since the last call.
    Documents take() { return std::exchange(held_, {}); }
    std::uint32_t documents() const { return seen_.ids.size(); }

  private:
    ReadOptions options_{.content = Content::text, .split_words = false};
    Dictionary no_keys_;
    Job job_;
    EmptySide seen_;
    std::string prefix_;
    Documents held_;
};

}  // namespace pisa::guided::indexing
