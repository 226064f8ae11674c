"""Encoding as a plain install does it. test_layouts.py compares the vectors with torch's."""

import gzip
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import twogti
from helpers.models import SPECIAL, TEXTS, WORDS, change_json, save_tensors, save_tiny
from twogti import Encoder, TwogtiError, TwogtiWarning, UsageError
from twogti.cli import main
from twogti.files import progress
from twogti.indexing.corpus import cutter_for
from twogti.text.encoder import document_tokenizer
from twogti.text.journal import Journal

pytestmark = pytest.mark.filterwarnings("ignore:.* were cut short", "ignore:only .* postings")


@pytest.fixture
def tiny(tmp_path):
    return save_tiny(tmp_path / "model")


@pytest.fixture
def corpus(tmp_path):
    records = [{"_id": f"{n:03}", "title": WORDS[n % 7], "text": TEXTS[n % 5]} for n in range(40)]
    (tmp_path / "corpus.jsonl").write_text("\n".join(map(json.dumps, records)))
    return tmp_path / "corpus.jsonl"


def test_truncation_and_top_k(tiny):
    vectors = Encoder(tiny).encode_documents(TEXTS)
    [top] = Encoder(tiny, top_k=2).encode_queries(TEXTS[:1])
    assert list(top.values()) == sorted(vectors[0].values(), reverse=True)[:2]
    assert Encoder(tiny, max_length=3).encode_documents(["bee shop"]) == [vectors[4]]
    assert Encoder(tiny).encode_documents(["nest " * 30]) == [vectors[3]]


@pytest.mark.parametrize("precision", ["float32", "int8"])
def test_a_vector_depends_on_neither_its_batch_nor_the_threads(tiny, precision):
    texts = [" ".join(WORDS[n * k % 7] for k in range(n % 29 + 1)) for n in range(150)]
    encoder = Encoder(tiny, precision=precision, scale=1e6, threads=1)
    alone = [encoder.encode_documents([text])[0] for text in texts]
    for threads, batch_size in [(1, 16), (2, 1), (5, 1000)]:
        options = {"threads": threads, "batch_size": batch_size, "precision": precision}
        assert Encoder(tiny, scale=1e6, **options).encode_documents(iter(texts)) == alone


def test_int8_is_near_to_float32(data):
    with gzip.open(data / "scifact/corpus.jsonl.gz") as lines:
        texts = [record["text"] for record in map(json.loads, islice(lines, 5))]
    exact, rough = (
        Encoder(data / "splade-tiny", precision=precision).encode_documents(texts)
        for precision in ("float32", "int8")
    )
    for one, other in zip(exact, rough, strict=True):
        error = sum((one.get(term, 0) - other.get(term, 0)) ** 2 for term in one | other)
        assert 0 < error < 0.01 * sum(weight**2 for weight in one.values())


def test_blank_and_foreign_texts_match_nothing(tiny, tmp_path):
    texts = {
        "blank": "",
        "spaces": " \u00a0\n",
        "thai": "สวัสดี",
        "emoji": "😀 😀!",
        "bees": "Bees 😀",
    }
    with pytest.warns(TwogtiWarning, match="2 of the 5 texts have no word that the model knows"):
        twogti.build_index(
            tmp_path / "index", text=texts, encoder=tiny, encode=True, keep_bm25_only=True
        )
    index = twogti.Index(tmp_path / "index")
    assert len(index) == 5
    for method in ("exact", "bm25"):
        assert [hit.docid for hit in index.search("the bee 🐝", method=method)] == ["bees"]
        assert index.search("ขอบคุณ 🐝", method=method) == []


def test_a_text_query_never_matches_through_the_unknown_token(tiny, tmp_path):
    (tiny / "idf.json").write_text('{"[UNK]": 9, "bee": 1}')
    learned = {"thai": {"[UNK]": 50}, "bee": {"bee": 5}}
    twogti.build_index(tmp_path / "index", learned=learned, encoder=tiny)
    assert twogti.Index(tmp_path / "index").search("bee 🐝", query_format="text") == [("bee", 500)]


