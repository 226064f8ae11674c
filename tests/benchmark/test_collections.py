"""A collection that is given as a folder, and which queries are reported on."""

import json

import click
import pytest

import twogti
from scripts.benchmark.collection import (
    Workload,
    named_collections,
    read_queries,
    tuning_queries,
)


def _write_vectors(path, vectors):
    lines = (json.dumps({"id": f"d{n}", "vector": vector}) for n, vector in enumerate(vectors))
    path.write_text("\n".join(lines))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TWOGTI_DATA", str(tmp_path))
    (tmp_path / "bert-vocab.txt").write_text("[UNK]\n[CLS]\n[SEP]\ncat\ndog\n##s\n")
    (path := tmp_path / "pets").mkdir()
    (path / "corpus.tsv").write_text("d0\tCats\nd1\tdog dog\nd2\tcat\n")
    _write_vectors(path / "docs.jsonl", [{"cat": 300, "##s": 2}, {"dog": 7}, {"cat": 5}])
    _write_vectors(path / "queries.jsonl", [{"cat": n} for n in (1, 2, 3, 4)])
    return next(named_collections(tmp_path / "work", [str(path)], [], 7))


def test_a_folder_of_text_and_vectors_becomes_ciff(folder, tmp_path):
    assert (folder.name, folder.documents) == ("pets", 3)
    _, bm25 = folder.bm25_arguments(False)
    twogti.build_index(tmp_path / "learned", learned=folder.learned(False))
    twogti.build_index(tmp_path / "counts", learned=bm25)
    assert twogti.Index(tmp_path / "learned").search({"cat": 1}) == [("d0", 300), ("d2", 5)]
    counts = twogti.Index(tmp_path / "counts").search({"dog": 1, "##s": 1})
    assert counts == [("d1", 2), ("d0", 1)]

    folder.learned(False).rename(folder.path / "learned.ciff")
    assert folder.learned(False) == folder.path / "learned.ciff"


def test_a_peer_gets_weights_above_a_byte(folder):
    pytest.importorskip("ciff_toolkit")
    from scripts.benchmark.drivers.ciff import read_matrix

    matrix, terms, _ = read_matrix(folder.learned(False))
    assert matrix.toarray()[:, terms.index("cat")].tolist() == [300, 0, 5]


def test_a_folder_that_lacks_a_side_is_refused(folder):
    (folder.path / "corpus.tsv").unlink()
    with pytest.raises(click.ClickException, match=r"needs bm25\.ciff or corpus\.tsv"):
        folder.bm25_arguments(False)


def test_no_query_is_both_tuned_and_reported_on(folder):
    assert tuning_queries(folder) == [{"cat": 1}, {"cat": 3}]
    assert read_queries(folder) == [{"cat": 2}, {"cat": 4}]
    with pytest.raises(click.UsageError, match="kept for reporting"):
        tuning_queries(Workload(folder.work, "splade", 100, 7))
