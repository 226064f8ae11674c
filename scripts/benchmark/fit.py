"""Fits the engine's tuned constants again, one at a time."""

import statistics
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import product
from pathlib import Path
from typing import Any

import click

from scripts.benchmark import adjustable
from scripts.benchmark.catalogue import DEFAULT_STORE
from scripts.benchmark.collection import (
    TUNING_SEED,
    Collection,
    named_collections,
    tuning_queries,
)
from scripts.benchmark.markdown import hardware, table
from scripts.benchmark.options import list_option, work_option
from scripts.benchmark.rivals import Rival, RivalEnded, Search, seconds_in_turns, speed_ups
from scripts.benchmark.stores import ensure_built, folder_of

FACTORS = (0.5, 0.7, 1.4, 2)
# For each factor, the speed-up in each case. A factor is missing if it broke the search.
Gains = dict[float, list[float]]


@dataclass(frozen=True)
class _Plan:
    binding: Path
    collections: list[Collection]
    methods: list[str]
    depths: list[int]
    count: int
    pairs: int
    pair_size: int


@click.command("fit")
@work_option
@list_option("--constants", str, "*", "Names or patterns, of those in engine/tuning.hpp.")
@list_option("--workloads", str, "wikipedia,splade", "As for `speed`.")
@list_option("--sizes", int, "1000000", "Numbers of documents.")
@list_option("--methods", str, "exact,fast", "Any but approximate.")
@list_option("--depths", int, "10,1000", "Values of k.")
@click.option("--queries", "count", type=click.IntRange(1), default=200)
@click.option("--pairs", type=click.IntRange(1), default=20)
@click.option("--pair-size", type=click.IntRange(1), default=20, help="The queries of one pair.")
def command(
    work: Path, constants: list[str], workloads: list[str], sizes: list[int], **extent: Any
) -> None:
    """Tries lower and higher values of each tuned constant of the engine. It changes no source.

    It compiles the engine once more, and searches only the queries that no figure is reported on.
    A case is one collection, method and depth. The gain is the geometric mean over the cases, and
    a loss is that of the worst case. The first row changes nothing, and so shows the noise. A
    constant that loses no more than that at half and at double earns nothing. One that acts while
    an index is built is not fitted, since every value searches the same index.
    """
    known = adjustable.constants_of(adjustable.HEADER.read_text())
    for pattern in constants:
        if not any(fnmatch(name, pattern) for name in known):
            raise click.UsageError(f"no constant matches {pattern!r}")
    collections = list(named_collections(work, workloads, sizes, TUNING_SEED))
    if not collections:
        raise click.UsageError("no collection is at hand")
    plan = _Plan(adjustable.build_binding(work / "adjustable"), collections, **extent)
    rows = [["(none)", "", "", *verdict(1, _gains(plan, [{}] * len(FACTORS)))[1:]]]
    for name in known:
        if any(fnmatch(name, pattern) for pattern in constants):
            value = adjustable.value_of(name, plan.binding)
            changes = [{adjustable.symbol_of(name): value * factor} for factor in FACTORS]
            rows.append([name, f"{value:g}", *verdict(value, _gains(plan, changes))])
            print(*rows[-1], sep="  ", file=sys.stderr)
    header = ["constant", "value", "best", "gain", "loss at half", "loss at double"]
    click.echo(f"{hardware()}\n\n{table(header, rows)}")


def verdict(value: float, gains: Gains) -> list[str]:
    """The best value, its gain, and the losses at half and at double."""
    means = {1.0: 1.0} | {factor: statistics.geometric_mean(each) for factor, each in gains.items()}
    best = max(means, key=means.__getitem__)
    losses = [f"{1 / min(gains[f]) - 1:.1%}" if f in gains else "breaks" for f in (0.5, 2)]
    return [f"{value * best:g}", f"{means[best] - 1:.1%}", *losses]


def _gains(plan: _Plan, changes: list[dict[str, float]]) -> Gains:
    gains: Gains = {factor: [] for factor in FACTORS}
    for collection in plan.collections:
        for case in _cases(plan, collection, dict(zip(FACTORS, changes, strict=True))):
            gains = {factor: [*gains[factor], case[factor]] for factor in gains if factor in case}
    return gains


def _cases(
    plan: _Plan, collection: Collection, changes: dict[float, dict[str, float]]
) -> Iterator[dict[float, float]]:
    """Each value gets a new process, since some constants shape what the engine caches."""
    queries = tuning_queries(collection)[: plan.count]
    ensure_built(collection, DEFAULT_STORE)
    index = folder_of(collection, DEFAULT_STORE) / "index"
    with ExitStack() as stack:

        def start(variables: dict[str, float]) -> Rival:
            rival = Rival(index, queries, binding=plan.binding, variables=variables)
            return stack.enter_context(closing(rival))

        unchanged, rivals = start({}), {factor: start(each) for factor, each in changes.items()}
        for method, k in product(plan.methods, plan.depths):
            baseline = Search(unchanged, k, {"method": method})
            tried = {factor: Search(rival, k, baseline.options) for factor, rival in rivals.items()}
            tried = that_agree(baseline, tried)
            base, *others = seconds_in_turns(
                [baseline, *tried.values()], plan.pairs, plan.pair_size
            )
            medians = (statistics.median(speed_ups(seconds, base)) for seconds in others)
            yield dict(zip(tried, medians, strict=True))


def that_agree(baseline: Search, tried: dict[float, Search]) -> dict[float, Search]:
    """A value outside a constant's range may change the hits, or end the process."""
    expected = baseline.hits()

    def agrees(search: Search) -> bool:
        try:
            return search.hits() == expected
        except RivalEnded:
            return False

    return {factor: search for factor, search in tried.items() if agrees(search)}
