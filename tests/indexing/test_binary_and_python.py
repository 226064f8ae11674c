"""Documents in Parquet, in matrix files and in Python's objects."""

import gzip
import json
import sys
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

from helpers import feather
from helpers.matrices import big_ann, seismic
from helpers.samples import postings_of, vectors_of
from twogti import TwogtiError
from twogti.indexing.progress import StepRunner
from twogti.indexing.sides import SideReader
from twogti.records import arrow_files, matrix_files
from twogti.records.document_options import DocumentOptions
from twogti.sources.arrow_documents import ArrowDocuments
from twogti.text.analysis import named_analyzer

pytestmark = pytest.mark.filterwarnings("error")

DENSE = np.random.default_rng(1).integers(-40, 9, (40, 30)).clip(0).astype("float32")
DENSE[3] = 0
MATRIX = sparse.csr_array(DENSE)
ROWS = [{int(t): int(row[t]) for t in np.flatnonzero(row)} for row in DENSE]
WANTED = {str(i): {str(t): w for t, w in row.items()} for i, row in enumerate(ROWS)}
PAIRS = [[*row.items()] or None for row in WANTED.values()]

COLUMNS = {
    "map": pa.array(PAIRS, pa.map_(pa.string(), pa.float32())),
    "map of integers": pa.array([[*r.items()] for r in ROWS], pa.map_(pa.uint16(), pa.uint8())),
    "struct": pa.array([row or None for row in WANTED.values()]),
    "named pairs": pa.array([[{"weight": w, "token": t} for t, w in p or []] for p in PAIRS]),
    "Spark's pairs": pa.array(
        PAIRS, pa.large_list(pa.struct([("_1", pa.large_string()), ("_2", pa.int64())]))
    ),
    "lists of two numbers": pa.array([[[t, float(w)] for t, w in r.items()] for r in ROWS]),
    "indices and values": pa.array(
        [{"size": 30, "indices": [*r], "values": [*r.values()]} if r else None for r in ROWS]
    ),
    "tokens and weights": pa.array(
        [{"tokens": [*v], "weights": [*v.values()]} for v in WANTED.values()]
    ),
    "JSON": pa.array([json.dumps(row) if row else None for row in ROWS]),
}


@pytest.mark.parametrize("form", COLUMNS)
def test_vectors_in_a_column(build, tmp_path, monkeypatch, form):
    monkeypatch.setattr(arrow_files, "BATCH_BYTES", 2000)
    table = pa.table({"id": range(40), "vector": COLUMNS[form]})
    parquet.write_table(table, tmp_path / "parquet", row_group_size=17)
    feather.write_feather(table, tmp_path / "arrow")
    for source in (tmp_path / "parquet", tmp_path / "arrow", table):
        assert vectors_of(build(learned=source)) == WANTED


