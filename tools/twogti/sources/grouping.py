"""Brings each query's rows together, in whatever order they come, in little memory."""

import marshal
import os
import weakref
from collections import defaultdict
from collections.abc import KeysView, Sequence
from typing import Any

from twogti.files.scratch import ScratchFile

_HELD_ROWS = 100_000
_SIZE_BYTES = 8


class RowsByQuery:
    """Rows are held for a while, and then go to a scratch file as one piece for each query.

    A piece says where the query's previous piece is, so memory holds one number for a query.
    """

    def __init__(self) -> None:
        self._file = ScratchFile()
        weakref.finalize(self, self._file.close)
        self._held: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._held_count = 0
        self._last_pieces: dict[str, int] = {}

    def add(self, queries: Sequence[str], *columns: Sequence[Any]) -> None:
        """The columns hold plain strings, numbers and None."""
        held = self._held
        for query, row in zip(queries, zip(*columns, strict=True), strict=True):
            held[query].append(row)
        self._held_count += len(queries)
        if self._held_count >= _HELD_ROWS:
            self._write_held()

    @property
    def queries(self) -> KeysView[str]:
        """In the order of their first rows."""
        self._write_held()
        return self._last_pieces.keys()

    def columns(self, query: str) -> list[list[Any]]:
        """The query's rows, in the order in which they came."""
        self._write_held()
        pieces = []
        start: int | None = self._last_pieces[query]
        while start is not None:
            self._file.seek(start)
            size = int.from_bytes(self._file.read(_SIZE_BYTES))
            start, piece = marshal.loads(self._file.read(size))
            pieces.append(piece)
        columns: list[list[Any]] = [[] for _ in piece]
        for piece in reversed(pieces):
            for column, part in zip(columns, piece, strict=True):
                column += part
        return columns

    def _write_held(self) -> None:
        if not self._held:
            return
        end, written = self._file.seek(0, os.SEEK_END), bytearray()
        for query, rows in self._held.items():
            piece = marshal.dumps((self._last_pieces.get(query), [*zip(*rows, strict=True)]))
            self._last_pieces[query] = end + len(written)
            written += len(piece).to_bytes(_SIZE_BYTES) + piece
        self._file.write(bytes(written))
        self._held.clear()
        self._held_count = 0
