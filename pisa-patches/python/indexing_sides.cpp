#include "indexing.hpp"
#include "pisa/guided/formats/ciff_reader.hpp"
#include "pisa/guided/formats/pisa_side.hpp"
#include "pisa/guided/indexing/derived_sides.hpp"
#include "pisa/guided/indexing/index_side.hpp"
#include "pisa/guided/indexing/pruned_side.hpp"

namespace pisa::guided::python {
namespace {

using namespace indexing;
using namespace nb::literals;
using SidePointer = std::shared_ptr<Side>;

/// Calls `name(names, file)` with the strings of a lexicon file, or with `lines` if given.
template <typename Name>
void with_names(const nb::bytes& file, const std::optional<std::vector<std::string_view>>& lines,
                Name name) {
    std::string path = from_bytes(file);
    if (lines) return name(*lines, path);
    MappedFile lexicon(path);
    name(Lexicon(lexicon.bytes(), path), path);
}

void bind_pisa_side(nb::module_& module) {
    using Lines = std::optional<std::vector<std::string_view>>;
    nb::class_<FreqProfile>(module, "FreqProfile")
        .def_ro("sum", &FreqProfile::sum)
        .def_ro("length_sum", &FreqProfile::length_sum)
        .def_ro("low", &FreqProfile::low)
        .def_ro("high", &FreqProfile::high)
        .def_ro("largest", &FreqProfile::largest);
    nb::class_<PisaSide, Side>(module, "PisaSide")
        .def(
            "__init__",
            [](PisaSide* side, const nb::bytes& basename, const nb::bytes& sizes,
               std::string_view part) {
                new (side) PisaSide(from_bytes(basename), from_bytes(sizes),
                                    part == "impact" ? FreqPart::impact
                                    : part == "tf"   ? FreqPart::tf
                                                     : FreqPart::whole);
            },
            "basename"_a, "sizes"_a, "part"_a)
        .def_prop_ro("list_count", &PisaSide::list_count)
        .def_prop_ro("document_count", &PisaSide::document_count)
        .def("profile", &PisaSide::profile, WithoutGil())
        .def(
            "name_terms",
            [](PisaSide& side, const nb::bytes& file, const Lines& lines) {
                with_names(file, lines, [&](const auto& names, const std::string& path) {
                    side.name_terms(names, path);
                });
            },
            "file"_a, "lines"_a.none())
        .def(
            "name_documents",
            [](PisaSide& side, const nb::bytes& file, const Lines& lines, const Job& job) {
                with_names(file, lines, [&](const auto& names, const std::string& path) {
                    side.name_documents(names, path, job);
                });
            },
            "file"_a, "lines"_a.none(), "job"_a);
}

nb::dict list_lengths(const Side& side, const Job& job) {
    std::vector<std::size_t> lengths(side.terms.size());
    without_gil([&] {
        side.for_each_list(job, [&](std::uint32_t term, const Postings& postings, std::size_t) {
            lengths[term] = postings.size();
        });
    });
    nb::dict by_term;
    for (std::uint32_t term = 0; term < lengths.size(); ++term)
        if (lengths[term] > 0) by_term[lenient_str(side.terms[term])] = lengths[term];
    return by_term;
}

SidePointer index_side(const nb::bytes& name, std::shared_ptr<const Snapshot> snapshot,
                       std::string_view value, bool with_hashes, const Job& job) {
    const StoredValue stored = value == "learned" ? StoredValue::learned
                               : value == "tf"    ? StoredValue::frequency
                                                  : StoredValue::bm25_impact;
    return without_gil([&, shown = from_bytes(name)] {
        return std::make_shared<IndexSide>(shown, snapshot, stored, with_hashes, job);
    });
}

SidePointer pruned_side(const SidePointer& side, std::string_view kind, double value,
                        const Job& job) {
    using enum PruneRule::Kind;
    const PruneRule rule{kind == "top" ? top : kind == "mass" ? mass : above, value};
    return without_gil([&] { return std::make_shared<PrunedSide>(side, rule, job); });
}

}  // namespace

void bind_indexing_sides(nb::module_& module) {
    nb::class_<Totals>(module, "Totals")
        .def_ro("postings", &Totals::postings)
        .def_ro("sum", &Totals::sum)
        .def_ro("largest", &Totals::largest);
    nb::class_<Side>(module, "Side")
        .def_prop_ro("documents", [](const Side& side) { return side.ids.size(); })
        .def_prop_ro("longest",
                     [](const Side& side) {
                         return side.lengths.empty() ? 0 : std::ranges::max(side.lengths);
                     })
        .def_prop_ro("has_word_pieces",
                     [](const Side& side) {
                         for (std::uint32_t term = 0; term < side.terms.size(); ++term)
                             if (side.terms[term].starts_with("##") && side.terms[term].size() > 2)
                                 return true;
                         return false;
                     })
        .def_rw("scale", &Side::scale)
        .def_ro("rounded_to_zero", &Side::rounded_to_zero)
        .def("document_id",
             [](const Side& side, DocId doc) {
                 return doc < side.ids.size() ? side.ids[doc] : std::string_view();
             })
        .def("hash", &Side::hash)
        .def("set_hashes",
             [](Side& side, const nb::bytes& hashes) {
                 if (hashes.size() != sizeof(std::uint64_t) * side.ids.size())
                     fail<Error>(side.name, ": it needs one hash for each document");
                 side.hashes.resize(side.ids.size());
                 for (std::size_t doc = 0; doc < side.hashes.size(); ++doc)
                     side.hashes[doc] = load<std::uint64_t>(hashes.c_str() + 8 * doc);
             })
        .def("add_hashes", &Side::add_hashes, WithoutGil())
        .def("add_up", &add_up, WithoutGil())
        .def("list_lengths", list_lengths, "job"_a, "By term, of the lists that have any posting.")
        .def("sum_lengths", &sum_lengths, WithoutGil());
    bind_pisa_side(module);

    module.def("empty_side", []() -> SidePointer { return std::make_shared<EmptySide>(); });
    // None if the bytes start no CIFF file.
    module.def("ciff_total_documents", [](const nb::bytes& head) {
        Bytes rest(static_cast<const std::uint8_t*>(head.data()), head.size());
        std::optional<CiffHeader> header = CiffHeader::take(rest);
        return header ? std::optional(header->total_documents) : std::nullopt;
    });
    module.def("ciff_side", [](const nb::bytes& file, const nb::bytes& name, const Job& job) {
        return without_gil([&, path = from_bytes(file), shown = from_bytes(name)]() -> SidePointer {
            return std::make_shared<CiffSide>(std::make_unique<StreamedFile>(path), shown, job);
        });
    });
    module.def(
        "scaled_side",
        [](const SidePointer& side, double factor, bool root, const Job& job) -> SidePointer {
            return std::make_shared<ScaledSide>(side, factor, root, job);
        },
        "side"_a, "factor"_a, "root"_a, "job"_a, WithoutGil());
    module.def("index_side", index_side, "name"_a, "snapshot"_a, "value"_a, "with_hashes"_a,
               "job"_a);
    module.def("pruned_side", pruned_side, "side"_a, "kind"_a, "value"_a, "job"_a);
    module.def("subset_side", [](const SidePointer& side, std::vector<DocId> docs) -> SidePointer {
        return std::make_shared<SubsetSide>(side, std::move(docs));
    });
    module.def("joined_side",
               [](const nb::bytes& name, const std::vector<SidePointer>& parts, const Job& job) {
                   return without_gil([&, shown = from_bytes(name)]() -> SidePointer {
                       return std::make_shared<JoinedSide>(shown, parts, job);
                   });
               });
}

}  // namespace pisa::guided::python
