import json
import random
from collections import Counter

import pytest

from helpers.samples import postings_of
from twogti import TwogtiError, TwogtiWarning, UsageError
from twogti.sources.corpus import read_corpus
from twogti.store.folder import read_manifest
from twogti.text.analysis import query_analyzer
from twogti.text.vocabularies import load_vocab

VOCAB = "\n".join(
    ["[PAD]", "[UNK]", "cat", "dog", "##s", "cafe", "the", '"', ",", "a", "##a", "中"]
)
DOCS = [("007", "The Cats", '"cat", dogs, Café'), ("NA", "", ""), ("3", "", 'dog "zebra"')]
COUNTS = {
    "007": {"the": 1, "cat": 2, "##s": 2, '"': 2, ",": 2, "dog": 1, "cafe": 1},
    "NA": {},
    "3": {"dog": 1, '"': 2, "[UNK]": 1},
}


def lines(form):
    return "".join(form(*doc) + "\n" for doc in DOCS)


def quoted(cell):
    return '"' + cell.replace('"', '""') + '"'


TSV = lines(lambda i, title, text: f"{i}\t{title} {text}")
ORDINARY = {
    "BEIR": lines(
        lambda i, a, b: json.dumps({"_id": i, "title": a or None, "text": b, "metadata": {}})
    ),
    "Anserini": lines(lambda i, a, b: json.dumps({"id": i, "contents": f"{a}\n{b}"})),
    "MS MARCO v2": lines(
        lambda i, a, b: json.dumps({"docid": "x", "pid": i, "passage": f"{a} {b}"})
    ),
    "MS MARCO v2 segments": lines(
        lambda i, a, b: json.dumps({"docid": i, "title": a, "segment": b})
    ),
    "MS MARCO": TSV,
    "MS MARCO documents": lines(lambda i, a, b: f"{i}\thttp://cat\t{a}\t{b}"),
    "header": "pid\tpassage\n" + TSV,
    "other columns": "text\tyear\tID\ttitle\n" + lines(lambda i, a, b: f"{b}\t1999\t{i}\t{a}"),
    "spreadsheet": (lines(lambda i, a, b: f"{i}\t{a}\t{quoted(b)}\r") + "\t\t\r\n").encode(
        "utf-16"
    ),
    "CSV": "id,title,text\n" + lines(lambda *cells: ",".join(map(quoted, cells))),
    "blank lines": "\n" + TSV.replace("\n", "\n\n").rstrip("\n"),
}


@pytest.fixture
def vocab(saved):
    return saved(VOCAB, "vocab.txt")


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_files(build, saved, vocab, form):
    corpus = saved(ORDINARY[form])
    assert postings_of(build(text=corpus, vocab=vocab)) == postings_of(build(bm25=COUNTS))
    words = {docid: sorted(text.split()) for docid, text in read_corpus(corpus)}
    assert words == {docid: sorted(f"{title} {text}".split()) for docid, title, text in DOCS}


def test_a_legacy_encoding_needs_its_name(build, saved, vocab):
    corpus = saved(TSV.encode("cp1252"))
    with pytest.raises(TwogtiError, match=r"line 1: .*--text-encoding"):
        build(text=corpus, vocab=vocab)
    index = build(text=corpus, vocab=vocab, text_encoding="cp1252")
    assert postings_of(index) == postings_of(build(bm25=COUNTS))


def test_a_beir_folder_gives_its_corpus(build, saved, vocab):
    saved('{"_id": "q", "text": "cat"}', "beir/queries.jsonl")
    folder = saved(ORDINARY["BEIR"], "beir/corpus.jsonl").parent
    assert postings_of(build(text=folder, vocab=vocab)) == postings_of(build(bm25=COUNTS))


def test_tokenising_by_words_agrees_with_whole_texts(build, vocab):
    rng = random.Random(1)
    pieces = [*"aA,中 \t\n\r\f\x00\u0301\xa0", "cat", "s", "Dog", "  "]
    texts = {str(i): "".join(rng.choices(pieces, k=30)) for i in range(300)}
    tokens = load_vocab(vocab).tokenize(list(texts.values()))
    counts = dict(zip(texts, map(Counter, tokens), strict=True))
    assert postings_of(build(text=texts, vocab=vocab)) == postings_of(build(bm25=counts))


