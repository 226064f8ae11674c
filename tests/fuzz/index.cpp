// The input is settings, then a segment's files and its deletions. Every list is decoded and
// searched.
#include <fcntl.h>

#include "pisa/guided/cells/search.hpp"
#include "pisa/guided/engine/tuning.hpp"
#include "pisa/guided/search/searcher.hpp"
#include "pisa/guided/store/column.hpp"
#include "pisa/guided/store/live_lists.hpp"
#include "pisa/guided/support/output_file.hpp"
#include "target.hpp"

namespace pisa::guided::fuzz {
namespace {

struct Settings {
    std::uint8_t block_simdbp, k, mixes, algorithm;
    /// If not 0, stands for the files of so many documents, which would be too large to fuzz.
    std::uint32_t documents;
};

constexpr std::uint32_t most_documents = 1 << 18, most_query_terms = 6;
constexpr auto names = files::all;

void forge_lists(Buffer& lists, Bytes postings) {
    std::span entries(reinterpret_cast<ListEntry*>(lists.data()), lists.size() / sizeof(ListEntry));
    for (std::size_t i = 0; i + 1 < entries.size(); ++i)
        forge(entries[i].checksum, postings, entries[i].offset,
              entries[i + 1].offset - entries[i].offset);
}

void forge_columns(Buffer& fields) {
    for (std::size_t at = 0; at + 16 <= fields.size();) {
        const auto size = load<std::uint64_t>(&fields[at]);
        if (size % 8 != 0 || size > fields.size()) return;
        forge(reinterpret_cast<Column::Header*>(&fields[at + 8])->checksum, fields, at + 12,
              size - 4);
        at += 8 + size;
    }
}

void write_files(std::span<Buffer> contents, std::uint32_t documents) {
    auto &ids = contents[1], &lengths = contents[2], &lists = contents[3];
    if (documents > 0) {  // a table of empty strings, and lengths of zero
        ids.clear();
        append(ids, std::array<std::uint32_t, 3>{documents, 4, 0});
        lengths.clear();
    }
    forge_lists(lists, contents[4]);
    forge_columns(contents[std::ranges::find(names, files::fields) - names.begin()]);
    for (std::size_t i = 0; i < names.size(); ++i) {
        std::string path = scratch() + "/" + names[i];
        OutputFile file(path);
        file.write(contents[i]);
        file.close();
        if (&contents[i] == &ids || &contents[i] == &lengths)
            std::filesystem::resize_file(path, contents[i].size() + documents * 4ULL);
        // A segment has cells or aids if it has that file.
        const std::string_view name = names[i];
        if ((name == files::efforts || name == files::aids) && contents[i].empty())
            std::filesystem::remove(path);
    }
}

void search(std::shared_ptr<const Snapshot> snapshot, const Query& query, Settings settings) {
    constexpr Parameters mixes[] = {{0, 0, 0, 0, 1},   {0, 1, 0.3, 0.05, 1}, {0, 1, 1, 1, 1},
                                    {0, 1, 1, 0, 1.3}, {0, 0, 1, 0.5, 0.7},  {0, 1, 0, 0.05, 1}};
    Request request;
    SearchOptions& options = request.options;
    options.parameters = mixes[settings.mixes % std::size(mixes)];
    request.finishing.k = options.parameters.k = settings.k + 1U;
    options.complete = settings.k % 2 == 0;
    engine::tuning::always_by_ranges();
    if (options.parameters.exact() && settings.mixes >= 128) options.effort = 0.5;
    Searcher searcher(snapshot);
    auto plain = Algorithm(settings.algorithm % (int(Algorithm::exhaustive) + 1));
    for (Algorithm algorithm : {Algorithm::automatic, plain}) {
        options.algorithm = algorithm;
        for (const NamedHit& hit : searcher.search(query, request).hits) {
            require(hit.doc < snapshot->documents());
            const auto [segment, doc] = snapshot->place_of(hit.doc);
            require(snapshot->live(segment).allows(doc));
            if (auto place = snapshot->find(hit.id))
                require((*snapshot)[place->segment].documents()[place->doc] == hit.id);
        }
    }
}

/// On so few documents, a `Searcher` would always leave the query to the exact engine.
void search_cells(const Segment& segment, Settings settings) {
    const cells::Index index(segment, segment.cell_files()->forward, segment.cell_files()->cells);
    std::vector<cells::Term> terms;
    for (TermId term = 0; term < std::min(segment.terms().size(), most_query_terms); ++term)
        terms.push_back(
            {term, {0, term + 1}, segment.entry(term).size, segment.entry(term).maxima()});
    if (const auto hits = cells::search(index, terms, {settings.k + 1U, 0.1, {}}))
        for (const Hit hit : *hits) require(hit.doc < segment.documents().size());
}

void filter(const Column& column, DocId documents) {
    constexpr KeyRange ranges[] = {{"", "z"}, {"n2", "n28004"}, {"n28003a", "s"}, {"sb", "sc"}};
    for (std::size_t first = 0; first < std::size(ranges); ++first) {
        const auto wanted = std::span(ranges).subspan(first);
        const Buffer bits =
            column.matching(wanted, Buffer(DocumentSet::bytes_for(documents), 0xFF));
        if (std::ranges::none_of(wanted, [&](KeyRange range) { return column.has_any(range); }))
            require(std::ranges::count(bits, 0) == std::ssize(bits));
    }
}

}  // namespace

void run(Bytes input) {
    if (input.size() < sizeof(Settings)) return;
    auto settings = load<Settings>(input.data());
    std::vector<Buffer> contents = split_files(input.subspan(sizeof settings), names.size() + 1);
    write_files(contents, settings.documents % most_documents);

    static const int directory = ::open(scratch().c_str(), O_RDONLY | O_DIRECTORY);
    Encoding encoding = settings.block_simdbp % 2 ? Encoding::block_simdbp : Encoding::tiled;
    const auto segment = std::make_shared<const Segment>(directory, "index", encoding, Bm25());
    const Segment& index = *segment;
    const DocId documents = index.documents().size();
    for (std::size_t number = 0; number < 3; ++number)
        attempt(
            [&] { filter({{directory, files::fields, "index"}, number, documents}, documents); });
    Query query;
    for (TermId term = 0; term < index.terms().size(); ++term)
        attempt([&] {
            require(index.decode(term).docs.back() < index.documents().size());
            if (query.size() < most_query_terms) query.emplace_back(index.terms()[term], term + 1);
        });
    if (index.cell_files()) attempt([&] { search_cells(index, settings); });
    // With deletions the segment stands twice, which also tries what joins segments.
    std::vector<Snapshot::Member> members{{segment, contents.back()}};
    if (!contents.back().empty()) members.push_back({segment, {}});
    const auto snapshot = std::make_shared<const Snapshot>(members, members.size() == 1);
    search(snapshot, query, settings);
    if (members.size() == 1) return;
    const LiveLists live(*snapshot, {});
    for (std::size_t term = 0; term < live.terms(); ++term)
        for (const DualList& piece : live.pieces(term))
            require(piece.docs.back() < live.documents());
}

}  // namespace pisa::guided::fuzz
