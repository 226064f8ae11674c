"""Pruning documents, and a twogti index as the source of another."""

import random

import pytest

import twogti
from twogti import _core
from twogti.sources.pruning import parse_rule
from twogti.store.folder import read_manifest
from twogti.store.snapshot import open_snapshot

RULES = ["top:1", "top:5", "mass:0.07", "mass:0.5", "mass:0.9", "above:3", "above:2.5"]
TERMS = [*(f"t{n}" for n in range(30)), "é", "Z", "字"]


def random_vectors(count, seed=1, prefix="d"):
    """Small weights make many ties, and some documents are empty."""
    rng = random.Random(seed)
    return {
        f"{prefix}{n}": {t: rng.randint(1, 6) for t in rng.sample(TERMS, rng.randint(0, 20))}
        for n in range(count)
    }


VECTORS = random_vectors(200)
RECORDS = [
    {"id": docid, "text": " ".join([*vector][::2] * 2), "year": 2000 + len(vector)}
    for docid, vector in VECTORS.items()
]
QUERIES = {docid: vector for docid, vector in random_vectors(12, seed=2).items() if vector}


def learned_weights(path):
    index, found = twogti.Index(path), {}
    for term in TERMS:
        for docid, _, weight in zip(*index.postings(term), strict=True):
            if weight:
                found.setdefault(docid, {})[term] = weight
    return found


def pruned(vectors, *rules):
    for rule in rules:
        vectors = {docid: parse_rule(rule).pruned(vector) for docid, vector in vectors.items()}
    return {docid: vector for docid, vector in vectors.items() if vector}


def runs(path, **options):
    index = twogti.Index(path)
    return [index.search(query, method="fast", **options) for query in QUERIES.values()]


@pytest.fixture
def source(tmp_path):
    options = {"k1": 1.4, "b": 0.7, "idf": "pisa", "bm25_scale": 3, "analyzer": "whitespace"}
    options |= {"store": True, "filter_fields": "year", "encoder": "some/model", "shards": 2}
    return twogti.build_index(tmp_path / "source", learned=VECTORS, text=RECORDS, **options).path


@pytest.mark.parametrize("rule", RULES)
def test_every_kind_of_source_is_pruned_as_the_plain_rule_says(source, tmp_path, rule):
    twogti.export_index(source, tmp_path / "docs.ciff", "ciff")
    twogti.export_index(source, tmp_path / "merged", "pisa")
    expected = pruned(VECTORS, rule)
    for given in (VECTORS, tmp_path / "docs.ciff", tmp_path / "merged", source):
        built = twogti.build_index(tmp_path / "new", learned=given, prune=rule, replace=True)
        assert learned_weights(built.path) == expected
        assert built.manifest.postings == sum(map(len, expected.values()))
        assert built.manifest.documents == len(VECTORS)


@pytest.mark.parametrize("rule", ["top:5", "mass:0.5"])
@pytest.mark.parametrize(("threads", "memory"), [(1, 1), (3, 5000)])
def test_documents_that_do_not_fit_in_memory_are_pruned_in_passes(source, rule, threads, memory):
    job, snapshot = _core.Job(threads, memory, None), open_snapshot(source)
    side = _core.index_side(b"", snapshot.native, "learned", False, job)
    kept = [term for vector in pruned(VECTORS, rule).values() for term in vector]
    lengths = _core.pruned_side(side, *parse_rule(rule), job).list_lengths(job)
    assert lengths == {term: kept.count(term) for term in kept}


def test_added_documents_are_pruned_by_every_rule_that_the_index_went_through(tmp_path):
    twogti.build_index(tmp_path / "once", learned=VECTORS, prune="mass:0.8")
    twogti.build_index(tmp_path / "twice", learned=tmp_path / "once", prune="TOP: 4")
    more = random_vectors(30, seed=3, prefix="new")
    with twogti.Writer(tmp_path / "twice") as writer:
        writer.add(learned=more)
    assert learned_weights(tmp_path / "twice") == pruned(VECTORS | more, "mass:0.8", "top:4")


def test_a_rule_that_can_hardly_be_meant(tmp_path):
    fractions = {"d": {"a": 0.5, "b": 1.5}}
    with pytest.warns(twogti.TwogtiWarning, match="removes none .* multiplied by 100"):
        twogti.build_index(tmp_path / "a", learned=fractions, prune="above:0.7")
    with pytest.raises(twogti.UsageError, match="leaves nothing"):
        twogti.build_index(tmp_path / "b", learned=fractions, prune="above:150")
    with pytest.raises(twogti.UsageError, match="is for learned weights"):
        twogti.build_index(tmp_path / "b", text=RECORDS, prune="top:3")