def test_opensearchs_own_layout_zeroes_the_special_tokens(tiny):
    whole = Encoder(tiny).encode_documents(TEXTS)
    (tiny / "idf.json").write_text('{"bee": 1}')
    words = [{term: w for term, w in vector.items() if term not in SPECIAL} for vector in whole]
    assert Encoder(tiny).encode_documents(TEXTS) == words != whole


def test_a_router_without_a_list_of_modules(tmp_path):
    structure = {
        "query": ["query_0_SparseStaticEmbedding"],
        "document": ["document_0_MLMTransformer", "document_1_SpladePooling"],
    }
    table, network, pooling = (tmp_path / name for names in structure.values() for name in names)
    (tmp_path / "router_config.json").write_text(json.dumps({"structure": structure}))
    pooling.mkdir()
    (pooling / "config.json").write_text('{"activation_function": "log1p_relu"}')
    save_tensors(save_tiny(table) / "model.safetensors", {"weight": np.arange(13) / 10})
    [once] = Encoder(save_tiny(network), scale=1e6).encode_documents(["bee"])
    encoder = Encoder(tmp_path)
    assert encoder.encode_queries(["Bees bees"]) == [{"bee": 50, "##s": 60}]
    twice = {term: round(100 * np.log1p(weight / 1e6)) for term, weight in once.items()}
    assert encoder.encode_documents(["bee"]) == [{t: w for t, w in twice.items() if w}]


def test_both_sides_follow_the_models_case(tiny, tmp_path):
    change_json(tiny / "tokenizer_config.json", do_lower_case=False)
    assert Encoder(f"tokens:{tiny}").encode_queries(["Bee", "bee"]) == [{}, {"bee": 100}]
    twogti.build_index(tmp_path / "index", text={"upper": "Bee", "lower": "bee"}, vocab=tiny)
    assert [hit.docid for hit in twogti.Index(tmp_path / "index").search("bee")] == ["lower"]


def test_the_room_for_a_passage(tiny):
    assert document_tokenizer(Encoder(tiny))[1] == 30
    cutter = cutter_for(Encoder(tiny, max_length=5), None, None)
    assert (cutter.tokens, cutter.count("bees " * 50)) == (3, 100)


def test_a_table_of_query_weights_needs_no_runtime(cli, tiny, corpus, tmp_path):
    (tiny / "idf.json").write_text(json.dumps({"bee": 2.5, "##s": 0.001, "shop": 1}))
    twogti.encode(corpus, tmp_path / "docs.jsonl", tiny)
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl")
    profiled = {"PYTHONPROFILEIMPORTTIME": "1"}
    done = cli("search", tmp_path / "index", "-", input="7\tBees, the shop", env=profiled)
    expected = twogti.Index(tmp_path / "index").search({"bee": 250, "shop": 100})
    assert len(expected) == 10
    assert [(r[2], float(r[4])) for r in map(str.split, done.stdout.splitlines())] == expected
    assert " torch" not in done.stderr and "onnxruntime" not in done.stderr
    assert "Warning" not in done.stderr
    assert Encoder(f"tokens:{tiny}").encode_queries(["bee bee nest"]) == [{"bee": 100, "nest": 100}]


