"""Files of document ids: one on each line, or a column of a table."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice

from twogti.errors import warn
from twogti.files.source import Source, StrPath
from twogti.records import tables
from twogti.records.fields import DOCUMENT_ID, canonical, find_name
from twogti.records.schema import Schema

_NAMES = (*DOCUMENT_ID[:6], "id")
_MOST_TITLES = 4  # lines, with the empty rows below them
_JSON = re.compile(r"""[\[{]$|\{\s*"|\[\s*["'{]|\[\s*\d+\s*,""")


def read_ids(
    paths: StrPath | Iterable[StrPath],
    *,
    schema: Schema | None = None,
    text_encoding: str | None = None,
) -> list[str]:
    """The ids in one file, or in all of several. Rows name documents as the `schema` says."""
    files = [paths] if isinstance(paths, str | os.PathLike) else paths
    names = (*map(canonical, schema.id_fields() if schema else ()), *_NAMES)
    return [docid for path in files for docid in _read_file(path, names, text_encoding)]


def _read_file(path: StrPath, wanted: Iterable[str], text_encoding: str | None) -> list[str]:
    """An id may hold spaces. A spreadsheet's quotes and a header row are left out."""
    with tables.open_held(path, text_encoding) as source:
        lines = _below_titles(tables.varied_lines(source))
        first = next(lines, None)
        ids = [] if first is None else [*_ids(source, first, lines, wanted)]
    if not ids:
        warn(f"{path} holds no document ids")
    return ids


def _below_titles(lines: Iterator[tables.Line]) -> Iterator[tables.Line]:
    """A sheet's title may stand above a header row of several names."""
    lines = dropwhile(lambda line: tables.is_filler(line[1]), lines)
    head = list(islice(lines, _MOST_TITLES + 1))
    for at, (_, line) in enumerate(head):
        names = list(filter(None, _names(line)[1]))
        if find_name(names, _NAMES) is not None:
            return chain(head[at if len(names) > 1 else 0 :], lines)
    return chain(head, lines)


def _names(line: str) -> tuple[str | None, list[str]]:
    """A line's separator, and its cells."""
    mark = re.search("[\t,;]", line)
    cells = line.split(mark[0]) if mark else [line]
    return mark[0] if mark else None, [cell.strip(' "') for cell in cells]


def _ids(
    source: Source, first: tables.Line, rest: Iterable[tables.Line], wanted: Iterable[str]
) -> Iterator[str]:
    head = first[1].strip(" ")
    if _JSON.match(head):
        raise source.error("this looks like JSON; put one document id on each line", first[0])
    mark, names = _names(head)
    column = find_name(names, wanted)
    if column is None or mark is None:
        return _whole_lines(source, chain([first], rest) if column is None else rest)
    rows = tables.tab_rows(rest) if mark == "\t" else tables.csv_rows(source, rest, mark)
    return (cells[column] for _, cells in rows if any(cells[column : column + 1]))


def _whole_lines(source: Source, lines: Iterable[tables.Line]) -> Iterator[str]:
    for number, line in lines:
        line = line.strip(" \t")
        if "\t" in line:
            raise source.error(
                "several columns; put one document id on each line, or add a header row that "
                "names the ids' column `id`",
                number,
            )
        if not tables.is_filler(line):
            yield tables.unquoted(line)