def test_a_copy_searches_and_grows_as_its_source_does(source, tmp_path):
    copy = twogti.build_index(tmp_path / "copy", learned=source, shards=2).path
    where = {"year": {"gte": 2010}}
    assert runs(copy) == runs(source) and runs(copy, where=where) == runs(source, where=where)
    assert twogti.Index(copy).document("d7") == RECORDS[7]
    ours, theirs = read_manifest(copy), read_manifest(source)
    for name in ("encoder", "tokenizer", "fill", "fill_ratio", "k1", "schema", "keep_bm25_only"):
        assert getattr(ours, name) == getattr(theirs, name)
    for path in (source, copy):
        with twogti.Writer(path) as writer:
            assert writer.sync(learned=VECTORS, text=RECORDS).unchanged == len(VECTORS)
            writer.add(
                learned={"new": dict.fromkeys(TERMS, 9)},
                text=[{"id": "new", "text": "t1", "year": 1}],
            )
    assert runs(copy) == runs(source)


def test_deleted_documents_stay_behind_and_given_options_win(source, tmp_path):
    with twogti.Writer(source) as writer:
        writer.delete(["d1", "d150"])
    built = twogti.build_index(tmp_path / "new", learned=source, k1=0.9, filter_fields="text")
    assert (built.manifest.k1, built.manifest.b, built.manifest.documents) == (0.9, 0.7, 198)
    assert built.manifest.filter_fields == ["text"]
    assert learned_weights(built.path) == learned_weights(source)
    with pytest.raises(twogti.UsageError, match="filled already"):
        twogti.build_index(tmp_path / "other", learned=source, fill="zero")


def test_two_indexes_give_a_side_each_or_their_documents(tmp_path):
    halves = [dict([*VECTORS.items()][part]) for part in (slice(100), slice(100, None))]
    for name, half in zip("ab", halves, strict=True):
        twogti.build_index(tmp_path / name, learned=half, scale=10, transform="sqrt")
    options = {"analyzer": "whitespace", "k1": 2}
    text = twogti.build_index(tmp_path / "text", text=RECORDS, **options).path
    options |= {"scale": 10, "transform": "sqrt"}
    twogti.build_index(tmp_path / "direct", learned=VECTORS, text=RECORDS, **options)
    joined = twogti.build_index(
        tmp_path / "joined", learned=[tmp_path / "a", tmp_path / "b"], bm25=text
    )
    assert runs(joined.path) == runs(tmp_path / "direct")
    with twogti.Writer(tmp_path / "a") as writer:
        writer.add(learned=tmp_path / "b")
    assert learned_weights(tmp_path / "a") == learned_weights(joined.path)
    for wrong, said in [
        ({"learned": text}, "no learned side"),
        ({"text": text}, "an index, not text"),
        ({"learned": [tmp_path / "b", joined.path]}, "differ in `has_bm25`"),
    ]:
        with pytest.raises(twogti.InputError, match=said):
            twogti.build_index(tmp_path / "wrong", **wrong)


def test_bm25_weights_without_tf_come_along_rounded(tmp_path):
    options = {"text": RECORDS, "analyzer": "whitespace", "fill": "scaled-weight"}
    source = twogti.build_index(tmp_path / "source", learned=VECTORS, **options).path
    copy = twogti.build_index(tmp_path / "copy", learned=source)
    assert (copy.manifest.fill, copy.manifest.bm25_impacts) == ("scaled-weight", False)
    ours, theirs = (twogti.Index(path).postings("t3")[1] for path in (copy.path, source))
    assert ours == pytest.approx(theirs, abs=1) and theirs.max() > 20


def test_passages_come_along(tmp_path):
    texts = [{"id": f"d{n}", "text": "Some words. " * 40 + f"The end is x{n}."} for n in range(3)]
    source = twogti.build_index(tmp_path / "source", text=texts, passage_tokens=32, store=True).path
    copy = twogti.Index(twogti.build_index(tmp_path / "copy", bm25=source).path)
    assert len(copy) == 3 and copy.search("x1") == twogti.Index(source).search("x1") != []
    passage = open_snapshot(copy.path).passage("d1#1")
    assert passage == open_snapshot(source).passage("d1#1") and passage.start > 0


def test_a_merged_collection_brings_its_bm25_settings(source, tmp_path):
    twogti.export_index(source, tmp_path / "merged", "pisa")
    built = twogti.build_index(tmp_path / "new", learned=tmp_path / "merged", shards=2)
    assert runs(built.path) == runs(source)
    (tmp_path / "merged.scorer").write_text("--bm25-b 7")
    with pytest.raises(twogti.InputError, match=r"merged\.scorer: these are not"):
        twogti.build_index(tmp_path / "other", learned=tmp_path / "merged")


def test_the_bm25_side_alone_leaves_the_model_behind(source, tmp_path):
    with pytest.warns(twogti.TwogtiWarning, match="cut and filled"):
        built = twogti.build_index(tmp_path / "new", bm25=source)
    assert (built.manifest.encoder, built.manifest.fill, built.manifest.k1) == (None, None, 1.4)
    with twogti.Writer(built.path) as writer:
        writer.add(text=[{"id": "new", "text": "novel", "year": 1}])
    assert twogti.Index(built.path).search("novel")[0].docid == "new"


def test_an_index_can_be_pruned_in_place(source):
    twogti.build_index(source, learned=source, prune="top:2", replace=True, reorder=True)
    assert learned_weights(source) == pruned(VECTORS, "top:2")
