"""Queries, runs and judgements as Python's libraries hold them."""

from collections import namedtuple

import ir_measures
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from twogti import TwogtiError, TwogtiWarning, UsageError
from twogti.sources.pair_objects import runs_by_name
from twogti.sources.qrels import read_qrels
from twogti.sources.query_objects import as_query, gather
from twogti.sources.runs import read_run

VECTORS = {"0": {"1": 0.5, "2": 2}, "1": {"2": 1}}
MATRIX = np.array([[0, 0.5, 2], [0, 0, 1]])
RUN = {"1": {"a": 2, "b": 1}}


@pytest.mark.parametrize(
    "queries",
    [
        MATRIX,
        sparse.csr_array(MATRIX),
        sparse.coo_matrix(MATRIX),
        (sparse.csr_array(MATRIX), [0, 1], range(3)),
        list(sparse.csr_matrix(MATRIX)),
        [[(1, 0.5), (np.int32(2), np.float32(2))], [(np.str_("2"), 1)]],
        [{1: 0.5, 2: 2}, {"indices": [2], "values": [1]}],
        list(VECTORS.items()),
        [{"qid": key, "vector": vector} for key, vector in VECTORS.items()],
        pd.Series(VECTORS),
        pd.DataFrame({"query_id": [0.0, 1.0], "query_toks": VECTORS.values(), "query": None}),
        pd.DataFrame({"qid": [0, 1], "vector": VECTORS.values()}).set_index("qid"),
    ],
)
def test_forms_of_queries(queries):
    assert gather(queries) == VECTORS


def test_torch():
    torch = pytest.importorskip("torch")
    rows = torch.tensor(MATRIX).to_sparse()
    assert gather(rows) == gather(list(rows)) == VECTORS


def test_a_vector_may_have_terms_that_are_names_of_fields():
    vector = {"id": 1, "text": 2, "indices": 3}
    assert gather([vector]) == {"0": vector}
    assert as_query(vector) == vector


def test_empty_cells():
    columns = {"qid": [1, 2, 3], "query_toks": [{"a": 1}, None, np.nan], "query": ["x", "y", pd.NA]}
    with pytest.warns(TwogtiWarning, match="such as '3', are empty cells"):
        assert gather(pd.DataFrame(columns)) == {"1": {"a": 1}, "2": "y", "3": ""}
    with pytest.raises(UsageError, match="number 2: the query id is None"):
        gather(pd.DataFrame(columns | {"qid": [1, None, 3]}))


def test_the_records_of_ir_datasets():
    formats = pytest.importorskip("ir_datasets.formats")
    queries = [formats.GenericQuery("1", "cats"), formats.TrecQuery("2", "dogs", "Find", "Any")]
    assert gather(iter(queries)) == {"1": "cats", "2": "dogs"}
    assert read_qrels([formats.TrecQrel("1", "a", 2, "0")] * 2) == {"1": {"a": 2}}
    assert read_run([formats.GenericScoredDoc("1", "a", 2.0)]) == {"1": {"a": 2}}


@pytest.mark.parametrize(
    "run",
    [
        [ir_measures.ScoredDoc("1", "a", 2), ir_measures.ScoredDoc("1", "b", 1)],
        [(1, "a", 2), (1, "b", 1)],
        [{"qid": 1, "docno": "a", "score": 2}, {"score": 1, "docno": "b", "qid": 1}],
        pd.DataFrame({"qid": [1, None, 1], "doc_id": ["a", None, "b"], "score": [2, None, 1]}),
        {1: [namedtuple("Hit", "score docid")(2, "a"), ("b", 1)]},
    ],
)
def test_forms_of_runs(run):
    for given in (run, [run], {"mine": run}):
        [one] = runs_by_name(given).values()
        assert read_run(one) == RUN


def test_an_empty_id_is_not_the_string_nan():
    with pytest.raises(TwogtiError, match="the document id is"):
        read_run(pd.DataFrame({"qid": [1, 1], "docid": ["a", None], "score": [2, 1]}))
