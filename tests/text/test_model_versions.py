"""An index knows which version of its model made it. The hub here is a mock, on loopback."""

import hashlib
import shutil
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from huggingface_hub import constants, file_download, utils

import twogti
from helpers.models import change_json, save_tiny
from twogti import Encoder, InputError, TwogtiWarning
from twogti.indexing.model_run import encoder_for_addition
from twogti.text.encoder import index_query_encoder, model_fingerprint

pytestmark = pytest.mark.filterwarnings("error::twogti.TwogtiWarning", "ignore:only .* postings")

CORPUS = {"a": "bees find flowers", "b": "the shop"}
NAME, OLD, NEW = "some/model", "a" * 40, "b" * 40


@pytest.fixture
def hub(tmp_path, monkeypatch):
    """`commits` has a folder for each commit, and `branches` a commit for each branch."""
    commits = {OLD: save_tiny(tmp_path / "old"), NEW: save_tiny(tmp_path / "new", seed=1)}
    hub = SimpleNamespace(commits=commits, branches={"main": OLD}, refusal=None, requests=0)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            hub.requests += 1
            revision, _, file = self.path.partition("/resolve/")[2].partition("/")
            commit = hub.branches.get(revision, revision)
            status, headers, body = (
                404,
                {"X-Error-Code": "EntryNotFound", "X-Repo-Commit": commit},
                b"",
            )
            if hub.refusal:
                status, headers = hub.refusal
            elif commit not in commits:
                headers = {"X-Error-Code": "RevisionNotFound"}
            elif (commits[commit] / file).is_file():
                status, body = 200, (commits[commit] / file).read_bytes()
                headers = {"X-Repo-Commit": commit, "ETag": hashlib.sha1(body).hexdigest()}
            self.send_response(status)
            for header in (headers | {"Content-Length": str(len(body))}).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body * (self.command == "GET"))

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, address)
        for module in (constants, file_download):  # older versions keep a copy in the second
            monkeypatch.setattr(module, "HUGGINGFACE_CO_URL_TEMPLATE", template, raising=False)
        monkeypatch.setattr(constants, "ENDPOINT", address)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield hub
        server.shutdown()
        forget_sessions()


def forget_sessions():
    """Version 0 of the library looks whether it is offline only when it makes a session."""
    if hasattr(utils, "reset_sessions"):
        utils.reset_sessions()


def build(tmp_path, model, **options):
    return twogti.build_index(
        tmp_path / "index", text=CORPUS, encoder=model, encode=True, **options
    )


def add(tmp_path, **options):
    with twogti.Writer(tmp_path / "index") as writer:
        writer.add(text={"new": "bee"}, **options)
    return twogti.Index(tmp_path / "index").vector("new")


def search(tmp_path, **options):
    return twogti.Index(tmp_path / "index", **options).search("bee")


def vector_by(model, **options):
    return Encoder(model, **options).encode_documents(["bee"])[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: save_tiny(folder, seed=1),
        lambda folder: change_json(folder / "config.json", hidden_act="relu"),
        lambda folder: change_json(folder / "tokenizer_config.json", do_lower_case=False),
    ],
)
def test_an_overwritten_folder(tmp_path, change):
    build(tmp_path, model := save_tiny(tmp_path / "model"))
    before = model_fingerprint(model)
    change(model)
    assert model_fingerprint(model) != before
    with pytest.warns(TwogtiWarning, match="the model has changed since the index was built"):
        assert search(tmp_path)
    with pytest.raises(InputError, match="the model has changed"):
        add(tmp_path)
    assert search(tmp_path, encoder=model)
    assert add(tmp_path, encoder=model) == vector_by(model)


def test_an_index_of_ready_vectors_knows_its_model_too(tmp_path):
    model = save_tiny(tmp_path / "model")
    twogti.build_index(tmp_path / "index", learned={"a": vector_by(model)}, encoder=model)
    save_tiny(model, seed=1)
    with pytest.warns(TwogtiWarning, match="has changed"):
        search(tmp_path)
    with pytest.raises(InputError, match="has changed"):
        add(tmp_path, encode=True)