def test_a_tokeniser_that_sees_spaces_gets_whole_texts(build, saved):
    commas = {"type": "Split", "pattern": {"String": ","}, "behavior": "Removed", "invert": False}
    tokenizer = {
        "version": "1.0",
        "truncation": {"max_length": 1, "strategy": "LongestFirst", "stride": 0},
        "pre_tokenizer": commas,
        "model": {"type": "WordLevel", "vocab": {"a b": 0, "c": 1, "?": 2}, "unk_token": "?"},
    }
    folder = saved(json.dumps(tokenizer), "m/tokenizer.json").parent
    index = build(text={"x": "a b,c"}, vocab=folder)
    assert postings_of(index).keys() == {("a b", "x"), ("c", "x")}


def test_a_cased_vocabulary_keeps_case(build, saved):
    index = build(text={"x": "Cat cat"}, vocab=saved("[UNK]\r\nCat\r\ncat\r\n"))
    assert postings_of(index).keys() == {("Cat", "x"), ("cat", "x")}


@pytest.mark.parametrize(
    "expansions",
    [
        '{"id": 3, "predicted_queries": ["cat", "dog"]}'
        '\n{"id": "007", "queries": "a", "text": "dog"}'
        '\n{"id": "gone", "predicted_queries": ["the"]}',
        "3\tcat\ngone\tthe\n007\ta\n3\tdog\n",
    ],
)
def test_expansions_are_appended(build, saved, vocab, expansions):
    with pytest.warns(TwogtiWarning, match="1 expansions have an id that is not in"):
        index = build(text=saved(TSV), expansions=saved(expansions, "more"), vocab=vocab)
    wanted = COUNTS | {"3": COUNTS["3"] | {"cat": 1, "dog": 2}, "007": COUNTS["007"] | {"a": 1}}
    assert postings_of(index) == postings_of(build(bm25=wanted))


def test_the_index_remembers_its_tokeniser_and_encoder(build, saved, vocab):
    vectors = saved('{"id": "x", "encoder": "some/model", "vector": {"cat": 1}}')
    index = build(learned=vectors, vocab=vocab)
    vocab.unlink()
    assert query_analyzer("stored", read_manifest(index).stored_tokenizer())("Cats cat") == {
        "cat": 2,
        "##s": 1,
    }
    assert read_manifest(index).encoder == "some/model"
    english = query_analyzer(read_manifest(build(text={"x": "running"})).tokenizer, None)
    assert english("The dog's RUNS, 3.5 running") == {"dog": 1, "run": 2, "3.5": 1}
    assert read_manifest(build(learned=vectors)).tokenizer is None


def test_text_beside_vectors_needs_their_tokeniser(build):
    with pytest.raises(UsageError, match="--vocab"):
        build(learned=COUNTS, text={"3": "dog"})
    words = build(learned={"x": {"the": 9, "cats": 9}}, text={"x": "The Cats."}, fill="zero")
    assert all(bm25 > 0 for bm25, _ in postings_of(words).values())


@pytest.mark.parametrize(
    ("corpus", "message"),
    [
        (TSV + "no tab here\n", "line 4: expected an id and text with a tab"),
        (TSV + "3\tagain\n", "line 4: duplicate document id '3', first seen in .*line 3"),
        (TSV + " \ttext\n", "line 4: the id '' is empty"),
        ('{"id": "x", "words": "cat"}', "line 1: the record 'x' has no text"),
        ("x\tthe\n", "none of its 1 documents has a term"),
        ("\n", "no documents"),
    ],
)
def test_mistakes(build, saved, corpus, message):
    with pytest.raises(TwogtiError, match=f"corpus.*{message}"):
        build(text=saved(corpus, "corpus"))


def test_mistakes_in_the_vocabulary(build, saved, tmp_path):
    with pytest.raises(TwogtiError, match=r"vocab.txt: cannot read it"):
        build(text={"x": "a"}, vocab=tmp_path / "vocab.txt")
    with pytest.raises(TwogtiError, match="not a WordPiece vocabulary"):
        build(text={"x": "a"}, vocab=saved(TSV))
    with pytest.raises(TwogtiError, match=r"not a tokenizer.json"):
        build(text={"x": "a"}, vocab=saved('{"a": 1}'))
