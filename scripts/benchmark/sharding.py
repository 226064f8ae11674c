"""What shards cost: on one thread, on local threads, and on a Dask cluster on loopback."""

import subprocess
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

import twogti
from scripts.benchmark.collection import Query, Workload, read_queries
from scripts.benchmark.markdown import figure, hardware, table, times
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.processes import TWOGTI
from scripts.benchmark.turns import median_seconds
from twogti.index import request_for

SETTINGS = [("exact", 10), ("exact", 1000), ("fast", 10), ("fast", 1000)]
_WORKERS = 2
_SINGLE_QUERIES = 30


@click.command("sharding")
@work_option
@click.option("--documents", default=1_000_000, help="Of the splade workload.")
@list_option("--shards", int, "1,4,16", "The first is the baseline.")
@seed_option
@click.option("--queries", "count", default=200)
@click.option("--rounds", default=3, help="Interleaved, after one to warm up; the median counts.")
def command(
    work: Path, documents: int, shards: list[int], seed: int, count: int, rounds: int
) -> None:
    """Size, latency and guided results by the number of shards."""
    from distributed import LocalCluster

    workload = Workload(work, "splade", documents, seed)
    queries = read_queries(workload)[:count]
    paths = {n: built(workload, n) for n in shards}
    alone = {n: twogti.Index(path, threads=1) for n, path in paths.items()}
    click.echo(f"{hardware()}\n\nOne thread, mean ms for a query:\n")
    click.echo(_one_thread(alone, queries, rounds))
    with ExitStack() as stack:
        cluster = LocalCluster(
            n_workers=_WORKERS,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        address = stack.enter_context(cluster).scheduler_address
        remote = stack.enter_context(twogti.Index(paths[shards[1]], scheduler=address))
        ways = {
            f"{shards[0]} shard, {_WORKERS} threads": twogti.Index(
                paths[shards[0]], threads=_WORKERS
            ),
            f"{shards[1]} shards, {_WORKERS} threads": twogti.Index(remote.path, threads=_WORKERS),
            f"{shards[1]} shards, {_WORKERS} Dask workers": remote,
        }
        click.echo("Exact search from Python, ms by the clock for a query:\n")
        click.echo(_in_parallel(ways, queries, rounds))


def built(workload: Workload, shards: int, python: str | None = None) -> Path:
    """The index, built once. With `python`, it is built by that one's twogti."""
    name = f"shards-{shards}" + ("" if python is None else "-baseline")
    path = workload.work / "indexes" / workload.name / name
    if not path.exists():
        sides = ["--learned", str(workload.learned(False)), *workload.bm25_arguments(False)]
        build = ["index", *sides, "--shards", str(shards), "-o", str(path)]
        program = TWOGTI if python is None else [python, "-m", "twogti"]
        subprocess.run([*program, *build], check=True, capture_output=True)
    return path


def _one_thread(indexes: dict[int, twogti.Index], queries: list[Query], rounds: int) -> str:
    baseline = next(iter(indexes))
    sizes = {n: twogti.describe_index(index.path)["size"] / 1e6 for n, index in indexes.items()}
    rows: dict[int, list[object]] = {n: [n, sizes[n]] for n in indexes}
    for method, k in SETTINGS:
        passes = {n: request_for(i, queries, k, method, threads=1).run for n, i in indexes.items()}
        ms = dict(zip(passes, median_ms(list(passes.values()), rounds), strict=True))
        for n, row in rows.items():
            row.append(f"{figure(ms[n] / len(queries))} ({times(ms[n] / ms[baseline])})")

    def pairs(index: twogti.Index, method: str) -> set[tuple[str, str]]:
        frame = index.search_batch(queries, 10, method, complete=True)
        return set(zip(frame.qid, frame.docid, strict=True))

    unsharded, unpruned = pairs(indexes[baseline], "fast"), pairs(indexes[baseline], "linear")
    for n, row in rows.items():
        found = pairs(indexes[n], "fast")
        row += [f"{len(found & other) / len(other):.1%}" for other in (unsharded, unpruned)]
    columns = [f"{method}, k = {k}" for method, k in SETTINGS]
    overlaps = ["fast's top 10: unchanged", "shared with `linear`"]
    return table(["shards", "MB", *columns, *overlaps], rows.values())


def _in_parallel(ways: dict[str, twogti.Index], queries: list[Query], rounds: int) -> str:
    few = queries[:_SINGLE_QUERIES]

    def one_by_one(index: twogti.Index) -> None:
        for query in few:
            index.search(query)

    columns = [
        [ms / len(few) for ms in median_ms([partial(one_by_one, i) for i in ways.values()], rounds)]
    ]
    for k in (10, 1000):
        batches = [partial(index.search_batch, queries, k) for index in ways.values()]
        columns.append([ms / len(queries) for ms in median_ms(list(batches), rounds)])
    header = ["", "`search`, k = 10", "`search_batch`, k = 10", "`search_batch`, k = 1000"]
    return table(header, zip(ways, *columns, strict=True))


def median_ms(tasks: list[Callable[[], object]], rounds: int) -> list[float]:
    return [1000 * s for s in median_seconds(dict(enumerate(tasks)), rounds, warm_up=True).values()]
