"""Approximate search on an index that was built for it."""

import json
import shutil

import numpy as np
import pytest
import scipy.sparse

import twogti
from helpers.topical import topical
from helpers.topical import topical_documents as documents
from twogti.errors import TwogtiError, UsageError
from twogti.index import request_for

FILES = ("forward.bin", "cells.bin", "efforts.bin")
# On a collection this small, the exact engine would be the faster for shorter queries.
QUERIES = dict(zip(map(str, range(40)), topical(2, 40, 60), strict=True))


def build(path, vectors=None, **options):
    vectors = vectors or documents()
    counts = {docid: {t: 1 + w % 3 for t, w in v.items() if w % 2} for docid, v in vectors.items()}
    options = {"bm25": counts.items(), "approximate": True} | options
    twogti.build_index(path, learned=vectors.items(), **options)
    return path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return build(tmp_path_factory.mktemp("cells") / "index")


def run(path, k=10, method="approximate", queries=QUERIES, allow=None, tried=False, **options):
    """Each query's hits, and the documents that cells scored for it.

    Those count as 0 if the cells gave the query up, unless it is enough that they `tried`.
    """
    request = request_for(twogti.Index(path), None, k, method, allow=allow, threads=1, **options)
    results = request.asking(queries).run()
    scored = results.work()["finished"] * (tried | (results.rankings.ranges() == 0))
    return [hits for _, hits in results.items()], scored


def recall(path, k=10, effort=None, queries=QUERIES, by_cells=0.8, **options):
    """Also checks that the cells answered, and that hits are k, distinct, ordered and complete."""
    found, scored = run(path, k, queries=queries, effort=effort, **options)
    assert np.mean(scored > 0) >= by_cells
    everything, _ = run(path, 1000, "linear", queries, **{"gamma": 0} | options)
    shares = []
    for hits, ranking in zip(found, everything, strict=True):
        assert len(set(hits)) == min(k, len(ranking))
        assert [hit.score for hit in hits] == sorted((hit.score for hit in hits), reverse=True)
        if not options.get("maxp"):  # there a document's best passage may be missed
            assert set(hits) <= set(ranking)
        shares.append(np.mean([hit.score >= ranking[len(hits) - 1].score for hit in hits]))
    return np.mean(shares)


@pytest.mark.parametrize(
    "options",
    [{}, {"k": 1}, {"k": 14}, {"gamma": 0.05}, {"gamma": 0.1, "k": 2}, {"maxp": True, "k": 3}],
    ids=str,
)
def test_the_default_effort_finds_most_hits_with_complete_scores(path, options):
    assert recall(path, **options) >= 0.95


def test_an_effort_reaches_its_aim_for_more_hits(path):
    assert recall(path, k=25, by_cells=0) >= 0.95
    assert recall(path, k=25, effort=0.5) >= 0.9


def test_recall_and_work_rise_with_effort(path):
    recalls = [recall(path, effort=effort) for effort in (0.01, 0.6, 0.9)]
    assert recalls == sorted(recalls)
    assert run(path, effort=0.01)[1].sum() < run(path, effort=0.9)[1].sum() < 600 * len(QUERIES)


def test_an_effort_with_another_method_is_doubted(path):
    with pytest.warns(twogti.TwogtiWarning, match="'exact' is not exact"):
        run(path, method="exact", effort=0.1)


def test_full_effort_is_exact(path):
    hits, scored = run(path, effort=1)
    assert hits == run(path, method="exact")[0]
    assert not scored.any()


@pytest.mark.parametrize(
    "case", [{"queries": {"q": {"t70": 1}}}, {"k": 1000}, {"k": 10**9}, {"gamma": 1}], ids=str
)
def test_the_exact_engine_answers_where_cells_would_not_pay(path, case):
    hits, scored = run(path, **case)
    assert hits == run(path, method="linear", **{"gamma": 0} | case)[0]
    assert not scored.any()


@pytest.mark.parametrize("allowed", [4, 12, 300, 2000])
def test_a_filter_still_gives_k_hits(path, allowed):
    allow = (
        np.random.default_rng(allowed).choice(list(documents()), allowed, replace=False).tolist()
    )
    found, exact = run(path, allow=allow)[0], run(path, method="exact", allow=allow)[0]
    assert list(map(len, found)) == list(map(len, exact))
    assert {hit.docid for hits in found for hit in hits} <= set(allow)
    shared = sum(len(set(a) & set(b)) for a, b in zip(found, exact, strict=True))
    assert shared >= 0.93 * sum(map(len, exact))


