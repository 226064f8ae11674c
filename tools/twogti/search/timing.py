"""The one way to time searches: whole passes, in turns, and each query's median over them.

In a whole pass, no query finds its own lists in the processor's caches. A median is not moved by a
pause of the machine.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from twogti import _core
from twogti.search.request import SearchRequest
from twogti.search.results import WORK, Results

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_Rival = TypeVar("_Rival")
_Pass = TypeVar("_Pass")


class Pass(NamedTuple):
    """Arrays have an element for each query."""

    seconds: NDArray[np.float64]
    elapsed: float  # by the clock, on however many threads
    work: dict[str, NDArray[np.int64]]


def timed_pass(request: SearchRequest, look: Callable[[Results], object] | None = None) -> Pass:
    """`look` is shown each part's hits before they are dropped."""
    parts = []
    for results in request.run_in_parts(for_timing=True):
        parts.append(Pass(results.seconds, results.elapsed, results.work()))
        if look is not None:
            look(results)
    return Pass(
        np.concatenate([part.seconds for part in parts]),
        sum(part.elapsed for part in parts),
        {name: np.concatenate([part.work[name] for part in parts]) for name in WORK},
    )


def in_turns(
    rivals: Sequence[_Rival], passes: int, time: Callable[[_Rival, int], _Pass]
) -> list[list[_Pass]]:
    """For each rival, what `time` gave for it and each pass's number.

    The rivals take turns, so that a busy spell slows all alike, and none is always the first.
    """
    done: list[list[_Pass]] = [[] for _ in rivals]
    for number in range(passes):
        first = number * len(rivals) // passes
        for place in (*range(first, len(rivals)), *range(first)):
            done[place].append(time(rivals[place], number))
    return done


def medians(passes: ArrayLike) -> NDArray[np.float64]:
    """Each query's time, from a row of times for each pass."""
    typical: NDArray[np.float64] = np.median(np.asarray(passes), axis=0)
    return typical


def latency_summary(seconds: ArrayLike) -> dict[str, float]:
    """Of one time for each query."""
    milliseconds = np.asarray(seconds) * 1000
    percentiles = {f"p{p}_ms": float(np.percentile(milliseconds, p)) for p in (50, 95, 99)}
    return {"mean_ms": float(milliseconds.mean()), **percentiles}


def bench(request: SearchRequest, passes: int) -> tuple[dict[str, Any], NDArray[np.float64]]:
    """The report of `twogti bench`, and each query's seconds.

    The first pass is reported by itself. On a new `Searcher`, it also checks each list that it
    meets, and starts with nothing cached. The PISA tools make such a pass themselves, untimed.
    """
    searcher, settings, count = request.searcher, request.settings, len(request.queries)
    by_tools = request.backend is not None and request.backend.is_slow_to_start
    first = None if by_tools else timed_pass(request)
    [timed] = in_turns([request], passes, lambda rival, _: timed_pass(rival))
    seconds = medians([done.seconds for done in timed])
    # Only a plain operator of the library counts its work.
    is_tuned = settings.algorithm == "auto" and searcher.manifest.encoding == "tiled"
    work = {} if is_tuned or not first else {n: float(c.mean()) for n, c in first.work.items()}
    report = {
        **latency_summary(seconds),
        "first_pass_ms": float(first.seconds.mean()) * 1000 if first else None,
        "cached_mb": searcher.native.cached_bytes / 1e6 if first else None,
        "queries_per_second": count * passes / sum(done.elapsed for done in timed),
        **dict.fromkeys(WORK) | work,
        "queries": count,
        "passes": passes,
        "threads": 1 if by_tools else request.threads,
        "isa": _core.active_isa(),
        **asdict(settings),
    }
    return report, seconds
