#pragma once

#include <string>
#include <vector>

#include "pisa/guided/store/segment.hpp"
#include "pisa/guided/support/job.hpp"
#include "pisa/guided/support/output_file.hpp"

namespace pisa::guided::indexing {

/// The terms whose aids are stored, in order. The longest lists come first, since they take the
/// longest to derive, for as long as the segment stays small.
inline std::vector<TermId> terms_with_stored_aids(const Segment& segment) {
    constexpr double most_bytes_per_posting = 4.5;
    const DocId documents = segment.collection().documents();
    auto size_of = [&](TermId term) { return segment.entry(term).size; };
    auto bytes_of = [&](TermId term) { return tiled::AidsLayout(size_of(term), documents).size(); };
    std::vector<TermId> terms;
    double room = -double(segment.searched_bytes());
    for (TermId term = 0; term < segment.terms().size(); ++term) {
        room += most_bytes_per_posting * size_of(term);
        if (bytes_of(term) > 0) terms.push_back(term);
    }
    std::ranges::stable_sort(terms, std::greater(), size_of);
    std::size_t stored = 0;
    while (stored < terms.size() &&
           (room -= double(bytes_of(terms[stored]) + sizeof(AidsFile::Record))) > 0)
        ++stored;
    terms.resize(stored);
    std::ranges::sort(terms);
    return terms;
}

/// Writes `aids.bin` into the folder, unless it would be empty.
inline void write_aids(const Segment& segment, const std::string& folder, const Job& job) {
    if (segment.encoding() != Encoding::tiled) return;
    const DocId documents = segment.collection().documents();
    auto layout_of = [&](TermId term) {
        return tiled::AidsLayout(segment.entry(term).size, documents);
    };
    std::vector<AidsFile::Record> records;
    for (TermId term : terms_with_stored_aids(segment)) records.push_back({0, term, 0});
    if (records.empty()) return;

    OutputFile out(folder + "/" + files::aids);
    std::vector<std::vector<tiled::Aids>> derived(4 * job.threads);
    for (std::size_t first = 0; first < records.size(); first += derived.size()) {
        const std::size_t count = std::min(derived.size(), records.size() - first);
        parallel_for(count, job.threads, {}, [&](std::size_t i, std::size_t) {
            AidsFile::Record& record = records[first + i];
            const StoredList stored = segment.list(record.term);
            const tiled::AidsLayout layout = layout_of(record.term);
            derived[i].resize(layout.size() / sizeof(tiled::Aids));
            tiled::derive_aids({stored.entry, stored.bytes.data(), documents}, layout,
                               derived[i].front());
            record.checksum = checksum(bytes_of(derived[i]));
        });
        for (std::size_t i = 0; i < count; ++i) {
            records[first + i].offset = out.size();
            out.write(derived[i]);
        }
        job.poll(double(first + count) / double(records.size()));
    }
    out.write(records);
    out.write_value(std::uint64_t(records.size()));
    out.close();
}

}  // namespace pisa::guided::indexing
