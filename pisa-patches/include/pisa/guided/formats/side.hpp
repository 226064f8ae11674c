#pragma once

#include <memory>
#include <numeric>
#include <string>

#include "pisa/guided/formats/names.hpp"
#include "pisa/guided/formats/postings.hpp"
#include "pisa/guided/support/job.hpp"
#include "pisa/guided/support/mapped_file.hpp"
#include "pisa/guided/support/strings.hpp"

namespace pisa::guided::indexing {

/// A mapped input that is read about once, and so gives its pages back to the page cache.
class StreamedFile {
  public:
    explicit StreamedFile(const std::string& path) : file_(path) {}

    Bytes bytes() const { return file_.bytes(); }

    void note_read(std::uint64_t size) const {
        constexpr std::uint64_t window = 128 << 20;
        std::uint64_t before = read_.fetch_add(size, std::memory_order_relaxed);
        if (before / window != (before + size) / window) file_.advise(bytes(), MADV_DONTNEED);
    }

  private:
    MappedFile file_;
    mutable std::atomic<std::uint64_t> read_ = 0;
};

/// One side of a collection, learned or BM25, whatever it was read from: documents, terms in any
/// order, and a list for each term. Threads may read lists at the same time.
class Side {
  public:
    explicit Side(std::string name) : name(std::move(name)) {}
    virtual ~Side() = default;

    /// Replaces `out` with the term's postings: ascending, in range, and none with the value 0.
    virtual void read(std::uint32_t term, Postings& out) const = 0;

    /// About how many postings the term has, to share out work.
    virtual std::uint64_t estimate(std::uint32_t term) const = 0;

    /// Adds the next document. `place()` names the record in messages.
    template <typename Place>
    void add_document(std::string_view id, std::uint32_t length, Place place) {
        if (const char* fault = id_fault(id)) fail(place(), ": the id ", quote(id), " ", fault);
        if (ids.size() == max_documents)
            fail(place(), ": more than the limit of ", max_documents, " documents");
        if (DocId doc = ids.insert(id); doc != lengths.size())
            fail(place(), ": duplicate document id ", quote(id), ", first seen in ", origin(doc),
                 "; remove one, or give each its own id");
        lengths.push_back(length);
    }

    /// 0 if it is unknown, as for a side that came inverted.
    std::uint64_t hash(DocId doc) const { return doc < hashes.size() ? hashes[doc] : 0; }

    /// Makes each document's hash cover what the `other` side has of it too.
    void add_hashes(const Side& other) {
        if (other.hashes.size() < other.ids.size()) hashes.clear();
        const bool in_step = hashes.empty() || ids.strings() == other.ids.strings();
        for (DocId doc = 0; doc < hashes.size(); ++doc)
            hashes[doc] += other.hash(in_step ? doc : other.ids.find(ids[doc]));
    }

    /// Where a document came from, for messages.
    virtual std::string origin(DocId doc) const {
        return name + ", document " + std::to_string(doc + 1);
    }

    /// The term numbers, by the bytes of their strings.
    std::vector<std::uint32_t> term_order(const Job& job) const {
        std::vector<std::uint32_t> order(terms.size());
        std::iota(order.begin(), order.end(), 0);
        sort_by_string(order, terms, [&](std::uint64_t step) { job.tick(step); });
        for (std::size_t i = 1; i < order.size(); ++i)
            if (terms[order[i - 1]] == terms[order[i]])
                fail(name, ": the term ", quote(terms[order[i]]),
                     " has two lists; write the file again with one");
        return order;
    }

    /// Calls `visit(term, postings, worker)` for every list, on the job's threads.
    void for_each_list(
        const Job& job,
        const std::function<void(std::uint32_t, const Postings&, std::size_t)>& visit) const {
        ListTasks tasks(terms.size(), [&](std::size_t t) { return estimate(std::uint32_t(t)); });
        std::vector<Postings> buffers(job.threads);
        job.with_threads_of(2 * sizeof(Posting) * tasks.longest())
            .run(tasks.size(), [&](std::size_t task, std::size_t worker) {
                Postings postings = std::move(buffers[worker]);
                for (auto term = std::uint32_t(tasks.begin(task)); term < tasks.end(task); ++term) {
                    read(term, postings);
                    visit(term, postings, worker);
                }
                buffers[worker] = std::move(postings);
            });
    }

    std::string name;  ///< for messages
    Dictionary ids;
    std::vector<std::uint32_t> lengths;
    std::vector<std::uint64_t> hashes;  ///< of what each document was made from; or empty
    Strings terms;
    double scale = 1;                   ///< what the weights as written were multiplied by
    std::uint64_t rounded_to_zero = 0;  ///< weights that this lost
};

/// A side without documents, in place of the one that a one-sided index lacks.
class EmptySide : public Side {
  public:
    EmptySide() : Side("") {}
    void read(std::uint32_t, Postings& out) const override { out.clear(); }
    std::uint64_t estimate(std::uint32_t) const override { return 0; }
};

struct Totals {
    std::uint64_t postings = 0, sum = 0;
    std::uint32_t largest = 0;

    double mean() const { return postings == 0 ? 0 : double(sum) / double(postings); }
};

/// Reads, and so checks, every list.
inline Totals add_up(const Side& side, const Job& job) {
    struct alignas(64) Part : Totals {};
    std::vector<Part> parts(job.threads);
    side.for_each_list(job, [&](std::uint32_t, const Postings& postings, std::size_t worker) {
        Totals totals = parts[worker];
        totals.postings += postings.size();
        for (Posting posting : postings) {
            totals.sum += posting.value;
            totals.largest = std::max(totals.largest, posting.value);
        }
        parts[worker] = {totals};
    });
    Totals all;
    for (const Totals& part : parts)
        all = {all.postings + part.postings, all.sum + part.sum,
               std::max(all.largest, part.largest)};
    return all;
}

/// Sets each document's length to the sum of its values.
inline void sum_lengths(Side& side, Job job) {
    job.threads = 1;
    std::ranges::fill(side.lengths, 0);
    side.for_each_list(job, [&](std::uint32_t, const Postings& postings, std::size_t) {
        for (auto [doc, value] : postings)
            side.lengths[doc] = saturate(std::uint64_t(side.lengths[doc]) + value);
    });
}

}  // namespace pisa::guided::indexing
