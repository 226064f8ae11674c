"""The tuned engine against the plain operator, through the whole library."""

import random

import numpy as np
import pytest
import scipy.sparse

import twogti
from twogti.index import request_for

METHODS = ["exact", "linear", "gt", "gti", "accurate", "fast", "r2"]
TERMS = [f"t{n}" for n in range(24)]


def run(index, vectors, k, method, *, deny=None, **options):
    """Each query's hits, and the share of the queries that the engine searched in bulk."""
    request = request_for(index, None, k, method, deny=deny, threads=1, **options)
    found = request.asking(dict(enumerate(vectors))).run().rankings
    hits = [found.hits(number, twogti.Hit) for number in range(len(vectors))]
    return hits, (found.ranges() > 0).mean()


@pytest.fixture(scope="module")
def many():
    """Enough postings that no query here is left to the plain operator. Small weights make ties."""
    rng = random.Random(4)
    return {
        f"d{rng.randrange(600)}#{n}": {t: rng.randint(1, 25) for t in rng.sample(TERMS, 12)}
        for n in range(3000)
    }


@pytest.fixture(scope="module", params=["whole", "sharded", "changed"])
def large(request, build, many):
    counts = {docid: {t: 1 + w % 3 for t, w in v.items() if w % 4} for docid, v in many.items()}
    index = build(learned=many, bm25=counts, shards=2 if request.param == "sharded" else 1)
    if request.param == "changed":
        with twogti.Writer(index.path) as writer:
            vectors = dict(list(many.items())[1000:2200])
            writer.add(learned=vectors, bm25=vectors)
        index.reload()
    return index


@pytest.fixture(scope="module")
def changed(build, passages):
    """Three segments, with deletions in two."""
    index, ids = build(), list(passages)
    for batch in (ids[:200], ids[150:190]):
        with twogti.Writer(index.path) as writer:
            vectors = {docid: passages[docid] for docid in batch}
            writer.add(learned=vectors, bm25=vectors)
    index.reload()
    assert twogti.describe_index(index.path)["segments"] == 3
    return index


@pytest.mark.parametrize("method", METHODS)
def test_the_engine_gives_the_plain_operators_hits(large, many, method):
    rng = random.Random(5)
    vectors = [{t: rng.choice([1, 2, 0.37]) for t in rng.sample(TERMS, 10)} for _ in range(12)]
    for k, options in [
        (1, {}),
        (10, {"factor": 1.2}),
        (10, {"maxp": True}),
        (30, {"deny": list(many)[::3], "complete": True}),
        (1000, {}),
    ]:
        tuned, in_bulk = run(large, vectors, k, method, **options)
        assert (tuned, 0) == run(large, vectors, k, method, algorithm="maxscore", **options)
        assert in_bulk == 1


def test_real_vectors(data, nfcorpus_index):
    index = twogti.Index(nfcorpus_index)
    queries = list(request_for(index, data / "nfcorpus/splade-v3/queries.jsonl.gz").vectors())
    for method in ("exact", "fast"):
        tuned, in_bulk = run(index, queries, 10, method)
        assert tuned == run(index, queries, 10, method, algorithm="maxscore")[0]
        assert in_bulk > 0.75  # the others have few postings


def test_fractional_weights_score_alike_however_the_index_is_cut(index, sharded, changed, queries):
    rng = random.Random(5)
    for query in queries.values():
        query = {term: 10 ** rng.uniform(-3, 1) for term in [*query, "t39"]}
        whole = index.search(query, 1000)
        assert sharded.search(query, 1000) == whole
        assert dict(changed.search(query, 1000)) == dict(whole)


def test_a_factor_never_takes_a_large_exact_search_off_its_faster_path(tmp_path):
    weights = np.random.default_rng(1).integers(-100, 200, (1 << 16, 8)).clip(0)
    twogti.build_index(tmp_path / "index", learned=scipy.sparse.csr_matrix(weights))
    index, query = twogti.Index(tmp_path / "index"), {str(term): 1 + term for term in range(8)}
    exact = index.search(query)
    with pytest.warns(twogti.TwogtiWarning, match="its hits are exact"):
        request = request_for(index, [query], 10, "exact", factor=1.3)
    assert request.settings.factor == 1 and request.run().hits(0) == exact
    assert index.search(query, factor=1.3, algorithm="maxscore") != exact
