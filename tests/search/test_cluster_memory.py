"""Dask takes the pages of mapped shards for a worker's own memory, and pauses or kills it."""

import json
import time
from contextlib import contextmanager

import pytest

import twogti
from helpers.cluster import loopback_cluster
from twogti.index import request_for

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

pytestmark = pytest.mark.slow


@contextmanager
def one_worker(memory_limit, **thresholds):
    config = {f"distributed.worker.memory.{name}": value for name, value in thresholds.items()}
    with (
        dask.config.set(config | {"distributed.scheduler.allowed-failures": 0}),
        loopback_cluster(1, memory_limit=memory_limit) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    """An index of about 40 MB, and queries that read most of it."""
    folder = tmp_path_factory.mktemp("memory")
    twogti.generate_workload("splade", 100_000, folder / "data")
    twogti.build_index(folder / "index", learned=folder / "data/learned.ciff", shards=2)
    with (folder / "data/queries.jsonl").open() as lines:
        return folder / "index", [json.loads(line)["vector"] for line in lines][:500]


def memory_of(cluster):
    [nanny] = cluster.workers.values()
    return psutil.Process(nanny.pid).memory_info()


@pytest.fixture(scope="module")
def low_limit(collection):
    """Has room for a worker, and for only a part of the pages that the queries read.

    The run that measures this also shows that the advice, to set no limit, works.
    """
    path, queries = collection
    with one_worker(0) as cluster, twogti.Index(path, scheduler=cluster.scheduler_address) as index:
        index.search({"unknown": 1})
        before = memory_of(cluster)
        assert index.search_batch(queries).equals(twogti.Index(path).search_batch(queries))
        mapped = memory_of(cluster).shared - before.shared
        assert mapped > request_for(index).searcher.manifest.size / 2
    return int((before.rss + mapped / 2) / 0.8)


def open_with_a_warning(path, cluster):
    with pytest.warns(twogti.TwogtiWarning, match="may be paused or restarted.*--memory-limit 0"):
        return twogti.Index(path, scheduler=cluster.scheduler_address)


def test_a_paused_worker_is_explained(collection, low_limit, monkeypatch):
    monkeypatch.setattr("twogti.cluster.dask._PAUSE_SECONDS", 0)
    path, queries = collection
    with (
        one_worker(low_limit, terminate=False) as cluster,
        open_with_a_warning(path, cluster) as index,
    ):
        # A task that has started is finished, even if its worker is paused meanwhile.
        assert len(index.search_batch(queries)) == 10 * len(queries)
        deadline = time.monotonic() + 60
        while cluster.scheduler.running and time.monotonic() < deadline:
            time.sleep(0.05)
        with pytest.raises(twogti.TwogtiError, match=r"paused the worker.*--memory-limit 0"):
            index.search(queries[0])


def test_a_killed_worker_is_explained(collection, low_limit):
    path, queries = collection
    with (
        one_worker(low_limit, pause=False, terminate=0.8) as cluster,
        open_with_a_warning(path, cluster) as index,
        pytest.raises(twogti.TwogtiError, match=r"died on the same shard.*--memory-limit 0"),
    ):
        index.search_batch(queries * 4, algorithm="exhaustive")
