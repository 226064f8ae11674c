"""twogti beside stock PISA, BMP, SINDI and Seismic."""

import json
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import click

from scripts.benchmark.catalogue import Engine, Sweeps, all_engines
from scripts.benchmark.collection import named_collections
from scripts.benchmark.markdown import cpu_fact, hardware
from scripts.benchmark.measure import Extent, build_all, measure
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.report import is_approximate, render

_DEFAULT_ENGINES = "exact,fast,approximate,pisa-maxscore,pisa-bmw,bmp-reordered,sindi*,seismic"
_CPU_FLAGS = {"avx2": "avx2", "avx512": "avx512bw"}


@click.command("speed")
@work_option
@click.option("-o", "--output", type=Path, help="Folder for the results.  [default: WORK/results]")
@list_option(
    "--workloads", str, "wikipedia,splade", "Also nfcorpus, a profile, or a folder's path."
)
@list_option("--sizes", int, "1000000", "Numbers of documents.")
@seed_option
@list_option("--engines", str, _DEFAULT_ENGINES, "Names or patterns; see --list.")
@list_option("--depths", int, "10,1000", "Values of k.")
@click.option("--queries", default=1000)
@click.option("--slow-queries", default=200, help="For PISA, BMP and the plain operators.")
@click.option("--passes", type=click.IntRange(1), default=3, help="Timed, after warming up.")
@list_option(
    "--efforts", float, "0.5,0.6,0.65,0.7,0.75,0.8,0.85,0.9,0.95,0.99", "For approximate search."
)
@list_option("--bmp-blocks", int, "8", "BMP's block sizes. All must fit in memory at once.")
@list_option("--seismic-postings", int, "", "Seismic's n_postings.  [default: its best]")
@list_option("--query-cuts", int, "3,5,8,12,20", "Seismic's query_cut.")
@list_option("--heap-factors", float, "0.6,0.8,1.0", "Seismic's heap_factor.")
@list_option("--sindi-pruning", str, "0.3", "SINDI's doc_prune_ratio, for approximate search.")
@click.option("--build-only", is_flag=True, help="Build the engines' indexes, and search none.")
@click.option("--list", "list_engines", is_flag=True, help="Name every engine.")
def command(
    work: Path,
    output: Path | None,
    workloads: list[str],
    sizes: list[int],
    seed: int,
    engines: list[str],
    depths: list[int],
    queries: int,
    slow_queries: int,
    passes: int,
    build_only: bool,
    list_engines: bool,
    **sweeps: Any,
) -> None:
    """Latency, recall, size, build time and memory, beside PISA, BMP, SINDI and Seismic.

    An index is built once; delete its folder under WORK/indexes to build it again. The exit
    status is 1 if an engine returns a wrong result.
    """
    if list_engines:
        groups = (engine.group for engine in _available(Sweeps(**sweeps), sizes[0]))
        click.echo("\n".join(dict.fromkeys(groups)))
        return
    extent = Extent(depths, queries, slow_queries, passes)
    results: dict[str, Any] = {"hardware": hardware(), "method": _method(extent), "collections": []}
    for collection in named_collections(work, workloads, sizes, seed):
        chosen = _choose(_available(Sweeps(**sweeps), collection.documents), engines)
        if build_only:
            results["collections"].append(build_all(collection, [e.store for e in chosen]))
        else:
            results["collections"].append(measure(collection, chosen, extent))
            _save(results, output or work / "results")
    click.echo(render(results))
    if any(collection["faults"] for collection in results["collections"]):
        raise click.ClickException("an engine returned wrong results")


def _available(sweeps: Sweeps, documents: int) -> list[Engine]:
    return [engine for engine in all_engines(sweeps, documents) if _runs_here(engine)]


def _runs_here(engine: Engine) -> bool:
    flag = _CPU_FLAGS.get(engine.isa or "")
    return flag is None or flag in cpu_fact("flags").split()


def _choose(engines: list[Engine], patterns: list[str]) -> list[Engine]:
    for pattern in patterns:
        if not any(fnmatch(engine.group, pattern) for engine in engines):
            raise click.UsageError(f"no engine on this machine matches {pattern!r}: see --list")
    return [e for e in engines if any(fnmatch(e.group, pattern) for pattern in patterns)]


def _method(extent: Extent) -> str:
    return (
        f"One thread; {extent.passes} interleaved passes after warming up. Mean and p99 are of the "
        "native search; wall time lasts until Python holds the hits. A collection whose name "
        "ends in its size and seed is synthetic."
    )


def _save(results: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "speed.json").write_text(json.dumps(results))
    (folder / "speed.md").write_text(render(results))
    newest = results["collections"][-1]
    if any(map(is_approximate, newest["rows"])):
        from scripts.benchmark.plot import plot_recall

        plot_recall(newest, folder / f"recall-{newest['name']}.png")
