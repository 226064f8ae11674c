#pragma once

#include "pisa/guided/kernels/accumulate.hpp"
#include "pisa/guided/kernels/cell_loops.hpp"
#include "pisa/guided/kernels/look_up.hpp"

namespace pisa::guided::kernels {

/// Every kernel, written once over the primitives of `Simd`:
///   Vector, width        a compiler vector of `width` unsigned 16-bit numbers
///   Bytes                one of the same size, of bytes
///   widen(p)             loads `width` bytes into a Vector
///   multiply_high(a, b)  the upper halves of the products
///   add_capped(a, b)     the sums of Bytes, at most 255
///   interleave(a, b, p)  stores Bytes a[0], b[0], a[1], b[1] and so on at p
///   translate(p, x)      p[x] for Bytes below 16; `translates_fast` if that is one instruction
///   shuffle(x, y)        x[y] for 16 bytes, and zero where y has its top bit set
///   spread(p)            `width` / 4 Values from p, each four times
///   all_negative(v)      whether each number has its top bit set
///   negatives(p)         a bit for each of 64 Values that is negative
///   equal_bytes(p, x)    a bit for each of 32 bytes that equals x
///   equal_words(p, x)    two bits for each of 16 16-bit numbers that equals x
/// `Simd` has internal linkage, and so has all that is compiled for its instruction set.
template <typename Simd>
constexpr Kernels make_kernels() {
    using A = Accumulate<Simd>;
    using L = LookUp<Simd>;
    return {Bounds<Simd>::add_bounds,
            A::accumulate,
            L::probe,
            L::refine,
            L::sift,
            L::pick,
            L::count_allowed,
            Bounds<Simd>::value_at,
            Simd::translates_fast,
            &CellLoops<Simd>::table};
}

}  // namespace pisa::guided::kernels
