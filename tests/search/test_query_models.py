"""The model that an open index encodes its text queries with."""

import pickle
import shutil

import pytest

import twogti

TEXTS = {"bees": "Bees make honey from flowers.", "bank": "The bank raised its interest rates."}


def test_an_index_takes_a_loaded_encoder(data, tmp_path):
    encoder = twogti.Encoder(data / "splade-tiny")
    vectors = zip(TEXTS, encoder.encode_documents(list(TEXTS.values())), strict=True)
    twogti.build_index(tmp_path / "index", learned=vectors)
    index = twogti.Index(tmp_path / "index", encoder=encoder)
    hits = index.search(encoder.encode_queries(["Who makes honey?"])[0])
    assert hits[0].docid == "bees"
    assert index.search("Who makes honey?") == hits
    assert pickle.loads(pickle.dumps(index)).search("Who makes honey?") == hits


def test_every_search_with_a_changed_model_warns(data, tmp_path):
    model = shutil.copytree(data / "splade-tiny", tmp_path / "model", copy_function=shutil.copyfile)
    twogti.build_index(tmp_path / "index", text=TEXTS, encoder=model, encode=True)
    weights = bytearray((model / "model.safetensors").read_bytes())
    weights[-4] ^= 1
    (model / "model.safetensors").write_bytes(weights)
    index = twogti.Index(tmp_path / "index")
    for _ in range(2):
        with pytest.warns(twogti.TwogtiWarning, match="the model has changed"):
            assert index.search("Who makes honey?")[0].docid == "bees"
