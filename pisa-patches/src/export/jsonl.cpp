#include <numeric>

#include "pisa/guided/export/writers.hpp"
#include "pisa/guided/formats/names.hpp"

namespace pisa::guided::exporting {

namespace {

using indexing::json_string;

struct Posting {
    DocId doc;
    TermId term;
    std::uint32_t value;
};

constexpr std::size_t postings_in_a_write = 1 << 13;

/// Calls `pread` or `pwrite` until all of the postings, from number `place` on, are done.
template <typename Call>
void transfer(Call call, int file, std::span<Posting> postings, std::uint64_t place) {
    auto* bytes = reinterpret_cast<char*>(postings.data());
    for (std::size_t done = 0; done < postings.size_bytes();) {
        auto count = call(file, bytes + done, postings.size_bytes() - done,
                          off_t(place * sizeof(Posting) + done));
        if (count > 0) done += std::size_t(count);
        if (count == 0 || (count < 0 && errno != EINTR))
            fail<Error>("the scratch file for sorting: ", std::strerror(count == 0 ? EIO : errno));
    }
}

/// Documents whose postings fit in memory together, and lie together in the scratch file.
struct Range {
    DocId first, end;
    std::uint64_t written;  ///< the place of its next posting
    std::vector<Posting> waiting;

    void flush(int scratch) {
        transfer(::pwrite, scratch, waiting, written);
        written += waiting.size();
        waiting.clear();
    }
};

/// `starts` has the number of postings before each document, and then the total.
std::vector<Range> cut_ranges(const std::vector<std::uint64_t>& starts, std::size_t most) {
    std::vector<Range> ranges;
    for (DocId doc = 0; doc + std::size_t(1) < starts.size(); ++doc) {
        if (ranges.empty() || starts[doc + 1] - ranges.back().written > most)
            ranges.push_back({doc, doc, starts[doc], {}});
        ++ranges.back().end;
    }
    return ranges;
}

void spill(Source& source, std::vector<Range>& ranges, int scratch) {
    TermId term = 0;
    source.for_each_list([&](std::string_view, const simdbp::Postings& list) {
        auto range = ranges.begin();
        for (std::size_t i = 0; i < list.docs.size(); ++i) {
            while (range->end <= list.docs[i]) ++range;
            range->waiting.push_back({list.docs[i], term, list.freqs[i]});
            if (range->waiting.size() == postings_in_a_write) range->flush(scratch);
        }
        ++term;
    });
    for (Range& range : ranges) range.flush(scratch);
}

}  // namespace

Counts write_jsonl(Source& source, const std::string& path, int scratch,
                   std::size_t postings_in_memory) {
    Counts counts;
    std::vector<std::string> keys;
    std::vector<std::uint64_t> starts(source.documents() + std::size_t(1));
    source.for_each_list([&](std::string_view term, const simdbp::Postings& list) {
        counts.add(list);
        keys.push_back(json_string(term).append(": "));
        for (DocId doc : list.docs) ++starts[doc + 1];
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Range> ranges = cut_ranges(starts, postings_in_memory);
    spill(source, ranges, scratch);

    OutputFile out(path);
    std::vector<Posting> by_term, by_document;
    std::string line;
    for (const Range& range : ranges) {
        const std::uint64_t first = starts[range.first];
        by_term.resize(starts[range.end] - first);
        by_document.resize(by_term.size());
        transfer(::pread, scratch, by_term, first);
        for (const Posting& posting : by_term) by_document[starts[posting.doc]++ - first] = posting;
        auto posting = by_document.begin();
        for (DocId doc = range.first; doc < range.end; ++doc) {
            line.assign(R"({"id": )").append(json_string(source.id(doc)));
            line.append(R"(, "contents": "", "vector": {)");
            for (auto opening = posting; posting != by_document.end() && posting->doc == doc;
                 ++posting) {
                if (posting != opening) line.append(", ");
                line.append(keys[posting->term]).append(std::to_string(posting->value));
            }
            out.write(line.append("}}\n"));
            source.poll();
        }
    }
    out.close();
    return counts;
}

}  // namespace pisa::guided::exporting
