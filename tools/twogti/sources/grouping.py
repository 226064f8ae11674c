"""Brings each query's rows together, in whatever order they come, in little memory."""

import marshal
import os
import weakref
from collections import Counter
from collections.abc import KeysView, Sequence
from typing import Any

from twogti.files.scratch import ScratchFile

_HELD_ROWS = 250_000
_SIZE_BYTES = 8


class RowsByQuery:
    """Rows are held for a while, and then go to a scratch file as one piece for each query.

    A piece says where the query's previous piece is, so memory holds one number for a query.
    """

    def __init__(self, width: int) -> None:
        self._file = ScratchFile()
        weakref.finalize(self, self._file.close)
        self._held: list[list[Any]] = [[] for _ in range(width + 1)]  # the first has the queries
        self._last_pieces: dict[str, int] = {}

    def add(self, queries: Sequence[str], *columns: Sequence[Any]) -> None:
        """The columns hold plain strings, numbers and None."""
        for held, column in zip(self._held, (queries, *columns), strict=True):
            held += column
        if len(self._held[0]) >= _HELD_ROWS:
            self._write_held()

    @property
    def queries(self) -> KeysView[str]:
        """In the order of their first rows."""
        self._write_held()
        return self._last_pieces.keys()

    def columns(self, query: str, count: int) -> list[list[Any]]:
        """The first `count` columns of the query's rows, in the order in which they came."""
        self._write_held()
        pieces = []
        start: int | None = self._last_pieces[query]
        while start is not None:
            self._file.seek(start)
            size = int.from_bytes(self._file.read(_SIZE_BYTES))
            start, piece = marshal.loads(self._file.read(size))
            pieces.append(piece)
        columns: list[list[Any]] = [[] for _ in range(count)]
        for piece in reversed(pieces):
            for column, part in zip(columns, piece, strict=False):
                column += marshal.loads(part)
        return columns

    def _write_held(self) -> None:
        if not self._held[0]:
            return
        queries, *columns = self._held
        self._held = [[] for _ in self._held]
        counts = Counter(queries)
        places = {query: place for place, query in enumerate(counts)}
        keys = list(map(places.__getitem__, queries))
        if keys != sorted(keys):
            order = sorted(range(len(keys)), key=keys.__getitem__)
            columns = [list(map(column.__getitem__, order)) for column in columns]
        end, written, first = self._file.seek(0, os.SEEK_END), bytearray(), 0
        for query, count in counts.items():
            # Version 2 does not look for objects that occur twice, which takes most of the time.
            parts = [marshal.dumps(column[first : first + count], 2) for column in columns]
            piece = marshal.dumps((self._last_pieces.get(query), parts))
            self._last_pieces[query] = end + len(written)
            written += len(piece).to_bytes(_SIZE_BYTES) + piece
            first += count
        self._file.write(bytes(written))
