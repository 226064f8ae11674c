"""The forms of a vector that documents and queries share, in memory and in binary files."""

import gzip
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

from helpers import feather
from helpers.matrices import big_ann, seismic
from twogti import TwogtiError
from twogti.files.source import open_source
from twogti.records import matrix_files
from twogti.records.fields import BadField
from twogti.records.reader import read_records
from twogti.records.vectors import as_vector, is_matrix, matrix_rows

ROW = np.array([0, 1.5, 0, 2.0])
IN_MEMORY = {
    "integer terms": {1: 1.5, np.int64(3): np.float32(2), 9: None},
    "pairs": [("1", 1.5), [3, 2]],
    "named entries": [{"token": "1", "weight": 1.5}, {"score": 2, "term": 3}],
    "indices and values": {"indices": [1, 3], "values": np.array([1.5, 2])},
    "tokens and weights": {"token_ids": [7, 8], "tokens": ("1", "3"), "weights": [1.5, 2]},
    "attributes": SimpleNamespace(indices=np.array([1, 3]), values=[1.5, 2]),
    "Series": pd.Series({1: 1.5, 3: 2}),
    "dense": ROW.astype("float16"),
    "SciPy matrix": sparse.csr_matrix(ROW),
    "SciPy array": sparse.coo_array(ROW),
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_vectors_in_memory(form):
    assert as_vector(IN_MEMORY[form]) == {"1": 1.5, "3": 2.0}


def test_torch():
    torch = pytest.importorskip("torch")
    row = torch.tensor(ROW, requires_grad=True)
    for form in (row, row.to_sparse(), row[None].to_sparse(), row.bfloat16()):
        assert as_vector(form) == {"1": 1.5, "3": 2.0}
    matrix = torch.stack([row, 0 * row]).to_sparse()
    assert is_matrix(matrix)
    assert list(matrix_rows(matrix)) == [{"1": 1.5, "3": 2.0}, {}]


def test_indices_and_values_are_words_too():
    assert as_vector({"indices": 1, "values": 2}) == {"indices": 1, "values": 2}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([("a", 1), ("a", 2)], "'a' twice"),
        ({1: 1, "1": 2}, "'1' twice"),
        ({"indices": [1, 2], "values": [1]}, "2 terms, but 1 weights"),
        ({"tokens": ["a"]}, "`tokens`, but no list"),
        ([0.1, 0.2], "the entry 0.1"),
        (["ab"], "the entry 'ab'"),
        (np.array([101, 2054]), "the entry"),
        ({"a": "one"}, "must be a number"),
        ({1.5: 1}, "string or an integer"),
        (sparse.csr_array((2, 3)), "give one row"),
        (7, "the vector is 7"),
    ],
)
def test_what_is_no_vector(value, message):
    with pytest.raises(BadField, match=message):
        as_vector(value)


MATRIX = sparse.random(30, 20, 0.1, "csr", "float32", np.random.default_rng(1))
WANTED = {str(row): vector for row, vector in enumerate(matrix_rows(MATRIX))}


def vectors_in(path):
    with open_source(path) as source:
        return {r["id"]: as_vector(r["vector"]) for _, r in read_records(source)}


@pytest.mark.parametrize("write", [big_ann, seismic])
def test_matrix_files_whole_compressed_and_cut(tmp_path, monkeypatch, write):
    monkeypatch.setattr(matrix_files, "BLOCK_ENTRIES", 8)
    file, whole = tmp_path / "matrix", write(MATRIX)
    for content in (whole, gzip.compress(whole)):
        file.write_bytes(content)
        assert vectors_in(file) == WANTED
    for content in (whole[:-1], whole[:-8], whole + b"\0"):
        file.write_bytes(content)
        with pytest.raises(TwogtiError, match=r"matrix: .*again"):
            vectors_in(file)


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_scipy_files_in_little_memory(tmp_path, monkeypatch, form):
    monkeypatch.setattr(matrix_files, "BLOCK_ENTRIES", 8)
    monkeypatch.setattr("twogti.records.matrix_names.DEFAULT_MEMORY", 2000)
    sparse.save_npz(tmp_path / "m.npz", MATRIX.asformat(form))
    assert vectors_in(tmp_path / "m.npz") == WANTED


def test_names_beside_a_matrix(tmp_path):
    file = tmp_path / "query-embeddings.npz"
    np.savez_compressed(file, data=MATRIX.data, indices=MATRIX.indices, indptr=MATRIX.indptr)
    with pytest.raises(TwogtiError, match=r"copy query-ids\.txt"):
        vectors_in(file)
    for count, message in ((29, "more rows than the 29"), (31, "fewer rows than the 31")):
        (tmp_path / "query-ids.txt").write_text("\n".join(f"q{i}" for i in range(count)))
        with pytest.raises(TwogtiError, match=message):
            vectors_in(file)
    (tmp_path / "query-ids.txt").write_text("".join(f"q{i}\r\n" for i in WANTED))
    assert vectors_in(file) == {f"q{i}": vector for i, vector in WANTED.items()}

    (tmp_path / "queries.bin").write_bytes(seismic(MATRIX))
    np.save(tmp_path / "queries_ids.npy", np.arange(100, 130))
    (tmp_path / "token_to_id_mapping.json").write_text(json.dumps({f"t{i}": i for i in range(20)}))
    assert vectors_in(tmp_path / "queries.bin") == {
        str(100 + int(i)): {f"t{t}": w for t, w in vector.items()} for i, vector in WANTED.items()
    }


def write_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write(table)


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather, write_stream])
def test_tables_whole_and_cut(tmp_path, write):
    file = tmp_path / "table"
    write(pa.table({"id": list(WANTED), "vector": list(WANTED.values())}), file)
    assert vectors_in(file) == WANTED
    with open_source(file) as source, pytest.raises(TwogtiError, match="where text is needed"):
        list(source.lines())
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(TwogtiError, match="table: not a whole"):
        vectors_in(file)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_wide_text_is_no_matrix(tmp_path, encoding):
    (tmp_path / "text").write_text("100\tsome words\n" * 40_000, encoding)
    with open_source(tmp_path / "text") as source:
        assert source.binary_form is None


def test_a_number_beside_two_lists_draws_a_warning_unless_it_describes_them():
    lists = {"indices": [1], "values": [2]}
    assert as_vector(lists | {"size": 9, "id": 7, "cat": 0}) == {"1": 2}
    with pytest.warns(UserWarning, match="numbers beside its"):
        assert as_vector(lists | {"cat": 3}) == {"1": 2}
