"""Cutting texts into passages, and keeping them as documents."""

import pickle
import random
from itertools import pairwise

import pytest

from twogti import TwogtiWarning, UsageError, Writer, describe_index, verify_index
from twogti.store.passages import PASSAGES_FILE
from twogti.store.snapshot import open_snapshot
from twogti.text import passages
from twogti.text.analysis import Analyzer, named_analyzer
from twogti.text.passages import Cutter
from twogti.text.vocabularies import load_vocab

WORDS = ["otters", "swim", "the", "re-un", "café", "水獺", "🦦", "x" * 30, "a,b", "don't"]
BREAKS = [" "] * 12 + [". ", ". ", "\n", "\r\n", ".\n\n", "\t", "\xa0"]
LONG = " ".join(f"Sentence w{n} is here." for n in range(60))


def random_text(r, words):
    return "".join(r.choice(WORDS) + r.choice(BREAKS) for _ in range(words))


def passages_of(path, docid):
    snapshot = open_snapshot(path)
    return [*map(snapshot.passage, snapshot.engine_ids(docid))]


@pytest.mark.parametrize("window", [3, 200])
@pytest.mark.parametrize("by_words", [True, False])
def test_passages_fit_and_leave_nothing_out(saved, monkeypatch, window, by_words):
    monkeypatch.setattr(passages, "_WINDOW", window)
    vocabulary = load_vocab(saved("\n".join(["otter", "##s", "swim", "the", "x", "##x", "a", "."])))
    tokenize, r = vocabulary.tokenize, random.Random(window)
    cutter = Cutter(Analyzer("", tokenize, by_words), 12)
    for text in [random_text(r, r.randrange(1, 120)) for _ in range(15)]:
        spans = cutter.spans(text)
        assert cutter.count(text) == len(tokenize([text])[0])
        assert all(0 < len(tokenize([text[start:end]])[0]) <= 12 for start, end in spans)
        assert all(a[0] <= b[0] and a[1] < b[1] for a, b in pairwise(spans))
        covered = {at for start, end in spans for at in range(start, end)}
        assert all(at in covered or letter.isspace() for at, letter in enumerate(text))
    assert bool(cutter._word_sizes) == by_words


def test_cuts_fall_at_paragraphs_and_sentences_and_passages_overlap():
    cutter = Cutter(named_analyzer("english"), 20)
    wrapped = LONG.replace(" is", "\nis")
    spans = cutter.spans(wrapped)
    assert all(wrapped[start] == "S" and wrapped[end - 1] == "." for start, end in spans)
    assert all(second[0] < first[1] for first, second in pairwise(spans))
    paragraphs = ["One two three. " * 4, "Four five six. " * 4]
    text = "\n\n".join(paragraphs)
    assert [text[start:end] for start, end in cutter.spans(text)] == [p[:-1] for p in paragraphs]
    assert cutter.spans(" \n") == cutter.spans("") == [(0, 0)]


@pytest.mark.parametrize("options", [{}, {"store": True}, {"filter_fields": "title"}], ids=str)
def test_offsets_count_in_the_body_and_its_text_is_kept_once(build, options):
    r = random.Random(1)
    noise = " ".join(r.randbytes(6).hex() for _ in range(3000))
    records = [
        {"id": "a", "title": "Über 🦦 and their many ways", "text": "🦦 " + noise},
        {"id": "b", "title": "Title one. " * 20, "text": LONG},
        {"id": "c", "title": "", "text": ""},
    ]
    path = build(text=records, passage_tokens=30, **options)
    for record in records:
        found = passages_of(path, record["id"])
        assert all(record["text"][start:end] == text for text, start, end in found)
        assert (found[0].start, found[-1].end) == (0, len(record["text"]))
        assert all(text for text, *_ in found) or record["id"] == "c"
    assert ((path / PASSAGES_FILE).stat().st_size < len(noise) / 10) == ("store" in options)


def test_a_text_of_several_long_fields(build):
    record = {"id": "a", "parts": [LONG, LONG.upper()], "more": {"notes": LONG.lower()}}
    path = build(text=[record], text_fields="more.notes,parts", passage_tokens=30, store=True)
    whole = open_snapshot(path).text_and_spans("a")[0]
    assert whole.split() == " ".join([LONG.lower(), LONG, LONG.upper()]).split()
    assert all(whole[start:end] == text for text, start, end in passages_of(path, "a"))


def test_an_index_of_passages_is_changed_by_document(build):
    def through_pickles(jobs):
        for job in jobs:
            pickle.loads(pickle.dumps(job))()

    texts = {"a": LONG, "a#0": LONG, "a#1": "short", "#": LONG}
    path = build(text=texts, passage_tokens=20, shards=3, run_shards=through_pickles)
    each = len(passages_of(path, "a"))
    assert describe_index(path).items() >= {"documents": 4, "passages": 3 * each + 1}.items()
    with Writer(path) as writer:
        assert (writer.add(text={"a": "brief", "b": LONG}), len(writer)) == (2, 5)
        assert (writer.delete(["a#0", "#"]), len(writer)) == (2, 3)
        with pytest.raises(UsageError, match="whole documents"):
            writer.add(bm25={"c": {"t": 1}})
    for _ in range(2):
        assert sorted(open_snapshot(path).ids()) == ["a", "a#1", "b"]
        assert passages_of(path, "a") == [("brief", 0, 5)]
        assert (verify_index(path).documents, verify_index(path).passages) == (3, each + 2)
        with Writer(path) as writer:
            writer.compact()


@pytest.mark.parametrize(
    "options",
    [
        {"passage_tokens": 0},
        {"passage_tokens": 7.5},
        {"passages": True, "learned": {"a": {"t": 1}}},
    ],
)
def test_what_cannot_be_cut_is_refused(build, options):
    with pytest.raises(UsageError, match="passage"):
        build(text={"a": "otters"}, **options)


def test_passages_fit_the_model_and_without_them_the_build_warns(build, data, recwarn):
    model = {"encoder": data / "splade-tiny", "encode": True, "max_length": 32}
    texts = {"long": LONG, "short": "Otters swim."}
    assert verify_index(build(text=texts, passages=True, **model)).passage_tokens == 30
    assert not [warning for warning in recwarn if warning.category is TwogtiWarning]
    with pytest.warns(TwogtiWarning, match="1 of the 2 texts were cut short.*--passages"):
        build(text=texts, **model)
    with pytest.raises(UsageError, match="reads 30"):
        build(text=texts, passage_tokens=31, **model)
