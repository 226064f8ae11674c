#include "pisa/guided/toolchain/search_job.hpp"

#include <sstream>

#include "pisa/guided/operators/unranked.hpp"
#include "pisa/guided/search/exact_guided_or_approximate.hpp"
#include "pisa/guided/toolchain/streams.hpp"

namespace pisa::guided::toolchain {

namespace {

using Matching = NamedAlgorithm::Matching;

constexpr std::size_t max_k = INT32_MAX;

constexpr NamedAlgorithm known_algorithms[] = {
    {"maxscore", Algorithm::automatic},
    {"plain_maxscore", Algorithm::maxscore},
    {"block_max_maxscore", Algorithm::bmm},
    {"wand", Algorithm::wand},
    {"block_max_wand", Algorithm::bmw},
    {"ranked_or", Algorithm::exhaustive},
    {"ranked_or_taat", Algorithm::term_at_a_time},
    {"ranked_or_taat_lazy", Algorithm::term_at_a_time},
    {"ranked_and", Algorithm::ranked_and},
    {"block_max_ranked_and", Algorithm::block_max_ranked_and},
    {.name = "and", .matching = Matching::all_terms},
    {.name = "or", .matching = Matching::any_term},
    {.name = "or_freq", .matching = Matching::any_term_with_weights}};

std::string algorithm_names() {
    std::string names;
    for (const NamedAlgorithm& known : known_algorithms)
        names.append(names.empty() ? "" : ", ").append(known.name);
    return names;
}

Parameters parameters_of(const Flags& flags) {
    Parameters parameters{flags.count("--k", 10, max_k), flags.number("--alpha", 0),
                          flags.number("--beta", 0), flags.number("--gamma", 0),
                          flags.number("--thres", 1)};
    parameters.check();
    if (ScorerSettings().with(flags).name != ScorerName::gt && parameters.uses_bm25())
        fail<UsageError>("--alpha, --beta and --gamma mix two scores, and this scorer has one; ",
                         "use -s gt on a merged collection");
    if (flags.has("--safe") && !flags.has("--thresholds"))
        fail<UsageError>("--safe needs -T/--thresholds");
    return parameters;
}

QuerySet read_queries(const std::string& path, const std::string& name, const Flags& flags,
                      std::size_t terms) {
    QuerySyntax syntax{terms, nullptr, {}, flags.has("--weighted")};
    MappedFile file;
    std::optional<Lexicon> lexicon;
    if (flags.has("--terms")) {
        file = MappedFile(flags.text("--terms"));
        syntax.lexicon = &lexicon.emplace(file.bytes(), file.path());
        if (lexicon->size() != terms)
            fail(file.path(), ": has ", lexicon->size(), " entries, and the index has ", terms,
                 " terms; --terms takes the index's own .termlex");
    }
    syntax.analyzer = analyzer_of(flags, syntax.lexicon);
    QuerySet set = parse_queries(read_all(path), name, syntax);
    if (flags.has("--thresholds"))
        parse_thresholds(read_all(flags.text("--thresholds")), flags.text("--thresholds"), set);

    if (set.unknown_tokens > 0)
        flags.warn(std::to_string(set.unknown_tokens) + " of " + std::to_string(set.tokens) +
                   " query terms are not in the lexicon, and are left out" +
                   (syntax.analyzer.filters.empty()
                        ? "; for plain text, give the --tokenizer and -F that made the index"
                        : ""));
    if (set.dropped_weights > 0)
        flags.warn(std::to_string(set.dropped_weights) + " of " +
                   std::to_string(set.queries.size()) +
                   " queries repeat or weight a term, which counts once without --weighted");
    return set;
}

/// The highest score that falls short of a threshold.
Score floor_under(double threshold, const PreparedQuery& query) {
    if (threshold <= 0) return no_threshold;
    // The very hit that gave PISA a threshold may score a little less here. PISA rounds its sums
    // to floats, and we round what each term's 16-bit weight is multiplied by.
    constexpr double float_slack = 1 - 1e-6;
    const auto rounding = Score(query.terms.size()) * UINT16_MAX;
    const double scaled = std::min(threshold * float_slack / query.point.to_double(1), 0x1p62);
    return std::max(Score(scaled) - rounding, Score(0));
}

}  // namespace

FlagList search_flags() {
    static const std::string algorithms = algorithm_names();
    return {
        {'e', "--encoding", "NAME", "block_simdbp or tiled"},
        {'i', "--index", "FILE", "from compress_inverted_index"},
        {'w', "--wand", "FILE", "from create_wand_data: ours, or stock PISA's for one score"},
        {0, "--compressed-wand", "", "has no effect: the WAND data's form is recognised"},
        {0, "--quantized", "", "the index was made with --quantize; as -s quantized"},
        {'q', "--queries", "FILE", "lines of id:terms [standard input]"},
        {0, "--terms", "FILE", "term lexicon; without it, terms are numbers"},
        {0, "--weighted", "", "a term repeated n times has weight n"},
        {'k', "--k", "N", "hits for each query [10]"},
        {'a', "--algorithm", "NAME...", algorithms},
        {'T', "--thresholds", "FILE", "the least score of a hit, on a line for each query"},
        {0, "--safe", "", "search again without the threshold if it leaves fewer than k hits"},
        {0, "--alpha", "X", "BM25's share in global pruning [0]"},
        {0, "--beta", "X", "BM25's share in local pruning [0]"},
        {0, "--gamma", "X", "BM25's share in the ranking [0]"},
        {0, "--thres", "X", "the threshold factor: above 1 prunes more, and may lose hits [1]"}};
}

std::vector<NamedAlgorithm> algorithms_of(const Flags& flags) {
    std::vector<NamedAlgorithm> algorithms;
    for (const std::string& names : flags.all("--algorithm")) {
        std::istringstream list(names + ":");
        for (std::string name; std::getline(list, name, ':');) {
            auto found = std::ranges::find(known_algorithms, name, &NamedAlgorithm::name);
            if (found == std::end(known_algorithms))
                fail<UsageError>("the algorithm '", name, "' is not supported; choose from ",
                                 algorithm_names());
            algorithms.push_back(*found);
        }
    }
    return algorithms;
}

SearchJob::SearchJob(const Flags& flags)
    : algorithms_(algorithms_of(flags)),
      parameters_(parameters_of(flags)),
      encoding_(encoding_of(flags)),
      safe_(flags.has("--safe")),
      index_file_(flags.text("--index")),
      wand_file_(ranks() ? MappedFile(flags.text("--wand")) : MappedFile()),
      lists_(open_lists(flags)) {
    const std::string path = flags.has("--queries") ? flags.text("--queries") : "-";
    query_file_ = path == "-" ? "standard input" : path;
    queries_ = read_queries(path, query_file_, flags, lists_.size()).queries;
    for (const NumberedQuery& query : queries_)
        for (WeightedTerm term : query.terms) lists_.load(term.term);
}

bool SearchJob::ranks() const {
    return std::ranges::any_of(algorithms_, &NamedAlgorithm::is_ranked);
}

FileLists SearchJob::open_lists(const Flags& flags) const {
    if (ranks()) flags.text("--scorer");  // it has no default
    IndexFile index(encoding_, index_file_.bytes(), index_file_.path());
    ScoringData data =
        ranks() ? ScoringData::read(wand_file_, index, flags) : ScoringData::unranked(index);
    return {std::move(index), std::move(data)};
}

Answer SearchJob::search(const NumberedQuery& query, const NamedAlgorithm& algorithm) const {
    if (!algorithm.is_ranked()) return {.count = count(query, algorithm.matching)};
    Answer answer{rank(query, algorithm.algorithm, query.threshold)};
    answer.ran_again = safe_ && query.threshold > 0 && answer.hits.size() < parameters_.k;
    if (answer.ran_again) answer.hits = rank(query, algorithm.algorithm, 0);
    answer.count = answer.hits.size();
    return answer;
}

std::vector<ScoredDocument> SearchJob::rank(const NumberedQuery& query, Algorithm algorithm,
                                            double threshold) const {
    SearchOptions options;
    options.parameters = parameters_;
    options.algorithm = algorithm;
    const PreparedQuery prepared = lists_.prepare(query.terms, options.parameters);
    const Score floor = floor_under(threshold, prepared);
    // A threshold is a Rank score, so it can prune only where the three mixes are one.
    if (options.parameters.exact()) options.floor = floor;
    Work work;
    const std::vector<Hit> hits = search_lists(searcher_, prepared, options, work);
    std::vector<ScoredDocument> found;
    found.reserve(hits.size());
    for (Hit hit : hits)
        if (hit.score > floor) found.push_back({hit.doc, prepared.point.to_double(hit.score)});
    return found;
}

std::size_t SearchJob::count(const NumberedQuery& query, Matching matching) const {
    Parameters unused;
    return with_cursors(lists_, lists_.prepare(query.terms, unused), [&](auto& cursors) {
        return matching == Matching::all_terms
                   ? count_intersection(cursors, documents())
                   : count_union(cursors, documents(), matching == Matching::any_term_with_weights);
    });
}

}  // namespace pisa::guided::toolchain
