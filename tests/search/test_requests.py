"""An option means the same, and is checked the same, at every door."""

import json
import warnings

import numpy as np
import pytest

import twogti
from helpers.commands import invoke
from twogti import TwogtiWarning, UsageError
from twogti.index import request_for
from twogti.search import timing

YEARS = [{"id": f"d{n}", "text": "otters " * n, "year": 2014 + 4 * n} for n in (1, 2, 3)]


@pytest.fixture
def years(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    twogti.build_index("i", text=YEARS, filter_fields=["year"], store=True)
    (tmp_path / "q").write_text('{"id": "q", "text": "otters"}')
    return twogti.Index("i")


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        (["--where", '{"year": {"gte": 2020}}', "--where", '{"year": {"lt": 2025}}'], ["d2"]),
        (["--where", '{"year": {"gte": 2020}, "year": {"lt": 2025}}'], ["d2"]),
        (["--allow", "d1", "--allow", "d2"], ["d2", "d1"]),
        (["--deny", "d1", "--deny", "d3"], ["d2"]),
        (["-k", 3, "-k", 1], ["d3"]),
    ],
)
def test_filters_given_twice_all_count(years, tmp_path, flags, found):
    for docid in ("d1", "d2", "d3"):
        (tmp_path / docid).write_text(docid)
    assert invoke("search", "i", "q", *flags).stdout.split()[2::6] == found
    invoke("bench", "i", "q", "-o", "run", *flags)
    assert (tmp_path / "run").read_text().split()[2::6] == found
    every = [part for record in YEARS for part in ("--doc", record["id"])]
    explained = json.loads(invoke("explain", "i", "q", "--json", *every, *flags).stdout)
    assert {one["docid"] for one in explained if one["rank"]} == set(found)


def test_rows_to_deny_name_documents_as_the_index_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.csv").write_text("id,doc_id,text\n1,3,otters\n2,3,otters\n3,8,otters\n")
    (tmp_path / "gone.csv").write_text("id,doc_id,text\n1,3,otters\n")
    twogti.build_index("i", text="c.csv")
    hits = invoke("search", "i", "-q", "otters", "--deny", "gone.csv", "--json").stdout.splitlines()
    assert [json.loads(hit)["docid"] for hit in hits] == ["2", "3"]


def test_each_query_may_deny_its_own_documents(years):
    queries = {"a": "otters", "b": "otters", "c": "otters"}
    for deny in ({"a": ["d3"], "b": {"d3", "d2"}}, {"a": {"d3": 1}, "b": {"d3": 1, "d2": 2}}):
        assert list(years.search_batch(queries, 1, deny=deny).docid) == ["d2", "d1", "d3"]
    assert list(years.search_batch(queries, 1, deny={"b": "d3"}).docid) == ["d3", "d2", "d3"]
    with pytest.warns(TwogtiWarning, match="1 of the 2 ids to allow"):
        assert len(years.search("otters", allow={"d1": {"text": "a"}, "d9": {"text": "b"}})) == 1
    # The keys of a corpus, or of one query's scores, are documents.
    for deny in ({"d3": {"text": "otters"}}, {"d3": "otters"}, {"d3": 1.5}):
        assert list(years.search_batch({"d3": "otters"}, 1, deny=deny).docid) == ["d2"]
    with pytest.raises(UsageError, match="list for each query"):
        years.search("otters", deny={"a": ["d3"]})
    with pytest.raises(UsageError, match="list for each query"):
        years.search_batch(queries, allow={"a": ["d3"]})


def test_explain_honours_excluded_ids(years, tmp_path):
    (tmp_path / "q").write_text('{"id": "q", "text": "otters", "excluded_ids": ["d3"]}')
    [first] = json.loads(invoke("explain", "i", "q", "--json").stdout)
    assert (first["docid"], first["rank"]) == ("d2", 1)
    [excluded] = json.loads(invoke("explain", "i", "q", "--json", "--doc", "d3").stdout)
    assert (excluded["rank"], excluded["outcome"]) == (None, "filtered")


