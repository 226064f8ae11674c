"""An index of passages speaks of documents, and a hit carries its best passage."""

import json
import pickle
import random

import pytest
from click import unstyle
from click.testing import CliRunner

import twogti
from twogti import Hit, TwogtiWarning, UsageError
from twogti.cli import main, passage_view
from twogti.index import request_for
from twogti.search.marks import marks_in
from twogti.search.settings import resolve
from twogti.store.passages import document_of

WORDS = [f"w{n}" for n in range(25)]
ENDING = "Otters hold <b>hands</b> while they sleep."


@pytest.fixture(scope="module")
def records():
    """Ids have the separator, and one is another's with what looks like a passage's number."""
    r = random.Random(5)
    ids = ["a", "a#0", "a#intro", "my notes", *(f"d{n}" for n in range(30))]
    texts = [" ".join(r.choices(WORDS, range(25, 0, -1), k=r.randrange(1, 150))) for _ in ids]
    records = [
        {"id": d, "text": text, "n": n} for n, (d, text) in enumerate(zip(ids, texts, strict=True))
    ]
    return [*records, {"id": "long", "text": "w0 w1. " * 900 + ENDING, "n": 99}]


@pytest.fixture(scope="module", params=[1, 3])
def cut(request, records, tmp_path_factory):
    path = tmp_path_factory.mktemp("cut") / "index"
    options = {"store": True, "filter_fields": ["n"], "shards": request.param}
    twogti.build_index(path, text=records, passage_tokens=16, **options)
    return twogti.Index(path)


def by_best_passage(index, query):
    """The plain twin: every passage by the exhaustive operator, then each document's first."""
    best = {}
    for hit in index.search(query, 10_000, maxp=False, algorithm="exhaustive"):
        best.setdefault(document_of(hit.docid), (hit.score, hit.passage))
    return [(docid, score, passage) for docid, (score, passage) in best.items()]


@pytest.mark.parametrize("query", ["w0 w1", "w3 w20 w24", "w9"])
def test_k_documents_come_back_each_with_its_best_passage(cut, records, query):
    texts, ranked = (
        {record["id"]: record["text"] for record in records},
        by_best_passage(cut, query),
    )
    for k in (1, 7, 100):
        hits = cut.search(query, k)
        assert [(*hit, hit.passage) for hit in hits] == ranked[:k]
    assert all(texts[h.docid][h.passage.start : h.passage.end] == h.passage.text for h in hits)
    assert list(cut.search_batch([query], 100).docid) == [hit.docid for hit in hits]
    assert request_for(cut, [query]).using(resolve(100, "bm25")).run().hits(0) == hits


def test_everything_goes_by_the_documents_id(cut, records):
    query, ids = "w0 w1 w2", [record["id"] for record in records]
    hits = cut.search(query, 100)
    assert (len(cut), list(cut.ids())) == (len(ids), ids)
    assert ("a#0" in cut, "a#1" in cut, cut.document("a#0")) == (True, False, records[1])
    for options, kept in [
        ({"deny": ["a", "long"]}, set(ids) - {"a", "long"}),
        ({"allow": ["a#0", "long"]}, {"a#0", "long"}),
        ({"filter": cut.filter(allow=ids[:5], deny=["a"])}, set(ids[1:5])),
        ({"where": {"n": {"gte": 30}}}, set(ids[30:])),
    ]:
        assert cut.search(query, 100, **options) == [hit for hit in hits if hit.docid in kept]
    others = [hit.docid for hit in hits if hit.docid != "a"]
    assert list(cut.search_batch({"a": query}, 100, remove_query=True).docid) == others
    passages = cut.search_batch({"q": query}, 999, deny={"q": ["a"]}, maxp=False).docid
    assert set(map(document_of, passages)) == set(others)
    assert cut.score(query, ids) == [dict(hits).get(docid, 0) for docid in ids]
    assert list(cut.rerank({"q": query}, {"q": ids}, 5).docid) == list(dict(hits[:5]))
    assert list(cut.rerank({"q": query}, {"q": ids[:3]}, deny={"q": ["a"]}).docid) == [
        docid for docid in others if docid in ids[:3]
    ]
    assert (cut.postings("otter")[0], "otter" in cut.vector("long")) == (["long"], True)
    with pytest.warns(TwogtiWarning, match="1 of the 2 ids to deny"):
        cut.search(query, deny=["long", "long#1"])
    with pytest.raises(UsageError, match="no document 'nowhere'"):
        cut.score(query, ["nowhere"])