def test_cells_return_only_allowed_documents(path):
    allow = list(documents())[::2]
    found, scored = run(path, allow=allow, effort=0.5)
    assert scored.all()
    assert all(len(hits) == 10 and {hit.docid for hit in hits} <= set(allow) for hits in found)


def test_shards_and_reordering(tmp_path):
    assert recall(build(tmp_path / "index", shards=2, reorder=True), by_cells=0.1) >= 0.95
    assert len(list((tmp_path / "index").rglob("cells.bin"))) == 2


def test_added_and_deleted_documents(path, tmp_path):
    changed = shutil.copytree(path, tmp_path / "index")
    best = sorted({hits[0].docid for hits in run(path, method="exact")[0]})
    with twogti.Writer(changed) as writer:
        writer.delete(best)
        added = {
            f"new{key}": {t: 2 * w for t, w in query.items()} for key, query in QUERIES.items()
        }
        writer.add(learned=added.items(), bm25=[(docid, {"t1": 1}) for docid in added])
    assert len(list(changed.rglob("cells.bin"))) == 2
    for gamma in (0, 0.05):  # the exact engine takes the small new segment
        assert recall(changed, gamma=gamma, by_cells=0) >= 0.95
        assert run(changed, gamma=gamma, tried=True)[1].all()


def test_compacting_adds_and_removes_the_files(tmp_path):
    path = build(tmp_path / "index", approximate=False)
    with twogti.Writer(path) as writer:
        writer.compact(approximate=True)
    assert run(path)[1].all()
    with twogti.Writer(path) as writer:
        writer.compact(approximate=False)
    assert not [file for name in FILES for file in path.rglob(name)]
    with pytest.warns(twogti.TwogtiWarning, match="exact hits.*--approximate"):
        hits, scored = run(path)
    assert (hits, scored.any()) == (run(path, method="exact")[0], False)


def test_info_says_what_each_effort_means(path, cli):
    cells = json.loads(cli("info", path, "--json").stdout)["cells"]
    assert 0.01 < cells["members"] <= 0.12
    assert cells["reachable"] > 0.95
    assert [row["recall"] for row in cells["efforts"]] == [0.9, 0.95, 0.98, 0.99]
    assert "aims at 95% of the hits, which cells reached at k = 10" in cli("info", path).stdout


