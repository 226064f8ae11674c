"""The one way from a file to its records, whatever they will mean.

Documents take the same forms, but go to the core in bulk: see `sources.document_reader`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, Literal

from twogti import _core
from twogti.files import limits
from twogti.files.arrow_library import require_pyarrow
from twogti.files.source import Source, StrPath, open_source
from twogti.records.cells import Line
from twogti.records.json_records import json_records, refuse_comment_before_json

# "table" is any other text, and "columns" is Parquet or Arrow.
Form = Literal["ciff", "json", "table", "columns", "matrix", "empty", "binary"]

_HEAD_BYTES = 1 << 20
_JSON = re.compile(r"""\{\s*(["'}]|\w+ *:|$)|\[\s*([{\]"']|\[\s*[\[{"\d]|\d+\s*,|$)""")
_WINDOW_LINES = 100_000
_FEWEST_DISTINCT_LINES = 200  # in a window; pretty-printed JSON repeats many


def form_of(source: Source) -> Form:
    """By its content, never by its name."""
    head = source.peek(_HEAD_BYTES)
    # A CIFF's first byte is a length, and may be any character; its second is no printable one.
    if re.search(rb"[\x08\x10\x18]", head[:4]) and _core.ciff_total_documents(head) is not None:
        return "ciff"
    if source.binary_form:
        return "columns" if source.binary_form in ("parquet", "arrow") else "matrix"
    text = source.peek_text(_HEAD_BYTES).lstrip("\ufeff \t\r\n")
    if not text:
        return "empty" if len(head) < _HEAD_BYTES else "json"
    if re.search(r"[\x00-\x08]", text[:64]):
        return "binary"
    refuse_comment_before_json(source)
    return "json" if _JSON.match(text) else "table"


def read_records(
    source: Source, lines: Iterator[Line] | None = None
) -> Iterator[tuple[int, dict[str, Any]]] | None:
    """Each record with its line or row. None for a table, whose header the caller has to find.

    A row of Parquet or Arrow has None for an empty cell, and that of a matrix an `id` and a
    `vector`. `lines` are the source's own, for a caller that checks them on the way.
    """
    form = form_of(source)
    if form == "json":
        return json_records(source, lines or varied_lines(source))
    if form in ("columns", "matrix"):
        return enumerate(
            _column_records(source) if form == "columns" else _matrix_records(source), 1
        )
    return None


@contextmanager
def open_held(path: StrPath, text_encoding: str | None) -> Iterator[Source]:
    """Opens a file whose content will be held in memory."""
    with open_source(path, text_encoding=text_encoding) as source:
        if source.plain_path is None:
            # Unpacking is far quicker than parsing, so meet the limit on it first.
            source.peek(limits.FREE_UNPACKED_BYTES + 1)
        yield source


def varied_lines(source: Source) -> Iterator[Line]:
    """The lines that are not blank. A file that only repeats a few would take minutes to read."""
    lines, hashes, count = source.lines(), set(), 0
    for line in lines:
        hashes.add(hash(line[1]))
        yield line
        count += 1
        if len(hashes) == _FEWEST_DISTINCT_LINES:  # the rest of this window needs no look
            yield from islice(lines, _WINDOW_LINES - count)
            hashes, count = set(), 0
        elif count == _WINDOW_LINES:
            raise source.error(
                f"the {_WINDOW_LINES:,} lines up to here only repeat {len(hashes):,} lines; "
                "is this the right file? If so, remove the repeats",
                line[0],
            )


def _column_records(source: Source) -> Iterator[dict[str, Any]]:
    require_pyarrow()
    from twogti.records.arrow_files import open_arrow
    from twogti.records.arrow_values import plain_rows

    names = None
    for part in source.parts():
        with open_arrow(part) as table:
            if {*table.schema.names} != (names := names or {*table.schema.names}):
                raise part.error("its columns differ from those of the first file; name one file")
            for batch in table.batches():
                yield from plain_rows(batch)


def _matrix_records(source: Source) -> Iterator[dict[str, Any]]:
    from twogti.records.matrix_names import name_files, named_file

    return named_file(source, name_files(source)).records(source.error)
