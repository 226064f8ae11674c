import json

import pytest

import twogti
from helpers.commands import invoke
from helpers.models import TEXTS, WORDS, save_tiny
from helpers.samples import postings_of
from twogti import Encoder, TwogtiError, TwogtiWarning, UsageError
from twogti.text.encoder import Encoding
from twogti.text.journal import Journal

pytestmark = pytest.mark.filterwarnings("ignore:.* were cut short")

CORPUS = {f"d{n}": f"{WORDS[n % 7]} {TEXTS[n % 5]}" for n in range(20)}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return save_tiny(tmp_path_factory.mktemp("model"))


@pytest.fixture
def corpus(tmp_path):
    records = (json.dumps({"key": docid, "words": text}) for docid, text in CORPUS.items())
    (tmp_path / "corpus.jsonl").write_text("\n".join(records))
    return tmp_path / "corpus.jsonl"


def in_two_steps(path, encoder, texts=CORPUS):
    vectors = zip(texts, encoder.encode_documents(texts.values()), strict=True)
    twogti.build_index(path, learned=vectors, text=texts, encoder=encoder.name)
    return path


def test_one_command_gives_the_index_of_two(tiny, corpus, tmp_path):
    fields = "--id-field", "key", "--text-fields", "words"
    model = "--encoder", tiny, "--encode", "--top-k", 5, "--scale", 50, "--max-length", 6
    assert (
        f"encoded by {tiny}"
        in invoke("index", "--text", corpus, *fields, *model, "-o", tmp_path / "one").output
    )
    encoder = Encoder(tiny, top_k=5, scale=50, max_length=6)
    assert postings_of(tmp_path / "one") == postings_of(in_two_steps(tmp_path / "two", encoder))
    assert twogti.Index(tmp_path / "one").search("bees", method="fast")

    (tmp_path / "new.tsv").write_text("new\tthe bees find the flower shop\n")
    invoke("add", tmp_path / "one", "--text", tmp_path / "new.tsv", "--batch-size", 2)
    [vector] = encoder.encode_documents(["the bees find the flower shop"])
    assert twogti.Index(tmp_path / "one").vector("new") == vector
    assert not list(tmp_path.glob(".*"))


@pytest.mark.filterwarnings("ignore:only .* postings")  # a random model ignores its text
def test_an_iterator_and_a_separate_query_model(tiny, tmp_path):
    other = save_tiny(tmp_path / "other", seed=1)
    encoder = Encoder(tiny, query_model=other)
    twogti.build_index(
        tmp_path / "index", text=iter(CORPUS.items()), encoder=encoder, encode=True, store=True
    )
    with twogti.Writer(tmp_path / "index") as writer:
        writer.add(text=iter([("new", "bee")]))
    index = twogti.Index(tmp_path / "index")
    assert [index.vector("new")] == Encoder(tiny).encode_documents(["bee"])
    assert index.document("new") == {"id": "new", "text": "bee"}
    assert index.search("bee") == index.search(*Encoder(other).encode_queries(["bee"])) != []


def test_an_interrupted_build_resumes(tiny, tmp_path, monkeypatch):
    write, chunks = Journal.write, []

    def stop_at_the_third(*piece):
        chunks.append(piece)
        if len(chunks) == 3:
            raise KeyboardInterrupt
        write(*piece)

    def build():
        encoder = Encoder(tiny, batch_size=1)
        return twogti.build_index(tmp_path / "index", text=CORPUS, encoder=encoder, encode=True)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "write", stop_at_the_third)
        with pytest.raises(KeyboardInterrupt):
            build()
        assert [path.name for path in tmp_path.iterdir()] == [".index.resume"]
        assert "16 documents in an earlier run" in str(build())
    assert len(chunks) == 4
    assert [path.name for path in tmp_path.iterdir()] == ["index"]
    whole = in_two_steps(tmp_path / "whole", Encoder(tiny, batch_size=1))
    assert postings_of(tmp_path / "index") == postings_of(whole)


@pytest.mark.parametrize("text", [{"d": "bee"}, None])
def test_adding_to_an_index_of_ready_vectors(tiny, tmp_path, text):
    twogti.build_index(tmp_path / "index", learned={"d": {"bee": 1.5}}, text=text, encoder=tiny)
    with twogti.Writer(tmp_path / "index") as writer:
        with pytest.raises(UsageError, match="or --text with --encode"):
            writer.add(text={"new": "nest"})
        with pytest.warns(TwogtiWarning, match="built from ready vectors"):
            writer.add(text={"new": "nest"}, encode=True)
    assert [twogti.Index(tmp_path / "index").vector("new")] == Encoder(tiny).encode_documents(
        ["nest"]
    )


def test_without_the_flag_nothing_is_encoded(tiny, tmp_path):
    with pytest.warns(TwogtiWarning, match="pass --encode"):
        report = twogti.build_index(tmp_path / "index", text=CORPUS, encoder=tiny)
    assert not report.manifest.has_learned


def test_mistakes_show_before_any_encoding(tiny, corpus, tmp_path, monkeypatch):
    monkeypatch.delattr(Encoding, "vectors")
    for arguments, message in [
        ({"text": CORPUS}, "needs a model"),
        ({"text": CORPUS, "learned": {}, "encoder": tiny}, "no --learned"),
        ({"bm25": {"d": {"a": 1}}, "encoder": tiny}, "give --text"),
        ({"text": CORPUS, "encoder": Encoder(tiny), "scale": 5}, "its own scale"),
        ({"text": [("d", "bee"), ("d", "nest")], "encoder": tiny}, "duplicate document id 'd'"),
    ]:
        with pytest.raises(TwogtiError, match=message):
            twogti.build_index(tmp_path / "index", encode=True, **arguments)
    assert (
        "--encode too"
        in invoke("index", "--text", corpus, "--top-k", 5, "-o", "x", status=2).output
    )
    assert list(tmp_path.iterdir()) == [corpus]


def test_the_pyterrier_indexer_encodes_in_the_same_way(tiny, tmp_path):
    pytest.importorskip("pyterrier")
    records = ({"docno": docno, "text": text} for docno, text in CORPUS.items())
    twogti.pyterrier_indexer(tmp_path / "one", encoder=tiny).index(records)
    whole = in_two_steps(tmp_path / "two", Encoder(tiny))
    assert postings_of(tmp_path / "one") == postings_of(whole)
