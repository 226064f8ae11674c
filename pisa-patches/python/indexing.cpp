#include "indexing.hpp"

#include <nanobind/stl/function.h>

#include "pisa/guided/cells/build.hpp"
#include "pisa/guided/cells/efforts.hpp"
#include "pisa/guided/indexing/combine.hpp"
#include "pisa/guided/indexing/merge.hpp"
#include "pisa/guided/indexing/reorder.hpp"
#include "pisa/guided/indexing/rewrite.hpp"
#include "pisa/guided/indexing/write_aids.hpp"

namespace pisa::guided::python {
namespace {

using namespace indexing;
using namespace nb::literals;

cells::Efforts efforts_of(const Segment& index) {
    return cells::Efforts(index.cell_files().value().efforts);
}

void bind_job(nb::module_& module) {
    using Progress = std::function<void(double)>;
    nb::class_<Job>(module, "Job")
        .def(
            "__init__",
            [](Job* job, std::size_t threads, std::uint64_t memory, Progress progress) {
                // Shared, since copying a Python function would need the GIL.
                auto report = [to = std::make_shared<Progress>(std::move(progress))](double done) {
                    check_signals();
                    if (done >= 0 && *to) call_python([&] { (*to)(done); });
                };
                new (job) Job{std::max<std::size_t>(threads, 1), memory, report};
            },
            "threads"_a, "memory"_a, "progress"_a.none());
}

void bind_index(nb::module_& module) {
    nb::class_<Bm25>(module, "Bm25")
        .def(
            "__init__",
            [](Bm25* bm25, double k1, double b, double scale, double length, std::string_view idf) {
                new (bm25) Bm25{k1, b, scale, length, idf == "pisa" ? Idf::pisa : Idf::lucene};
            },
            "k1"_a, "b"_a, "scale"_a, "average_length"_a, "idf"_a);

    auto string_at = [](const StringTable& table, std::uint32_t number) {
        if (number >= table.size()) throw nb::index_error();
        return lenient_str(table[number]);
    };
    nb::class_<Segment>(module, "Segment")
        .def(
            "__init__",
            [](Segment* index, int directory, const nb::bytes& path, std::string_view encoding,
               const Bm25& bm25) {
                new (index) Segment(directory, from_bytes(path), parse_encoding(encoding), bm25);
            },
            "directory"_a, "path"_a, "encoding"_a, "bm25"_a)
        .def_prop_ro("documents", [](const Segment& index) { return index.documents().size(); })
        .def_prop_ro("terms", [](const Segment& index) { return index.terms().size(); })
        .def("document_id",
             [=](const Segment& index, DocId doc) { return string_at(index.documents(), doc); })
        .def("hash", &Segment::hash, "Of what a document was made from. 0 if it is unknown.")
        .def("term", [=](const Segment& index, TermId id) { return string_at(index.terms(), id); })
        .def("find_term",
             [](const Segment& index, std::string_view term) { return index.terms().find(term); })
        .def_prop_ro("has_cells",
                     [](const Segment& index) { return index.cell_files().has_value(); })
        .def(
            "member_shares",
            [](const Segment& index) {
                const cells::Trials trials = efforts_of(index).trials();
                return std::pair(trials.member_share, trials.reachable);
            },
            "Of the postings, and of the ten best of the build's sample.")
        .def(
            "cells_reach",
            [](const Segment& index, std::size_t k, double effort) {
                return efforts_of(index).plan(double(k), effort).has_value();
            },
            "k"_a, "effort"_a, "Whether the build's sample reached the effort's aim.")
        .def("largest_impact",
             [](const Segment& index) {
                 std::uint16_t largest = 0;
                 for (TermId term = 0; term < index.terms().size(); ++term)
                     largest = std::max(largest, index.entry(term).max_learned);
                 return largest;
             })
        .def(
            "check_lists",
            [](const Segment& index, const Job& job) {
                std::vector<std::uint32_t> sizes = check_lists(index, job);
                return std::accumulate(sizes.begin(), sizes.end(), std::uint64_t(0));
            },
            WithoutGil(), "Checks every list, and counts the postings.")
        .def(
            "weight_counts",
            [](const Segment& index) {
                Job job{.report = [](double) { check_signals(); }};
                WeightCounts counts = count_weights(index, ListPass(index, job));
                return std::pair(std::move(counts.bm25), std::move(counts.learned));
            },
            WithoutGil(), "How many postings have each B, rounded, and each L, up to 65,535.");
}

Fill parse_fill(std::string_view name) {
    if (name == "zero") return Fill::zero;
    if (name == "one") return Fill::one;
    return name == "scaled" ? Fill::scaled : Fill::scaled_weight;
}

void bind_writers(nb::module_& module) {
    nb::class_<IndexCounts>(module, "IndexCounts")
        .def_ro("documents", &IndexCounts::documents)
        .def_ro("terms", &IndexCounts::terms)
        .def_ro("postings", &IndexCounts::postings);
    nb::class_<JoinCounts>(module, "JoinCounts")
        .def_ro("documents", &JoinCounts::documents)
        .def_ro("terms", &JoinCounts::terms)
        .def_ro("postings", &JoinCounts::postings)
        .def_ro("new_terms", &JoinCounts::new_terms)
        .def_ro("learned_terms", &JoinCounts::learned_terms)
        .def_ro("learned_postings", &JoinCounts::learned_postings)
        .def_ro("postings_of_shared_terms", &JoinCounts::postings_of_shared_terms);
    nb::class_<MergeResult>(module, "MergeResult")
        .def_ro("index", &MergeResult::index)
        .def_ro("join", &MergeResult::join)
        .def_ro("average_length", &MergeResult::average_length)
        .def_ro("fill_ratio", &MergeResult::fill_ratio);

    module.def("check_impacts", &check_impacts, WithoutGil());
    module.def(
        "merge_sides",
        [](const nb::bytes& directory, const Side& learned, const Totals& learned_totals,
           const Side& bm25_side, const Totals& bm25_totals, std::string_view fill, bool keep,
           bool impacts, const Bm25& bm25, std::string_view encoding, const Job& job,
           const Snapshot* earlier, double fill_ratio) {
            MergeOptions options{parse_fill(fill),         keep,    impacts,   bm25,
                                 parse_encoding(encoding), earlier, fill_ratio};
            return without_gil([&, path = from_bytes(directory)] {
                return Merger(learned, bm25_side, options, job)
                    .write(path, learned_totals, bm25_totals);
            });
        },
        "directory"_a, "learned"_a, "learned_totals"_a, "bm25_side"_a, "bm25_totals"_a, "fill"_a,
        "keep_bm25_only"_a, "impacts"_a, "bm25"_a, "encoding"_a, "job"_a, "earlier"_a.none(),
        "fill_ratio"_a);
    module.def(
        "combine_segments",
        [](const Snapshot& snapshot, const nb::bytes& directory, bool renew_average,
           const Job& job) {
            return without_gil([&, path = from_bytes(directory)] {
                auto result = combine(snapshot, path, renew_average, job);
                return std::pair(result.index, result.average_length);
            });
        },
        "snapshot"_a, "directory"_a, "renew_average"_a, "job"_a,
        "Gives the new segment's counts, and its average length.");
    module.def("write_aids", [](const Segment& index, const nb::bytes& directory, const Job& job) {
        without_gil([&, path = from_bytes(directory)] { write_aids(index, path, job); });
    });
    module.def("write_cells", [](const Segment& index, const nb::bytes& directory, const Job& job) {
        without_gil([&, path = from_bytes(directory)] { cells::build(index, path, job); });
    });
    module.def("aim_of", cells::aim_of, "effort"_a, "The recall that an effort aims at.");
    module.def("write_bisection_order",
               [](const Segment& index, const nb::bytes& file, const Job& job) {
                   without_gil([&, path = from_bytes(file)] {
                       OutputFile out(path);
                       out.write(bisection_order(index, job));
                       out.close();
                   });
               });
    module.def(
        "rewrite_index",
        [](const Segment& index, const nb::bytes& order,
           const std::vector<std::tuple<nb::bytes, DocId, DocId>>& ranges,
           std::string_view encoding, const Job& job) {
            std::vector<Part> parts;
            for (const auto& [directory, begin, end] : ranges)
                parts.push_back({from_bytes(directory), begin, end});
            return without_gil([&, path = from_bytes(order)] {
                MappedFile file = path.empty() ? MappedFile() : MappedFile(path);
                return rewrite(index, file.as<DocId>(), parts, parse_encoding(encoding), job);
            });
        },
        "index"_a, "order_file"_a, "parts"_a, "encoding"_a, "job"_a);
}

}  // namespace

void bind_indexing(nb::module_& module) {
    bind_job(module);
    bind_index(module);
    bind_indexing_sides(module);
    bind_indexing_records(module);
    bind_writers(module);
}

}  // namespace pisa::guided::python
