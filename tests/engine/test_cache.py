"""The bound on the engine's cache, and what `bench` says of it and of the first pass."""

import json
import pickle

import pytest

import twogti
from twogti import _core
from twogti.index import request_for

caches = pytest.mark.skipif(_core.active_isa() == "portable", reason="these kernels cache nothing")
QUERY = {f"t{n}": 1 + n for n in range(6)}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("cache") / "index"
    vectors = {
        f"d{d}": {f"t{n}": 1 + (d * 7919 + n * 31) % 251 for n in range(6) if d % (n + 1) == 0}
        for d in range(10_000)
    }
    twogti.build_index(path, learned=vectors, shards=2)
    return path


def cached_after_searching(index):
    expected = index.search(QUERY, algorithm="maxscore")
    for _ in range(5):
        assert index.search(QUERY) == expected
    return request_for(index).searcher.native.cached_bytes


@caches
def test_the_bound_holds_for_all_segments_together(path):
    unbounded = cached_after_searching(twogti.Index(path))
    assert unbounded > 10_000
    assert 5_000 < cached_after_searching(twogti.Index(path, cache="9K")) <= 9 * 1024
    assert cached_after_searching(pickle.loads(pickle.dumps(twogti.Index(path, cache=0)))) == 0


@pytest.mark.parametrize("size", ["much", -1, "1.5X"])
def test_a_bound_must_be_a_size(path, size):
    with pytest.raises(twogti.UsageError, match="cache must be a size"):
        twogti.Index(path, cache=size)


@caches
def test_bench_reports_the_first_pass_and_the_cache(cli, path):
    query = json.dumps({"id": "q", "vector": QUERY})
    report = json.loads(cli("bench", path, "-", "--json", "--cache", "9K", input=query).stdout)
    assert report["first_pass_ms"] > 0
    assert 0.005 < report["cached_mb"] <= 9 * 1024 / 1e6
