#include <nanobind/stl/variant.h>

#include "indexing.hpp"
#include "pisa/guided/formats/column_reader.hpp"
#include "pisa/guided/formats/record_reader.hpp"
#include "pisa/guided/formats/text_collector.hpp"
#include "pisa/guided/indexing/inverter.hpp"

namespace pisa::guided::python {
namespace {

using namespace indexing;
using namespace nb::literals;

using Tokenize = nb::typed<nb::callable, std::vector<std::vector<std::string>>(nb::list)>;

template <typename T>
using Numbers = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

Analyzer wrap(Tokenize tokenize) {
    return [tokenize = std::move(tokenize)](std::span<const std::string_view> words) {
        nb::gil_scoped_acquire gil;
        nb::list texts;
        for (std::string_view word : words) texts.append(lenient_str(word));
        return nb::cast<std::vector<std::vector<std::string>>>(tokenize(texts));
    };
}

template <typename T>
std::span<const T> span_of(const Numbers<T>& numbers) {
    return {numbers.data(), numbers.size()};
}

/// A tally as (field, use, bytes).
template <typename Reader>
std::vector<std::tuple<nb::str, FieldTally::Use, std::uint64_t>> tally_of(Reader& reader) {
    std::vector<std::tuple<nb::str, FieldTally::Use, std::uint64_t>> entries;
    FieldTally tally = reader.take_tally();
    for (const auto& [name, use, bytes] : tally.entries())
        entries.emplace_back(lenient_str(name), use, bytes);
    return entries;
}

void bind_layouts(nb::module_& module) {
    using Names = std::vector<std::string>;
    nb::enum_<FieldTally::Use>(module, "FieldUse")
        .value("id", FieldTally::Use::id)
        .value("vector", FieldTally::Use::vector)
        .value("text", FieldTally::Use::text)
        .value("unread", FieldTally::Use::unread);
    nb::class_<TextField>(module, "TextField")
        .def(nb::init<std::string, int>(), "name"_a, "part"_a = TextField::unread);
    nb::class_<Fields>(module, "Fields")
        .def(nb::init<Names, Names, std::vector<TextField>, Names, bool, Names>(), "id"_a,
             "vector"_a, "text"_a, "expansion"_a, "text_is_optional"_a, "lists"_a);
    nb::class_<TableLayout>(module, "TableLayout")
        .def(nb::init<Names, std::size_t, std::vector<std::size_t>, std::uint64_t, char, bool>(),
             "names"_a, "id_column"_a, "content_columns"_a, "header_lines"_a, "separator"_a,
             "quote_may_be_token"_a = false);
    nb::enum_<Doubt::Kind>(module, "Doubt")
        .value("joined", Doubt::joined)
        .value("apart", Doubt::apart)
        .value("stray_quote", Doubt::stray_quote)
        .value("comment", Doubt::comment);
}

using Doubts = std::vector<std::pair<std::uint64_t, Doubt::Kind>>;  ///< by line, from 0

Doubts listed(const std::vector<Doubt>& doubts) {
    Doubts list;
    for (auto [line, kind] : doubts) list.emplace_back(line, kind);
    return list;
}

/// The rows as (line from 0, cells), the number of lines that they took, the doubts, and what is
/// wrong with the next line, if anything.
auto split_rows(std::string_view text, bool is_last, const TableLayout& layout) {
    std::vector<std::pair<std::uint64_t, std::vector<nb::str>>> rows;
    std::vector<Doubt> doubts;
    auto keep = [&](std::uint64_t line, const std::vector<std::string_view>& cells) {
        auto& kept = rows.emplace_back(line, std::vector<nb::str>()).second;
        for (std::string_view cell : cells) kept.push_back(lenient_str(cell));
    };
    Parsed parsed = RowSplitter(text, is_last, layout, doubts).parse(text.size(), keep);
    return std::tuple(std::move(rows), parsed.lines, listed(doubts), parsed.error);
}

void bind_record_reader(nb::module_& module) {
    nb::class_<RecordReader>(module, "RecordReader")
        .def(
            "__init__",
            [](RecordReader* reader, BatchSink& sink, const nb::bytes& prefix,
               RecordReader::Layout layout, bool expansions, bool keep_records,
               std::size_t piece_bytes) {
                new (reader) RecordReader(sink, from_bytes(prefix), std::move(layout), expansions,
                                          keep_records, piece_bytes);
            },
            "sink"_a, "prefix"_a, "layout"_a, "expansions"_a, "keep_records"_a, "piece_bytes"_a,
            nb::keep_alive<1, 2>())
        .def("feed",
             [](RecordReader& reader, const nb::bytes& chunk) {
                 std::string_view text(chunk.c_str(), chunk.size());
                 without_gil([&] { reader.feed(text); });
             })
        .def("finish", &RecordReader::finish, WithoutGil())
        .def("take_records",
             [](RecordReader& reader) {
                 std::vector<std::pair<nb::str, nb::bytes>> records;
                 for (const auto& [id, json] : reader.take_records())
                     records.emplace_back(lenient_str(id), nb::bytes(json.data(), json.size()));
                 return records;
             })
        .def("take_tally", &tally_of<RecordReader>)
        .def("doubts", [](const RecordReader& reader) { return listed(reader.doubts()); });
}

void bind_column_reader(nb::module_& module) {
    nb::class_<StringColumn>(module, "Strings")
        .def(nb::init<const std::vector<std::string_view>&>())
        .def("tolist",
             [](const StringColumn& strings) {
                 std::vector<nb::str> texts;
                 for (std::size_t i = 0; i < strings.size(); ++i)
                     texts.push_back(lenient_str(strings[i]));
                 return texts;
             })
        .def_static("from_buffers",
                    [](const Numbers<std::int64_t>& offsets, const Numbers<std::uint8_t>& bytes) {
                        return StringColumn(span_of(offsets), text_of(span_of(bytes)),
                                            std::make_shared<Numbers<std::uint8_t>>(bytes));
                    });
    nb::class_<ColumnReader>(module, "ColumnReader")
        .def(
            "__init__",
            [](ColumnReader* reader, BatchSink& sink, const nb::bytes& prefix, bool expansions) {
                new (reader) ColumnReader(sink, from_bytes(prefix), expansions);
            },
            "sink"_a, "prefix"_a, "expansions"_a, nb::keep_alive<1, 2>())
        .def("add_cells", &ColumnReader::add_cells, WithoutGil())
        .def(
            "add_vectors",
            [](ColumnReader& reader, const StringColumn& ids, const Numbers<std::int64_t>& starts,
               const Numbers<std::int64_t>& columns, const Numbers<double>& weights,
               const StringColumn* terms) {
                reader.add_vectors(ids,
                                   {span_of(starts), span_of(columns), span_of(weights), terms});
            },
            "ids"_a, "starts"_a, "columns"_a, "weights"_a, "terms"_a.none(), WithoutGil())
        .def("take_tally", &tally_of<ColumnReader>);
}

}  // namespace

void bind_indexing_records(nb::module_& module) {
    nb::class_<BatchSink>(module, "BatchSink");
    bind_layouts(module);
    module.def("split_rows", &split_rows, "text"_a, "is_last"_a, "layout"_a);
    bind_record_reader(module);
    bind_column_reader(module);
    nb::class_<TextCollector, BatchSink>(module, "TextCollector")
        .def("__init__",
             [](TextCollector* collector, const nb::bytes& name) {
                 new (collector) TextCollector(from_bytes(name), {});
             })
        .def_prop_ro("documents", &TextCollector::documents)
        .def("take", [](TextCollector& collector) {
            std::vector<std::pair<nb::str, nb::str>> documents;
            for (const auto& [id, text] : collector.take())
                documents.emplace_back(lenient_str(id), lenient_str(text));
            return documents;
        });
    nb::class_<Inverter, BatchSink>(module, "Inverter")
        .def(
            "__init__",
            [](Inverter* inverter, const nb::bytes& name, const nb::bytes& spill, bool counts,
               std::optional<double> scale, std::optional<Tokenize> tokenize, bool split_words,
               const Job& job) {
                ReadOptions options;
                options.content = tokenize ? Content::text
                                  : counts ? Content::frequencies
                                           : Content::impacts;
                options.scale = scale.value_or(options.scale);
                options.always_scale = scale.has_value();
                options.split_words = split_words;
                new (inverter) Inverter(from_bytes(name), from_bytes(spill), options,
                                        tokenize ? wrap(*tokenize) : Analyzer(), job);
            },
            "name"_a, "spill"_a, "counts"_a, "scale"_a.none(), "tokenize"_a.none(), "split_words"_a,
            "job"_a)
        .def_prop_ro("unmatched_expansions", &Inverter::unmatched_expansions)
        .def("finish", &Inverter::finish, WithoutGil());
}

}  // namespace pisa::guided::python
