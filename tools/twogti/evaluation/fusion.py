"""`twogti.fuse`: several runs into one, by reciprocal rank or by normalised scores."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from twogti.errors import UsageError, warn
from twogti.files.source import StrPath
from twogti.records.fields import shown
from twogti.sources.pair_objects import Pairs, load_run, runs_by_name
from twogti.sources.run_writer import write_run
from twogti.sources.runs import Run

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("rrf", "linear")


def fuse(
    runs: Sequence[Pairs] | Mapping[str, Pairs],
    method: str = "rrf",
    weights: Iterable[float] | None = None,
    *,
    k: int | None = None,
    rrf_k: float = 60,
    output: StrPath | None = None,
    tag: str = "fused",
    as_json: bool = False,
    text_encoding: str | None = None,
) -> pd.DataFrame:
    """Combines runs for the same queries. A run adds nothing for a document that it lacks.

    Args:
        runs: a list or a dict of runs, each in any form that `evaluate` takes.
        method: "rrf" adds weight / (`rrf_k` + rank), with ranks from 1. "linear" adds weight times
            score, once each query's scores in each run are scaled to lie from 0 to 1.
        weights: one for each run; by default all are 1.
        k: how many hits to keep for each query; by default all.
        output: where to write the result too: a TREC run with `tag`, or with `as_json` JSON lines.

    Returns:
        A row for each hit, as from `Index.search_batch`: qid, docid, rank and score.
    """
    import pandas as pd

    if method not in METHODS:
        raise UsageError(f"unknown method {method!r} to fuse by; choose from {', '.join(METHODS)}")
    if k is not None and not (isinstance(k, numbers.Integral) and k > 0):
        raise UsageError(f"k must be a whole number above 0, not {k!r}")
    if not _is_size(rrf_k):
        raise UsageError(f"the constant of rrf must be a number from 0 up, not {rrf_k!r}")
    named = runs_by_name(runs)
    if isinstance(runs, list | tuple) and 1 < len(runs) != len(named) and "run" not in named:
        raise UsageError("a run is named twice; give it a larger weight in place of that")
    checked = _checked_weights(weights, list(named))
    loaded = {name: load_run(run, name, text_encoding) for name, run in named.items()}
    _warn_of_mismatches(loaded)
    rankings = {}
    for query in dict.fromkeys(query for run in loaded.values() for query in run):
        shares = defaultdict(list)
        for run, weight in zip(loaded.values(), checked, strict=True):
            scores = run.get(query, {})
            values = _reciprocal_ranks(scores, rrf_k) if method == "rrf" else _scaled(scores)
            for document, value in values.items():
                shares[document].append(weight * value)
        # Ties go by falling id, as in evaluation, so the order of the runs does not matter.
        best = sorted(((math.fsum(parts), d) for d, parts in shares.items()), reverse=True)
        rankings[query] = [(document, score) for score, document in best[:k]]
    if output is not None:
        write_run(output, rankings.items(), tag, as_json=as_json)
    rows = (
        (query, document, rank, score)
        for query, ranking in rankings.items()
        for rank, (document, score) in enumerate(ranking, 1)
    )
    types: dict[str, Any] = {"qid": str, "docid": str, "rank": "int64", "score": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _is_size(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) < 1e100


def _checked_weights(weights: Iterable[float] | None, names: list[str]) -> list[float]:
    if isinstance(weights, Mapping):
        weights = [weights.get(name, math.nan) for name in names]
    given = [1.0] * len(names) if weights is None else list(weights)
    if len(given) != len(names):
        raise UsageError(f"there are {len(names)} runs and {len(given)} weights; give one for each")
    if not all(map(_is_size, given)) or not any(given):
        raise UsageError(f"weights must be numbers from 0 up, and not all 0; they are {given}")
    return list(map(float, given))


def _reciprocal_ranks(scores: Mapping[str, float], constant: float) -> dict[str, float]:
    """Equal scores keep the run's own order."""
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    return {document: 1 / (constant + rank) for rank, document in enumerate(ranked, 1)}


def _scaled(scores: Mapping[str, float]) -> dict[str, float]:
    halves = {document: score / 2 for document, score in scores.items()}  # so no span overflows
    low, high = min(halves.values(), default=0), max(halves.values(), default=0)
    return {d: (half - low) / (high - low) if high > low else 1.0 for d, half in halves.items()}


def _warn_of_mismatches(runs: Mapping[str, Run]) -> None:
    """Runs that spell their ids in different ways would be set side by side, not fused."""
    queries = dict.fromkeys(query for run in runs.values() for query in run)
    for name, run in runs.items():
        others = [other for other in runs.values() if other is not run]
        shared = [(run[q], other[q]) for other in others for q in run if run[q] and other.get(q)]
        if missing := [query for query in queries if query not in run]:
            problem = (
                f"lacks {len(missing):,} of {len(queries):,} queries, such as {shown(missing[0])}"
            )
        elif shared and all(ours.keys().isdisjoint(theirs) for ours, theirs in shared):
            ours, theirs = (shown(next(iter(scores))) for scores in shared[0])
            problem = (
                f"shares no hit with the others; its ids look like {ours} and theirs like {theirs}"
            )
        else:
            continue
        warn(f"{name} {problem}")
