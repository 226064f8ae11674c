#pragma once

#include <cstdio>
#include <string>

#include "pisa/guided/guided_query.hpp"

// What the lines that `make register` puts into PISA's `queries` and `evaluate_queries` call.
// `App` is PISA's command line, which is CLI11's. This header includes neither.
namespace pisa::guided {

/// The flags are global, since no argument can be added to PISA's functions by inserting lines.
struct ToolFlags {
    Parameters parameters;
    GuidedSettings settings;
    std::string idf = "pisa";
    bool scorer_is_gt = false;
};
inline ToolFlags tool_flags;

inline bool is_guided(const std::string& algorithm) {
    return algorithm == "2gti" || algorithm == "2gti_bmm" || algorithm == "2gti_bmw";
}

template <typename App>
void add_flags(App& app) {
    Parameters& p = tool_flags.parameters;
    app.add_option("--alpha", p.alpha, "2GTI: BM25's share in global pruning [0]");
    app.add_option("--beta", p.beta, "2GTI: BM25's share in local pruning [0]");
    app.add_option("--gamma", p.gamma, "2GTI: BM25's share in the final score [0]");
    app.add_option("--thres", p.factor, "2GTI: the threshold factor [1]");
    app.add_option("--bm25-scale", tool_flags.settings.bm25.scale, "2GTI: BM25's factor [50]");
    app.add_option("--idf", tool_flags.idf, "2GTI: pisa (default) or lucene");
    // PISA insists on a scorer that it knows, although 2GTI does not use it.
    app.get_option("--scorer")->transform([](std::string name) {
        tool_flags.scorer_is_gt |= name == "gt";
        return name == "gt" ? std::string("quantized") : name;
    });
}

/// After parsing. Says why and returns false if a flag is out of range, or would be ignored.
template <typename App>
bool accept_flags(App& app) try {
    bool uses_ours = tool_flags.scorer_is_gt;
    for (const char* flag : {"--alpha", "--beta", "--gamma", "--thres", "--bm25-scale", "--idf"})
        uses_ours |= app.count(flag) > 0;
    if (std::ranges::none_of(app.algorithms(), is_guided)) {
        if (!uses_ours) return true;
        fail<UsageError>("-s gt and the flags of 2GTI need -a 2gti, 2gti_bmm or 2gti_bmw");
    }
    if (tool_flags.scorer_is_gt && !std::ranges::all_of(app.algorithms(), is_guided))
        fail<UsageError>("PISA's own algorithms cannot score by gt; run them by themselves");
    if (app.count("--thresholds") > 0) fail<UsageError>("2GTI takes no --thresholds");
    tool_flags.parameters.check();

    Bm25& bm25 = tool_flags.settings.bm25;
    if (app.count("--bm25-k1") > 0) bm25.k1 = app.get_option("--bm25-k1")->template as<double>();
    if (app.count("--bm25-b") > 0) bm25.b = app.get_option("--bm25-b")->template as<double>();
    if (!(bm25.k1 >= 0 && bm25.b >= 0 && bm25.b <= 1 && bm25.scale > 0) ||
        !std::isfinite(bm25.k1 + bm25.scale))
        fail<UsageError>(
            "--bm25-k1 must be from 0, --bm25-b from 0 to 1, and --bm25-scale above 0");
    if (tool_flags.idf != "pisa" && tool_flags.idf != "lucene")
        fail<UsageError>("--idf is pisa or lucene, not '", tool_flags.idf, "'");
    bm25.idf_kind = tool_flags.idf == "pisa" ? Idf::pisa : Idf::lucene;
    return true;
} catch (const UsageError& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return false;
}

/// The function that either tool calls for each query. Threads may share it.
template <typename Index>
class ToolSearch {
  public:
    template <typename Wand>
    ToolSearch(std::string algorithm, const Index& index, const Wand& wand, std::size_t k,
               bool weighted)
        : algorithm_(std::move(algorithm)),
          index_(&index),
          data_(wand, tool_flags.settings),
          parameters_(tool_flags.parameters),
          weighted_(weighted) {
        parameters_.k = k;
    }

    /// For `evaluate_queries`: the hits.
    template <typename PisaQuery>
    std::vector<maxscore_query::entry_type> operator()(const PisaQuery& query) const {
        auto run = [&](auto search) {
            search(guided::make_cursors(*index_, data_, query, weighted_), index_->num_docs());
            return search.topk();
        };
        if (algorithm_ == "2gti_bmm") return run(block_max_maxscore_query(parameters_));
        if (algorithm_ == "2gti_bmw") return run(block_max_wand_query(parameters_));
        return run(maxscore_query(parameters_));
    }

    /// For `queries`: their number.
    template <typename PisaQuery>
    std::size_t operator()(const PisaQuery& query, float /* threshold */) const {
        return (*this)(query).size();
    }

  private:
    std::string algorithm_;
    const Index* index_;
    GuidedData data_;
    Parameters parameters_;
    bool weighted_;
};

}  // namespace pisa::guided
