"""Timing whole jobs, which take turns as searches do."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

from twogti.search.timing import in_turns

_Name = TypeVar("_Name")


def median_seconds(
    jobs: Mapping[_Name, Callable[[], object]], rounds: int, *, warm_up: bool = False
) -> dict[_Name, float]:
    """`warm_up` adds a first round that does not count."""

    def timed(job: Callable[[], object], _: int) -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    times = in_turns([*jobs.values()], rounds + warm_up, timed)
    return {name: statistics.median(t[warm_up:]) for name, t in zip(jobs, times, strict=True)}
