"""`sync`, the hashes behind it, and deleting by `where`."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

from helpers.commands import invoke
from helpers.models import save_tiny
from helpers.samples import random_vectors
from twogti import Index, InputError, TwogtiWarning, UsageError, Writer, copy_index, verify_index
from twogti.store.snapshot import open_snapshot
from twogti.text.corpus_run import CorpusRun

STORED = Path(__file__).parent / "stored"
WORDS = ["otter", "river", "fish", "stone", "cat", "nap", "bee", "hive", "wax"]
TEXTS = {"a": "otters swim", "b": "cats nap", "c": "bees dance"}


def sync(path, **sources):
    with Writer(path) as writer:
        return writer.sync(**sources)


def run(*arguments):
    return invoke(*arguments, status=None)


def ids(path):
    return sorted(open_snapshot(path).ids())


def random_record(r, docid):
    sentences = (" ".join(r.choices(WORDS, k=4)).capitalize() + "." for _ in range(r.randrange(6)))
    return {"id": docid, "text": " ".join(["Otter.", *sentences]), "year": r.randrange(3)}


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"store": True, "filter_fields": "year", "reorder": True},
        {"filter_fields": "year", "shards": 3, "encoding": "block_simdbp"},
        {"passage_tokens": 8},
        {"passage_tokens": 8, "filter_fields": "year", "shards": 2},
        {"passage_tokens": 8, "store": True, "filter_fields": "year", "reorder": True, "shards": 2},
    ],
    ids=str,
)
def test_a_synced_index_equals_a_fresh_build(build, tmp_path, options):
    r, keeps_year = random.Random(1), "filter_fields" in options
    source = {f"d#{n}": random_record(r, f"d#{n}") for n in range(30)}
    path = build(text=source.values(), **options)

    def contents(path):
        snapshot = open_snapshot(path)
        kept = [snapshot.find(docid) for docid in sorted(source)] if keeps_year else []
        terms = {
            name: [term for term, *_ in snapshot.native.document(name)]
            for docid in source
            for name in snapshot.engine_ids(docid)
        }
        passages = [*map(snapshot.passage, terms)] if "passage_tokens" in options else []
        records = [snapshot.segments[segment].records.record(doc) for segment, doc in kept]
        return ids(path), verify_index(path).documents, terms, passages, records

    for turn in range(6):
        old, chosen = source, r.sample(sorted(source), 8)
        source = {docid: old[docid] for docid in old if docid not in chosen[:2]}
        for docid in [*chosen[2:5], f"new{turn}", f"new{turn}#0"]:
            source[docid] = random_record(r, docid)
        for docid in chosen[5:]:
            source[docid] = old[docid] | {"year": 9 + turn}
        seen = ("text", "year")[: 1 + keeps_year]
        changed = sum(any(old[d][f] != source[d][f] for f in seen) for d in chosen[2:])
        assert sync(path, text=source.values()) == (2, changed, len(source) - 2 - changed, 2)
        assert contents(path) == contents(build(text=source.values(), **options))
        if turn % 3 == 1:
            with Writer(path) as writer:
                writer.compact()
        copy_index(path, path := tmp_path / f"copy{turn}")
    generation = verify_index(path).generation
    assert sync(path, text=[*source.values()][::-1]).unchanged == len(source)
    assert verify_index(path).generation == generation


def test_any_edit_is_seen_and_the_kind_of_file_is_not(build, saved):
    text = "Otters swim in rivers, and eat fish."
    edits = {text[:n] + "x" + text[n + 1 :] for n in range(len(text))}
    edits |= {text[:n] for n in range(len(text))} | {text + " ", text + "\0", text.lower()}
    path = build(text={str(n): text for n in range(len(edits))})
    lines = "".join(f"{n}\t{text}\n" for n in range(len(edits)))
    assert sync(path, text=saved(lines, "corpus.tsv")).unchanged == len(edits)
    assert sync(path, text=dict(enumerate(edits))).changed == len(edits)


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize("keep_bm25_only", [False, True])
def test_ready_vectors_and_expansions_count_too(build, keep_bm25_only):
    learned = {
        docid: {term: weight / 4 for term, weight in vector.items()} | {"whole": 2}
        for docid, vector in random_vectors(1, 20, terms=6, density=0.7).items()
    }
    first, second, third, *_ = learned
    sources = {
        "learned": learned,
        "text": dict.fromkeys([*learned, "only text"], "t1 t2"),
        "expansions": {first: "t3"},
    }
    path = build(**sources, analyzer="whitespace", keep_bm25_only=keep_bm25_only)
    count = len(learned) + keep_bm25_only
    sources["learned"] = {d: dict(reversed(learned[d].items())) for d in reversed(learned)}
    assert sync(path, **sources) == (0, 0, count, 0)
    sources["learned"][second]["whole"] = 2.5
    sources["expansions"] = {first: "t4"}
    sources["text"][third] = "t1"
    assert sync(path, **sources) == (0, 3, count - 3, 0)
    assert verify_index(path).deleted == 3
    assert Index(path).search({"whole": 1}, 1) == [(second, 250)]


@pytest.mark.parametrize("options", [{}, {"passages": True, "store": True}], ids=str)
def test_an_empty_or_faulty_source_deletes_nothing(build, saved, options):
    path = build(text=TEXTS, **options)
    for empty in (saved("", "empty.tsv"), saved("id,text\n", "header.csv"), []):
        with pytest.warns(TwogtiWarning, match="nothing is deleted"):
            assert sync(path, text=empty) == (0, 0, 0, 0)
    with pytest.raises(InputError, match="line 2"):
        sync(path, text=saved('{"id": "a", "text": "new"}\n{"id": "b", "te', "cut.jsonl"))
    assert (ids(path), verify_index(path).generation) == (["a", "b", "c"], 0)


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize(
    "options", [{}, {"passage_tokens": 6}, {"expansions": {"a": "mammals"}}], ids=str
)
def test_only_new_and_changed_texts_are_encoded(build, tmp_path, monkeypatch, options):
    encoded, chunks = [], CorpusRun.chunks

    def noting(run, texts, *rest, **named):
        encoded.extend(text for _, text in texts)
        return chunks(run, texts, *rest, **named)

    def records(texts, year):
        return [{"id": docid, "text": text, "year": year} for docid, text in texts.items()]

    words = ["otters", "swim", "cats", "nap", "hunt", "bees", "dance", "owls"]
    model = save_tiny(tmp_path / "model", words=words)
    settings = {"encoder": model, "encode": True, "store": True, **options}
    path = build(text=records(TEXTS, 1), **settings)
    monkeypatch.setattr(CorpusRun, "chunks", noting)
    again = {name: options[name] for name in options.keys() & {"expansions"}}
    assert (sync(path, text=records(TEXTS, 1), **again), encoded) == ((0, 0, 3, 0), [])
    texts = {"a": TEXTS["a"], "b": "cats hunt", "d": "owls", "blank": ""}
    assert sync(path, text=records(texts, 2), **again) == (2, 2, 0, 1)
    assert sync(path, text=records(texts, 2), **again) == (0, 0, 4, 0)
    assert encoded == ["cats hunt", "owls", ""]
    synced, fresh = Index(path), Index(build(text=records(texts, 2), **settings))
    assert synced.search("otters, cats and owls") == fresh.search("otters, cats and owls")
    assert synced.document("a") == fresh.document("a")


def test_an_empty_path_or_an_unfinished_part_deletes_nothing(build, saved):
    parts = [saved("a\totters\n", "parts/1.tsv"), saved("b\tcats\n", "parts/2.tsv")]
    path = build(text=parts)
    parts[1].write_text("")
    with pytest.warns(TwogtiWarning, match="2.tsv: it is empty.*not deleted"):
        assert sync(path, text=parts) == (0, 0, 1, 0)
    unfinished = saved("b\tca", "parts/2.tsv.tmp")
    with pytest.warns(TwogtiWarning) as warned:
        assert sync(path, text=parts[0].parent) == (0, 0, 1, 0)
    assert "2.tsv.tmp: it is unfinished" in str(warned[-1].message)
    unfinished.unlink()
    assert sync(path, text=parts[0].parent) == (0, 0, 1, 1)


@pytest.mark.filterwarnings("ignore:.*skipped files")
@pytest.mark.parametrize("options", [{}, {"passages": True}], ids=str)
def test_empty_and_skipped_files_hold_up_no_deletion(build, saved, options):
    files = [saved("Otters swim.", f"notes/{name}.md") for name in ("kept", "emptied", "gone")]
    path = build(files=files[0].parent, **options)
    files[1].write_text("")
    files[2].unlink()
    saved(b"\x89PNG\0", "notes/picture.png")
    assert sync(path, files=files[0].parent) == (0, 0, 1, 2)
    assert ids(path) == ["kept.md"]


@pytest.mark.parametrize("options", [{}, {"passage_tokens": 4, "store": True}], ids=str)
def test_a_folder_is_kept_in_step(build, saved, tmp_path, options):
    files = [saved(f"Otters swim in river {n}. They eat.", f"notes/{n} a#.txt") for n in range(4)]
    folder = files[0].parent
    path = build(files=folder, filter_fields="modified", **options)
    os.utime(files[0], (0, 0))
    files[1].write_text("Cats nap.")
    files[2].unlink()
    assert sync(path, files=folder) == (0, 1, 2, 1)
    old = Index(path).search("otters", where={"modified": {"lt": "1971"}})
    assert [hit.docid for hit in old] == ["0 a#.txt"]

    files[3].unlink()
    (tmp_path / "unmounted").mkdir()
    with pytest.warns(TwogtiWarning) as warned:
        assert sync(path, files=[folder, tmp_path / "unmounted"]).deleted == 0
        saved(b"\x1f\x8b\x08 cut short", "notes/broken.txt.gz")
        assert sync(path, files=folder).deleted == 0
    assert sum("not deleted" in str(warning.message) for warning in warned) == 2
    assert ids(path) == ["0 a#.txt", "1 a#.txt", "3 a#.txt"]


def test_a_source_with_all_new_ids(build):
    path = build(text=TEXTS)
    assert sync(path, text={"z": "otters dive"}) == (1, 0, 0, 3)
    assert (ids(path), verify_index(path).terms) == (["z"], 2)


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize("name", ["v1-tiled", "v1-shards", "v2-block_simdbp"])
def test_an_older_index_has_no_hashes_until_its_first_sync(tmp_path, name):
    path = shutil.copytree(STORED / name, tmp_path / "index")
    vectors = {docid: {"dense": 1 + n} for n, docid in enumerate(ids(path)[1:])}
    with Writer(path) as writer:
        writer.add(learned={"new": {"dense": 1}}, bm25={"new": {"dense": 1}})
        writer.compact()
    vectors["new"] = {"dense": 1}
    assert sync(path, learned=vectors, bm25=vectors) == (0, len(vectors) - 1, 1, 1)
    copy_index(path, tmp_path / "copy")
    assert sync(tmp_path / "copy", learned=vectors, bm25=vectors) == (0, 0, len(vectors), 0)


def test_the_command_prints_the_counts(build, saved):
    path = build(text=TEXTS)
    corpus = saved("a\totters swim\nb\tcats hunt\nd\tfish\ne\teels\n", "corpus.tsv")
    printed = run("add", path, "--text", corpus, "--sync").stdout
    assert printed == f"{path}: 2 added, 1 changed, 1 unchanged, 1 deleted, 4 in all\n"


@pytest.mark.parametrize("options", [{}, {"passage_tokens": 4, "shards": 2}], ids=str)
def test_deleting_by_where(build, options):
    records = [{"id": f"d{n}", "text": "One otter. " * 4, "year": 2016 + n} for n in range(8)]
    path = build(text=records, filter_fields="year", **options)
    with Writer(path) as writer:
        writer.add(text=[{"id": "new", "text": "otter", "year": 2000}])
        assert writer.delete(where={"year": {"lt": 2018}}) == 3
        assert writer.delete(where={"year": {"lt": 2018}}) == 0
        for wrong in ({}, [], [{}], [[]], {"yaer": 1}, None):
            with pytest.raises(UsageError):
                writer.delete(where=wrong)
        with pytest.raises(UsageError, match="either"):
            writer.delete(["d5"], where={"year": 2020})
    bounds = [f"--where={json.dumps({'year': bound})}" for bound in ({"gt": 2019}, {"lt": 2022})]
    assert run("delete", path, *bounds).stdout == f"{path}: 2 deleted, 4 in all\n"
    assert run("delete", path, "--where={}").exit_code == 2
    assert ids(path) == ["d2", "d3", "d6", "d7"]
