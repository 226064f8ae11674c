"""DistilBERT is a masked language model like SPLADE's, but no retrieval model: a stand-in."""

import json
import multiprocessing
import os
import signal

import pytest

import twogti
from text.models import TEXTS, WORDS, assert_rounds, save_tiny
from twogti import Encoder, TwogtiError, UsageError
from twogti.cli import main
from twogti.text.journal import Journal

pytest.importorskip("sentence_transformers")
torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
save_file = pytest.importorskip("safetensors.torch").save_file
torch.set_num_threads(1)  # a pool of threads does not survive a fork

STAND_IN = "distilbert/distilbert-base-uncased"


def computed(model, text, pool=torch.amax, logs=1):
    """SPLADE's formula, for one text and so with no padding."""
    tokenizer, network = model
    with torch.no_grad():
        weights = network(**tokenizer(text, return_tensors="pt", truncation=True)).logits[0].relu()
    for _ in range(logs):
        weights = torch.log(1 + weights)
    return dict(
        zip(
            tokenizer.convert_ids_to_tokens(range(len(tokenizer))),
            (100 * pool(weights, 0)).tolist(),
            strict=True,
        )
    )


def load(name):
    return (
        transformers.AutoTokenizer.from_pretrained(name),
        transformers.AutoModelForMaskedLM.from_pretrained(name).eval(),
    )


@pytest.fixture
def tiny(tmp_path):
    return save_tiny(tmp_path / "model")


@pytest.fixture
def corpus(tmp_path):
    records = [{"_id": f"{n:03}", "title": WORDS[n % 7], "text": TEXTS[n % 5]} for n in range(40)]
    (tmp_path / "corpus.jsonl").write_text("\n".join(map(json.dumps, records)))
    return tmp_path / "corpus.jsonl"


def test_a_hub_model_agrees_with_a_direct_computation():
    model = load(STAND_IN)
    for text, vector in zip(TEXTS, Encoder(STAND_IN).encode_documents(TEXTS), strict=True):
        assert_rounds(vector, computed(model, text))


def test_batches_truncation_and_top_k(tiny):
    vectors = Encoder(tiny, batch_size=2).encode_documents(TEXTS * 4)
    model = load(tiny)
    for text, vector in zip(TEXTS * 4, vectors, strict=True):
        assert_rounds(vector, computed(model, text))
    [top] = Encoder(tiny, top_k=2).encode_queries(TEXTS[:1])
    assert list(top.values()) == sorted(vectors[0].values(), reverse=True)[:2]
    assert Encoder(tiny, max_length=3).encode_documents(["bee shop"]) == [vectors[4]]


def test_sentence_transformers_layout(tmp_path):
    folder = tmp_path / "routed"
    structure = {
        "query": ["query_0_SparseStaticEmbedding"],
        "document": ["document_0_MLMTransformer", "document_1_SpladePooling"],
    }
    model = load(save_tiny(folder / "document_0_MLMTransformer"))
    (folder / "router_config.json").write_text(json.dumps({"structure": structure}))
    (folder / "document_1_SpladePooling").mkdir()
    pooling = {"pooling_strategy": "sum", "activation_function": "log1p_relu"}
    (folder / "document_1_SpladePooling/config.json").write_text(json.dumps(pooling))
    model[0].save_pretrained(folder / structure["query"][0])
    save_file(
        {"weight": torch.arange(13) / 10}, folder / structure["query"][0] / "model.safetensors"
    )

    encoder = Encoder(folder)
    assert encoder.encode_queries(["Bees, bees"]) == [{"[UNK]": 10, "bee": 50, "##s": 60}]
    assert_rounds(encoder.encode_documents(TEXTS)[2], computed(model, TEXTS[2], torch.sum, 2))


