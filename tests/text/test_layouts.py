"""Each way in which Sentence Transformers saves a sparse model, against that library's vectors."""

import gzip
import json
import shutil
from itertools import islice

import pytest

import twogti
from text.models import TEXTS, assert_rounds, save_tiny
from twogti import Encoder, TwogtiError

library = pytest.importorskip("sentence_transformers")
modules = pytest.importorskip("sentence_transformers.sparse_encoder.modules")
torch = pytest.importorskip("torch")

pytestmark = pytest.mark.slow

PROMPTS = {"query": "find ", "document": "the nest "}


@pytest.fixture(scope="module")
def bases(tmp_path_factory):
    return [save_tiny(tmp_path_factory.mktemp("base"), seed=seed) for seed in (0, 1)]


def layouts(bases):
    """For each layout, a function that gives its modules and its settings."""
    from sentence_transformers.sentence_transformer.modules import Pooling

    def network(number=0, **options):
        return modules.Transformer(str(bases[number]), transformer_task="fill-mask", **options)

    def table():
        return modules.SparseStaticEmbedding(network().tokenizer, torch.arange(13) / 10)

    def splade(number=0):
        return [network(number), modules.SpladePooling()]

    router = modules.Router.for_query_document
    summed = modules.SpladePooling("sum", "log1p_relu")
    return {
        "plain": lambda: (splade(), {}),
        "prompts": lambda: (splade(), {"prompts": PROMPTS}),
        "max_seq_length": lambda: ([network(max_seq_length=4), summed], {}),
        "query_length": lambda: ([network(query_length=3), summed], {}),
        "max_active_dims": lambda: (splade(), {"max_active_dims": 2}),
        "two networks": lambda: ([router(splade(1), splade())], {}),
        "pooling after a router": lambda: ([router([network(1)], [network()]), summed], {}),
        "lexical queries": lambda: ([router([*splade(1), table()], splade())], {}),
        "table": lambda: ([router([table()], splade())], {}),
        "table with settings": lambda: (
            [router([table()], splade())],
            {"prompts": PROMPTS, "max_active_dims": 3},
        ),
        "mapped routes": lambda: (
            [
                modules.Router(
                    {"long": splade(), "short": [table()]},
                    route_mappings={("query", None): "short", (None, None): "long"},
                )
            ],
            {},
        ),
        "autoencoder": lambda: (
            [modules.Transformer(str(bases[0])), Pooling(8), modules.SparseAutoEncoder(8, 32, k=4)],
            {},
        ),
    }


def saved(bases, layout, folder):
    parts, settings = layouts(bases)[layout]()
    model = library.SparseEncoder(modules=parts, device="cpu", local_files_only=True, **settings)
    model.save(str(folder), create_model_card=False)
    return library.SparseEncoder(str(folder), device="cpu", local_files_only=True)


def assert_same(vectors, rows, terms):
    assert any(vectors)
    for vector, row in zip(vectors, rows.to_dense(), strict=True):
        assert_rounds(vector, dict(zip(terms, (100 * row).tolist(), strict=True)))


@pytest.mark.parametrize("layout", layouts([]))
def test_the_librarys_vectors(bases, tmp_path, layout):
    model, encoder = saved(bases, layout, tmp_path), Encoder(tmp_path, batch_size=2)
    terms = model.tokenizer.convert_ids_to_tokens(range(13))
    if layout == "autoencoder":
        terms = list(map(str, range(32)))
    assert_same(encoder.encode_queries(TEXTS), model.encode_query(TEXTS), terms)
    assert bool(encoder._loaded) == (layout.split()[0] not in ("table", "mapped"))
    assert_same(encoder.encode_documents(TEXTS), model.encode_document(TEXTS), terms)


def test_our_arguments_override_the_models_settings(bases, tmp_path):
    saved(bases, "max_active_dims", tmp_path / "few")
    [vector] = Encoder(tmp_path / "few", top_k=4).encode_documents(TEXTS[:1])
    assert len(vector) == 4
    model = saved(bases, "max_seq_length", tmp_path / "short")
    model.max_seq_length = 40
    vectors = Encoder(tmp_path / "short", max_length=40).encode_documents(TEXTS)
    assert_same(vectors, model.encode(TEXTS), model.tokenizer.convert_ids_to_tokens(range(13)))


