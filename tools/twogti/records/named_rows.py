"""Vectors that come as arrays, as an encoder makes them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class NamedRows:
    """A sparse matrix, a block of rows at a time.

    Attributes:
        terms: of the columns; without them, a column's number is its term.
        blocks: each has its rows' ids, and the starts, columns and weights of a CSR matrix.
    """

    terms: list[str] | None
    blocks: Iterable[tuple[list[str], Any, Any, Any]]

    def __iter__(self) -> Iterator[tuple[list[str], Any, Any, Any]]:
        return iter(self.blocks)
