"""Adding, deleting and compacting, against a dictionary and brute force."""

import json
import pickle
import random
import shutil
import warnings
from pathlib import Path

import pytest

import twogti
from helpers.samples import postings_of
from twogti import Index, TwogtiError, TwogtiWarning, UsageError, Writer, describe_index

STORED = Path(__file__).parent / "stored"
TERMS = [f"t{n}" for n in range(14)]


def document(rng):
    """Learned weights, some above 255, and frequencies of most of the same terms."""
    terms = rng.sample(TERMS, rng.randint(0, 6))
    learned = {term: rng.choice([rng.randint(1, 9), rng.randint(1, 700)]) for term in terms}
    return learned, {term: rng.randint(1, 4) for term in [*terms[1:], "t0"]}


def sides(documents):
    return {
        "learned": [(docid, pair[0]) for docid, pair in documents.items()],
        "bm25": [(docid, pair[1]) for docid, pair in documents.items()],
    }


def brute_force(documents, query):
    scores = {
        docid: sum(weight * learned.get(term, 0) for term, weight in query.items())
        for docid, (learned, _) in documents.items()
    }
    return {docid: score for docid, score in scores.items() if score}


def check(index, documents, rng, *, in_order):
    assert len(index) == len(documents)
    query = {term: rng.randint(1, 5) for term in rng.sample(TERMS, 4)}
    scores, k = brute_force(documents, query), rng.choice([1, 3, 10, 1000])
    best = sorted(scores.items(), key=lambda pair: -pair[1])[:k]
    for algorithm in ("auto", "bmw", "exhaustive"):
        hits = index.search(query, k, algorithm=algorithm)
        assert [hit.score for hit in hits] == [score for _, score in best]
        assert all(scores[hit.docid] == hit.score for hit in hits)
        assert hits == best or not in_order  # ties go to the earlier addition
    for method in ("fast", "gt", "r2", "approximate"):
        hits = index.search(query, k, method)
        assert len({hit.docid for hit in hits}) == len(best)
        assert all(hit.docid in scores for hit in hits)
    allowed = [docid for docid in documents if rng.random() < 0.3]
    hits = index.search(query, 1000, allow=allowed)
    assert dict(hits) == {docid: scores[docid] for docid in allowed if docid in scores}
    for docid in rng.sample(sorted(documents), min(2, len(documents))):
        assert index.vector(docid) == documents[docid][0]
        assert index.explain(query, docid).complete_score == scores.get(docid, 0)
    assert sorted(index.postings("t1")[0]) == sorted(brute_force(documents, {"t1": 1}))


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize(
    ("seed", "options"),
    [
        *enumerate(
            [
                {},
                {},
                {"encoding": "block_simdbp"},
                {"shards": 3},
                {"reorder": True, "shards": 2},
                {"fill": "scaled-weight"},
                {"bm25_impacts": True},
            ]
        )
    ],
)
def test_random_changes_agree_with_a_dictionary(build, tmp_path, seed, options):
    rng = random.Random(seed)
    documents = {f"d{n}": document(rng) for n in range(60)}
    path = build(**sides(documents), **options)
    index, most_segments = Index(path), 0
    for _ in range(30):
        changed, abandoned = dict(documents), rng.random() < 0.15
        writer = Writer(path)
        for _ in range(rng.randint(1, 3)):
            ids = [f"d{n}" for n in rng.sample(range(120), rng.choice([1, 2, 5, 20]))]
            match rng.choices(["add", "delete", "compact", "empty"], [24, 14, 3, 1])[0]:
                case "add":
                    batch = {docid: document(rng) for docid in ids}
                    assert writer.add(**sides(batch)) == len(batch)
                    changed = {d: pair for d, pair in changed.items() if d not in batch} | batch
                case "delete":
                    assert writer.delete(ids) == len(changed.keys() & set(ids))
                    changed = {d: pair for d, pair in changed.items() if d not in ids}
                case "empty":
                    writer.delete(list(changed))
                    changed = {}
                case "compact":
                    writer.compact()
        if not abandoned:
            writer.commit()
        writer.close()
        check(index, documents, rng, in_order="reorder" not in options)  # the old snapshot
        documents = documents if abandoned else changed
        if rng.random() < 0.3:
            index = Index(path, threads=rng.choice([1, 3]))
        index.reload()
        check(index, documents, rng, in_order="reorder" not in options)
        most_segments = max(most_segments, len(twogti.verify_index(path).segments))
    assert 1 < most_segments < 10
    twogti.export_index(path, tmp_path / "out.jsonl", "jsonl")
    records = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert {r["id"]: r["vector"] for r in records} == {d: p[0] for d, p in documents.items()}


