"""A damaged or unsupported model gets a clear error, and a damaged cache is made again."""

import os
import sys

import numpy as np
import pytest

import twogti
from helpers.models import TEXTS, change_json, save_tensors, save_tiny, tiny_weights
from twogti import Encoder, InputError, TwogtiError, TwogtiWarning
from twogti.text import model_cache, onnx_network

WEIGHTS, BIAS = "model.safetensors", "cls.predictions.bias"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setenv("TWOGTI_CACHE", str(tmp_path / "cache"))
    return save_tiny(tmp_path / "model")


def rewrite(name, change):
    return lambda folder: (folder / name).write_bytes(change((folder / name).read_bytes()))


def remove(name):
    return lambda folder: (folder / name).unlink()


def configure(**changes):
    return lambda folder: change_json(folder / "config.json", **changes)


def reweigh(change):
    return lambda folder: save_tensors(folder / WEIGHTS, change(tiny_weights()))


DAMAGE = {
    "damaged .it is cut short": rewrite(WEIGHTS, lambda old: old[:-5]),
    "no safetensors header": rewrite(WEIGHTS, lambda old: old[:40]),
    "damaged .it has no": rewrite(WEIGHTS, lambda _: b""),
    "git lfs pull": rewrite(WEIGHTS, lambda _: b"version https://git-lfs.github.com/spec/v1\n"),
    "does not fit its place": rewrite(WEIGHTS, lambda old: old.replace(b"[13]", b"[14]")),
    "it has no weights": remove(WEIGHTS),
    "not finite": reweigh(lambda old: old | {BIAS: old[BIAS] * np.nan}),
    "holds I32, and not floats": reweigh(lambda old: old | {BIAS: old[BIAS].astype("<i4")}),
    "not a masked language model": reweigh(lambda old: {n: old[n] for n in old if "cls." not in n}),
    "it lacks encoder.layer.1": configure(num_hidden_layers=2),
    "do not fit its config.json": configure(hidden_size=16),
    "hidden_size cannot be 'wide'": configure(hidden_size="wide"),
    "among 3 heads": configure(num_attention_heads=3),
    "it has no config.json": remove("config.json"),
    "config.json: not valid JSON": rewrite("config.json", lambda old: old[:-1]),
    "must hold one JSON object": rewrite("tokenizer_config.json", lambda _: b"[]"),
    "not a tokenizer.json": rewrite("tokenizer.json", lambda old: old[:99]),
    "fails on a text": rewrite(
        "tokenizer.json", lambda old: old.replace(b'"bee": 5', b'"bee": 99')
    ),
}
UNSUPPORTED = {
    "its type is 'modernbert'": configure(model_type="modernbert"),
    "its activation is 'silu'": configure(hidden_act="silu"),
    "sets position_embedding_type": configure(position_embedding_type="relative_key"),
    "has no model.safetensors": lambda folder: (folder / WEIGHTS).rename(
        folder / "pytorch_model.bin"
    ),
    "has no tokenizer.json": remove("tokenizer.json"),
    "not BERT's or RoBERTa's": configure(tokenizer_class="BertJapaneseTokenizer"),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_model(tiny, tmp_path, message):
    DAMAGE[message](tiny)
    (tmp_path / "corpus.tsv").write_text("a\tbee\n")
    with pytest.raises(InputError, match=message) as error:
        twogti.encode(tmp_path / "corpus.tsv", tmp_path / "out/docs.jsonl", tiny)
    assert str(tiny) in str(error.value)
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("message", UNSUPPORTED)
def test_a_model_that_needs_torch_says_so(tiny, message, monkeypatch):
    UNSUPPORTED[message](tiny)
    for options in ({"backend": "onnx"}, {"precision": "int8"}):
        with pytest.raises(InputError, match=f"ONNX Runtime cannot run it, since .*{message}"):
            Encoder(tiny, **options).encode_queries(["bee"])
    monkeypatch.delitem(sys.modules, "twogti.text.torch_network", raising=False)
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(TwogtiError, match=rf"{message}.* needs torch: .* '\.\[encode\]'"):
        Encoder(tiny).encode_queries(["bee"])


def test_a_model_is_prepared_once_wherever_it_is(tiny, tmp_path, monkeypatch):
    vectors = Encoder(tiny).encode_documents(TEXTS)
    monkeypatch.delattr(onnx_network, "prepare")
    assert Encoder(tiny.rename(tmp_path / "moved")).encode_documents(TEXTS) == vectors


@pytest.mark.parametrize("name", ["graph.onnx", "arrays.bin", "matrix.npy", "packed.npy"])
def test_a_damaged_cache_is_made_again(tiny, tmp_path, name):
    vectors = Encoder(tiny).encode_documents(TEXTS)
    [file] = (tmp_path / "cache").rglob(name)
    for damage in (lambda: os.truncate(file, file.stat().st_size // 2), file.unlink):
        damage()
        assert Encoder(tiny).encode_documents(TEXTS) == vectors


def test_a_cache_that_cannot_be_written(tiny, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    with pytest.warns(TwogtiWarning, match="set TWOGTI_CACHE"):
        assert all(Encoder(tiny).encode_documents(TEXTS))


def test_a_model_that_is_long_unused_leaves_the_cache(tiny, tmp_path):
    Encoder(tiny).encode_queries(["bee"])
    [old] = (tmp_path / "cache/prepared").iterdir()
    Encoder(tiny, precision="int8").encode_queries(["bee"])
    os.utime(old, (0, 0))
    Encoder(save_tiny(tiny, seed=1)).encode_queries(["bee"])
    assert len(list(old.parent.iterdir())) == 2 and not old.exists()


def test_a_remembered_hash_follows_its_file(tiny, monkeypatch):
    monkeypatch.setattr(model_cache, "_QUICK_TO_HASH", 0)
    monkeypatch.setattr(model_cache, "_COARSEST_FILE_TIME", -1)
    first = model_cache.file_digest(tiny / WEIGHTS)
    with monkeypatch.context() as patch:
        patch.delattr(model_cache.hashlib, "file_digest")
        assert model_cache.file_digest(tiny / WEIGHTS) == first
    save_tiny(tiny, seed=1)
    os.utime(tiny / WEIGHTS, (0, 0))
    assert model_cache.file_digest(tiny / WEIGHTS) != first
