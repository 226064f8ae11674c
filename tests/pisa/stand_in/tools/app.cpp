#include "app.hpp"

const std::map<std::string, bool> pisa::App::VALID_ALGORITHMS = {
    {"and", false},
    {"block_max_wand", true},
};
