// properties NAME FIRST_SEED SEEDS checks one property on seeded cases, and prints how many times
// the property applied.
#include <array>
#include <cstdio>
#include <deque>
#include <fstream>
#include <latch>
#include <map>
#include <string>
#include <thread>

#include "cases.hpp"
#include "instruction_sets.hpp"
#include "pisa/guided/engine/tuning.hpp"
#include "pisa/guided/operators/exhaustive.hpp"
#include "pisa/guided/operators/maxscore.hpp"
#include "pisa/guided/search/aids_cache.hpp"

namespace pisa::guided::test {
namespace {

using Hits = std::vector<Hit>;

/// The terms, with the aids that the cache has room for, however few the documents are.
std::vector<engine::Term> with_aids(std::vector<engine::Term> terms, DocId documents,
                                    AidsCache& cache) {
    for (engine::Term& term : terms) {
        const tiled::AidsLayout layout(term.list.size, documents, 0);
        if (!term.list.dense || layout.size() == 0) continue;
        term.aids = cache.use(term.list, layout);
        if (term.aids != nullptr) term.presence = layout.presence_of(*term.aids);
    }
    return terms;
}

/// One search of a case, with every document's scores added up directly.
struct Search {
    const Case& c;
    Random& random;
    Parameters parameters;
    std::vector<engine::Term> terms;
    Buffer allowed;
    std::vector<Scores> totals;
    std::vector<DocId> matching;

    Search(const Case& c, Random& random)
        : c(c),
          random(random),
          parameters(random_parameters(random)),
          allowed(random_filter(random, c.documents)),
          totals(c.documents) {
        std::vector<WeightedList> weighted = random_weights(random, c);
        FixedPoint point(weighted, parameters);
        std::vector<bool> matches(c.documents);
        for (std::size_t term = 0; term < weighted.size(); ++term) {
            terms.push_back({c.list(term), point.scorer(weighted[term])});
            const DualList& list = c.lists[term];
            for (std::size_t at = 0; at < list.docs.size(); ++at) {
                totals[list.docs[at]] += terms.back().scorer({list.codes[at], list.learned[at]});
                matches[list.docs[at]] = true;
            }
        }
        for (DocId doc = 0; doc < c.documents; ++doc)
            if (matches[doc] && filter().allows(doc)) matching.push_back(doc);
    }

    DocumentFilter filter() const { return {allowed.empty() ? nullptr : allowed.data()}; }

    bool has_long_list() const {
        return std::ranges::any_of(terms, [&](const engine::Term& term) {
            return term.list.dense && term.list.size > c.documents / 10;
        });
    }

    Hits tuned(AidsCache* cache = nullptr, const engine::Options& options = {}) const {
        const std::vector<engine::Term> aided =
            cache ? with_aids(terms, c.documents, *cache) : terms;
        const engine::Part whole{aided, c.documents, 0, filter()};
        return parameters.exact() ? engine::search_exactly({&whole, 1}, parameters, options)
                                  : engine::search_guided(whole, parameters, options);
    }

    Hits plain(bool prune = true) const {
        std::vector<DualCursor<tiled::Enumerator, tiled::Unpack>> cursors;
        for (const engine::Term& term : terms)
            cursors.emplace_back(tiled::Enumerator(term.list, c.documents), tiled::Unpack(),
                                 term.scorer, term.list.maxima);
        GuidedQueues queues(parameters);
        if (prune)
            maxscore(cursors, c.documents, queues, Visitor{filter(), {}});
        else
            exhaustive(cursors, c.documents, queues, Visitor{filter(), {}});
        return queues.hits();
    }

    /// The best `depth` documents by one of the mixes.
    Hits top(Score Scores::* mix, std::size_t depth) const {
        Hits hits;
        for (DocId doc : matching) hits.push_back({totals[doc].*mix, doc});
        std::ranges::stable_sort(hits, std::greater(), &Hit::score);
        hits.resize(std::min(hits.size(), depth));
        return hits;
    }

    bool ties_at_k() const {
        return std::ranges::any_of(std::array{&Scores::global, &Scores::local, &Scores::rank},
                                   [&](auto mix) {
                                       Hits hits = top(mix, parameters.k + 1);
                                       return hits.size() > parameters.k &&
                                              hits.back().score == hits[parameters.k - 1].score;
                                   });
    }

