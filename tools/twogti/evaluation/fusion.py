"""`twogti.fuse`: several runs into one, by reciprocal rank or by normalised scores."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from twogti.errors import UsageError, check_name, warn
from twogti.files.source import StrPath
from twogti.records.fields import shown
from twogti.search.results import Hit
from twogti.sources.pair_objects import are_hit_lists, runs_by_name
from twogti.sources.pairs import Pairs
from twogti.sources.run_writer import run_writer
from twogti.sources.runs import Run, read_run
from twogti.sources.trec_ids import has_two_spellings, spelled_as, unescaped

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("rrf", "linear")
_QUERIES_AT_ONCE = 128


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
) -> pd.DataFrame | list[Hit]:
    """Combines runs for the same queries. A run adds nothing for a document that it lacks.

    Args:
        runs: a list or a dict of runs, each in any form that `evaluate` takes. Or a list of one
            query's hits from several searches.
        method: "rrf" adds weight / (`rrf_k` + rank), with ranks from 1. "linear" adds weight times
            score, once each query's scores in each run are scaled to lie from 0 to 1.
        weights: one for each run; by default all are 1.
        k: how many hits to keep for each query; by default all.
        output: where to write the result too: a TREC run with `tag`, or with `as_json` JSON lines.

    Returns:
        A row for each hit, as from `Index.search_batch`: qid, docid, rank and score. For one
        query's hits, a list of hits.
    """
    import pandas as pd

    if one_query := are_hit_lists(runs):
        runs = [{"1": hits} for hits in runs]
    rankings = fused_rankings(runs, method, weights, k, rrf_k, text_encoding)
    types: dict[str, Any] = {"qid": str, "docid": str, "rank": "int64", "score": "float64"}
    frames = [pd.DataFrame(columns=list(types)).astype(types)]
    with nullcontext() if output is None else run_writer(output, tag, as_json=as_json) as writer:
        # A table takes far less memory than Python's objects do.
        while part := list(islice(rankings, _QUERIES_AT_ONCE)):
            rows = []
            for query, ranking in part:
                rows += [(query, d, rank, score) for rank, (d, score) in enumerate(ranking, 1)]
                if writer:
                    writer.add(query, ranking)
            frames.append(pd.DataFrame(rows, columns=list(types)).astype(types))
    table = pd.concat(frames, ignore_index=True)
    return list(map(Hit, table["docid"], table["score"])) if one_query else table


def fused_rankings(
    runs: Sequence[Pairs] | Mapping[str, Pairs],
    method: str,
    weights: Iterable[float] | None,
    k: int | None,
    rrf_k: float,
    text_encoding: str | None,
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Each query's fused hits, made when they are asked for."""
    check_name("method", method, METHODS)
    if k is not None and not (isinstance(k, numbers.Integral) and k > 0):
        raise UsageError(f"k must be a whole number above 0, not {k!r}")
    if not _is_size(rrf_k):
        raise UsageError(f"the constant of rrf must be a number from 0 up, not {rrf_k!r}")
    named = runs_by_name(runs)
    if isinstance(runs, list | tuple) and 1 < len(runs) != len(named) and "run" not in named:
        raise UsageError("a run is named twice; give it a larger weight in place of that")
    if isinstance(runs, Mapping) and len(runs) > 1 and list(named) == ["run"]:
        warn("the dict is read as one run, whose keys are query ids; give several runs in a list")
    checked = _checked_weights(weights, list(named))
    loaded = {name: read_run(run, name, text_encoding=text_encoding) for name, run in named.items()}
    spellings = _spelled_alike([{query: query for query in run} for run in loaded.values()])
    queries = list(dict.fromkeys(chain.from_iterable(spellings)))
    _warn_of_mismatches(loaded, spellings, queries)
    for query in queries:
        shares = []
        for run, ids, weight in zip(loaded.values(), spellings, checked, strict=True):
            scores = run[ids[query]] if query in ids else {}
            values = _reciprocal_ranks(scores, rrf_k) if method == "rrf" else _scaled(scores)
            shares.append(values if weight == 1 else {d: weight * v for d, v in values.items()})
        yield query, _best(_spelled_alike(shares), k)


def _spelled_alike(parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An id that one run has with its white space, and another escaped, gets its white space."""
    if not any(map(has_two_spellings, parts)):
        return parts
    plain = {one for part in parts for one in part if unescaped(one) == one}
    return [spelled_as(plain, part) for part in parts]


def _best(shares: list[dict[str, float]], k: int | None) -> list[tuple[str, float]]:
    """Sums are exact and ties go by falling id, so the order of the runs does not matter."""
    totals: dict[str, float] = {}
    in_several: set[str] = set()
    for share in shares:
        in_several |= totals.keys() & share.keys()
        totals |= share
    for document in in_several:
        totals[document] = math.fsum([share.get(document, 0) for share in shares])
    best = sorted(zip(totals.values(), totals, strict=True), reverse=True)
    return [(document, score) for score, document in best[:k]]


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


def _share_no_hit(*hits: dict[str, float]) -> bool:
    ours, theirs = _spelled_alike(list(hits))
    return ours.keys().isdisjoint(theirs)


def _warn_of_mismatches(
    runs: Mapping[str, Run], spellings: list[dict[str, str]], queries: list[str]
) -> None:
    """Runs that spell their ids in different ways would be set side by side, not fused."""
    for (name, run), ids in zip(runs.items(), spellings, strict=True):
        others = [other for other in runs.values() if other is not run]
        shared = [(query, other) for other in others for query in run if query in other]
        if missing := [query for query in queries if query not in ids]:
            if len(queries) > 1:  # one search may well find nothing
                count = f"{len(missing):,} of {len(queries):,}"
                warn(f"{name} lacks {count} queries, such as {shown(missing[0])}")
        elif shared and all(_share_no_hit(run[q], other[q]) for q, other in shared):
            query, other = shared[0]
            ours, theirs = (shown(next(iter(one[query]))) for one in (run, other))
            warn(
                f"{name} shares no hit with the others; its ids look like {ours} and theirs like "
                f"{theirs}"
            )
