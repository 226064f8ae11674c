"""Lists of document ids: one on each line, a field of records, or one of Python's collections."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from twogti.errors import UsageError, warn
from twogti.files.source import Source, StrPath
from twogti.records import cells
from twogti.records.fields import DOCUMENT_ID, IDS, OTHER_IDS, BadField, shown, spelling_in
from twogti.records.headers import MOST_LINES_ABOVE, named_header
from twogti.records.plain_values import plain_id
from twogti.records.reader import open_held, read_records, varied_lines
from twogti.records.schema import Schema, warn_of_other_id
from twogti.records.vectors import id_of, is_missing


def read_ids(
    paths: StrPath | Iterable[StrPath],
    *,
    schema: Schema | None = None,
    text_encoding: str | None = None,
) -> list[str]:
    """The ids in one file, or in all of several. Records name documents as the `schema` says."""
    ids: list[str] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        with open_held(path, text_encoding) as source:
            field = _IdField(source.name, schema)
            if re.match(r"""\s*\[\s*(["']|\d+\s*,)""", source.peek_text()):
                raise source.error("this looks like JSON; put one document id on each line", 1)
            records = read_records(source)
            found = [
                *(
                    _in_table(source, field)
                    if records is None
                    else _in_records(source, records, field)
                )
            ]
        if not found:
            warn(f"{path} holds no document ids")
        ids += found
    return ids


def as_ids(ids: Iterable[str], name: str, schema: Schema | None = None) -> Collection[str]:
    """`name` is the argument's, for messages."""
    from twogti.records.objects import table_records

    if isinstance(ids, str | bytes) or not (isinstance(ids, Iterable) or hasattr(ids, "shape")):
        raise UsageError(f"{name} takes a collection of document ids, such as a list or a set")
    try:
        if tuple(getattr(ids, "shape", ())[1:]) > (1,) and (rows := table_records(ids)):
            return [*filter(None, map(_IdField(name, schema).id_in, rows))]
        if hasattr(ids, "shape") or hasattr(ids, "to_pylist"):
            return _column(ids, name)
        listed: Collection[Any] = ids if isinstance(ids, Collection) else list(ids)
        first: object = next(iter(listed), "")
        # Hits or records would match no document, and so would deny none in silence.
        if isinstance(first, tuple | list | Mapping):
            raise UsageError(
                f"{name} takes document ids, as strings or integers, not {shown(first)}"
            )
        return listed if isinstance(first, str | int) else [*map(plain_id, listed)]
    except BadField as error:
        raise UsageError(f"{name} takes document ids: {error}") from None


class _IdField:
    """Chooses the field that names documents: the one that gave the index its ids, if it can."""

    def __init__(self, source: str, schema: Schema | None) -> None:
        self._source = source
        self._known = (schema or Schema()).for_role()
        # An older index may come from these very rows. One that had no named fields does not, and
        # then `id` is more likely the row's own number.
        is_older = schema is None or not schema.sources
        self.wanted = (*self._known.id, *["id"] * is_older, *DOCUMENT_ID[:6], *IDS, *OTHER_IDS)
        self._chosen: dict[tuple[str, ...], str] = {}

    def among(self, names: tuple[str, ...]) -> str:
        if names not in self._chosen:
            if (name := spelling_in(names, self.wanted)) is None:
                raise BadField(
                    f"none of the fields {shown([*names])} holds ids; call one `{self.wanted[0]}`"
                )
            if name not in self._chosen.values() and (names[1:] or name in self._known.others):
                warn_of_other_id(self._source, name, [*names], self._known)
            self._chosen[names] = name
        return self._chosen[names]

    def id_in(self, record: Mapping[str, Any]) -> str | None:
        value = record[self.among(tuple(record))]
        return None if is_missing(value) or value == "" else id_of(value, "document")


def _in_records(
    source: Source, records: Iterable[tuple[int, Mapping[str, Any]]], field: _IdField
) -> Iterator[str]:
    for place, record in records:
        try:
            if docid := field.id_in(record):
                yield docid
        except BadField as error:
            raise source.error(str(error), place) from None


def _in_table(source: Source, field: _IdField) -> Iterator[str]:
    """An id may hold spaces, so without a header row each whole line is one."""
    lines = varied_lines(source)
    head = list(islice(lines, MOST_LINES_ABOVE + 1))

    def are_known(names: list[str]) -> bool:
        """Below other lines, a lone name is more likely an id."""
        is_first = any(cells.unquoted(text.strip("\t ,;|")) in names for _, text in first)
        return bool(spelling_in(names, field.wanted)) and (is_first or sum(map(bool, names)) > 1)

    first = [line for line in head if not cells.is_filler(line[1])][:1]
    header = named_header(source, head, are_known)
    below = chain((line for line in head if not header or line[0] > header.line), lines)
    column = header.names.index(field.among(tuple(header.names))) if header else 0
    if header and header.names[1:]:
        rows = cells.split_rows(source, below, header.separator, column)
        yield from (row[column] for _, row in rows if any(row[column : column + 1]))
        return
    for number, line in below:
        if cells.is_filler(line := line.strip(" \t")):
            continue
        if "\t" in line:
            raise source.error(
                "several columns; put one document id on each line, or add a header row that "
                "names the ids' column `id`",
                number,
            )
        yield cells.unquoted(line)


def _column(array: Any, name: str) -> list[str]:
    """The ids in a Series, an array, or a table of one column. Empty cells are left out."""
    if tuple(getattr(array, "shape", ())[1:]) not in ((), (1,)):
        raise UsageError(f"{name} takes one column of document ids, not the shape {array.shape}")
    if hasattr(array, "to_pylist"):  # Arrow's
        from twogti.records.arrow_values import plain_cells

        cells = plain_cells(array[0] if hasattr(array, "schema") else array)
    else:
        flat = (array.to_numpy() if hasattr(array, "to_numpy") else array).reshape(-1)
        # A list would lose a float's width and a time's unit.
        cells = flat if getattr(flat.dtype, "kind", "") in ("f", "M") else flat.tolist()
    return [c if type(c) is str else id_of(c, "document") for c in cells if not is_missing(c)]
