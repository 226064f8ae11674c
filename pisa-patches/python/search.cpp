#include "search.hpp"

#include <nanobind/stl/pair.h>

#include "pisa/guided/formats/trec.hpp"
#include "pisa/guided/search/many_queries.hpp"

namespace pisa::guided::python {

using namespace nb::literals;

namespace {

/// Ids and terms that look like numbers often arrive as such, from a DataFrame above all.
bool to_name(nb::handle name, std::string& out) {
    if (PyUnicode_Check(name.ptr()) || PyIndex_Check(name.ptr()) == 0)
        return nb::try_cast(name, out);
    nb::object number = nb::steal(PyNumber_Index(name.ptr()));
    if (!number) PyErr_Clear();
    return number && nb::try_cast(nb::str(number), out);
}

}  // namespace

Query to_query(nb::dict weights) {
    Query query;
    query.reserve(weights.size());
    for (auto [term, weight] : weights) {
        std::string text;
        if (!to_name(term, text))
            fail<UsageError>("a query term must be a string of valid Unicode, or an integer, not ",
                             nb::repr(term).c_str());
        double value = PyFloat_AsDouble(weight.ptr());
        if (value == -1 && PyErr_Occurred() != nullptr) {
            PyErr_Clear();
            fail<UsageError>("the query term '", text, "' has the weight ",
                             nb::repr(weight).c_str(), "; a weight must be a finite number");
        }
        query.emplace_back(std::move(text), value);
    }
    return query;
}

std::vector<std::string> to_ids(nb::handle ids) {
    std::vector<std::string> texts;
    for (nb::handle id : ids) {
        if (!to_name(id, texts.emplace_back()))
            fail<UsageError>("a document id must be a string, not ", nb::repr(id).c_str());
    }
    return texts;
}

namespace {

std::vector<Query> to_queries(nb::list queries) {
    std::vector<Query> converted;
    converted.reserve(queries.size());
    for (nb::handle query : queries) converted.push_back(to_query(nb::cast<nb::dict>(query)));
    return converted;
}

std::vector<std::vector<std::string>> to_id_lists(nb::list lists) {
    std::vector<std::vector<std::string>> converted;
    for (nb::handle ids : lists) converted.push_back(to_ids(ids));
    return converted;
}

/// `type` is a named tuple of an id and a score. Its Python constructor is five times as slow.
nb::list to_hits(const Ranking& ranking, nb::type_object type) {
    auto* tuple_type = reinterpret_cast<PyTypeObject*>(type.ptr());
    if (PyType_IsSubtype(tuple_type, &PyTuple_Type) == 0) throw nb::type_error("not a tuple type");
    nb::list hits;
    for (const NamedHit& hit : ranking.hits) {
        nb::object tuple = nb::steal(tuple_type->tp_alloc(tuple_type, 2));
        if (!tuple) throw nb::python_error();
#if PY_VERSION_HEX >= 0x030E0000
        reinterpret_cast<PyTupleObject*>(tuple.ptr())->ob_hash = -1;
#endif
        // A string and a number form no cycle, so the collector need not look at them.
        PyObject_GC_UnTrack(tuple.ptr());
        PyTuple_SET_ITEM(tuple.ptr(), 0, to_str(hit.id).release().ptr());
        PyTuple_SET_ITEM(tuple.ptr(), 1, nb::float_(hit.score).release().ptr());
        hits.append(tuple);
    }
    return hits;
}

template <typename T, typename Value>
Array<T> per_query(const Rankings& rankings, Value value) {
    std::vector<T> values;
    for (const Ranking& ranking : rankings.each) values.push_back(T(value(ranking)));
    return to_array(std::move(values));
}

using NumberedHits = std::vector<std::pair<DocId, double>>;

/// Finishes each query's hits, which were found in an export of the snapshot, as a search of the
/// snapshot would: with exclusions and MaxP. An export numbers the live documents.
Rankings from_export(const Snapshot& snapshot, const std::vector<NumberedHits>& hits,
                     const std::vector<double>& seconds, const Request& request,
                     nb::list excluded) {
    const std::vector<DocId> docs = snapshot.live_documents();
    Rankings rankings;
    for (std::size_t query = 0; query < hits.size(); ++query) {
        Ranking found;
        rankings.seconds += found.seconds = seconds.at(query);
        for (auto [number, score] : hits[query])
            found.hits.emplace_back(snapshot.id(docs.at(number)), score, docs[number]);
        rankings.each.push_back(finish({&found, 1}, request.finishing, to_ids(excluded[query])));
    }
    return rankings;
}

void bind_request(nb::module_& module) {
    nb::class_<Request>(module, "Request")
        .def(
            "__init__",
            [](Request* self, std::size_t k, double alpha, double beta, double gamma, double factor,
               std::string_view algorithm, double effort, bool complete, bool two_stage,
               std::string_view maxp, std::string separator) {
                SearchOptions options;
                options.parameters = {k, alpha, beta, gamma, factor};
                options.parameters.check();
                options.algorithm = parse_algorithm(algorithm);
                options.effort = effort;
                options.complete = complete;
                MaxP grouping = maxp == "distinct"  ? MaxP::distinct
                                : maxp == "regroup" ? MaxP::regroup
                                                    : MaxP::off;
                new (self) Request{options, {k, two_stage, grouping, std::move(separator)}};
            },
            "k"_a, "alpha"_a, "beta"_a, "gamma"_a, "factor"_a, "algorithm"_a, "effort"_a,
            "complete"_a, "two_stage"_a, "maxp"_a, "separator"_a);
}

void bind_rankings(nb::module_& module) {
    nb::class_<Rankings>(module, "Rankings")
        .def_static("from_export", from_export, "snapshot"_a, "hits"_a, "seconds"_a, "request"_a,
                    "excluded"_a)
        .def("__getstate__",
             [](const Rankings& self) {
                 const std::string state = serialize(self);
                 return nb::bytes(state.data(), state.size());
             })
        .def("__setstate__",
             [](Rankings* self, nb::bytes state) {
                 new (self) Rankings(deserialize({state.c_str(), state.size()}));
             })
        .def_rw("elapsed", &Rankings::seconds)
        .def_static(
            "merge",
            [](const std::vector<Rankings*>& shards, const Request& request) {
                Rankings merged;
                std::vector<Ranking> parts(shards.size());
                for (std::size_t query = 0; query < shards.at(0)->each.size(); ++query) {
                    for (std::size_t shard = 0; shard < shards.size(); ++shard)
                        parts[shard] = std::move(shards[shard]->each.at(query));
                    merged.each.push_back(finish(parts, request.finishing));
                }
                return merged;
            },
            "parts"_a, "request"_a, "Consumes the parts, of which each worker gave one.")
        .def(
            "hits",
            [](const Rankings& self, std::size_t query, nb::type_object type) {
                return to_hits(self.each.at(query), type);
            },
            "query"_a, "hit_type"_a)
        .def(
            "passage_ids",
            [](const Rankings& self, std::size_t query, const Snapshot& snapshot) {
                nb::list ids;
                for (const NamedHit& hit : self.each.at(query).hits)
                    ids.append(to_str(snapshot.id(hit.doc)));
                return ids;
            },
            "query"_a, "snapshot"_a, "The hits' ids before MaxP: those of their best passages.")
        .def("docids",
             [](const Rankings& self) {
                 nb::list ids;
                 for (const Ranking& ranking : self.each)
                     for (const NamedHit& hit : ranking.hits) ids.append(to_str(hit.id));
                 return ids;
             })
        .def("scores",
             [](const Rankings& self) {
                 std::vector<double> scores;
                 for (const Ranking& ranking : self.each)
                     for (const NamedHit& hit : ranking.hits) scores.push_back(hit.score);
                 return to_array(std::move(scores));
             })
        .def("counts",
             [](const Rankings& self) {
                 return per_query<std::int64_t>(self, [](auto& r) { return r.hits.size(); });
             })
        .def("seconds",
             [](const Rankings& self) {
                 return per_query<double>(self, [](auto& r) { return r.seconds; });
             })
        .def("visited",
             [](const Rankings& self) {
                 return per_query<std::int64_t>(self, [](auto& r) { return r.work.visited; });
             })
        .def("finished",
             [](const Rankings& self) {
                 return per_query<std::int64_t>(self, [](auto& r) { return r.work.finished; });
             })
        .def("pruned",
             [](const Rankings& self) {
                 return per_query<std::int64_t>(self, [](auto& r) { return r.work.pruned; });
             })
        .def("ranges",
             [](const Rankings& self) {
                 return per_query<std::int64_t>(self, [](auto& r) { return r.work.ranges; });
             })
        .def(
            "trec",
            [](const Rankings& self, std::size_t query, std::string_view id, std::string_view tag) {
                std::string lines;
                std::size_t rank = 0;
                for (const NamedHit& hit : self.each.at(query).hits)
                    append_trec(lines, id, hit.id, ++rank, hit.score, tag);
                return nb::bytes(lines.data(), lines.size());
            },
            "query"_a, "query_id"_a, "tag"_a);
}

}  // namespace

void bind_search(nb::module_& module) {
    module.def("available_isas", engine::available_isas);
    module.def("active_isa", engine::active_isa);
    bind_snapshot(module);
    bind_request(module);
    bind_rankings(module);
    module.def(
        "trec_lines",
        [](std::string_view id, nb::iterable hits, std::string_view tag) {
            std::string lines;
            std::size_t rank = 0;
            for (nb::handle hit : hits)
                append_trec(lines, id, nb::cast<std::string>(hit[0]), ++rank,
                            nb::cast<double>(hit[1]), tag);
            return nb::bytes(lines.data(), lines.size());
        },
        "query_id"_a, "hits"_a, "tag"_a);

    nb::class_<Searcher> searcher(module, "Searcher");
    bind_trace(module, searcher);
    searcher
        .def(nb::init<std::shared_ptr<const Snapshot>, const Searcher*, std::size_t>(),
             "snapshot"_a, "earlier"_a.none(), "cache_bytes"_a = CacheBudget::default_bytes)
        .def_prop_ro("cached_bytes", &Searcher::cached_bytes)
        .def(
            "search",
            [](const Searcher& self, nb::dict weights, const Request& request,
               const DocumentSet* filter, std::size_t threads, std::optional<double> timeout,
               nb::type_object type) {
                Query query = to_query(weights);
                Ranking ranking;
                {
                    nb::gil_scoped_release released;
                    Interrupt interrupt(timeout);
                    ranking = self.search(query, request, {filter, {}, threads, &interrupt.poll});
                }
                return to_hits(ranking, type);
            },
            "query"_a, "request"_a, "filter"_a.none(), "threads"_a, "timeout"_a.none(),
            "hit_type"_a)
        .def(
            "search_all",
            [](const Searcher& self, nb::list weights, const Request& request,
               const DocumentSet* filter, std::size_t threads, nb::list excluded,
               std::optional<double> timeout, std::optional<std::vector<std::size_t>> segments) {
                std::vector<Query> queries = to_queries(weights);
                auto ids = to_id_lists(excluded);
                ids.resize(queries.size());
                nb::gil_scoped_release released;
                Interrupt interrupt(timeout);
                return answer_all(queries.size(), threads, interrupt.poll, [&](auto i, auto own) {
                    const Scope scope{filter, ids[i], own, &interrupt.poll};
                    return segments ? self.search_part(queries[i], request, scope, *segments)
                                    : self.search(queries[i], request, scope);
                });
            },
            "queries"_a, "request"_a, "filter"_a.none(), "threads"_a, "excluded"_a,
            "timeout"_a = nb::none(), "segments"_a = nb::none(),
            "With `segments`, the result is their part, for `Rankings.merge`.")
        .def(
            "rank_all",
            [](const Searcher& self, nb::list weights, nb::list candidates, const Request& request,
               std::size_t threads) {
                std::vector<Query> queries = to_queries(weights);
                const auto ids = to_id_lists(candidates);
                nb::gil_scoped_release released;
                Interrupt interrupt;
                return answer_all(queries.size(), threads, interrupt.poll, [&](auto i, auto) {
                    return self.rank(queries[i], ids.at(i), request, interrupt.poll);
                });
            },
            "queries"_a, "candidates"_a, "request"_a, "threads"_a);
}

}  // namespace pisa::guided::python
