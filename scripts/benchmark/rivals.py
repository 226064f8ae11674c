"""Builds of twogti that search in processes of their own, and the ratios of their times.

A machine's speed drifts from minute to minute. So two builds answer a few queries one right after
the other, many times over, and only the ratio within each such pair counts.
"""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from scripts.benchmark.collection import Query
from scripts.benchmark.drivers import Hits
from twogti.search.timing import in_turns


class RivalEnded(click.ClickException):
    pass


class Rival:
    """The twogti that `python` has, with one index open.

    `binding` replaces its compiled module, and `variables` are symbols of that to set first.
    """

    def __init__(
        self,
        index: Path,
        queries: list[Query],
        python: str = sys.executable,
        binding: Path | None = None,
        variables: dict[str, float] | None = None,
    ) -> None:
        self.query_count = len(queries)
        command = [python, "-P", str(Path(__file__).with_name("rival_process.py"))]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._send((str(index), queries, binding and str(binding), variables or {}))

    def ask(self, *request: object) -> Any:
        self._send(request)
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except EOFError:
            raise RivalEnded(f"a search ended with status {self._process.wait()}") from None

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # the missing answer reports it
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()


@dataclass(frozen=True)
class Search:
    rival: Rival
    k: int
    options: dict[str, Any] = field(default_factory=dict)

    def hits(self) -> list[Hits]:
        """Of every query. This also warms the rival up."""
        hits: list[Hits] = self.rival.ask(range(self.rival.query_count), self.k, self.options, True)
        return hits

    def seconds(self, numbers: Sequence[int]) -> float:
        return float(self.rival.ask(numbers, self.k, self.options, False))


def seconds_in_turns(searches: Sequence[Search], turns: int, size: int) -> list[list[float]]:
    """For each search, its mean seconds in each turn. A turn takes the next `size` queries."""
    count = searches[0].rival.query_count
    size = min(size, count)

    def time(search: Search, turn: int) -> float:
        return search.seconds([(turn * size + place) % count for place in range(size)]) / size

    return in_turns(searches, turns, time)


def speed_ups(seconds: Sequence[float], baseline: Sequence[float]) -> list[float]:
    return [theirs / ours for ours, theirs in zip(seconds, baseline, strict=True)]
