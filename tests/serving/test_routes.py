"""The server's answers are the library's, and what it refuses it refuses clearly."""

from dataclasses import asdict
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, given, settings

import twogti

QUERY = {"bee": 2, "honey": 1.5, "insect": 0.5}


def pairs(hits):
    return [(hit["docid"], hit["score"]) for hit in hits]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"k": 3, "method": "fast", "complete": True},
        {"method": "linear", "gamma": 0.5, "algorithm": "bmw"},
        {"method": "approximate", "effort": 1, "where": {"year": {"gte": 2020, "lt": 2040}}},
        {"where": {"year": 2**63 + 1}},
        {"prune": "top:1"},
        {"allow": ["d1", "d2", "d3"], "deny": ["d2"]},
    ],
    ids=str,
)
def test_answers_are_the_librarys(server, index, options):
    hits = index.search(QUERY, **options)
    expected = [
        {"docid": docid, "score": score, "document": index.document(docid)} for docid, score in hits
    ]
    assert hits
    assert server("/search", {"query": QUERY, **options}).body == {"hits": expected}
    # A browser's request goes through FastAPI's layers, which other searches go round.
    browser = {"Origin": server.url, "Content_Type": "application/json"}
    assert server("/search", {"query": QUERY, **options}, **browser).body == {"hits": expected}

    batch = server("/search/batch", {"queries": {"a": QUERY, "b": {}}, **options}).body["results"]
    assert [(result["qid"], pairs(result["hits"])) for result in batch] == [("a", hits), ("b", [])]

    options = {name: value for name, value in options.items() if name != "algorithm"}
    explained = index.explain(QUERY, "d3", **options)
    terms = [term._asdict() for term in explained.terms]
    answer = server("/explain", {"query": QUERY, "docid": "d3", **options})
    assert answer.body == asdict(explained) | {"terms": terms}


def test_text_and_its_warnings(server, index):
    answer = server("/search", {"query": "bee wax", "method": "bm25", "documents": False})
    assert answer.body["hits"] == [hit._asdict() for hit in index.search("bee wax", 10, "bm25")]
    assert "--keep-bm25-only" in answer.body["warnings"][0]
    [warning] = server("/search", {"query": "Where is the bee?"}).body["warnings"]
    assert "no encoder" in warning
    assert "warnings" not in server("/search", {"query": QUERY}).body
    [warning] = server("/search", {"query": QUERY, "method": "approximate"}).body["warnings"]
    assert "has no cells" in warning
    assert "/" not in warning


def test_terms_are_the_shares_of_explain(server, index):
    request = {"method": "linear", "gamma": 0.25}
    for hit in server("/search", {"query": QUERY, "terms": True, **request}).body["hits"]:
        assert hit["terms"] == [
            {
                "term": share.term,
                "learned": pytest.approx(0.75 * share.weight * share.learned, rel=1e-4),
                "bm25": pytest.approx(0.25 * share.weight * share.bm25, rel=1e-4),
                "expands": ["document"] if share.term == "insect" else [],
            }
            for share in index.explain(QUERY, hit["docid"], **request).terms
        ]