@pytest.mark.parametrize("options", [{}, {"encoding": "block_simdbp"}, {"shards": 2}])
def test_a_compacted_bm25_index_equals_a_fresh_one(build, options):
    rng = random.Random(3)
    texts = {f"d{n}": " ".join(rng.choices(TERMS, k=rng.randint(1, 40))) for n in range(90)}
    first = dict(list(texts.items())[:80])
    path = build(text=first | {"gone": "only here " * 50}, **options)
    with Writer(path) as writer:
        writer.add(text={docid: texts[docid] for docid in texts if docid not in first})
        writer.delete(["gone"])
    fresh = build(text=texts, **options)
    assert postings_of(path) != postings_of(fresh)
    with Writer(path) as writer:
        writer.compact()
    assert postings_of(path) == postings_of(fresh)

    def lists(index):
        return [file.read_bytes() for file in sorted(index.rglob("*.bin"))]

    assert lists(path) == lists(fresh)
    facts, expected = describe_index(path), describe_index(fresh)
    for name in ("documents", "terms", "postings", "average_length", "shards", "deleted"):
        assert facts[name] == expected[name]


def test_a_term_has_one_idf_in_every_segment(build):
    texts = {f"d{n}": "otters swim" if n < 2 else "cats nap" for n in range(20)}
    path = build(text=texts)
    with Writer(path) as writer:
        writer.add(text={"new": "otters swim"})
    assert describe_index(path)["segments"] == 2
    fresh = Index(build(text=texts | {"new": "otters swim"}))
    assert Index(path).search("otters") == fresh.search("otters")
    assert Index(path).vector("d0") == Index(path).vector("new") == fresh.vector("new")


def test_a_commit_leaves_the_old_files_alone(build):
    path = build(learned={f"d{n}": {"a": 1 + n} for n in range(50)})
    before = {file: file.stat().st_mtime_ns for file in path.glob("*.bin")}
    for turn in range(8):
        with Writer(path) as writer:
            writer.add(learned={f"d{turn}": {"a": 100}})
    assert {file: file.stat().st_mtime_ns for file in before} == before
    assert describe_index(path)["segments"] <= 3
    assert len(list(path.glob("deleted-*"))) == 1
    assert len(list(path.glob("segment-*"))) == describe_index(path)["segments"] - 1


def test_the_scale_is_the_indexs(build):
    scaled, whole = build(learned={"a": {"t": 1.5}}), build(learned={"a": {"t": 150}})
    with Writer(scaled) as writer:
        writer.add(learned={"b": {"t": 2}})
        with pytest.raises(TwogtiError, match="look scaled already"):
            writer.add(learned={"c": {"t": 150}})
        with pytest.raises(UsageError, match="scale is 100"):
            writer.add(learned={"c": {"t": 1.5}}, scale=10)
        with pytest.raises(TwogtiError, match="above the limit"):
            writer.add(learned={"c": {"t": 700}}, scale=100)
    assert Index(scaled).search({"t": 1}) == [("b", 200), ("a", 150)]
    with Writer(whole) as writer:
        with pytest.raises(TwogtiError, match="fractions"):
            writer.add(learned={"b": {"t": 2.4}})
        writer.add(learned={"b": {"t": 2.4}}, scale=1)
    assert Index(whole).search({"t": 1}) == [("a", 150), ("b", 2)]


@pytest.mark.parametrize(
    ("built", "added", "cause"),
    [
        ({"text": {"a": "t"}}, {"learned": {"b": {"t": 1}}}, "no learned side"),
        ({"learned": {"a": {"t": 1}}}, {"text": {"b": "t"}}, "give --learned"),
        ({"learned": {"a": {"t": 1}}, "text": {"a": "t"}}, {"learned": {"b": {}}}, "BM25 side"),
        ({"learned": {"a": {"t": 1}}}, {"learned": {"b": {}}, "text": {"b": "t"}}, "no BM25"),
        ({"bm25": {"a": {"t": 1}}}, {"text": {"b": "t"}}, "no tokeniser"),
        ({"text": {"a": "t"}}, {"text": {"b": "t"}, "analyzer": "words"}, "not the index's"),
        ({"text": {"a": "t"}}, {"text": {"b": "t"}, "fill": "one"}, "fill is None"),
    ],
)
def test_a_batch_that_does_not_fit_is_refused(build, built, added, cause):
    path = build(**built)
    checksum = describe_index(path)["checksum"]
    with Writer(path) as writer, pytest.raises(UsageError, match=cause):
        writer.add(**added)
    assert describe_index(path)["checksum"] == checksum