@pytest.mark.parametrize("memory", [16 << 20, 64 << 20])
def test_batches_follow_the_memory_cap(tmp_path, monkeypatch, memory):
    texts = [f"{number:02000}" for number in range(3000)]
    table = pa.table({"id": range(3000), "text": texts})
    parquet.write_table(table, tmp_path / "parquet")
    feather.write_feather(table, tmp_path / "arrow")
    sizes = []
    monkeypatch.setattr(ArrowDocuments, "add", lambda _, __, batch: sizes.append(batch.nbytes))
    for source in (tmp_path / "parquet", tmp_path / "arrow", table):
        sizes.clear()
        reader = SideReader(tmp_path, StepRunner(1, memory), DocumentOptions(), may_be_empty=True)
        reader.text(source, None, named_analyzer("words"))
        (tmp_path / "input-0").unlink(missing_ok=True)
        assert memory / 64 < max(sizes) < memory / 30


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": ["a", "a"], "vector": [{"x": 1}] * 2}, "row 2: duplicate document id 'a'"),
        ({"id": ["a", None], "vector": [{"x": 1}] * 2}, "row 2: the id '' is empty"),
        ({"id": ["a", "b"], "vector": [{"x": 1}, {"x": -1}]}, "row 2: .*negative"),
        ({"id": ["a"], "vector": [[0.1, 0.2]]}, "in the column 'vector', a vector is list"),
        ({"id": ["a"], "vector": [{"x": "1"}]}, "the weight of 'x' is string"),
        ({"id": ["a"], "vector": ['{"x": 1']}, "row 1: the vector is cut"),
        ({"id": ["a"], "indices": [[1, 2]], "values": [[1]]}, "different lengths"),
        ({"key": ["a"], "vector": [{"x": 1}]}, "no id.*'key'.*--id-field"),
    ],
)
def test_mistakes_in_parquet(build, tmp_path, columns, message):
    parquet.write_table(pa.table(columns), tmp_path / "bad")
    with pytest.raises(TwogtiError, match=f"bad[:,] .*{message}"):
        build(learned=tmp_path / "bad")


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize("form", ["parquet", "npz"])
def test_damage_is_refused_or_harmless(saved, tmp_path, form):
    file = tmp_path / f"whole.{form}"
    if form == "parquet":
        parquet.write_table(pa.table({"id": range(40), "vector": COLUMNS["map"]}), file)
    else:
        sparse.save_npz(file, MATRIX)
    whole, refused = file.read_bytes(), 0
    for place in range(0, len(whole), len(whole) // 100):
        damaged = saved(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        reader = SideReader(tmp_path, StepRunner(1, 1 << 28), DocumentOptions())
        try:
            reader.weights(damaged, "learned", counts=False)
        except TwogtiError as error:
            assert str(damaged) in str(error)
            refused += 1
        (tmp_path / "input-0").unlink(missing_ok=True)
    assert refused > 20


def test_text_in_parquet_from_a_folder_or_a_pipe(build, saved, tmp_path, monkeypatch):
    kind = pa.dictionary(pa.int8(), pa.string())
    title, text = pa.array(["Pets", None, "Pets"], kind), [["a cat", None, "dog"], ["otter"], None]
    file = saved(b"", "beir/corpus-00000-of-00001.parquet")
    parquet.write_table(pa.table({"_id": ["a", "b", "c"], "title": title, "text": text}), file)
    parquet.write_table(
        pa.table({"_id": ["q"], "text": ["cat"]}), file.with_name("queries.parquet")
    )
    wanted = postings_of(build(text={"a": "Pets a cat dog", "b": "otter", "c": "Pets"}))
    assert postings_of(build(text=file.parent)) == wanted
    with file.open("rb") as opened:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=opened))
        assert postings_of(build(text="-")) == wanted


def test_terms_that_are_known_from_earlier_batches(build, tmp_path):
    """Each row group has its own numbers for the terms, and brings a new one."""
    rows = [{f"t{(i * j) % (3 + i // 50)}": 1 + i % 7 for j in range(9)} for i in range(400)]
    cells = pa.array(rows, pa.map_(pa.string(), pa.int32()))
    parquet.write_table(pa.table({"id": range(400), "vector": cells}), tmp_path / "p", 50)
    assert vectors_of(build(learned=tmp_path / "p")) == {str(i): v for i, v in enumerate(rows)}


