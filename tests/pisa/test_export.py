import gzip
import io
import json
import os
import resource
import signal
import subprocess
import sys
import time

import pytest

import twogti
from helpers.pisa_files import read_collection, read_sequences
from twogti.build import build_index
from twogti.exchange import export
from twogti.exchange.export import export_index

LEARNED = [("007", {"b": 511, 'a"\\': 3}), ("é", {}), ("NA", {"b": 1, "ü\x01": 40})]
COUNTS = [("007", {"b": 2}), ("é", {"only": 4}), ("NA", {"ü\x01": 511})]


@pytest.fixture(params=[{}, {"encoding": "block_simdbp"}, {"shards": 2}], ids=str)
def small(request, tmp_path):
    build_index(tmp_path / "index", learned=LEARNED, bm25=COUNTS, fill="zero", **request.param)
    return tmp_path / "index"


def test_the_merged_collection_packs_both_scores(small, tmp_path):
    queries = {"q": {"b": 2, "unknown": 1, 'a"\\': 1}}
    report = export_index(small, tmp_path / "out/m", "pisa", queries=queries)
    assert read_collection(tmp_path / "out/m") == {
        'a"\\': {"007": 3},
        "b": {"007": 2 << 9 | 511, "NA": 1},
        "ü\x01": {"NA": 511 << 9 | 40},
    }
    assert read_sequences(tmp_path / "out/m.sizes") == [[2, 4, 511]]
    assert (tmp_path / "out/m.queries").read_text() == "q:1 1 0\n"
    assert (report.documents, report.terms, report.postings) == (3, 3, 4)
    assert set(report.files) == set((tmp_path / "out").iterdir())


def test_either_side_alone(small, tmp_path):
    export_index(small, tmp_path / "m", "pisa")
    with pytest.warns(twogti.TwogtiWarning, match="as aligned"):
        export_index(small, tmp_path / "m", "pisa", side="bm25", queries={"q": {"ü\x01": 1}})
    assert read_collection(tmp_path / "m") == {"b": {"007": 2}, "ü\x01": {"NA": 511}}
    assert (tmp_path / "m.queries").read_text() == "q:1\n"
    assert not (tmp_path / "m.scorer").exists()
    export_index(small, tmp_path / "m", "pisa", side="learned")
    assert read_collection(tmp_path / "m")["b"] == {"007": 511, "NA": 1}


@pytest.mark.parametrize("in_memory", [1, 100])
def test_jsonl_gives_the_vectors_back(small, tmp_path, monkeypatch, in_memory):
    monkeypatch.setattr(export, "_POSTINGS_IN_MEMORY", in_memory)
    export_index(small, tmp_path / "out.jsonl.gz", "jsonl")
    records = map(
        json.loads, gzip.decompress((tmp_path / "out.jsonl.gz").read_bytes()).splitlines()
    )
    assert [(record["id"], record["vector"]) for record in records] == LEARNED


def test_ciff_toolkit_reads_the_ciff(small, tmp_path):
    reader = pytest.importorskip("ciff_toolkit.read").CiffReader
    export_index(small, tmp_path / "out.ciff", "ciff")
    with reader(tmp_path / "out.ciff") as ciff:
        assert (ciff.header.num_docs, ciff.header.total_terms_in_collection) == (3, 555)
        lists = {
            each.term: (each.df, each.cf, [(p.docid, p.tf) for p in each.postings])
            for each in ciff.read_postings_lists()
        }
        documents = [(d.docid, d.collection_docid, d.doclength) for d in ciff.read_documents()]
    assert lists["b"] == (2, 512, [(0, 511), (2, 1)])
    assert list(lists) == ['a"\\', "b", "ü\x01"]
    assert documents == [(0, "007", 514), (1, "é", 0), (2, "NA", 41)]


@pytest.mark.parametrize("format", ["pisa", "ciff", "jsonl"])
def test_an_export_indexes_to_the_same_search(nfcorpus_index, data, tmp_path, format):
    export_index(nfcorpus_index, tmp_path / "out", format)
    build_index(tmp_path / "again", learned=tmp_path / "out")
    queries = data / "nfcorpus/splade-v3/queries.jsonl.gz"
    method = "fast" if format == "pisa" else "exact"
    first, again = (twogti.Index(path) for path in (nfcorpus_index, tmp_path / "again"))
    assert again.search_batch(queries, 10, method).equals(first.search_batch(queries, 10, method))


