"""Vectors that come as arrays, from a matrix or an encoder."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

Block = tuple[list[str], Any, Any, Any]


@dataclass(frozen=True)
class NamedRows:
    """A sparse matrix, a block of rows at a time.

    Attributes:
        terms: of the columns; without them, a column's number is its term.
        blocks: each has its rows' ids, and the starts, columns and weights of a CSR matrix.
    """

    terms: list[str] | None
    blocks: Generator[Block, None, None]

    def __iter__(self) -> Iterator[Block]:
        return self.blocks

    def records(self, error: Callable[[str], Exception]) -> Iterator[dict[str, Any]]:
        for ids, *arrays in self.blocks:
            starts, columns, weights = (array.tolist() for array in arrays)
            is_past_end = self.terms is not None and max(columns, default=-1) >= len(self.terms)
            if is_past_end or min(columns, default=0) < 0:
                raise error("a column's number is out of range")
            terms = map(str if self.terms is None else self.terms.__getitem__, columns)
            entries = list(zip(terms, weights, strict=True))
            for row, row_id in enumerate(ids):
                yield {"id": row_id, "vector": entries[starts[row] : starts[row + 1]]}
