"""The tuned engine against the limits of the machine, and against the plain operator."""

import os
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np

from scripts.benchmark.catalogue import DEFAULT_STORE
from scripts.benchmark.collection import (
    Collection,
    Query,
    Workload,
    named_collections,
    read_queries,
)
from scripts.benchmark.drivers.twogti import Searcher
from scripts.benchmark.markdown import hardware, table, times
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.stores import ensure_built, folder_of
from twogti.search.timing import in_turns, medians
from twogti.store.snapshot import open_snapshot

_PASSES = 15  # a pass over short queries lasts only milliseconds
# The two fields of an entry of lists.bin that say how many bytes exact search reads.
_ENTRY = np.dtype(
    {"names": ["size", "runs"], "formats": ["<u4", "<u4"], "offsets": [16, 28], "itemsize": 32}
)
_WAYS: dict[str, dict[str, Any]] = {
    "adding every posting": {"method": "exact", "add_all": True},
    "exact search": {"method": "exact"},
}


@click.command("engine")
@work_option
@click.option("--size", default=1_000_000, help="Number of documents.")
@list_option("--workloads", str, "splade,deepimpact", "For short queries; as for `speed`.")
@seed_option
@click.option("--queries", default=200)
def command(work: Path, size: int, workloads: list[str], seed: int, queries: int) -> None:
    """Cycles and bytes for each posting, and `auto` beside `maxscore` on short queries."""
    click.echo(f"{hardware()}\n")
    click.echo(_limits(Workload(work, "splade", size, seed), queries))
    collections = named_collections(work, workloads, [size], seed)
    cases = list(product(("exact", "fast"), (10, 1000)))
    rows = []
    for collection, terms in product(collections, (1, 2, 4)):
        searcher = _open(collection)
        short = [_heaviest(query, terms) for query in read_queries(collection)[:queries]]
        ratios = []
        for method, k in cases:
            ways = [{"method": method, "algorithm": name} for name in ("maxscore", "auto")]
            plain, tuned = _seconds(searcher, short, k, ways)
            ratios.append(times(plain / tuned))
        rows.append([collection.name, terms, *ratios])
    header = ["auto faster than maxscore", "terms", *(f"{m}, k = {k}" for m, k in cases)]
    click.echo(table(header, rows))


def _limits(workload: Workload, count: int) -> str:
    searcher, queries = _open(workload), read_queries(workload)[:count]
    folder = folder_of(workload, DEFAULT_STORE) / "index"
    index = open_snapshot(folder).segments[0].native
    known = [n for query in queries for n in map(index.find_term, query) if n is not None]
    entries = np.fromfile(folder / "lists.bin", _ENTRY)[known]
    sizes = entries["size"].astype(np.int64)
    postings, stored = sizes.sum(), (sizes * np.where(entries["runs"] == 0, 2, 3)).sum()
    clock, bandwidth = _measure_machine()
    seconds = _seconds(searcher, queries, 10, list(_WAYS.values()))
    rows = [
        [
            way,
            spent * 1e9 * clock / postings,
            rate := stored / spent / 1e9,
            f"{rate / bandwidth:.0%}",
        ]
        for way, spent in zip(_WAYS, seconds, strict=True)
    ]
    header = ["k = 10", "cycles for each of the query's postings", "GB/s", "of the bandwidth"]
    return f"One core: {clock:.2f} GHz, {bandwidth:.1f} GB/s.\n\n{table(header, rows)}"


def _measure_machine() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        source, program = Path(__file__).with_name("machine.cpp"), Path(scratch, "machine")
        subprocess.run([os.environ.get("CXX", "c++"), "-O2", source, "-o", program], check=True)
        clock, bandwidth = map(float, subprocess.check_output([program]).split())
    return clock, bandwidth


def _open(collection: Collection) -> Searcher:
    ensure_built(collection, DEFAULT_STORE)
    return Searcher(folder_of(collection, DEFAULT_STORE), DEFAULT_STORE.variant)


def _heaviest(query: Query, terms: int) -> Query:
    return dict(sorted(query.items(), key=lambda item: -item[1])[:terms])


def _seconds(
    searcher: Searcher, queries: list[Query], k: int, ways: list[dict[str, Any]]
) -> list[float]:
    """The queries' time in each way, after one pass to warm up."""
    timed = in_turns(ways, _PASSES + 1, lambda way, _: searcher.run(queries, k, **way).seconds)
    return [float(medians(warm).sum()) for _, *warm in timed]