def test_a_model_that_is_saved_again_has_not_changed(tmp_path):
    build(tmp_path, model := save_tiny(tmp_path / "model"))
    shutil.rmtree(model)
    (save_tiny(model) / "README.md").write_text("A tiny model")
    save_tiny(model / "checkpoint-500", seed=1)
    assert search(tmp_path)
    assert add(tmp_path) == vector_by(model)


def test_an_index_of_format_2_knows_no_version_and_takes_the_model_as_it_is(tmp_path):
    model = save_tiny(tmp_path / "model")
    recipe = {"model": str(model), "scale": 50.0, "top_k": 3, "max_length": None}
    older = replace(build(tmp_path, model).manifest, document_encoder=recipe, encoder_version={})
    expected = [vector_by(save_tiny(model, seed=1), scale=50, top_k=3)]
    assert encoder_for_addition(older, None).encode_documents(["bee"]) == expected
    assert index_query_encoder(older.encoder, {}).encode_queries(["bee"]) == [vector_by(model)]


def test_int8_is_recorded_and_used_again(tmp_path):
    model = save_tiny(tmp_path / "model")
    recipe = build(tmp_path, model, precision="int8").manifest.document_encoder
    assert (recipe["precision"], recipe["backend"]) == ("int8", "onnx")
    rough = vector_by(model, precision="int8")
    assert add(tmp_path) == rough != vector_by(model)
    assert search(tmp_path) == twogti.Index(tmp_path / "index").search(rough)


def test_the_recorded_revision_outlasts_a_move_of_main(hub, tmp_path):
    manifest = build(tmp_path, NAME).manifest
    assert (manifest.encoder, manifest.encoder_version["revision"]) == (NAME, OLD)
    hits, before = search(tmp_path), model_fingerprint(NAME)
    hub.branches["main"], hub.requests = NEW, 0
    assert search(tmp_path) == hits
    assert hub.requests == 0
    assert model_fingerprint(NAME) != before
    shutil.rmtree(tmp_path / "hub")
    assert add(tmp_path) == vector_by(hub.commits[OLD]) != vector_by(NAME)


def test_a_revision_that_is_gone(hub, tmp_path):
    build(tmp_path, NAME)
    shutil.rmtree(tmp_path / "hub")
    hub.commits["c" * 40] = hub.commits.pop(OLD)  # the same files, after a rewritten history
    hub.branches["main"] = "c" * 40
    assert search(tmp_path)
    hub.branches["main"] = NEW
    with pytest.warns(TwogtiWarning, match="has changed"):
        search(tmp_path)
    with pytest.raises(InputError, match="has changed"):
        add(tmp_path)


def test_a_name_with_a_revision(hub, tmp_path):
    hub.branches["next"] = NEW
    for revision in (NEW, "next"):
        assert vector_by(f"{NAME}@{revision}") == vector_by(hub.commits[NEW])
    assert build(tmp_path, f"{NAME}@next").manifest.encoder_version["revision"] == NEW
    assert add(tmp_path) == vector_by(hub.commits[NEW])
    with pytest.raises(InputError, match="@absent: neither a folder nor a model"):
        Encoder(f"{NAME}@absent")
    assert vector_by(save_tiny(tmp_path / "a@folder")) == vector_by(hub.commits[OLD])


@pytest.mark.parametrize(
    "refusal",
    [(401, {"X-Error-Code": "GatedRepo"}), (403, {"X-Error-Code": "GatedRepo"}), (403, {})],
)
def test_a_gated_model_says_how_to_get_access(hub, refusal):
    hub.refusal = refusal
    with pytest.raises(InputError, match=f"huggingface.co/{NAME}, and then run `hf auth login`"):
        Encoder(NAME)


def test_offline_a_file_that_is_not_cached_is_not_taken_as_absent(hub, tmp_path, monkeypatch):
    vector = vector_by(NAME)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    forget_sessions()
    assert vector_by(NAME) == vector
    next((tmp_path / "hub").rglob("idf.json")).unlink()  # the mark that the model has none
    with pytest.raises(InputError, match=r"whether the model has idf\.json; run `hf download"):
        Encoder(NAME)