def test_matrix_files(build, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(matrix_files, "BLOCK_ENTRIES", 16)
    sparse.save_npz(tmp_path / "m.npz", MATRIX)
    packed = saved(gzip.compress(big_ann(MATRIX)), "base.csr.gz")
    for file in (tmp_path / "m.npz", packed, saved(seismic(MATRIX))):
        assert vectors_of(build(learned=file)) == WANTED
    with pytest.raises(TwogtiError, match="this is a matrix, not text"):
        build(text=packed)

    ids = saved("".join(f"d{i}\n" for i in WANTED), "lsr/doc/doc-ids.txt")
    arrays = {"data": MATRIX.data, "indices": MATRIX.indices, "indptr": MATRIX.indptr}
    np.savez_compressed(ids.with_name("doc-embeddings.npz"), **arrays)
    assert vectors_of(build(learned=tmp_path / "lsr")) == {f"d{i}": v for i, v in WANTED.items()}
    terms = saved("".join(f"t{column}\n" for column in range(30)), "vocab.txt")
    assert vectors_of(build(learned=packed, doclex=ids, termlex=terms)) == {
        f"d{i}": {f"t{t}": w for t, w in vector.items()} for i, vector in WANTED.items()
    }
    with pytest.raises(TwogtiError, match=r"row 1: the column \d+ is out of range"):
        build(learned=packed, termlex=saved("only\n"))


def test_spaces_after_names_count_only_where_they_tell_names_apart(build, saved):
    matrix, ids = (
        saved(seismic(sparse.csr_array([[1, 2, 3]], dtype="float32")), "m.bin"),
        saved("d 1 \n \n", "ids"),
    )
    for written, terms in (("a \nb\t\nc ", "a|b|c"), ("a \na\nc\n", "a |a|c")):
        index = build(learned=matrix, doclex=ids, termlex=saved(written, "terms"))
        assert vectors_of(index) == {"d 1": dict(zip(terms.split("|"), [1, 2, 3], strict=True))}


def test_a_table_with_its_vectors_in_the_first_column(build, saved):
    for table in ('vector,id\n"{""a"": 2}",d\n', 'vector\tid\n{"a": 2}\td\n'):
        assert vectors_of(build(learned=saved(table))) == {"d": {"a": 2}}


IN_PYTHON = {
    "pairs": lambda: [(i, [*row.items()]) for i, row in enumerate(ROWS)],
    "NumPy's terms": lambda: {
        i: {np.int32(t): w for t, w in r.items()} for i, r in enumerate(ROWS)
    },
    "SciPy's rows": lambda: enumerate(sparse.csr_matrix(MATRIX)),
    "a matrix alone": lambda: MATRIX,
    "a matrix and a Series": lambda: (MATRIX.tocsc(), pd.Series(range(40)), np.arange(30)),
    "empty cells": lambda: pd.DataFrame({"docno": [*WANTED], "toks": [r or np.nan for r in ROWS]}),
    "two columns of lists": lambda: pd.DataFrame(
        [
            {"id": i, "terms": [*v] or None, "scores": [*v.values()] or None}
            for i, v in WANTED.items()
        ]
    ),
    "ids as the index": lambda: pd.DataFrame({"vector": ROWS}, index=[*WANTED]),
    "a Series": lambda: pd.Series(ROWS),
    "what pandas reads": lambda: pa.table(
        {"id": [*WANTED], "vector": COLUMNS["struct"]}
    ).to_pandas(),
}


@pytest.mark.parametrize("form", IN_PYTHON)
def test_vectors_in_python(build, form):
    assert vectors_of(build(learned=IN_PYTHON[form]())) == WANTED


def test_torch(build):
    tensor = pytest.importorskip("torch").tensor(DENSE).to_sparse()
    assert vectors_of(build(learned=enumerate(tensor))) == WANTED
    assert vectors_of(build(learned=(tensor, [*WANTED]))) == WANTED


def test_text_in_python(build):
    wanted = postings_of(build(text={"a": "Pets cat", "b": "otter", "c": ""}))
    cells = {"id": [*"abc"], "title": ["Pets", np.nan, None], "text": ["cat", "otter", pd.NA]}
    frame = pd.DataFrame(cells)
    Doc = namedtuple("Doc", "doc_id text")
    docs = [Doc("a", "Pets cat"), Doc("b", "otter"), Doc("c", None)]
    beir = frame.set_index("id").to_dict("index")
    dataset = SimpleNamespace(docs_iter=lambda: iter(docs))
    for source in (frame, frame.convert_dtypes().set_index("id"), beir, docs, dataset):
        assert postings_of(build(text=source)) == wanted
    with pytest.raises(TwogtiError, match="item 1: object is neither a number nor text"):
        build(text={"a": object()})
