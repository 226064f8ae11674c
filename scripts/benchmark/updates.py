"""What changing an index costs, and what segments, deletions, shards and filters cost a search."""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import click

import twogti
from scripts.benchmark.collection import Query, Workload, read_queries
from scripts.benchmark.markdown import figure, hardware, table, times
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.processes import TWOGTI
from scripts.benchmark.turns import median_seconds
from twogti.store.snapshot import open_snapshot

_SETTINGS = [("exact", 10), ("exact", 1000), ("fast", 10), ("fast", 1000)]
_SIDES = ("learned", "bm25")
_PARTS = ("commits", "segments", "filters", "release")

# Another release runs this too, so it uses public names only. It times a pass for each line.
_PASSES = """
import json, sys, time, twogti
index = twogti.Index(sys.argv[1], threads=1)
queries = [json.loads(line)["vector"] for line in open(sys.argv[2])][: int(sys.argv[3])]
for line in sys.stdin:
    method, k = line.split()
    for query in queries:
        index.search(query, int(k), method)
    print(flush=True)
"""

Pass = Callable[[str, int], object]


@click.command("updates")
@work_option
@click.option("--documents", default=1_000_000, help="Of the splade workload.")
@click.option("--commits", default=100, help="Together they add a tenth of the documents.")
@list_option("--parts", str, ",".join(_PARTS[:3]), f"Of {', '.join(_PARTS)}.")
@click.option("--baseline", metavar="PYTHON", help="For `release`: has another twogti installed.")
@seed_option
@click.option("--queries", "count", default=200)
@click.option("--rounds", default=3, help="Interleaved, after one to warm up; the median counts.")
def command(
    work: Path,
    documents: int,
    commits: int,
    parts: list[str],
    baseline: str | None,
    seed: int,
    count: int,
    rounds: int,
) -> None:
    """Commits against a rebuild, and search on segments and through filters."""
    workload = Workload(work, "splade", documents, seed)
    queries, fresh = read_queries(workload)[:count], _built(workload, 1)
    changed = fresh.with_name(f"changed-{commits}")
    click.echo(f"{hardware()}\n")
    if "commits" in parts or ("segments" in parts and not changed.exists()):
        click.echo(_commits(workload, fresh, changed, commits))
    if "segments" in parts:
        facts = twogti.describe_index(changed)
        name = f"{facts['segments']} segments, {facts['deleted']:,} deleted"
        for paths in (
            {"those documents in one segment": _compacted(changed), name: changed},
            {"one segment": fresh, "four shards": _built(workload, 4)},
        ):
            indexes = {name: twogti.Index(path, threads=1) for name, path in paths.items()}
            click.echo(
                _compared(
                    {n: partial(_search, i, queries, {}) for n, i in indexes.items()},
                    rounds,
                    len(queries),
                )
            )
    if "filters" in parts:
        click.echo(_filters(fresh, queries, rounds))
    if "release" in parts:
        if baseline is None:
            raise click.UsageError("the part `release` needs --baseline")
        with (
            _process(baseline, _built(workload, 1, baseline), workload, count) as theirs,
            _process(sys.executable, fresh, workload, count) as ours,
        ):
            click.echo(
                _compared({"the baseline": theirs, "this release": ours}, rounds, len(queries))
            )


def _built(workload: Workload, shards: int, python: str | None = None) -> Path:
    """The index, built once. With `python`, it is built by that one's twogti."""
    name = f"shards-{shards}" + ("" if python is None else "-baseline")
    path = workload.work / "indexes" / workload.name / name
    if not path.exists():
        sides = ["--learned", str(workload.learned(False)), *workload.bm25_arguments(False)]
        build = ["index", *sides, "--shards", str(shards), "-o", str(path)]
        program = TWOGTI if python is None else [python, "-m", "twogti"]
        subprocess.run([*program, *build], check=True, capture_output=True)
    return path