    /// The plain operators take time in proportion to documents times lists.
    bool affordable() const { return matching.size() * terms.size() < 12'000'000; }
};

void expect(bool holds, std::string_view what) {
    if (!holds) fail(what);
}

// Each returns whether its conditions applied. It starts with the best kernels, always by ranges.

bool tuned_is_plain(const Search& s) {
    const Hits expected = s.plain();
    const auto budget = std::make_shared<CacheBudget>();
    AidsCache cache(budget);
    for (kernels::InstructionSet set : kernels::available()) {
        kernels::choose(set);
        Work work;
        expect(s.tuned(&cache, {.work = &work}) == expected, set.name);
        if (s.terms.size() > 4096) break;
        expect(work.ranges > 0, "the plain operator ran");
        expect(budget->used() > 0 || !s.has_long_list(), "no aids were used");
    }
    expect(s.tuned() == expected, "without aids");
    engine::tuning::as_for_users();
    expect(s.tuned(&cache) == expected, "as for users");
    return true;
}

bool wrong_guesses_are_mended(const Search& s) {
    if (s.parameters.exact()) return false;
    Work work;
    engine::tuning::guess_margin = 0.63;  // about the least that still gives a rank of 1
    const Hits hits = s.tuned(nullptr, {.work = &work});
    if (work.repeated == 0) return false;
    expect(hits == s.plain(), "hits");
    return true;
}

bool segments_are_searched_as_one(const Search& s) {
    if (!s.parameters.exact()) return false;
    std::vector<DocId> borders{0, s.c.documents};
    for (std::uint32_t cuts = 1 + s.random.below(5); cuts-- > 0;)
        borders.push_back(s.random.below(s.c.documents) >> s.random.among({0, 0, 6}));
    std::ranges::sort(borders);
    borders.erase(std::unique(borders.begin(), borders.end()), borders.end());

    std::deque<Case> segments;
    std::deque<std::vector<engine::Term>> terms;
    std::deque<Buffer> filters;
    AidsCache cache(std::make_shared<CacheBudget>());
    std::vector<engine::Part> parts;
    for (std::size_t i = 0; i + 1 < borders.size(); ++i) {
        std::vector<std::size_t> held;
        const Case& segment = segments.emplace_back(s.c, borders[i], borders[i + 1], held);
        terms.emplace_back();
        for (std::size_t n = 0; n < held.size(); ++n)
            terms.back().push_back({segment.list(n), s.terms[held[n]].scorer});
        terms.back() = with_aids(terms.back(), segment.documents, cache);
        Buffer& bits = filters.emplace_back(divide_up(segment.documents, 8));
        for (DocId doc = 0; doc < segment.documents; ++doc)
            bits[doc / 8] |= s.filter().allows(borders[i] + doc) << doc % 8;
        parts.push_back({terms.back(),
                         segment.documents,
                         borders[i],
                         {s.allowed.empty() ? nullptr : bits.data()}});
    }
    const Hits expected = s.top(&Scores::rank, s.parameters.k);
    expect(engine::search_exactly(parts, s.parameters) == expected, "by ranges");
    engine::tuning::as_for_users();
    expect(engine::search_exactly(parts, s.parameters) == expected, "as for users");
    return parts.size() > 1;
}

bool the_cache_keeps_its_bound(const Search& s) {
    const auto unbounded = std::make_shared<CacheBudget>();
    AidsCache full(unbounded);
    const Hits expected = s.tuned(&full);
    for (std::size_t limit : {std::size_t(0), unbounded->used() / 50, unbounded->used() / 2}) {
        const auto budget = std::make_shared<CacheBudget>(limit);
        {
            AidsCache one(budget), other(budget);
            expect(s.tuned(&one) == expected && s.tuned(&other) == expected, "hits");
            expect(budget->used() <= limit, "bound");
        }
        expect(budget->used() == 0, "bytes were not given back");
    }
    return unbounded->used() > 0;
}

/// Counts the engine's scratch arrays, each of which starts with one huge page.
std::size_t scratch_areas() {
    std::ifstream maps("/proc/self/smaps");
    std::size_t count = 0, kilobytes = 0;
    for (std::string line; std::getline(maps, line);) {
        if (line.starts_with("Size:")) kilobytes = std::stoul(line.substr(5));
        count += line.starts_with("VmFlags:") && line.find(" hg") != line.npos && kilobytes == 2048;
    }
    return count;
}

bool finished_threads_keep_no_memory(const Search& s) {
    if (s.terms.size() > 40) return false;
    const std::size_t cores = std::thread::hardware_concurrency(), count = cores + 6;
    std::latch searching{std::ptrdiff_t(count)}, counted{1};
    std::vector<std::thread> threads;
    for (std::size_t i = 0; i < count; ++i)
        threads.emplace_back([&] {
            bool first = true;
            const Poll meet = [&] {
                if (!std::exchange(first, false)) return;
                searching.count_down();
                counted.wait();
            };
            s.tuned(nullptr, {.poll = &meet});
        });
    searching.wait();
    const std::size_t during = scratch_areas();
    counted.count_down();
    for (std::thread& thread : threads) thread.join();
    if (during == 0) return true;  // a kernel without huge pages does not show the mark
    expect(during >= count, "the arrays were not seen");
    expect(scratch_areas() <= cores, "more than a spare for each core was kept");
    return true;
}

bool plain_is_exhaustive(const Search& s) {
    if (!s.parameters.exact()) return false;
    Hits expected = s.top(&Scores::rank, s.parameters.k);
    expect(s.plain(false) == expected, "exhaustive");
    expect(s.plain() == expected, "maxscore");
    return true;
}

bool agreed_documents_are_returned(const Search& s) {
    if (s.parameters.factor != 1 || s.parameters.one_mix() || s.ties_at_k()) return false;
    std::map<DocId, int> votes;
    for (auto mix : {&Scores::global, &Scores::local, &Scores::rank})
        for (Hit hit : s.top(mix, s.parameters.k)) ++votes[hit.doc];
    for (Hit hit : s.plain()) votes.erase(hit.doc);
    for (auto [doc, count] : votes) expect(count < 3, "a document is missing");
    return s.matching.size() > s.parameters.k;
}

bool no_worse_than_two_stages(const Search& s) {
    const Parameters& p = s.parameters;
    if (p.factor != 1 || (p.alpha == p.beta) == (p.beta == p.gamma) || s.ties_at_k()) return false;
    __extension__ __int128 lead = 0;
    for (Hit hit : s.plain()) lead += hit.score;
    for (Hit hit : s.top(&Scores::global, p.k)) lead -= s.totals[hit.doc].rank;
    expect(lead >= 0, "two stages score higher");
    return s.matching.size() > p.k;
}

bool lists_decode_to_themselves(const Search& s) {
    for (std::size_t term = 0; term < s.terms.size(); ++term) {
        expect(tiled::check(s.c.entries[term], s.c.bytes[term], s.c.documents), "check");
        expect(
            tiled::decode(s.c.entries[term], s.c.bytes[term], s.c.collection()) == s.c.lists[term],
            "decode");
    }
    return true;
}

/// What `tiled::check` asks of a list's structure, a posting at a time.
bool is_well_formed(const tiled::List& list, DocId documents) {
    std::uint32_t at = 0;
    std::int64_t previous = -1;
    const DocId groups = list.dense ? divide_up(documents, tiled::bucket_size) : list.run_count;
    if (list.dense && list.bucket_start(0) != 0) return false;
    for (DocId group = 0; group < groups; ++group) {
        const std::uint32_t end = list.dense ? list.bucket_start(group + 1) : list.runs[group].end;
        if (end < at + !list.dense || end > list.size) return false;
        if (!list.dense && group > 0 && list.runs[group].tile <= list.runs[group - 1].tile)
            return false;
        for (; at < end; ++at) {
            const DocId doc = list.dense
                                  ? group << 8 | list.docs[at]
                                  : DocId(list.runs[group].tile) << 16 | list.sparse_docs()[at];
            if (doc <= previous || doc >= documents) return false;
            previous = doc;
        }
    }
    return at == list.size;
}

bool damage_to_a_list_is_found(const Search& s) {
    bool refused = false;
    for (int round = 0; round < 40; ++round) {
        const std::size_t term = s.random.below(s.terms.size());
        const ListEntry& entry = s.c.entries[term];
        Buffer bytes = s.c.bytes[term];
        const tiled::Layout layout(entry, s.c.documents);
        const std::size_t places[] = {s.random.below(layout.docs), s.random.below(layout.learned),
                                      layout.learned - 1 - s.random.below(2)};
        bytes[places[round % 3]] += s.random.among({1, 2, 255, 128});
        const bool sound = is_well_formed({entry, bytes.data(), s.c.documents}, s.c.documents);
        expect(tiled::check(entry, bytes, s.c.documents) == sound, "check");
        refused |= !sound;
    }
    return refused;
}

const std::map<std::string, bool (*)(const Search&)> properties{
    {"tuned_is_plain", tuned_is_plain},
    {"wrong_guesses_are_mended", wrong_guesses_are_mended},
    {"segments_are_searched_as_one", segments_are_searched_as_one},
    {"the_cache_keeps_its_bound", the_cache_keeps_its_bound},
    {"finished_threads_keep_no_memory", finished_threads_keep_no_memory},
    {"damage_to_a_list_is_found", damage_to_a_list_is_found},
    {"plain_is_exhaustive", plain_is_exhaustive},
    {"agreed_documents_are_returned", agreed_documents_are_returned},
    {"no_worse_than_two_stages", no_worse_than_two_stages},
    {"lists_decode_to_themselves", lists_decode_to_themselves},
};

}  // namespace
}  // namespace pisa::guided::test

int main(int, char** argv) {
    using namespace pisa::guided::test;
    auto holds = properties.at(argv[1]);
    int first = std::stoi(argv[2]), applied = 0;
    for (int seed = first; seed < first + std::stoi(argv[3]); ++seed) {
        Random random(seed);
        Case c(random);
        for (int round = 0; round < 4; ++round) {
            Search search(c, random);
            const auto& p = search.parameters;
            pisa::guided::engine::tuning::always_by_ranges();
            pisa::guided::kernels::choose(pisa::guided::kernels::available().back());
            try {
                applied += search.affordable() && holds(search);
            } catch (const pisa::guided::Error& error) {
                std::fprintf(
                    stderr,
                    "%s: seed %d, round %d, %u documents, %zu terms, k %zu, mixes %g %g %g, F %g\n",
                    error.what(), seed, round, c.documents, c.lists.size(), p.k, p.alpha, p.beta,
                    p.gamma, p.factor);
                return 1;
            }
        }
    }
    std::printf("%d\n", applied);
}
