"""Shapes of index on which the tuned engine could lose to the plain operator."""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import scipy.sparse
from numpy.random import Generator
from numpy.typing import NDArray

import twogti
from scripts.benchmark.markdown import hardware, table
from scripts.benchmark.options import list_option, seed_option, work_option
from twogti.index import request_for

Weights = NDArray[Any]
# The share of the documents that each term's list holds. Queries name terms by their place here.
_DENSITIES = (1, 0.3, 0.1, 0.1, 0.03, 0.03, 0.003, 0.003)
_PASSAGES = 1000  # of a document, under MaxP
_PASSES = 5
# What `auto` may take: this many times the plain operator's time, and so many microseconds more.
_FACTOR, _ALLOWANCE = 1.2, 20


def _usual(random: Generator, count: int) -> Weights:
    return np.minimum(1 + random.exponential(30, count), 255)


def _with_outlier(random: Generator, count: int) -> Weights:
    weights = _usual(random, count)
    weights[random.integers(count)] = 65535
    return weights


_SHAPES: dict[str, Callable[[Generator, int], Weights]] = {
    "usual": _usual,
    "constant": lambda _, count: np.full(count, 7),
    "4-bit": lambda random, count: random.integers(1, 16, count),
    "clipped": lambda random, count: np.minimum(_usual(random, count), 60),
    "outlier": _with_outlier,
    "rising": lambda random, count: np.sort(_usual(random, count)),
    "falling": lambda random, count: np.sort(_usual(random, count))[::-1],
}
_QUERIES = [[0], [2], [6], [0, 1], [2, 4], [1, 6], [0, 1, 2, 3], [1, 2, 4, 6], list(range(8))]


@click.command("cliffs")
@work_option
@click.option("--documents", default=300_000)
@list_option("--shapes", str, ",".join(_SHAPES), "Of the weights in a list.")
@list_option("--depths", int, "10,1000", "Values of k.")
@seed_option
@click.option("--all", "show_all", is_flag=True, help="Show every query, not just the worst.")
def command(
    work: Path, documents: int, shapes: list[str], depths: list[int], seed: int, show_all: bool
) -> None:
    """`auto` beside plain `maxscore`, on tied and extreme weights and under MaxP.

    The worst query is the one that takes the largest share of 1.2 times the plain operator's
    time plus 20 µs. The exit status is 1 if the two return different hits.
    """
    rows = []
    for shape in shapes:
        index = _built(
            work / "indexes" / f"cliffs-{shape}-{documents}-{seed}", shape, documents, seed
        )
        cases: list[tuple[str, int, dict[str, Any]]] = [
            (method, k, {}) for method, k in product(("exact", "fast"), depths)
        ]
        if shape in ("usual", "constant"):
            cases.append(("exact", documents // _PASSAGES + 1, {"maxp": True}))
        for method, k, options in cases:
            some = [[2], [2, 4]] if options else _QUERIES
            timed = [(terms, *_compare(index, terms, method, k, options)) for terms in some]
            timed.sort(key=lambda row: -_share(*row[1:]))
            name = "MaxP" if options else method
            rows += [
                [shape, name, k, terms, plain, tuned, f"{_share(plain, tuned):.0%}"]
                for terms, plain, tuned in (timed if show_all else timed[:1])
            ]
    header = ["weights", "method", "k", "terms", "maxscore, µs", "auto, µs", "of the allowance"]
    click.echo(f"{hardware()}\n\n{table(header, rows)}")


def _share(plain: float, tuned: float) -> float:
    return tuned / (_FACTOR * plain + _ALLOWANCE)


def _built(path: Path, shape: str, documents: int, seed: int) -> twogti.Index:
    if not path.exists():
        random = np.random.default_rng(seed)
        lists = [np.flatnonzero(random.random(documents) < share) for share in _DENSITIES]
        weights = np.concatenate([_SHAPES[shape](random, len(docs)) for docs in lists])
        starts = np.cumsum([0, *map(len, lists)])
        arrays = weights.astype(np.int32), np.concatenate(lists), starts
        matrix = scipy.sparse.csc_array(arrays, (documents, len(lists))).tocsr()
        ids = [f"d{number // _PASSAGES}#{number}" for number in range(documents)]
        terms = [f"t{number}" for number in range(len(lists))]
        frequencies = matrix.copy()
        frequencies.data = 1 + frequencies.data % 3
        path.parent.mkdir(parents=True, exist_ok=True)
        twogti.build_index(path, learned=(matrix, ids, terms), bm25=(frequencies, ids, terms))
    return twogti.Index(path, threads=1)


def _compare(
    index: twogti.Index, terms: list[int], method: str, k: int, options: dict[str, Any]
) -> tuple[float, float]:
    """The least microseconds of each, over interleaved passes."""
    query = [{f"t{term}": 1.0 for term in terms}]
    ways = [
        request_for(index, query, k, method, algorithm=algorithm, threads=1, **options)
        for algorithm in ("maxscore", "auto")
    ]
    passes = [[way.run() for way in ways] for _ in range(_PASSES)]
    if list(passes[-1][0].items()) != list(passes[-1][1].items()):
        raise click.ClickException(f"{method} at k = {k} differs from maxscore on terms {terms}")
    plain, tuned = np.min([[1e6 * r.seconds[0] for r in results] for results in passes], axis=0)
    return float(plain), float(tuned)