def test_the_build_keeps_fewer_members_where_fewer_hold_the_hits(path, tmp_path):
    """Here every posting but a document's heaviest weighs next to nothing."""
    peaked = {
        docid: {t: 200 + w // 4 if n == 0 else 1 for n, (t, w) in enumerate(vector.items())}
        for docid, vector in documents().items()
    }
    few = twogti.describe_index(build(tmp_path / "index", peaked))["cells"]
    assert few["members"] < twogti.describe_index(path)["cells"]["members"]
    assert recall(tmp_path / "index", by_cells=0) >= 0.95


@pytest.mark.parametrize(("largest", "is_wide"), [(400, False), (40_000, True)])
def test_weights_above_255(tmp_path, largest, is_wide):
    """Rows hold a few such weights in parts, and many in two bytes."""
    assert recall(build(tmp_path / "index", documents(largest))) >= 0.95
    assert next(tmp_path.rglob("forward.bin")).read_bytes()[-8] == is_wide


def test_an_outlier_is_found_and_hides_no_other_hit(tmp_path):
    outliers = {f"outlier{n}": {f"t{n}": 60_000} for n in range(0, 1260, 7)}
    assert recall(build(tmp_path / "index", documents() | outliers)) >= 0.95


def test_terms_whose_numbers_share_their_low_bytes(tmp_path):
    """With these 65,536 + 1,260 terms, each query has pairs that are 65,536 apart."""
    filler = {f"f{n}": {f"s{64 * n + i:05}": 90 for i in range(64)} for n in range(1024)}
    path = build(tmp_path / "index", documents() | filler)
    order = {term: n for n, term in enumerate(sorted(f"t{n}" for n in range(1260)))}
    queries = {key: q | {f"s{order[t]:05}": 40 for t in q} for key, q in QUERIES.items()}
    assert recall(path, queries=queries) >= 0.95


def test_very_long_documents_and_queries(tmp_path):
    long = {f"long{n}": {f"t{t}": 1 + (t * n) % 97 for t in range(1260)} for n in range(1, 30)}
    path = build(tmp_path / "index", documents() | long)
    assert recall(path, queries=QUERIES | {"all": long["long5"]}, by_cells=0) >= 0.95


def test_constant_weights_cost_no_recall(tmp_path):
    flat = {docid: dict.fromkeys(vector, 1) for docid, vector in documents().items()}
    assert recall(build(tmp_path / "index", flat), by_cells=0) >= 0.95


@pytest.mark.parametrize("k", [10, 100])
def test_a_search_notices_that_the_cells_hold_few_of_its_hits(tmp_path, k):
    """Heavy terms that no query has take most places in the cells, which then find 75% of hits."""
    rng, count = np.random.default_rng(1), 60_000
    asked = scipy.sparse.random(count, 200, density=0.1, random_state=rng)
    unasked = scipy.sparse.random(count, 2000, density=0.006, random_state=rng)
    asked.data, unasked.data = 1 + 199 * asked.data**3, 150 + 60 * unasked.data
    matrix = scipy.sparse.hstack([asked, unasked], "csr").astype(np.int32)
    twogti.build_index(tmp_path / "index", learned=matrix, approximate=True)
    queries = {
        str(n): {str(term): int(rng.integers(50, 100)) for term in rng.choice(200, 20, False)}
        for n in range(30)
    }
    found, _ = run(tmp_path / "index", k, queries=queries)
    exact, _ = run(tmp_path / "index", k, "exact", queries)
    assert np.mean([len({*a} & {*b}) / k for a, b in zip(found, exact, strict=True)]) >= 0.95


def test_the_files_do_not_depend_on_threads_or_memory(path, tmp_path):
    other = build(tmp_path / "index", threads=3, memory="64M")
    for name in FILES:
        assert next(other.rglob(name)).read_bytes() == next(path.rglob(name)).read_bytes()


def test_it_needs_learned_weights_in_the_tiled_encoding(tmp_path):
    with pytest.raises(UsageError, match="tiled"):
        build(tmp_path / "index", encoding="block_simdbp")
    with pytest.raises(UsageError, match="learned"):
        twogti.build_index(tmp_path / "index", text=[("d", "a b")], approximate=True)


@pytest.mark.parametrize("name", FILES[:2])
def test_damage_is_an_error_or_harmless_and_verify_finds_it(path, tmp_path, name):
    copy = shutil.copytree(path, tmp_path / "index")
    file, rng, errors = next(copy.rglob(name)), np.random.default_rng(3), 0
    sound = np.fromfile(file, np.uint8)
    # The tables that lead to everything else lie at the two ends.
    regions = [(0, len(sound)), (0, 24_000), (len(sound) - 100_000, len(sound) - 16)]
    for (begin, end), share in [(r, s) for r in regions for s in (0.001, 0.03, 1)]:
        damaged = sound.copy()
        places = rng.integers(begin, end, int(share * (end - begin)))
        damaged[places] = rng.integers(256, size=len(places))
        damaged.tofile(file)
        for key, query in QUERIES.items():
            try:
                assert len(run(copy, queries={key: query})[0][0]) <= 10
            except TwogtiError as error:
                assert f"{name}: damaged" in str(error)
                errors += 1
    assert errors > 0
    with pytest.raises(TwogtiError, match=name):
        twogti.verify_index(copy)


@pytest.mark.parametrize("content", [b"", b"\xff" * 368, bytes(367)])
def test_damaged_efforts_are_refused(path, tmp_path, content):
    copy = shutil.copytree(path, tmp_path / "index")
    next(copy.rglob("efforts.bin")).write_bytes(content)
    with pytest.raises(twogti.CorruptIndexError, match=r"efforts\.bin"):
        run(copy)


def test_real_vectors_from_the_command_line(data, cli, tmp_path):
    learned, path = data / "nfcorpus/splade-v3/docs.ciff.gz", tmp_path / "index"
    cli("index", "--learned", learned, "--approximate", "-o", path)
    assert json.loads((path / "manifest.json").read_text())["approximate"]
    file = data / "nfcorpus/splade-v3/queries.jsonl.gz"
    vectors = request_for(twogti.Index(path), file).queries
    # Most of these queries are short, and so the exact engine is the faster for them.
    longest = sorted(vectors.items(), key=lambda item: -len(item[1]))[:40]
    assert recall(path, queries=dict(longest), by_cells=0) >= 0.95
    assert recall(path, effort=0.3, queries=dict(longest), by_cells=0) >= 0.74
    assert recall(path, effort=0.2, queries=dict(longest), by_cells=0.3) >= 0.66
