"""Real worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import twogti
from helpers.cluster import loopback_cluster
from helpers.samples import write_vectors
from twogti.cluster.dask import shard_runner

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


@pytest.fixture(scope="module")
def client():
    with (
        loopback_cluster(2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def remote(client, sharded):
    client.wait_for_workers(2)
    with twogti.Index(sharded.path, scheduler=client.scheduler.address) as index:
        yield index


def kill_during(client, work):
    """Stops a worker, and kills it once it holds a task, so that the task is surely lost."""
    client.wait_for_workers(2)
    address, pid = min(client.run(os.getpid).items())
    os.kill(pid, signal.SIGSTOP)
    held = []

    def kill():
        deadline = time.monotonic() + 60
        while not held and time.monotonic() < deadline:
            held.extend(client.processing()[address])
            time.sleep(0.02)
        os.kill(pid, signal.SIGKILL)

    killer = threading.Thread(target=kill)
    killer.start()
    try:
        result = work()
    finally:
        killer.join()
    assert held
    return result


@pytest.mark.parametrize(
    "options", [{}, {"method": "fast"}, {"method": "r2"}, {"maxp": True}, {"regroup": True}]
)
def test_a_cluster_finds_what_local_threads_do(remote, sharded, passages, queries, options):
    deny = list(passages)[::2]
    expected = sharded.search_batch(queries, 30, deny=deny, **options)
    assert remote.search_batch(queries, 30, deny=deny, **options).equals(expected)
    assert remote.search(queries["q0"], **options) == sharded.search(queries["q0"], **options)


def test_each_shard_stays_on_one_worker(client, build, queries):
    def shards_read(path):
        """Those with postings in the worker's memory."""
        maps = psutil.Process().memory_maps()
        files = [Path(m.path) for m in maps if m.rss and m.path.startswith(f"{path}/")]
        return sorted(file.parent.name for file in files if file.name == "postings.bin")

    path = build(shards=4).path
    with twogti.Index(path, scheduler=client.scheduler.address) as remote:
        for query in list(queries.values())[:5]:
            remote.search(query)
        read = sorted(client.run(shards_read, path).values())
    assert read == [["shard-000", "shard-002"], ["shard-001", "shard-003"]]


def test_the_commands_use_the_cluster(cli, client, index, passages, queries, tmp_path):
    write_vectors(tmp_path / "docs", passages.items())
    write_vectors(tmp_path / "queries", queries.items())
    address = ("--scheduler", client.scheduler.address)
    cli("index", "--learned", "docs", "--shards", 3, *address, "-o", "index", cwd=tmp_path)
    run = cli("search", "index", "queries", *address, cwd=tmp_path)
    assert run.stdout == cli("search", index.path, "queries", cwd=tmp_path).stdout
    assert run.stderr == ""


def test_a_workers_error_reaches_the_user(client, build):
    index = build(shards=2)
    with twogti.Index(index.path, scheduler=client.scheduler.address) as remote:
        with pytest.raises(twogti.UsageError, match="not negative"):
            remote.search({"t0": -1})
        twogti.build_index(
            index.path, learned=[("a", {"t0": 1}), ("b", {})], shards=2, replace=True
        )
        assert remote.search({"t0": 1}) == index.search({"t0": 1})  # mapped, and so unharmed


def test_workers_keep_a_snapshot_until_the_client_reloads(client, build, queries):
    local = build(shards=2)
    with twogti.Index(local.path, scheduler=client.scheduler.address) as remote:
        before = local.search_batch(queries, 20, "fast")
        with twogti.Writer(local.path) as writer:
            writer.delete(before.docid[:1])
            writer.compact()
            writer.delete(before.docid[1:2])
            writer.add(learned={"new": {"t0": 99}}, bm25={"new": {"t0": 1}})
        assert remote.search_batch(queries, 20, "fast").equals(before)
        assert remote.reload() and local.reload()
        after = remote.search_batch(queries, 20, "fast")
        assert after.equals(local.search_batch(queries, 20, "fast"))
        assert set(after.docid) & {"new", *before.docid[:2]} == {"new"}


def test_a_killed_worker_costs_no_hits(client, remote, index, queries):
    expected = index.search_batch(queries, 100)
    assert kill_during(client, lambda: remote.search_batch(queries, 100)).equals(expected)
    assert remote.search_batch(queries, 100).equals(expected)


def test_a_build_survives_a_killed_worker(client, build, index, queries):
    runner = shard_runner(client.scheduler.address)
    built = kill_during(client, lambda: build(shards=4, run_shards=runner))
    assert built.search_batch(queries, 100, "linear").equals(
        index.search_batch(queries, 100, "linear")
    )


def test_no_scheduler_is_a_clear_error(index, monkeypatch):
    monkeypatch.setattr("twogti.cluster.dask._CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(twogti.TwogtiError, match="no Dask scheduler answers"):
            twogti.Index(index.path, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_cluster_keeps_records_and_filters_by_them(client, tmp_path):
    client.wait_for_workers(2)
    address = client.scheduler.address
    records = [{"id": f"d{n}", "text": "bee " * (n + 1), "n": n} for n in range(30)]
    options = {"store": True, "filter_fields": ["n"], "run_shards": shard_runner(address)}
    twogti.build_index(tmp_path / "index", text=records, shards=3, **options)
    with twogti.Index(tmp_path / "index", scheduler=address) as index:
        found = index.search_batch(["bee"], where={"n": [3, 14, 25]}, fields=["n"])
        assert list(zip(found.docid, found.n, strict=True)) == [("d25", 25), ("d14", 14), ("d3", 3)]


FORKING = """
import multiprocessing, os, sys, twogti
index = twogti.Index(sys.argv[1], scheduler=sys.argv[2])
hits = index.search({"t0": 1})
if (child := os.fork()) == 0:
    try:
        index.search({"t0": 1})
    except twogti.TwogtiError as error:
        index.close()
        sys.exit(str(error))
os.waitpid(child, 0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(index.search, [{"t0": 1}]) == [hits]
assert index.search({"t0": 1}) == hits
"""


def test_a_forked_child_is_told_to_connect_again_and_a_pickle_does(client, sharded):
    command = [sys.executable, "-c", FORKING, sharded.path, client.scheduler.address]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    [message] = done.stderr.splitlines()
    assert "does not survive a fork" in message


WITHOUT_TWOGTI = """
import sys, distributed
sys.modules["twogti"] = None
with distributed.LocalCluster(
    n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address=None,
    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, worker_dashboard_address="127.0.0.1:0",
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_a_scheduler_without_twogti_is_a_clear_error(build, sharded):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", WITHOUT_TWOGTI], text=True, **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        with pytest.raises(twogti.TwogtiError, match="twogti on the scheduler"):
            twogti.Index(sharded.path, scheduler=address)
        with pytest.raises(twogti.TwogtiError, match="twogti on the scheduler"):
            build(shards=2, run_shards=shard_runner(address))