def test_one_writer_at_a_time(build):
    path = build(learned={"a": {"t": 1}})
    with Writer(path) as writer:
        with pytest.raises(TwogtiError, match="another process is writing"):
            Writer(path)
        with pytest.raises(TwogtiError, match="another process is writing"):
            twogti.build_index(path, learned={"b": {"t": 1}}, replace=True)
        writer.add(learned={"c": {"t": 2}})
        assert Index(path).search({"t": 1}) == [("a", 1)]
    with pytest.raises(UsageError, match="closed"):
        writer.delete(["a"])
    twogti.build_index(path, learned={"b": {"t": 1}}, replace=True)
    assert Index(path).search({"t": 1}) == [("b", 1)]


def test_an_exception_commits_nothing(build):
    path = build(learned={"a": {"t": 1}})
    before = sorted(path.iterdir())
    with pytest.raises(KeyError), Writer(path) as writer:
        writer.delete(["a"])
        writer.add(learned={"b": {"t": 1}})
        raise KeyError
    assert sorted(path.iterdir()) == before
    assert Index(path).search({"t": 1}) == [("a", 1)]


def test_a_reader_keeps_its_snapshot_until_it_reloads(build):
    path = build(learned={"a": {"t": 1}, "b": {"t": 2}})
    index = Index(path)
    only_a, pickled = index.filter(allow=["a"]), pickle.dumps(index)
    assert not index.reload()
    with Writer(path) as writer, pytest.warns(TwogtiWarning, match="1 of the 2 ids"):
        writer.delete(["a", "unknown"])
        writer.compact()
    assert index.search({"t": 1}, filter=only_a) == [("a", 1)]
    assert index.reload()
    assert "a" not in index
    with pytest.raises(UsageError, match="after a reload"):
        index.search({"t": 1}, filter=only_a)
    with pytest.raises(TwogtiError, match="reload"):
        pickle.loads(pickled).search({"t": 1})


@pytest.mark.parametrize("name", ["v1-tiled", "v1-block_simdbp", "v1-shards"])
def test_an_index_of_version_1_takes_writes(tmp_path, name):
    path = shutil.copytree(STORED / name, tmp_path / "index")
    before = Index(path).search({"wide": 1, "dense": 2}, 1000)
    assert describe_index(path)["format_version"] == 1
    with Writer(path) as writer:
        writer.delete([before[0].docid])
        writer.add(learned={"new": {"other": 3}}, bm25={"new": {"other": 1}})
    for _ in range(2):
        assert twogti.verify_index(path).format_version == 4
        assert Index(path).search({"wide": 1, "dense": 2}, 1000) == before[1:]
        assert Index(path).search({"other": 1}) == [("new", 3)]
        with Writer(path) as writer:
            writer.compact()


def test_the_commands(cli, tmp_path):
    (tmp_path / "old.tsv").write_text("d1\totters swim\nd2\tcats nap\nd3\tbees hum\n")
    (tmp_path / "new.tsv").write_text("d2\totters nap\nd4\totters dive\n")
    twogti.build_index(tmp_path / "i", text=tmp_path / "old.tsv")
    added = cli("add", "i", "--text", "new.tsv", "--analyzer", "english", cwd=tmp_path)
    assert added.stdout == "i: 1 added, 1 replaced, 4 in all\n"
    deleted = cli("delete", "i", "d1", "--ids", "-", input="d3\r\n", cwd=tmp_path)
    assert deleted.stdout == "i: 2 deleted, 2 in all\n"
    cli("compact", "i", cwd=tmp_path)
    assert [hit.docid for hit in Index(tmp_path / "i").search("otters")] == ["d2", "d4"]
    assert "not a twogti index" in cli("delete", ".", "d1", status=1, cwd=tmp_path).stderr


def test_nfcorpus_in_batches_is_as_good_as_a_fresh_build(data, nfcorpus_index, build):
    import gzip

    def records(name):
        with gzip.open(data / "nfcorpus" / name, "rt") as file:
            return {r.get("id", r.get("_id")): r for r in map(json.loads, file)}

    vectors, texts = records("splade-v3/docs.jsonl.gz"), records("corpus.jsonl.gz")

    def batch(ids):
        return {"learned": [vectors[d] for d in ids], "text": [texts[d] for d in ids]}

    def ndcg(path):
        run = Index(path).search_batch(data / "nfcorpus/splade-v3/queries.jsonl.gz", 10, "fast")
        with warnings.catch_warnings(action="ignore"):
            return twogti.evaluate(run, data / "nfcorpus/qrels.tsv", ["nDCG@10"]).iloc[0]["nDCG@10"]

    ids = list(vectors)
    path = build(**batch(ids[:2700]), vocab=data / "bert-vocab.txt")
    with Writer(path) as writer:
        writer.add(**batch(ids[2700:3400]))
        writer.add(**batch(ids[3400:] + ids[:50]))
    assert describe_index(path)["segments"] == 3
    fresh, grown = ndcg(nfcorpus_index), ndcg(path)
    with Writer(path) as writer:
        writer.compact()
    assert (grown, ndcg(path)) == pytest.approx((fresh, fresh), abs=0.002)


