"""This build of twogti beside another."""

import hashlib
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from scripts.benchmark.catalogue import CELLS_STORE, DEFAULT_STORE, Store
from scripts.benchmark.checks import recall, reference_depth
from scripts.benchmark.collection import Collection, named_collections, read_queries
from scripts.benchmark.drivers import Hits
from scripts.benchmark.markdown import hardware, table
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.rivals import Rival, Search, seconds_in_turns, speed_ups
from scripts.benchmark.stores import ensure_built, folder_of

_HALVINGS = 6
_FIND_BINDING = "from twogti import _core; print(_core.__file__)"


@dataclass(frozen=True)
class _Plan:
    other_python: str
    depths: list[int]
    count: int
    pairs: int
    pair_size: int
    recall: float
    model: str


@click.command("paired")
@work_option
@click.option("--against", required=True, metavar="PYTHON", help="A Python with the other twogti.")
@list_option("--workloads", str, "wikipedia,splade", "As for `speed`.")
@list_option("--sizes", int, "1000000", "Numbers of documents.")
@seed_option
@list_option("--methods", str, "exact,fast", "Also approximate, or any other.")
@list_option("--depths", int, "10,1000", "Values of k.")
@click.option("--queries", "count", type=click.IntRange(1), default=500)
@click.option("--pairs", type=click.IntRange(2), default=20)
@click.option("--pair-size", type=click.IntRange(1), default=100, help="The queries of one pair.")
@click.option("--recall", default=0.95, help="Each build's approximate search must reach this.")
@click.option("--model", default="splade", help="Whose parameters the guided methods take.")
def command(
    work: Path,
    against: str,
    workloads: list[str],
    sizes: list[int],
    seed: int,
    methods: list[str],
    **extent: Any,
) -> None:
    """This build beside another, as the median ratio of native search times over many pairs.

    The spread is the middle half of the pairs. "Against itself" pairs this build with a second
    process of it, and shows what noise alone gives. Each build has its own index, which is built
    once; delete its folder under WORK/indexes to build it again. `approximate` runs at each
    build's least effort that reaches the recall. The exit status is 1 if the hits of any other
    method differ.
    """
    plan = _Plan(against, **extent)
    rows: list[list[object]] = []
    sizes_of_cells = []
    for collection in named_collections(work, workloads, sizes, seed):
        for method in methods:
            rows += _compare(collection, method, plan)
        if "approximate" in methods:
            ours, theirs = _bytes_of_cells(collection, against)
            sizes_of_cells.append(
                [collection.name, ours / 1e6, theirs / 1e6, f"{ours / theirs:.0%}"]
            )
    header = ["collection", "method", "k", "this, ms", "other, ms", "as fast", "against itself"]
    click.echo(f"{hardware()}. {plan.pairs} pairs, on one thread.\n")
    click.echo(table([*header, "hits"], rows))
    click.echo(table(["--approximate adds", "this, MB", "other, MB", "share"], sizes_of_cells))
    if any(row[-1] == "differ" for row in rows):
        raise click.ClickException("the two builds returned different hits")


def _compare(collection: Collection, method: str, plan: _Plan) -> Iterator[list[object]]:
    store = CELLS_STORE if method == "approximate" else DEFAULT_STORE
    own_index, other_index = _indexes(collection, store, plan.other_python)
    queries = read_queries(collection)[: plan.count]
    with ExitStack() as stack:
        rivals = [
            stack.enter_context(closing(Rival(index, queries, python)))
            for index, python in [
                (own_index, sys.executable),
                (other_index, plan.other_python),
                (own_index, sys.executable),
            ]
        ]
        for k in plan.depths:
            print(f"{collection.name}: {method}, k = {k}", file=sys.stderr)
            options = {"method": method, "model": plan.model}
            ours, theirs = (Search(rival, k, options) for rival in rivals[:2])
            if method == "approximate":
                exact = Search(ours.rival, reference_depth(k), {"method": "exact"}).hits()
                ours, our_recall = least_effort(ours, exact, plan.recall)
                theirs, their_recall = least_effort(theirs, exact, plan.recall)
                verdict = (
                    f"{our_recall:.1%} at effort {ours.options['effort']:.3g}; "
                    f"other {their_recall:.1%} at {theirs.options['effort']:.3g}"
                )
            else:
                verdict = "the same" if ours.hits() == theirs.hits() else "differ"
            twin = replace(ours, rival=rivals[2])
            twin.seconds(range(len(queries)))
            against_other = seconds_in_turns([ours, theirs], plan.pairs, plan.pair_size)
            against_itself = seconds_in_turns([ours, twin], plan.pairs, plan.pair_size)
            milliseconds = [1000 * statistics.median(seconds) for seconds in against_other]
            ratios = [spread(speed_ups(*pair)) for pair in (against_other, against_itself)]
            yield [collection.name, method, k, *milliseconds, *ratios, verdict]


def spread(ratios: list[float]) -> str:
    low, median, high = statistics.quantiles(ratios, method="inclusive")
    return f"{median:.2f}× ({low:.2f} to {high:.2f})"


def least_effort(search: Search, exact: list[Hits], target: float) -> tuple[Search, float]:
    """The search at that effort, and its recall. Effort 1 is exact, so some effort is enough."""
    low, high, reached = 0.0, 1.0, 1.0

    def at(effort: float) -> Search:
        return replace(search, options=search.options | {"effort": effort})

    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        pairs = zip(at(middle).hits(), exact, strict=True)
        found = statistics.fmean(recall(hits, best, search.k) for hits, best in pairs)
        if found >= target:
            high, reached = middle, found
        else:
            low = middle
    return at(high), reached


def _indexes(collection: Collection, store: Store, other_python: str) -> tuple[Path, Path]:
    """This build's and the other's. The other's is named after its compiled module's bytes."""
    binding = Path(_run(other_python, "-c", _FIND_BINDING).strip())
    digest = hashlib.sha256(binding.read_bytes()).hexdigest()[:8]
    theirs = folder_of(collection, replace(store, driver=f"other-{digest}"))
    if not theirs.exists():
        sources = ["--learned", str(collection.learned(False)), *collection.bm25_arguments(False)]
        print(f"{collection.name}: building {theirs.name}", file=sys.stderr)
        theirs.parent.mkdir(parents=True, exist_ok=True)
        cells = ["--approximate"] * (store == CELLS_STORE)
        _run(other_python, "-m", "twogti", "index", *sources, *cells, "-o", str(theirs))
    ensure_built(collection, store)
    return folder_of(collection, store) / "index", theirs


def _bytes_of_cells(collection: Collection, other_python: str) -> list[int]:
    def size(index: Path) -> int:
        return sum(path.stat().st_size for path in index.rglob("*") if path.is_file())

    plain, with_cells = (
        _indexes(collection, s, other_python) for s in (DEFAULT_STORE, CELLS_STORE)
    )
    return [size(large) - size(small) for small, large in zip(plain, with_cells, strict=True)]


def _run(python: str, *arguments: str) -> str:
    try:
        return subprocess.check_output([python, "-P", *arguments], text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise click.ClickException(f"the other twogti failed: {error}") from None