def test_documents_and_descriptions(server, index, hostile):
    assert server(f"/documents/{quote(hostile['id'], safe='')}").body == hostile
    assert server("/documents/nan").body == {"id": "nan", "text": "wax", "size": None}
    assert server("/documents/absent").status == 404
    assert server("/explain", {"query": QUERY, "docid": "absent"}).status == 404
    assert server("/health").body == {"status": "ok"}
    info = server("/info").body
    assert info["checksum"] == twogti.describe_index(index.path)["checksum"]
    assert (info["documents"], info["filter_fields"], info["limits"]["max_k"]) == (
        62,
        ["year"],
        500,
    )
    metrics = server("/metrics").body
    assert "twogti_documents 62.0" in metrics
    assert [server(path).status for path in ("/docs", "/redoc")] == [404, 404]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        *[({name: "x"}, "unknown field") for name in ("preset", "encoder", "model", "scheduler")],
        ({"k": 501}, "k is 501, and this server's limit is 500"),
        ({"k": 0}, "k: "),
        ({"k": 101, "terms": True}, "limit is 100"),
        ({"query": dict.fromkeys(map(str, range(21)), 1)}, "terms is 21"),
        ({"query": " ".join(map(str, range(21)))}, "terms is 21"),
        ({"query": "a" * 321}, "limit is 320"),
        ({"query": "\ud800"}, "surrogate|is text"),
        ({"query": {"bee": -1}}, "not negative"),
        ({"query": {"bee": float("nan")}}, "finite weights"),
        ({"method": "best"}, "'exact', 'bm25'"),
        ({"where": {"colour": 1}}, "filter fields are year"),
        ({"queries": [QUERY] * 31}, "number of queries is 31"),
        ({"queries": [QUERY] * 21, "k": 500, "documents": True}, "limit is 10,000"),
        ({"queries": "queries.jsonl"}, "a list or an object"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals_name_their_cause(server, body, message):
    if "queries" in body:
        answer = server("/search/batch", body)
    else:
        answer = server("/search", {"query": QUERY} | body)
    assert answer.status == 422
    assert any(part in answer.body["detail"] for part in message.split("|")), answer.body


def test_what_is_just_within_the_limits_is_answered(server):
    query = dict.fromkeys(map(str, range(20)), 1)
    assert server("/search/batch", {"queries": [query] * 30, "k": 500}).status == 200
    assert server("/search", b'{"query": "bee"}'.ljust(20_000)).status == 200


def test_bodies_that_are_too_large_or_not_json(server):
    large = b'{"query": "bee"}'.ljust(20_001)
    assert server("/search", large).status == 413
    assert server("/search", iter([large[:9000], large[9000:]])).status == 413  # sent in chunks
    assert "not JSON" in server("/search", b"{query}").body["detail"]
    for body in (b"", b"[]", b"\xff\xfe{", b"[" * 15_000):
        assert server("/search", body).status in (400, 422)


def test_other_sites_are_kept_out(server):
    for host in ("localhost:80", "127.0.0.1", "[::1]:8000", "Search.Example"):
        assert server("/info", Host=host).status == 200
    for host in ("evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80", ""):
        assert server("/info", Host=host).status == server("/", Host=host).status == 400
    form = {"Origin": "http://evil.example", "Content_Type": "text/plain"}
    assert server("/search", {"query": QUERY}, **form).status == 422


def test_the_key(keyed):
    for path in ("/info", "/documents/d1", "/metrics", "/openapi.json"):
        assert keyed(path).status == keyed(path, Authorization="Bearer sesamé").status == 401
        assert keyed(path, Authorization="Bearer sesame").status == 200
    assert keyed("/search", {"query": QUERY}).status == 401
    assert keyed("/search", {"query": QUERY}, X_API_Key="sesame").status == 200
    assert keyed("/health").status == keyed("/").status == 200


@pytest.mark.slow
def test_schemathesis_finds_no_fault(server):
    schemathesis = pytest.importorskip("schemathesis")
    from schemathesis import checks

    checks.load_all_checks()
    wanted = [checks.not_a_server_error, checks.status_code_conformance]
    wanted += [checks.content_type_conformance, checks.response_schema_conformance]
    operations = schemathesis.openapi.from_url(f"{server.url}/openapi.json").get_all_operations()
    statuses = set()
    for operation in (found.ok() for found in operations):
        for mode in schemathesis.GenerationMode if operation.body else [None]:
            options = {"generation_mode": mode} if mode else {}

            @settings(max_examples=25, suppress_health_check=list(HealthCheck))
            @given(case=operation.as_strategy(**options))
            def check(case):
                statuses.add(case.call_and_validate(checks=wanted).status_code)

            check()
    assert statuses >= {200, 404, 422}


def test_a_batch_is_text_or_tokens_as_a_whole(server):
    queries = ["bee " * 12, *["Where is the hive?"] * 3]
    assert "warnings" not in server("/search", {"query": queries[0]}).body
    warnings = server("/search/batch", {"queries": queries}).body["warnings"]
    assert "1 of 4 queries look like tokens, but all are read as text" in warnings[0]


def test_a_hit_has_its_best_passage_and_the_places_of_its_matches(passages, hostile):
    [hit] = passages("/search", {"query": "wasps", "terms": True}).body["hits"]
    passage = hit["passage"]
    assert (hit["docid"], [term["term"] for term in hit["terms"]]) == ("long", ["wasp"])
    assert passage["text"].endswith(hostile["text"]) and passage["start"] > 0
    assert [passage["text"][start:end] for start, end in passage["marks"]] == ["wasp"]
    [found] = passages("/search/batch", {"queries": ["wasps"], "documents": True}).body["results"]
    assert found["hits"][0]["passage"] == passage
    explained = passages("/explain", {"query": "wasps", "docid": "long"}).body
    assert (explained["rank"], explained["passage"]["start"]) == (1, passage["start"])
    assert passages("/explain", {"query": "wasps", "docid": "other"}).status == 404