def test_a_document_is_explained_by_its_best_passage(cut):
    for rank, (docid, score, passage) in enumerate(by_best_passage(cut, "w1 w7"), 1):
        found = cut.explain("w1 w7", docid, 5)
        assert (found.docid, found.complete_score, found.passage) == (docid, score, passage)
        assert found.rank == (rank if rank <= 5 else None)
        assert found.rank is None or found.outcome == "finished"
    assert cut.explain("otters", "long", deny=["long"]).outcome == "filtered"


def test_a_hit_with_more_is_still_a_hit(cut):
    [hit] = cut.search("otters", fields=["n"])
    docid, score = hit
    assert isinstance(hit, Hit) and hit == Hit(docid, score) and hash(hit) == hash((docid, score))
    assert hit._asdict() == {"docid": "long", "score": score}
    copy = pickle.loads(pickle.dumps(hit))
    assert (copy, copy.fields, copy.passage) == (hit, {"n": 99}, hit.passage)
    assert (Hit(docid, score).passage, Hit(docid, score).fields) == (None, {})
    assert list(cut.search_batch(["otters"], fields=["n"], maxp=False).n) == [99]


def test_fields_and_ids_of_a_plain_index(records, tmp_path):
    twogti.build_index(tmp_path / "index", text=records, store=True)
    with twogti.Writer(tmp_path / "index") as writer:
        writer.delete(["a"])
    index = twogti.Index(tmp_path / "index")
    assert list(index.ids()) == [record["id"] for record in records[1:]]
    with pytest.warns(TwogtiWarning, match="no hit has the field 'm'"):
        [hit] = index.search("otters", fields=["n", "m"])
    assert (hit.fields, hit.passage) == ({"n": 99, "m": None}, None)


def test_the_command_shows_the_passage_and_its_matches(cut):
    command = ["search", str(cut.path), "-q", "sleeping otter"]
    _, row, passage, matches = CliRunner().invoke(main, command).stdout.splitlines()
    assert row.split()[:2] == ["1", "long"]
    assert passage.endswith(ENDING) and matches.strip() == "matches: Otters, sleep"
    record = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)
    assert record["passage"] == cut.search("otter")[0].passage._asdict()


def test_a_terminal_gets_the_matches_in_colour_and_no_control_characters(monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    text = "filler " * 200 + "\x1b[2J otters\1 swim\n" + "filler " * 200
    shown = passage_view._view(text, [(at := text.index("otters"), at + 6)], 80)
    assert "\x1b[33m\x1b[1motters\x1b[0m" in shown
    lines = unstyle(shown).splitlines()
    assert len(lines) <= 5 and all(line.isprintable() and len(line) <= 80 for line in lines)
    assert lines[0].lstrip().startswith("... filler") and lines[-1].endswith("filler ...")


@pytest.mark.parametrize(
    ("options", "text", "query", "marked"),
    [
        ({}, "🦦 The otter’s diet: Otters, notter.", "the otters", ["otter’s", "Otters"]),
        ({}, "pi is 3.14, not 3", "3.14", ["3.14"]),
        ({"analyzer": "words"}, "水獺在河里游泳 ऊदबिलाव", "游泳 ऊदबिलाव", ["游泳", "ऊदबिलाव"]),
        ({"vocab": "vocab.txt"}, "Bees, cats; sea_bee", "bees", ["Bees", "bee"]),
        ({"analyzer": "words"}, "tune tuned tuner", "tune", ["tune", "tuned"]),
    ],
)
def test_the_words_that_are_marked(tmp_path, monkeypatch, options, text, query, marked):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vocab.txt").write_text("bee\n##s\ncat\nsea\n_\n")
    twogti.build_index("index", text={"d": text}, passages=True, **options)
    request = request_for(twogti.Index("index"), [query], query_format="text")
    [spans] = marks_in(request, request.vectors()[0], ["d#0"], [text])
    assert [text[start:end] for start, end in spans] == marked