def test_a_rerank_keeps_to_a_filter(years):
    found = years.rerank({"q": "otters"}, {"q": ["d1", "d2", "d3"]}, where={"year": {"lt": 2025}})
    assert list(found.docid) == ["d2", "d1"]
    with pytest.raises(UsageError, match="no filter"):
        years.score("otters", ["d1"], deny=["d1"])


def test_one_query_takes_a_format(years):
    assert len(years.search("otters", query_format="text")) == 3
    assert years.search("otters", query_format="tokens") == []
    assert years.score("otters", ["d1"], query_format="tokens") == [0]
    assert years.explain("otters", "d1", query_format="tokens").outcome == "unmatched"
    with pytest.raises(UsageError, match="unknown query format"):
        years.search({"otter": 1}, query_format="words")


@pytest.mark.parametrize("options", [{}, {"method": "fast"}, {"maxp": True}, {"deny": ["d1#1"]}])
@pytest.mark.filterwarnings("ignore:.*not in the index")
def test_the_short_way_for_one_query_is_the_batchs(index, queries, options):
    request = request_for(index, queries, **options)
    assert [request.search(query) for query in queries.values()] == [
        hits for _, hits in request.run().items()
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": 0.1}, "Build the index with --approximate"),
        ({"method": "bm25"}, "--keep-bm25-only"),
        ({"maxp": True, "maxp_separator": "/"}, "without the '/'"),
    ],
)
def test_a_doubtful_setting_warns_every_time(index, options, message):
    for _ in range(3):
        [warning] = warnings_of(lambda: index.search({"t0": 1}, **options))
        assert message in warning


def test_bm25_is_true_where_nothing_was_dropped_or_filled(tmp_path):
    sides = {"learned": [("a", {"x": 1, "y": 2})], "bm25": [("a", {"x": 1, "z": 1})]}
    twogti.build_index(tmp_path / "true", **sides, keep_bm25_only=True, fill="zero")
    assert not warnings_of(lambda: twogti.Index(tmp_path / "true").search({"x": 1}, 1, "bm25"))
    twogti.build_index(tmp_path / "cut", **sides, fill="zero")
    with pytest.warns(TwogtiWarning, match="lacks the postings that the learned side lacks\\."):
        twogti.Index(tmp_path / "cut").search({"x": 1}, 1, "bm25")


@pytest.mark.parametrize("options", [{"maxp": True}, {"regroup": True, "method": "fast"}])
def test_documents_are_explained_and_scored_by_their_best_passage(index, queries, options):
    query, outcomes = queries["q0"], set()
    hits = index.search(query, 3, **options)
    best = dict(index.search(query, 1000, "linear", maxp=True, gamma=0.05 * ("method" in options)))
    assert index.score(query, best, **options) == pytest.approx(list(best.values()))
    for docid in list(best)[:40]:
        found = index.explain(query, docid, 3, **options)
        outcomes.add(found.outcome)
        assert found.passage_id.startswith(f"{docid}#")
        assert found.score == dict(hits).get(docid)
        assert found.complete_score == pytest.approx(best[docid])
        assert found.rank is None or found.outcome != "skipped"
    assert "finished" in outcomes
    with pytest.raises(UsageError, match="no document 'nowhere'"):
        index.explain(query, "nowhere", **options)


def test_rivals_take_turns_and_none_is_always_first():
    order = []
    done = timing.in_turns("abc", 3, lambda rival, number: order.append(rival) or (rival, number))
    assert "".join(order) == "abcbcacab"
    assert done == [[(rival, number) for number in range(3)] for rival in "abc"]


def test_percentiles_are_of_each_querys_median(index, monkeypatch):
    passes = iter([[9, 9], [1, 2], [500, 4], [3, 6]])
    monkeypatch.setattr(timing, "timed_pass", lambda _: timing.Pass(np.array(next(passes)), 1, {}))
    report, seconds = timing.bench(request_for(index, [{"t0": 1}, {"t1": 1}]), 3)
    assert list(seconds) == [3, 4]
    assert (report["first_pass_ms"], report["mean_ms"]) == (9000, 3500)
    assert report["p99_ms"] == pytest.approx(3990)