def test_an_index_encodes_text_as_encode_does(tiny, corpus, tmp_path):
    encoder = Encoder(tiny, query_model=save_tiny(tmp_path / "other", seed=1))
    twogti.encode(corpus, tmp_path / "docs.jsonl.gz", encoder)
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl.gz")
    (tmp_path / "queries.tsv").write_text("01\tbees find\nNA\tthe shop\n")
    twogti.encode(tmp_path / "queries.tsv", tmp_path / "queries.jsonl", encoder, queries=True)
    index = twogti.Index(tmp_path / "index")
    from_text = index.search_batch(tmp_path / "queries.tsv")
    assert from_text.equals(index.search_batch(tmp_path / "queries.jsonl"))
    assert index.search("the shop")[0].docid == from_text.query("qid == 'NA'").docid.iloc[0]
    assert [index.vector("002")] == Encoder(tiny).encode_documents(["find the shop"])
    assert encoder.encode_queries(TEXTS) == Encoder(tmp_path / "other").encode_queries(TEXTS)
    with pytest.raises(TwogtiError, match="encoded already"):
        twogti.encode(tmp_path / "queries.jsonl", tmp_path / "again", tiny, queries=True)


@pytest.mark.parametrize("form", ["jsonl", "parquet"])
def test_encoded_queries_keep_their_other_fields(tiny, tmp_path, form):
    corpus = {"a": "bee", "b": "bees"}
    twogti.build_index(tmp_path / "index", text=corpus, encoder=tiny, encode=True)
    others = {"excluded_ids": ["a"], "title": "Bees", "meta": {"year": 2020, "tags": [0.5]}}
    record, queries = {"qid": "q", "id": "7", "query": "bee"} | others, tmp_path / f"q.{form}"
    if form == "parquet":
        pd.DataFrame([record]).to_parquet(queries)
    else:
        queries.write_text(json.dumps(record))
    twogti.encode(queries, out := tmp_path / "out.jsonl", tiny, queries=True)
    [vector] = Encoder(tiny).encode_queries(["bee"])
    assert json.loads(out.read_text()) == {"id": "q", "vector": vector} | others
    assert list(twogti.Index(tmp_path / "index").search_batch(out).docid) == ["b"]


def test_an_encoder_goes_to_other_processes(tiny):
    encoder = Encoder(tiny, top_k=3, precision="int8")
    vectors = encoder.encode_documents(TEXTS)
    assert pickle.loads(pickle.dumps(encoder)).encode_documents(TEXTS) == vectors

    def check():
        assert encoder.encode_documents(TEXTS) == vectors

    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("command", [["encode"], ["index", "--encode", "--text"]])
def test_a_log_gets_progress_and_the_count_of_cut_texts(
    tiny, corpus, tmp_path, command, monkeypatch
):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    options = "--encoder", tiny, "--batch-size", 1, "-o", tmp_path / "out"
    done = CliRunner().invoke(main, list(map(str, [*command, corpus, *options])))
    assert done.exit_code == 0
    assert "Encoding: 8 " in done.output and "\r" not in done.output
    assert "8 of the 40 texts were cut short: the model reads only 32 tokens" in done.output


def die_in_the_third_chunk(arguments):
    write, calls = Journal.write, []

    def write_or_die(*piece):
        calls.append(piece)
        return os.kill(os.getpid(), signal.SIGKILL) if len(calls) == 3 else write(*piece)

    Journal.write = write_or_die
    main(list(map(str, arguments)))


def test_a_killed_run_resumes(tiny, corpus, tmp_path):
    output, journal = tmp_path / "out/docs.jsonl", tmp_path / "out/.docs.jsonl.resume"
    arguments = ["encode", corpus, "--model", tiny, "--batch-size", "1", "-o", output]
    killed = multiprocessing.get_context("fork").Process(
        target=die_in_the_third_chunk, args=[arguments]
    )
    killed.start()
    killed.join()
    assert (killed.exitcode, output.exists()) == (-signal.SIGKILL, False)
    kept, encoder = journal.read_bytes(), Encoder(tiny, batch_size=1, threads=3)
    twogti.encode(corpus, tmp_path / "whole.jsonl", encoder)

    for left, resumed in [(kept, 16), (kept[:-1], 8), (kept[:-9] + bytes(9), 8), (b"junk" * 30, 0)]:
        journal.write_bytes(left)
        with pytest.warns(TwogtiWarning, match="8 of the 40 texts were cut short"):
            assert twogti.encode(corpus, output, encoder) == (40, resumed)
        assert output.read_bytes() == (tmp_path / "whole.jsonl").read_bytes()
        assert list(output.parent.iterdir()) == [output]

    for other in ({"scale": 10}, {"precision": "int8"}):
        journal.write_bytes(kept)
        assert twogti.encode(corpus, output, Encoder(tiny, batch_size=1, **other)).resumed == 0
    journal.write_bytes(kept)
    corpus.write_text(corpus.read_text().replace('"012"', '"new"'))
    assert twogti.encode(corpus, output, encoder).resumed == 8
    journal.write_bytes(kept)
    assert (
        twogti.encode(corpus, output, Encoder(save_tiny(tiny, seed=1), batch_size=1)).resumed == 0
    )


