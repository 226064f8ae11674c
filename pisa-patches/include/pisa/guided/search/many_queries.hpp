#pragma once

#include <chrono>
#include <string>
#include <utility>
#include <vector>

#include "pisa/guided/search/ranking.hpp"
#include "pisa/guided/support/parallel.hpp"

namespace pisa::guided {

/// The answers to a batch of queries.
struct Rankings {
    std::vector<Ranking> each;
    double seconds = 0;  ///< by the clock, for all of them
};

/// Answers `count` queries by `answer(query number, threads)`, and times each. Threads take whole
/// queries, and share a query only when they outnumber the queries.
template <typename Answer>
Rankings answer_all(std::size_t count, std::size_t threads, const Poll& poll, Answer answer) {
    using Clock = std::chrono::steady_clock;
    auto since = [](Clock::time_point start) {
        return std::chrono::duration<double>(Clock::now() - start).count();
    };
    Rankings rankings{std::vector<Ranking>(count)};
    const auto batch_start = Clock::now();
    parallel_for(count, threads, {}, [&](std::size_t query, std::size_t) {
        if (poll) poll();
        const auto start = Clock::now();
        rankings.each[query] = answer(query, std::max<std::size_t>(threads / count, 1));
        rankings.each[query].seconds = since(start);
    });
    rankings.seconds = since(batch_start);
    return rankings;
}

/// For sending between processes of one version.
inline std::string serialize(const Rankings& rankings) {
    std::string out;
    auto put = [&](const auto&... values) {
        (out.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
    };
    for (const Ranking& ranking : rankings.each) {
        put(ranking.work, ranking.seconds, ranking.hits.size());
        for (const NamedHit& hit : ranking.hits) {
            put(hit.score, hit.selection, hit.doc, std::uint32_t(hit.id.size()));
            out += hit.id;
        }
    }
    return out;
}

inline Rankings deserialize(std::string_view in) {
    auto take = [&](std::size_t size) {
        if (size > in.size()) fail<Error>("a worker's answer is cut short");
        return std::exchange(in, in.substr(size)).substr(0, size);
    };
    auto get = [&](auto&... values) {
        (take(sizeof values).copy(reinterpret_cast<char*>(&values), sizeof values), ...);
    };
    Rankings rankings;
    while (!in.empty()) {
        Ranking& ranking = rankings.each.emplace_back();
        std::size_t count = 0;
        for (get(ranking.work, ranking.seconds, count); count > 0; --count) {
            NamedHit& hit = ranking.hits.emplace_back();
            std::uint32_t length = 0;
            get(hit.score, hit.selection, hit.doc, length);
            hit.id = take(length);
        }
    }
    return rankings;
}

}  // namespace pisa::guided