def _commits(workload: Workload, fresh: Path, changed: Path, commits: int) -> str:
    """Each commit replaces documents, so it adds as many as it deletes."""
    batches = _batches(fresh, commits)
    with tempfile.TemporaryDirectory(dir=fresh.parent) as scratch:
        start = time.perf_counter()
        learned = workload.learned(False)
        twogti.build_index(Path(scratch, "i"), learned=learned, bm25=learned.with_stem("bm25"))
        rebuild = time.perf_counter() - start
    shutil.rmtree(changed.with_suffix(".compacted"), ignore_errors=True)
    _copy(fresh, changed)
    seconds = []
    for batch in batches:
        start = time.perf_counter()
        with twogti.Writer(changed) as writer:
            size = writer.add(learned=batch["learned"], bm25=batch["bm25"])
        seconds.append(time.perf_counter() - start)
    with twogti.Writer(changed) as writer:
        writer.delete(_ids(fresh)[1::100])  # with these, a tenth of all that were added is gone
    summary = {
        "median": statistics.median(seconds),
        "mean": statistics.fmean(seconds),
        "slowest": max(seconds),
    }
    rows = [[f"adding {size:,}: {kind}", s, f"1/{rebuild / s:.0f}"] for kind, s in summary.items()]
    return table(["", "seconds", "of a rebuild"], [["a rebuild from CIFF", rebuild, ""], *rows])


def _batches(fresh: Path, count: int) -> list[dict[str, Path]]:
    """Every tenth document of the index, as files of JSONL."""
    folder = fresh.with_name(f"batches-{count}")
    batches = [{side: folder / f"{side}-{n}.jsonl" for side in _SIDES} for n in range(count)]
    if not batches[-1]["bm25"].exists():
        with twogti.Writer(_copy(fresh, folder / "index")) as writer:
            writer.delete(docid for n, docid in enumerate(_ids(fresh)) if n % 10)
        for side in _SIDES:
            with warnings.catch_warnings(action="ignore", category=twogti.TwogtiWarning):
                twogti.export_index(writer.path, folder / "all.jsonl", "jsonl", side=side)
            with (folder / "all.jsonl").open() as lines:
                for batch in batches:
                    batch[side].write_text("".join(islice(lines, len(writer) // count)))
    return batches


def _compacted(changed: Path) -> Path:
    path = changed.with_suffix(".compacted")
    with twogti.Writer(path if path.exists() else _copy(changed, path)) as writer:
        writer.compact()
    return path


def _filters(path: Path, queries: list[Query], rounds: int) -> str:
    index, ids = twogti.Index(path, threads=1), _ids(path)
    random.Random(1).shuffle(ids)
    ways: dict[str, dict[str, Any]] = {"no filter": {}, "`allow=` 20 ids": {"allow": ids[:20]}}
    shares = (0.001, 0.01, 0.1, 0.5, 0.9, 1)
    for size in (1, 20, *(max(1, int(share * len(ids))) for share in shares)):
        ways[f"a `Filter` of {size:,}"] = {"filter": index.filter(allow=ids[:size])}
    return _compared(
        {n: partial(_search, index, queries, way) for n, way in ways.items()}, rounds, len(queries)
    )


def _search(
    index: twogti.Index, queries: list[Query], options: Mapping[str, Any], method: str, k: int
) -> None:
    for query in queries:
        index.search(query, k, method, **options)


@contextmanager
def _process(python: str, index: Path, workload: Workload, count: int) -> Iterator[Pass]:
    command = [python, "-c", _PASSES, str(index), str(workload.query_file()), str(count)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def one_pass(method: str, k: int) -> None:
            assert child.stdin and child.stdout
            print(method, k, file=child.stdin, flush=True)
            if not child.stdout.readline():
                raise click.ClickException(f"{python} could not search {index}")

        yield one_pass


def _compared(passes: Mapping[str, Pass], rounds: int, count: int) -> str:
    """Mean ms for a query on one thread, and how many times the first row's that is."""
    rows: list[list[object]] = [[name] for name in passes]
    for method, k in _SETTINGS:
        jobs = {name: partial(one_pass, method, k) for name, one_pass in passes.items()}
        spent = [*median_seconds(jobs, rounds, warm_up=True).values()]
        for row, seconds in zip(rows, spent, strict=True):
            row.append(f"{figure(1000 * seconds / count)} ({times(seconds / spent[0])})")
    return table(["ms", *(f"{method}, k = {k}" for method, k in _SETTINGS)], rows)


def _ids(path: Path) -> list[str]:
    return list(open_snapshot(path).ids())


def _copy(index: Path, to: Path) -> Path:
    """Links will do, since a commit alters no file."""
    shutil.rmtree(to, ignore_errors=True)
    return shutil.copytree(index, to, copy_function=os.link)