def test_a_table_of_query_weights_needs_no_torch(cli, tiny, corpus, tmp_path):
    (tiny / "idf.json").write_text(json.dumps({"bee": 2.5, "##s": 0.001, "shop": 1}))
    twogti.encode(corpus, tmp_path / "docs.jsonl", tiny)
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl")
    profiled = {"PYTHONPROFILEIMPORTTIME": "1"}
    done = cli("search", tmp_path / "index", "-", input="7\tBees, the shop", env=profiled)
    expected = twogti.Index(tmp_path / "index").search({"bee": 250, "shop": 100})
    assert len(expected) == 10
    assert [(r[2], float(r[4])) for r in map(str.split, done.stdout.splitlines())] == expected
    assert " torch" not in done.stderr
    assert "Warning" not in done.stderr
    assert Encoder(f"tokens:{tiny}").encode_queries(["bee bee nest"]) == [{"bee": 100, "nest": 100}]


def test_an_index_encodes_text_as_encode_does(tiny, corpus, tmp_path):
    twogti.encode(corpus, tmp_path / "docs.jsonl.gz", tiny)
    twogti.build_index(tmp_path / "index", learned=tmp_path / "docs.jsonl.gz")
    (tmp_path / "queries.tsv").write_text("01\tbees find\nNA\tthe shop\n")
    twogti.encode(tmp_path / "queries.tsv", tmp_path / "queries.jsonl", tiny, queries=True)
    index = twogti.Index(tmp_path / "index")
    from_text = index.search_batch(tmp_path / "queries.tsv")
    assert from_text.equals(index.search_batch(tmp_path / "queries.jsonl"))
    assert index.search("the shop")[0].docid == from_text.query("qid == 'NA'").docid.iloc[0]
    assert_rounds(index.vector("002"), computed(load(tiny), "find the shop"))
    with pytest.raises(TwogtiError, match="encoded already"):
        twogti.encode(tmp_path / "queries.jsonl", tmp_path / "again", tiny, queries=True)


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
    # A new interpreter would spend seconds on importing torch.
    killed = multiprocessing.get_context("fork").Process(
        target=die_in_the_third_chunk, args=[arguments]
    )
    killed.start()
    killed.join()
    assert (killed.exitcode, output.exists()) == (-signal.SIGKILL, False)
    kept, encoder = journal.read_bytes(), Encoder(tiny, batch_size=1)
    twogti.encode(corpus, tmp_path / "whole.jsonl", encoder)

    for left, resumed in [(kept, 16), (kept[:-1], 8), (kept[:-9] + bytes(9), 8), (b"junk" * 30, 0)]:
        journal.write_bytes(left)
        assert twogti.encode(corpus, output, encoder) == (40, resumed)
        assert output.read_bytes() == (tmp_path / "whole.jsonl").read_bytes()
        assert list(output.parent.iterdir()) == [output]

    journal.write_bytes(kept)
    assert twogti.encode(corpus, output, Encoder(tiny, batch_size=1, scale=10)).resumed == 0
    journal.write_bytes(kept)
    corpus.write_text(corpus.read_text().replace('"012"', '"new"'))
    assert twogti.encode(corpus, output, encoder).resumed == 8


def test_mistakes(tiny, corpus, tmp_path):
    headless = save_tiny(tmp_path / "headless", "BertModel")
    with pytest.raises(TwogtiError, match="not a masked language model"):
        twogti.encode(corpus, tmp_path / "out/docs.jsonl", headless)
    assert not list((tmp_path / "out").iterdir())
    with pytest.raises(TwogtiError, match="neither a folder nor a model"):
        Encoder(tmp_path / "missing")
    with pytest.raises(TwogtiError, match="the input too"):
        twogti.encode(corpus, corpus, tiny)
    with pytest.raises(UsageError, match="from 3 to 32"):
        Encoder(tiny, max_length=33).encode_documents(["bee"])
    with pytest.raises(UsageError, match="device"):
        Encoder(tiny, device="abacus").encode_documents(["bee"])
