#include "app.hpp"

using namespace pisa;

int main(int count, char** words) {
    App app;
    CLI11_PARSE(app, count, words);
    const Collection index(app.get_option("-i")->value), &wdata = index;
    const std::string query_type = app.algorithms()[0];
    const std::uint64_t k = 10;
    const bool weighted = true;
    std::function<std::vector<std::pair<float, std::uint32_t>>(Query)> query_fun;
    if (query_type == "and") {
        return 0;
    } else if (query_type == "block_max_wand") {
        return 0;
    }
    for (const Query& query : queries_on_input())
        for (auto [score, doc] : query_fun(query))
            std::cout << query.id << ' ' << doc << ' ' << score << '\n';
}
