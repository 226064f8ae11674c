"""What a batch of queries leaves out, how its run is written, and its progress."""

import json
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import twogti
from helpers.commands import invoke
from twogti.files import progress
from twogti.sources.run_writer import write_run
from twogti.sources.runs import read_run

DOCUMENTS = [("a", {"t": 9}), ("b", {"t": 8}), ("c", {"t": 7}), ("My Report", {"u": 1})]


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    twogti.build_index("index", learned=DOCUMENTS)
    return twogti.Index("index")


def search(queries, *options):
    lines = "\n".join(map(json.dumps, queries))
    return invoke("search", "index", "-", *options, input=lines, status=None)


def test_remove_query_leaves_k_hits(small, recwarn):
    assert list(small.search_batch({"a": {"t": 1}}, 2, remove_query=True).docid) == ["b", "c"]
    assert list(small.search_batch({"a": {"t": 1}}, 2, remove_query=False).docid) == ["a", "b"]
    small.search_batch({"b": {"t": 1}})
    assert not recwarn
    with pytest.warns(twogti.TwogtiWarning, match="--remove-query"):
        small.search_batch({"a": {"t": 1}})


@pytest.mark.parametrize("engine", [(), ("--via-pisa",)])
def test_the_command_leaves_out_the_query_and_its_excluded_ids(small, engine):
    query = {"id": "a", "vector": {"t": 1}, "excluded_ids": ["b", "unknown"]}
    assert search([query], "-k1", "--remove-query", *engine).stdout == "a Q0 c 1 7 twogti\n"
    assert search([query], "-k2", *engine).stdout.split()[2::6] == ["a", "c"]


def test_the_command_warns_unless_told(small):
    query = {"id": "a", "vector": {"t": 1}}
    assert "--remove-query" in search([query]).stderr
    assert search([query], "--keep-query").stderr == ""


def test_excluded_ids_in_python(small):
    queries = pd.DataFrame({"qid": ["q"], "vector": [{"t": 1}], "excluded_ids": [["a"]]})
    assert list(small.search_batch(queries, 1).docid) == ["b"]
    assert list(small.rerank(queries, [("q", "a", 2), ("q", "c", 1)]).docid) == ["c"]


def test_a_trec_run_has_no_id_that_python_would_split(tmp_path):
    letters = "".join(chr(code) for code in range(ord("!"), 0x3100))
    write_run(tmp_path / "run", [("q", [(letters, 1)])])
    assert unquote((tmp_path / "run").read_text().split()[2]) == letters


def test_ids_with_spaces_are_escaped_in_a_trec_run_but_not_in_json(small):
    queries = [{"id": "my query", "vector": {"u": 1}}]
    assert search(queries).stdout == "my%20query Q0 My%20Report 1 1 twogti\n"
    for engine in ((), ("--via-pisa",)):
        search(queries, "--json", "-o", "run", *engine)
        assert read_run("run")["my query"] == {"My Report": 1}


@pytest.mark.parametrize(
    "ids", [pd.Series(["b", None, "c"]), np.array(["b", "c"]), pd.DataFrame({"id": ["b", "c"]})]
)
def test_allow_and_deny_take_a_column(small, ids):
    assert [hit.docid for hit in small.search({"t": 1}, allow=ids)] == ["b", "c"]
    assert [hit.docid for hit in small.search({"t": 1}, deny=ids)] == ["a"]


def test_a_mask_is_not_taken_for_ids(small):
    with pytest.raises(twogti.UsageError, match="allow takes document ids"):
        small.search({"t": 1}, allow=np.array([True, False]))


def test_one_query_in_other_forms(small):
    lists = {"indices": ["t"], "values": [1]}, {"tokens": ["t"], "weights": [1]}
    for query in ([("t", 1)], *lists, pd.Series({"t": 1})):
        assert small.search(query, 1) == [("a", 9)]


def test_half_a_surrogate_pair_matches_nothing(small):
    with pytest.warns(twogti.TwogtiWarning):
        assert small.search("\ud800 \ud800 \ud800 t", 1) == [("a", 9)]


def test_a_long_search_shows_progress(small, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    done = search([{"id": f"q{n}", "vector": {"t": 1}} for n in range(100)], "-k1")
    assert done.stderr.startswith("Searching: 32 of 100 queries\n")
    assert len(done.stdout.splitlines()) == 100
