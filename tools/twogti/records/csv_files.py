"""A CSV file of documents as Arrow's batches.

pyarrow parses the rows. It refuses a row with a cell too many or too few, and after a quote that
is never closed it takes the following documents for text. So such rows are mended on the way in.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
from pyarrow import compute, csv

from twogti.errors import warn
from twogti.files import limits
from twogti.files.source import Source
from twogti.records.table_layout import TableLayout

_QUOTED = rb'"((?:[^"]++|"")*+)"'
_UNFINISHED = re.compile(rb' *"(?:[^"]++|"")*+\Z')
_MOST_EMPTY_ROWS = 1000  # that are passed on, only so that later rows keep their numbers


def csv_batches(source: Source, layout: TableLayout) -> Iterator[Any]:
    """Every column has strings, and a blank line is a row of empty ones."""
    names = [str(number) for number in range(len(layout.names))]
    parsing = csv.ParseOptions(delimiter=layout.separator, newlines_in_values=True)
    converting = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    for rows in _RegularRows(source, layout):
        reading = csv.ReadOptions(use_threads=False, block_size=len(rows) + 1, column_names=names)
        for batch in csv.read_csv(pa.py_buffer(rows), reading, parsing, converting).to_batches():
            columns = batch.columns
            ids = compute.utf8_trim(columns[layout.id_column], " \r\ufeff")
            columns[layout.id_column] = ids
            yield pa.RecordBatch.from_arrays(columns, layout.names)


class _RegularRows:
    """Gives the file after its header, in blocks of whole rows of the right width."""

    def __init__(self, source: Source, layout: TableLayout) -> None:
        self._source, self._layout = source, layout
        self._separator = layout.separator.encode()
        self._line = 1  # of the text that is held
        self._has_warned = False
        mark = re.escape(self._separator)
        cell = rb'(?:"(?:[^"]++|"")*+"|(?! *")[^%b\r\n]*+)' % mark
        row = rb"(?![ \t\r%b]*+\n)%b(?:%b%b){%d}\n" % (
            mark,
            cell,
            mark,
            cell,
            len(layout.names) - 1,
        )
        # Debian 12's Python, 3.11.2, would keep part of a row that fails to match. The second
        # choice, which never matches, takes it back to the row's start.
        self._regular = re.compile(rb"(?:%b|(?!))*+" % row)
        self._empty_rows = re.compile(rb"[\s\x1a%b]*\n" % mark)
        self._any_cell = re.compile(rb" *%b *\r*(?=[%b\n])|([^%b\n]*+)" % (_QUOTED, mark, mark))

    def __iter__(self) -> Iterator[bytes]:
        held, wanted = b"", 0
        for chunk in chain(self._source.utf8_chunks(), [None]):
            held += chunk or (b"" if held.endswith(b"\n") else b"\n")
            while self._line <= self._layout.header_lines and b"\n" in held:
                held, self._line = held.partition(b"\n")[2], self._line + 1
            if chunk and len(held) < wanted:
                continue
            rows, used = self._whole_rows(held[: held.rfind(b"\n") + 1], is_last=not chunk)
            self._line += held.count(b"\n", 0, used)
            held = held[used:]
            if len(held) > limits.MAX_LINE_BYTES:
                raise self._source.error(
                    f"the row is longer than the limit of {limits.MAX_LINE_BYTES >> 20} MiB; "
                    "look for a quote that is not closed",
                    self._line,
                )
            wanted = min(4 * len(held), limits.MAX_LINE_BYTES)  # keeps a long row's time linear
            if rows:
                yield rows

    def _whole_rows(self, text: bytes, *, is_last: bool) -> tuple[bytes, int]:
        """The rows that end in `text`, and how much of it they took."""
        pieces, at = [], 0
        while (regular := self._regular.match(text, at)) and regular.end() < len(text):
            pieces.append(regular[0])
            at = regular.end()
            if blank := self._empty_rows.match(text, at):
                pieces.append(self._row([]) * min(blank[0].count(b"\n"), _MOST_EMPTY_ROWS))
                at = blank.end()
            elif mended := self._mend(text, at, is_last):
                pieces.append(mended[0])
                at = mended[1]
            else:
                return b"".join(pieces), at
        return b"".join([*pieces, text[at:]]), len(text)

    def _mend(self, text: bytes, start: int, is_last: bool) -> tuple[bytes, int] | None:
        """The row at `start`, and where the next one starts. None if it has not ended yet."""

        def line() -> int:
            return self._line + text.count(b"\n", 0, start)

        cells: list[bytes] = []
        at = start
        while not cells or text[at - 1 : at] != b"\n":
            if not is_last and _UNFINISHED.match(text, at):
                return None
            cell = self._any_cell.match(text, at)
            assert cell
            if cell[1] is None and cell[2].lstrip().startswith(b'"') and not self._has_warned:
                self._warn_of_stray_quote(line())
            cells.append(cell[2].replace(b'"', b'""') if cell[1] is None else cell[1])
            at = cell.end() + 1
        width = len(self._layout.names)
        if len(cells) < max(2, self._layout.id_column + 1):
            between = self._layout.separator
            raise self._source.error(
                f"expected an id and text with '{between}' between them; put each document on "
                "one line, or its text in quotes",
                line(),
            )
        if any(cell.strip() for cell in cells[width:]):
            if width - 1 not in self._layout.content_columns:
                raise self._source.error(
                    f"{len(cells)} cells where the header has {width}; put text in quotes", line()
                )
            cells[width - 1] = self._separator.join(cells[width - 1 :])  # text without its quotes
        return self._row(cells[:width]), at

    def _row(self, cells: list[bytes]) -> bytes:
        cells = cells + [b""] * (len(self._layout.names) - len(cells))
        return self._separator.join(b'"%b"' % cell for cell in cells) + b"\n"

    def _warn_of_stray_quote(self, line: int) -> None:
        self._has_warned = True
        warn(
            f"{self._source.name}, line {line}: a cell starts with a quote and does not end with "
            "one, so the quote is read as text. Is the file cut, or written without CSV's quoting?"
        )
