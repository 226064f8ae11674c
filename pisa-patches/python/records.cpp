#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "pisa/guided/store/column_writer.hpp"
#include "search.hpp"

namespace pisa::guided::python {

using namespace nb::literals;

namespace {

using Ranges = std::vector<std::pair<nb::bytes, nb::bytes>>;

std::string_view view_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

/// Those of `within` that have a key in one of the ranges. A field has a column in each segment.
DocumentSet having(const DocumentSet& within, const std::vector<const Column*>& columns,
                   const Ranges& ranges) {
    std::vector<KeyRange> keys;
    for (const auto& [low, high] : ranges) keys.emplace_back(view_of(low), view_of(high));
    DocumentSet result;
    for (std::size_t i = 0; i < within.bits.size(); ++i)
        result.bits.push_back(columns.at(i)->matching(keys, within.bits[i]));
    return result;
}

DocumentSet without(DocumentSet kept, const DocumentSet& dropped) {
    for (std::size_t i = 0; i < kept.bits.size(); ++i) {
        Buffer& bits = kept.bits[i];
        if (dropped.bits.at(i).size() != bits.size()) fail("the sets are of different indexes");
        std::transform(bits.begin(), bits.end(), dropped.bits[i].begin(), bits.begin(),
                       [](auto own, auto other) { return own & ~other; });
    }
    return kept;
}

}  // namespace

void bind_records(nb::module_& module) {
    nb::class_<MappedFile>(module, "MappedFile")
        .def(
            "__init__",
            [](MappedFile* self, int directory, const std::string& name, const nb::bytes& path) {
                new (self) MappedFile(directory, name, std::string(view_of(path)));
            },
            "directory"_a, "name"_a, "path"_a)
        .def("__len__", [](const MappedFile& self) { return self.bytes().size(); })
        .def(
            "read",
            [](const MappedFile& self, std::size_t start, std::size_t end) {
                end = std::min(end, self.bytes().size());
                start = std::min(start, end);
                return nb::bytes(self.bytes().data() + start, end - start);
            },
            "start"_a, "end"_a);

    nb::class_<Column>(module, "Column")
        .def(
            "__init__",
            [](Column* self, int directory, const std::string& name, const nb::bytes& path,
               std::size_t number, std::uint32_t documents) {
                new (self) Column({directory, name, std::string(view_of(path))}, number, documents);
            },
            "directory"_a, "name"_a, "path"_a, "number"_a, "documents"_a)
        .def(
            "has_any",
            [](const Column& self, const nb::bytes& low, const nb::bytes& high) {
                return self.has_any({view_of(low), view_of(high)});
            },
            "low"_a, "high"_a);

    nb::class_<ColumnWriter>(module, "ColumnWriter")
        .def(nb::init<>())
        .def(
            "add_document",
            [](ColumnWriter& self, nb::set keys) {
                std::vector<std::string_view> views;
                for (nb::handle key : keys) views.push_back(view_of(nb::cast<nb::bytes>(key)));
                self.add_document(views);
            },
            "keys"_a);

    module.def(
        "write_columns",
        [](const nb::bytes& path, const std::vector<ColumnWriter*>& columns) {
            OutputFile out{std::string(view_of(path))};
            nb::gil_scoped_release released;
            for (ColumnWriter* column : columns) column->append_to(out);
            out.close();
        },
        "path"_a, "columns"_a);
    module.def(
        "allows",
        [](const DocumentSet& filter, std::size_t segment, DocId doc) {
            return (filter.bits.at(segment).at(doc / 8) >> doc % 8 & 1) != 0;
        },
        "filter"_a, "segment"_a, "document"_a);
    module.def("having", having, "within"_a, "columns"_a, "ranges"_a);
    module.def("without", without, "kept"_a, "dropped"_a);
    module.def("bitmaps_of", [](const DocumentSet& filter) {
        std::vector<nb::bytes> bitmaps;
        for (const Buffer& bits : filter.bits) bitmaps.emplace_back(bits.data(), bits.size());
        return bitmaps;
    });
}

}  // namespace pisa::guided::python
