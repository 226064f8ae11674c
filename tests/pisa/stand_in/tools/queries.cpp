#include "app.hpp"

using namespace pisa;

int main(int count, char** words) {
    App app;
    CLI11_PARSE(app, count, words);
    const Collection index(app.get_option("-i")->value), &wdata = index;
    const std::string t = app.algorithms()[0];
    const std::uint64_t k = 10;
    const bool weighted = true;
    std::function<std::uint64_t(Query, float)> query_fun;
    if (t == "and") {
        return 0;
    } else if (t == "block_max_wand") {
        return 0;
    }
    for (const Query& query : queries_on_input()) std::cout << query_fun(query, 0) << '\n';
}