@pytest.mark.parametrize(
    ("impact", "tf", "packed"), [(1022, 1, [1 << 9 | 511, 1, 50]), (9, 600, [511 << 9 | 9, 1, 100])]
)
def test_what_exceeds_nine_bits_is_refused_or_rescaled(cli, tmp_path, impact, tf, packed):
    learned = [("a", {"t": impact}), ("b", {"t": 1}), ("c", {"t": 100})]
    counts = [("a", {"t": tf}), ("b", {}), ("c", {})]
    build_index(tmp_path / "index", learned=learned, bm25=counts, fill="zero")
    command = ["export", tmp_path / "index", "--format", "pisa", "-o", tmp_path / "m"]
    assert "--rescale" in cli(*command, status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["index"]
    assert "to fit nine bits" in cli(*command, "--rescale").stderr
    assert list(read_collection(tmp_path / "m")["t"].values()) == packed
    assert f"--bm25-scale {25.0 if impact > 511 else 50.0}" in (tmp_path / "m.scorer").read_text()


def test_weights_from_no_tf_are_not_packed(tmp_path):
    build_index(tmp_path / "index", learned=LEARNED, bm25=COUNTS, bm25_impacts=True, fill="zero")
    with pytest.raises(twogti.TwogtiError, match="come from no tf"):
        export_index(tmp_path / "index", tmp_path / "m", "pisa")
    with pytest.warns(twogti.TwogtiWarning, match="rounded impacts"):
        export_index(tmp_path / "index", tmp_path / "m", "pisa", side="bm25")
    assert read_collection(tmp_path / "m") == {"b": {"007": 2}, "ü\x01": {"NA": 511}}


def test_fractional_query_weights_need_a_scale(small, tmp_path):
    queries = {"q": {"b": 0.26}}
    with pytest.raises(twogti.TwogtiError, match="--query-scale"):
        export_index(small, tmp_path / "m", "pisa", queries=queries)
    export_index(small, tmp_path / "m", "pisa", queries=queries, query_scale=10)
    assert (tmp_path / "m.queries").read_text() == "q:1 1 1\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(params=["pisa", "ciff", "jsonl"])
def over_an_old_export(request, nfcorpus_index, tmp_path):
    """The arguments of an export that replaces one, and the folder of both."""
    build_index(tmp_path / "index", learned=LEARNED)
    export_index(tmp_path / "index", tmp_path / "out/x", request.param)
    arguments = ["export", nfcorpus_index, "--format", request.param, "-o", tmp_path / "out/x"]
    return arguments, tmp_path / "out"


def test_no_room_leaves_the_old_export(cli, over_an_old_export):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    arguments, folder = over_an_old_export
    before = contents(folder)
    assert "File too large" in cli(*arguments, status=1, preexec_fn=limit).stderr
    assert contents(folder) == before
    assert sorted(os.listdir(folder)) == sorted(before)  # noqa: PTH208


def test_a_kill_leaves_the_old_export_and_blocks_nothing(cli, over_an_old_export):
    arguments, folder = over_an_old_export
    before = contents(folder)
    with subprocess.Popen([sys.executable, "-m", "twogti", *map(str, arguments)]) as process:
        while process.poll() is None and len(list(folder.glob(".*.partial/*"))) < 2:
            time.sleep(0.001)
        process.kill()
    killed = contents(folder)
    cli(*arguments)
    after = contents(folder)
    assert after != before
    # If the kill came late, the new export is there; between renames, none is.
    assert killed in (before, after) or ("x.docs" in before and "x.docs" not in killed)
    assert process.returncode in (-signal.SIGKILL, 0)
    assert not list(folder.glob(".*"))


def test_a_full_device_is_reported(cli, nfcorpus_index):
    done = cli("export", nfcorpus_index, "--format", "ciff", "-o", "/dev/full", status=1)
    assert "No space left" in done.stderr


@pytest.mark.parametrize("output", ["-", "out/docs.jsonl"])
def test_a_full_scratch_folder_is_named(nfcorpus_index, tmp_path, monkeypatch, output):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(export.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(export.tempfile, "TemporaryFile", lambda dir: io.FileIO("/dev/full", "r+"))
    monkeypatch.setattr(export, "_POSTINGS_IN_MEMORY", 100_000)
    with pytest.raises(twogti.TwogtiError, match="No space left") as raised:
        export_index(nfcorpus_index, output, "jsonl")
    assert str(raised.value).startswith(f"{(tmp_path / output).parent}: ")
    assert ("TMPDIR" in str(raised.value)) == (output == "-")