def test_a_batch_of_numbers_in_an_index_of_tokens_draws_a_warning(tmp_path):
    twogti.build_index(tmp_path / "index", learned={"a": {"cat": 1}})
    with Writer(tmp_path / "index") as writer, pytest.warns(TwogtiWarning, match="none of its 30"):
        writer.add(learned={"b": dict.fromkeys(range(30), 1)})


def test_hits_are_not_taken_for_ids(tmp_path):
    twogti.build_index(tmp_path / "index", learned={"a": {"cat": 1}})
    index = Index(tmp_path / "index")
    hits = index.search({"cat": 1})
    with pytest.raises(UsageError, match="deny takes document ids"):
        index.search({"cat": 1}, deny=hits)
    with Writer(index.path) as writer, pytest.raises(UsageError, match="delete takes document"):
        writer.delete(hits)


def test_text_without_a_vector_is_not_dropped_in_silence(tmp_path):
    twogti.build_index(tmp_path / "index", learned={"a": {"cat": 1}}, text={"a": "cat"})
    with Writer(tmp_path / "index") as writer, pytest.warns(TwogtiWarning, match="no vector"):
        assert writer.add(learned={"b": {"cat": 1}}, text={"a": "dog", "b": "cat"}) == 1


@pytest.mark.filterwarnings("error::twogti.TwogtiWarning")
@pytest.mark.parametrize("form", ["records", "json", "csv", "parquet"])
def test_a_batch_is_read_by_the_fields_that_the_build_named(tmp_path, form):
    import pandas as pd

    first = {"key": "k", "id": "row", "title": "unread", "lead": "cats", "story": "purr"}
    path, file = tmp_path / "index", tmp_path / "batch"
    twogti.build_index(path, text=[first], id_field="key", text_fields="lead,story")
    batch = [first | {"story": "hunt"}]
    if form != "records":
        options = {"orient": "records"} if form == "json" else {"index": False}
        getattr(pd.DataFrame(batch), f"to_{form}")(file, **options)
    with Writer(path) as writer:
        writer.add(text=batch if form == "records" else file)
        writer.add(text={"pair": "dogs"})
        writer.add(text=[{"key": "own", "title": "bees", "story": "hum"}], text_fields="title")
    index = Index(path)
    assert len(index) == 3
    terms = [sorted(index.vector(docid)) for docid in ("k", "pair", "own")]
    assert terms == [["cat", "hunt"], ["dog"], ["bee"]]


def test_an_empty_batch_changes_nothing(tmp_path):
    path, vectors = tmp_path / "index", {"a": {"x": 1.5}}
    twogti.build_index(path, learned=vectors, text={"a": "x"}, store=True)
    (tmp_path / "empty").touch()
    with Writer(path) as writer:
        assert writer.add(learned=[], text=[]) == 0
        with pytest.warns(TwogtiWarning, match="empty holds no documents"):
            assert writer.add(learned=tmp_path / "empty", text=tmp_path / "empty") == 0
        with pytest.raises(TwogtiError, match="text: it has no documents"):
            writer.add(learned=vectors, text=[])
    assert describe_index(path)["generation"] == 0


def test_a_batch_without_weights_fits_any_scale(tmp_path):
    twogti.build_index(tmp_path / "index", learned={"a": {"x": 1.5}})
    with Writer(tmp_path / "index") as writer:
        assert writer.add(learned={"b": {}}) == 1
        writer.add(learned={"c": {"x": 2}})
    assert Index(tmp_path / "index").search({"x": 1}) == [("c", 200), ("a", 150)]


def test_a_writer_stays_with_its_index_when_a_link_is_moved(tmp_path):
    for name in ("old", "new"):
        twogti.build_index(tmp_path / name, text={name: "cats"})
    link = tmp_path / "current"
    link.symlink_to("old")
    with Writer(link) as writer:
        writer.add(text={"added": "dogs"})
        link.unlink()
        link.symlink_to("new")
    assert [len(Index(tmp_path / name)) for name in ("old", "new")] == [2, 1]