def test_a_table_of_half_precision(bases, tmp_path):
    saved(bases, "table", tmp_path).bfloat16().save(str(tmp_path), create_model_card=False)
    assert Encoder(tmp_path).encode_queries(["bee"]) == [{"bee": 50}]


def test_a_routed_model_gives_its_tokeniser_to_the_bm25_side(bases, tmp_path):
    saved(bases, "table", tmp_path / "model")
    sides = {"learned": {"a": {"bee": 9, "##s": 1}}, "text": {"a": "Bees"}}
    report = twogti.build_index(tmp_path / "index", **sides, encoder=tmp_path / "model")
    assert report.manifest.filled == 0


def test_a_separate_query_model(bases, tmp_path):
    encoder = Encoder(bases[0], query_model=bases[1])
    assert encoder.encode_documents(TEXTS) == Encoder(bases[0]).encode_documents(TEXTS)
    [query] = encoder.encode_queries(["bee"])
    assert [query] == Encoder(bases[1]).encode_queries(["bee"]) != encoder.encode_documents(["bee"])
    (tmp_path / "corpus.tsv").write_text("a\tbees find\nb\tthe shop\n")
    twogti.encode(tmp_path / "corpus.tsv", tmp_path / "docs.jsonl", encoder)
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl")
    index = twogti.Index(tmp_path / "index")
    assert index.search("bee") == index.search(query) != []


def test_offline_a_file_that_is_not_cached_is_not_taken_as_absent(bases, tmp_path, monkeypatch):
    from huggingface_hub import constants

    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    cache, commit = tmp_path / "models--some--model", "0" * 40
    (cache / "refs").mkdir(parents=True)
    (cache / "refs/main").write_text(commit)
    files = shutil.copytree(bases[0], cache / "snapshots" / commit)
    for absent in ("modules.json", "router_config.json", "1_SpladePooling/config.json"):
        (cache / ".no_exist" / commit / absent).parent.mkdir(parents=True, exist_ok=True)
        (cache / ".no_exist" / commit / absent).touch()
    with pytest.raises(TwogtiError, match=r"whether the model has idf\.json; run `hf download"):
        Encoder("some/model")
    (files / "idf.json").write_text('{"bee": 2}')
    assert Encoder("some/model").encode_queries(["bees"]) == [{"bee": 200}]


def test_damaged_settings(bases, tmp_path):
    saved(bases, "table", tmp_path)
    (tmp_path / "modules.json").write_text('[{"path": ""}]')
    with pytest.raises(TwogtiError, match="not as Sentence Transformers writes"):
        Encoder(tmp_path)


def test_a_real_model_from_text_to_hits(data, tmp_path):
    with gzip.open(data / "scifact/corpus.jsonl.gz") as lines:
        records = list(map(json.loads, islice(lines, 24)))
    texts = [f"{record['title']} {record['text']}" for record in records]
    corpus = tmp_path / "corpus.jsonl"
    corpus.write_text("\n".join(map(json.dumps, records)))
    twogti.encode(corpus, tmp_path / "docs.jsonl", Encoder(data / "splade-tiny", max_length=64))
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl", text=corpus)
    index = twogti.Index(tmp_path / "index")

    model = library.SparseEncoder(str(data / "splade-tiny"), device="cpu", local_files_only=True)
    model.max_seq_length = 64
    documents = (100 * model.encode_document(texts).to_dense()).round().clamp(max=65535)
    for record in records[:5]:
        scores = documents @ (100 * model.encode_query(record["title"]).to_dense()).round()
        hits = index.search(record["title"], 3, "exact")
        assert hits[0].docid == record["_id"]
        assert [hit.score for hit in hits] == pytest.approx(scores.topk(3)[0].tolist(), rel=0.01)