def test_work_before_a_fault_in_the_corpus_is_kept(tiny, corpus, tmp_path):
    folder, encoder = tmp_path / "parts", Encoder(tiny, batch_size=1, threads=2)
    folder.mkdir()
    corpus.rename(folder / "a.jsonl")
    (folder / "b.jsonl").write_text('{"_id": "last", "text": ')
    with pytest.raises(TwogtiError, match=r"b\.jsonl"):
        twogti.encode(folder, tmp_path / "out", encoder)
    (folder / "b.jsonl").write_text('{"_id": "last", "text": "bee"}')
    assert twogti.encode(folder, tmp_path / "out", encoder) == (41, 40)


@pytest.mark.slow
def test_a_local_model_opens_no_connection_and_needs_no_torch(program, tiny, corpus, tmp_path):
    """The namespace has no network, so nothing can leave even if this test fails."""
    script = f"""
import os, sys, twogti
twogti.build_index("index", text={str(corpus)!r}, encoder={str(tiny)!r}, encode=True)
assert twogti.Index("index").search("bees")
assert "onnxruntime" in sys.modules and not {{"torch", "huggingface_hub"}} & set(sys.modules)
assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"
import socket; socket.socket(socket.AF_UNIX)  # shows that the trace works
"""
    alone = program("unshare"), "--map-root-user", "--net"
    traced = (
        program("strace"),
        "-f",
        "-qq",
        "-e",
        "trace=socket",
        "-e",
        "signal=none",
        "-o",
        "trace",
    )
    variables = {name: os.environ[name] for name in ("PATH", "TWOGTI_CACHE")}
    (home := tmp_path / "home").mkdir()
    command = [*alone, *traced, sys.executable, "-c", script]
    subprocess.run(command, cwd=tmp_path, env=variables | {"HOME": str(home)}, check=True)
    calls = (tmp_path / "trace").read_text()
    assert "AF_UNIX" in calls and "AF_INET" not in calls
    assert not list(home.iterdir()), "telemetry waits there for a network"


def test_mistakes(tiny, corpus, tmp_path):
    with pytest.raises(TwogtiError, match="neither a folder nor a model"):
        Encoder(tmp_path / "missing")
    with pytest.raises(TwogtiError, match="the input too"):
        twogti.encode(corpus, corpus, tiny)
    for options, message in [
        ({"max_length": 33}, "from 3 to 32"),
        ({"backend": "tpu"}, "choose from auto, onnx, torch"),
        ({"precision": "int4"}, "choose from float32, int8"),
        ({"backend": "onnx", "device": "cuda"}, "runs on the CPU"),
        ({"precision": "int8", "backend": "torch"}, "int8 runs only"),
        ({"precision": "int8", "device": "cuda"}, "int8 runs only"),
        ({"threads": 0}, "threads must be"),
        ({"scale": 1e300}, "too large"),
        ({"query_model": 7}, "a folder or a SparseEncoder"),
    ]:
        with pytest.raises(UsageError, match=message):
            Encoder(tiny, **options).encode_documents(["bee"])
