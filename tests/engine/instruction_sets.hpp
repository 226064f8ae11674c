#pragma once

// Takes the place of src/kernels/dispatch.cpp, so that one process can try every set of kernels.
#include "pisa/guided/kernels/dispatch.hpp"

namespace pisa::guided::kernels {

extern const Kernels without_sse2;

std::vector<InstructionSet> available() {
    std::vector<InstructionSet> sets{{"portable without SSE2", &without_sse2},
                                     {"portable", &portable},
                                     {"emulated AVX-512", &avx512}};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        sets.push_back({"AVX2", &avx2});
#endif
    return sets;
}

Kernels chosen;

InstructionSet active() { return {"chosen by the test", &chosen}; }

/// The engine fills its cache with any of them, also where that would not pay.
void choose(InstructionSet set) {
    chosen = *set.kernels;
    chosen.shuffles_bytes = true;
}

}  // namespace pisa::guided::kernels
