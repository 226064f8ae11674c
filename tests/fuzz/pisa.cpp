// The input is a digit that says which of PISA's files follow, then those files.
#include "pisa/guided/formats/pisa_side.hpp"
#include "pisa/guided/search/exact_guided_or_approximate.hpp"
#include "pisa/guided/support/output_file.hpp"
#include "pisa/guided/toolchain/file_lists.hpp"
#include "pisa/guided/toolchain/stock_wand_data.hpp"
#include "sides.hpp"

namespace pisa::guided::fuzz {
namespace {

using namespace toolchain;

enum class Kind { collection, queries, block_index, tiled_index, count };

void read_collection(Bytes input) {
    std::vector<Buffer> files = split_files(input, 5);
    const std::string basename = scratch() + "/collection";
    for (std::size_t i = 0; const char* suffix : {".docs", ".freqs", ".sizes"}) {
        OutputFile file(basename + suffix);
        file.write(files[i++]);
        file.close();
    }
    indexing::PisaSide side(basename, basename + ".sizes", indexing::FreqPart(input.size() % 3));
    side.profile({});
    side.name_terms(Lexicon(files[3], "terms"), "terms");
    side.name_documents(Lexicon(files[4], "documents"), "documents", {});
    read_side(side);
}

void read_queries(Bytes input) {
    std::vector<Buffer> files = split_files(input, 2);
    std::optional<Lexicon> lexicon;
    QuerySyntax syntax{.terms = 100, .weighted = input.size() % 2 == 0};
    syntax.analyzer = {Tokenizer(input.size() / 2 % 2), {TokenFilter::porter2}, {"the"}};
    if (!files[1].empty()) {
        syntax.lexicon = &lexicon.emplace(files[1], "terms");
        syntax.terms = lexicon->size();
    }
    for (const NumberedQuery& query : parse_queries(files[0], "queries", syntax).queries)
        for (const WeightedTerm& term : query.terms) require(term.term < syntax.terms);
}

void forge_record(WandRecord& record, Bytes file) {
    forge(record.checksum, file, record.offset, record.blocks * std::uint64_t(sizeof(Block)));
}

void forge_record(TiledRecord& record, Bytes file) {
    forge(record.entry.checksum, file, record.entry.offset, record.bytes);
}

template <typename Record>
Bytes forge_container(Buffer& file) {
    if (file.size() < sizeof(Trailer) || file.size() % 8 != 0) return file;
    std::size_t end = file.size() - sizeof(Trailer);
    auto& trailer = reinterpret_cast<Trailer&>(file[end]);
    std::uint64_t records_size = trailer.terms * std::uint64_t(sizeof(Record));
    if (records_size > end) return file;
    for (std::size_t at = end - records_size; at < end; at += sizeof(Record))
        forge_record(reinterpret_cast<Record&>(file[at]), file);
    forge(trailer.lengths_checksum, file, trailer.body_size, trailer.documents * 4ULL);
    forge(trailer.records_checksum, file, end - records_size, records_size);
    trailer.own_checksum = trailer.compute_checksum();
    return file;
}

void search_index(Bytes input, Encoding encoding) {
    std::vector<Buffer> files = split_files(input, 2);
    if (encoding == Encoding::tiled) forge_container<TiledRecord>(files[0]);
    IndexFile index(encoding, files[0], "index");
    auto from_stock = [&] {
        StockWandData stock(files[1], "wand", index.documents(), index.size());
        return ScoringData{"wand", {.name = ScorerName::bm25}, stock.lengths, {}, stock.sizes};
    };
    ScoringData data = is_stock_file(files[1])
                           ? from_stock()
                           : ScoringData::of({forge_container<WandRecord>(files[1]), "wand"});
    FileLists lists(std::move(index), std::move(data));
    std::vector<WeightedTerm> query;
    for (std::uint32_t term = 0; term < lists.size(); ++term)
        attempt([&] {
            lists.load(term);
            query.push_back({term, term + 1.0});
        });
    SearchOptions options;
    options.parameters = {3, 1, 0.3, 0.05, 1};
    options.algorithm = Algorithm(checksum(input) % (int(Algorithm::term_at_a_time) + 1));
    Work work;
    const PreparedQuery prepared = lists.prepare(query, options.parameters);
    for (Hit hit : search_lists(FileSearcher(lists), prepared, options, work))
        require(hit.doc < lists.collection().documents());
}

}  // namespace

void run(Bytes input) {
    if (input.empty()) return;
    auto kind = Kind(std::uint8_t(input[0] - '0') % int(Kind::count));
    Bytes files = input.subspan(1);
    if (kind == Kind::collection) read_collection(files);
    if (kind == Kind::queries) read_queries(files);
    if (kind == Kind::block_index) search_index(files, Encoding::block_simdbp);
    if (kind == Kind::tiled_index) search_index(files, Encoding::tiled);
}

}  // namespace pisa::guided::fuzz
