"""The vectors of some texts, as the rows of a sparse matrix."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple


class Vectors(NamedTuple):
    """Text i has the entries from `starts[i]` up to `starts[i + 1]`."""

    starts: array[int]
    terms: array[int]
    weights: array[int]
    cut: int  # how many of the texts were longer than the model reads
    foreign: int  # how many had no word that it knows

    def dicts(self, term: Callable[[int], str]) -> Iterator[dict[str, int]]:
        for first, end in pairwise(self.starts):
            yield dict(zip(map(term, self.terms[first:end]), self.weights[first:end], strict=True))

    def to_bytes(self) -> bytes:
        counts = array("q", [len(self.starts), self.cut, self.foreign])
        return (counts + self.starts + self.terms + self.weights).tobytes()

    @classmethod
    def from_bytes(cls, kept: bytes) -> Vectors:
        numbers = array("q", kept)
        rows, cut, foreign = numbers[:3]
        starts, entries = numbers[3 : 3 + rows], numbers[3 + rows :]
        return cls(starts, entries[: starts[-1]], entries[starts[-1] :], cut, foreign)
