#pragma once

#include "pisa/guided/formats/side.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided::indexing {

/// Some documents' postings, by term. Each term's fragment is pairs of varints: the gap from the
/// last document, modulo 2^32, and the value as in `DocumentBatch`.
struct Run {
    struct Fragment {
        std::uint32_t term, postings;
        std::size_t bytes;
    };

    std::vector<Fragment> fragments;
    Buffer bytes;
};

/// A side that was inverted into a scratch file. A fragment there starts with the distance back
/// to its term's previous one, so that memory does not grow with the number of runs.
class SpillSide : public Side {
  public:
    SpillSide(std::string name, std::string path)
        : Side(std::move(name)), path_(std::move(path)), out_(path_) {
        out_.write_value(std::uint8_t(0));  // no fragment has the offset 0, which ends a chain
    }

    void add(const Run& run, std::uint32_t term_count) {
        chains_.resize(term_count);
        Bytes rest = run.bytes;
        Buffer header;
        for (auto [term, postings, bytes] : run.fragments) {
            Chain& chain = chains_[term];
            header.clear();
            append_varint(header, out_.size() - chain.last);
            append_varint(header, postings);
            chain = {out_.size(), chain.postings + postings};
            out_.write(header);
            out_.write(rest.first(bytes));
            rest = rest.subspan(bytes);
        }
    }

    /// Ends the writing. Terms are put in the order of the runs, so that reading is sequential.
    void finish(const Strings& unsorted, const Job& job) {
        out_.close();
        file_ = std::make_unique<StreamedFile>(path_);
        ::unlink(path_.c_str());
        chains_.resize(unsorted.size());
        terms = unsorted;
        std::vector<std::uint32_t> order = term_order(job);
        terms = {};
        std::vector<Chain> chains;
        for (std::uint32_t term : order) {
            job.tick(chains.size());
            terms.push_back(unsorted[term]);
            chains.push_back(chains_[term]);
        }
        chains_ = std::move(chains);
    }

    std::uint64_t estimate(std::uint32_t term) const override { return chains_[term].postings; }

    void read(std::uint32_t term, Postings& out) const override {
        out.resize(chains_[term].postings);
        Posting* end = out.data() + out.size();
        std::uint64_t bytes = 0;
        for (std::uint64_t offset = chains_[term].last; offset != 0;) {
            const std::uint8_t *start = file_->bytes().data() + offset, *at = start;
            offset -= take_varint(at);
            Posting* first = end - take_varint(at);
            DocId doc = 0;
            for (Posting* posting = first; posting != end; ++posting) {
                doc += DocId(take_varint(at));
                *posting = {doc, std::uint32_t(take_varint(at))};
            }
            end = first;
            bytes += std::uint64_t(at - start);
        }
        file_->note_read(bytes);
        for (Posting& posting : out) {
            bool done = scale == 1 || (posting.value & 1) != 0;
            posting.value = done ? posting.value >> 1 : round_weight((posting.value >> 1) * scale);
        }
        if (revisited) add_repeats(out);
    }

    std::string origin(DocId doc) const override {
        auto file = std::ranges::upper_bound(files, doc, {}, &File::first) - 1;
        return file->prefix + std::to_string(lines[doc]);
    }

    struct File {
        std::string prefix;  ///< such as "docs.jsonl, line "
        DocId first;
    };

    std::vector<File> files;
    std::vector<std::uint32_t> lines;  ///< of each document
    bool revisited = false;            ///< expansions have added to earlier documents

  private:
    struct Chain {
        std::uint64_t last = 0, postings = 0;
    };

    static std::uint64_t take_varint(const std::uint8_t*& at) {
        std::uint64_t value = *at++;
        if (value < 0x80) return value;
        value &= 0x7F;
        for (int shift = 7;; shift += 7) {
            value |= std::uint64_t(*at & 0x7F) << shift;
            if (*at++ < 0x80) return value;
        }
    }

    static void add_repeats(Postings& postings) {
        Postings scratch;
        sort_by_document(postings, scratch);
        std::size_t kept = 0;
        for (Posting posting : postings) {
            if (kept > 0 && postings[kept - 1].doc == posting.doc)
                postings[kept - 1].value += posting.value;
            else
                postings[kept++] = posting;
        }
        postings.resize(kept);
    }

    std::string path_;
    OutputFile out_;
    std::unique_ptr<StreamedFile> file_;
    std::vector<Chain> chains_;
};

}  // namespace pisa::guided::indexing
