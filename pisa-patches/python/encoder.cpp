#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "binding.hpp"
#include "pisa/guided/encoder/head.hpp"
#include "pisa/guided/support/error.hpp"

namespace pisa::guided::python {
namespace {

using namespace encoder;

template <typename T, std::size_t Dimensions>
using Given = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

template <typename T, std::size_t Dimensions>
std::span<const T> flat(const Given<T, Dimensions>& array) {
    return {array.data(), array.size()};
}

/// A head, with the arrays that it points to.
struct HeldHead {
    HeldHead(Given<float, 2> matrix, Given<float, 1> biases, Given<std::uint8_t, 1> packed)
        : matrix(matrix),
          biases(biases),
          packed(packed),
          head(flat<float, 2>(matrix), flat<float, 1>(biases), flat<std::uint8_t, 1>(packed)) {}

    Given<float, 2> matrix;
    Given<float, 1> biases;
    Given<std::uint8_t, 1> packed;
    Head head;
};

Screen* screen_named(std::string_view name) {
    auto screens = available_screens();
    auto found = std::ranges::find(screens, name, &NamedScreen::name);
    if (found == screens.end()) fail<UsageError>("this CPU has no screen named ", name);
    return found->screen;
}

std::tuple<Array<std::int32_t>, Array<float>, std::size_t> weigh(
    const HeldHead& held, const Given<float, 2>& states, bool sums, int logarithms,
    std::optional<std::string_view> screen) {
    if (states.shape(1) != held.head.width()) fail("the states do not fit the model's last layer");
    Weighed weighed;
    {
        nb::gil_scoped_release released;
        auto numbers = flat<float, 2>(states);
        weighed = screen ? held.head.weigh(numbers, {sums, logarithms}, screen_named(*screen))
                         : held.head.weigh_plainly(numbers, {sums, logarithms});
    }
    return {to_array(std::move(weighed.terms)), to_array(std::move(weighed.weights)),
            weighed.logits};
}

}  // namespace

void bind_encoder(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<HeldHead>(module, "Head")
        .def(nb::init<Given<float, 2>, Given<float, 1>, Given<std::uint8_t, 1>>(), "matrix"_a,
             "biases"_a, "packed"_a)
        .def_static("pack",
                    [](const Given<float, 2>& matrix) {
                        return to_array(Head::pack(flat<float, 2>(matrix), matrix.shape(1)));
                    })
        .def_static("screens",
                    [] {
                        std::vector<std::string_view> names;
                        for (NamedScreen each : available_screens()) names.push_back(each.name);
                        return names;
                    })
        .def("weigh", weigh, "states"_a, "sums"_a, "logarithms"_a, "screen"_a.none());
}

}  // namespace pisa::guided::python
