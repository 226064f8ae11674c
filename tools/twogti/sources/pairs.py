"""What judgements and runs share: both give a value to pairs of a query and a document."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from twogti.errors import InputError, warn
from twogti.files.source import Source
from twogti.records import tables
from twogti.records.binary_records import read_binary_records
from twogti.records.fields import DOCUMENT_ID, QUERY_ID, BadField, canonical, find_name, shown
from twogti.records.json_records import looks_like_json, read_records
from twogti.sources.query_records import id_of

Pair = tuple[str, str, object]  # query, document, the value as given

# `id` could be either's, so it comes last. PyTerrier's `docid` is an internal number.
_QUERY = (*(name for name in QUERY_ID if name != "id"), "query", "id")
_DOCUMENT = ("docno", *DOCUMENT_ID)
_LIKE_QUERY = re.compile("quer|topic|question|request")
_LIKE_DOCUMENT = re.compile("doc|passage|corpus|item|product|answer|candidate|article|hit")


@dataclass(frozen=True)
class Columns:
    query: int
    document: int
    value: int
    value_name: str | None  # None where the source does not say what the value is


def named_columns(names: Sequence[str], value_names: Sequence[str]) -> Columns | None:
    """The three columns by their names, if all are there."""
    query, document = find_name(names, _QUERY), find_name(names, _DOCUMENT)
    query = _only_like(names, _LIKE_QUERY) if query is None else query
    document = _only_like(names, _LIKE_DOCUMENT) if document is None else document
    if query is None or document is None or query == document:
        return None
    for value_name in value_names:
        if (value := find_name(names, [value_name])) is not None:
            return Columns(query, document, value, value_name)
    rest = [at for at, name in enumerate(names) if name and at not in (query, document)]
    return Columns(query, document, rest[0], None) if len(rest) == 1 else None


def _only_like(names: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    like = [at for at, name in enumerate(names) if pattern.search(canonical(name))]
    return like[0] if len(like) == 1 else None


class PairReader:
    """Reads pairs from a table, with or without a header, from JSON, or from Parquet.

    `value_names` are the names that the value's field may have. `guess` gives the columns of a
    table without a header from its first row, or raises `BadField`.
    """

    def __init__(
        self, source: Source, value_names: Sequence[str], guess: Callable[[list[str]], Columns]
    ) -> None:
        self._source = source
        self._value_names = value_names
        self._guess = guess
        self._place = 1
        self.value_name: str | None = value_names[0]

    def __iter__(self) -> Iterator[Pair]:
        try:
            if self._source.binary_form:
                yield from self._records(read_binary_records(self._source))
            elif looks_like_json(self._source):
                yield from self._records(
                    read_records(self._source, tables.varied_lines(self._source))
                )
            else:
                yield from self._table()
        except BadField as error:
            raise self.error(str(error)) from None

    def error(self, cause: str) -> InputError:
        """An error to raise, which names the place of the last pair."""
        return tables.error_at(self._source, cause, self._place)

    def _table(self) -> Iterator[Pair]:
        header, rows = tables.value_rows(self._source)
        if (first := next(rows, None)) is None:
            return
        self._place, width = first[0], len(first[1])
        columns = None
        if header is not None and width in (len(header), len(header) + 1):
            # pandas leaves the column of row numbers without a name.
            columns = named_columns([""] * (width - len(header)) + header, self._value_names)
        if columns is None:
            columns = self._guess(first[1])
            if header is not None:
                warn(
                    f"{self._source.name}: {shown(' '.join(header))} is taken for a header, and "
                    f"columns {columns.query + 1}, {columns.document + 1} and {columns.value + 1} "
                    f"for the query, the document and the {self._value_names[0]}"
                )
        self.value_name = columns.value_name
        for self._place, cells in chain([first], rows):
            if len(cells) != width:
                raise BadField(
                    f"{len(cells)} columns where line {first[0]} has {width}; "
                    "look for a cut line, or an id with whitespace"
                )
            query, document = cells[columns.query], cells[columns.document]
            yield (
                query or id_of("", "query"),
                document or id_of("", "document"),
                cells[columns.value],
            )

    def _records(self, records: Iterator[tuple[int, dict[str, Any]]]) -> Iterator[Pair]:
        names: list[str] = []
        columns = None
        for self._place, record in records:
            values = list(record.values())
            if values and all(isinstance(value, Mapping) for value in values):
                for query, documents in record.items():  # {query: {document: value}}
                    for document, value in documents.items():
                        yield id_of(query, "query"), id_of(document, "document"), value
                continue
            if names != list(record):
                names = list(record)
                columns = named_columns(names, self._value_names)
            if columns is None:
                raise BadField(
                    f"the fields are {shown(names)}; "
                    f"a record needs `query_id`, `doc_id` and `{self._value_names[0]}`"
                )
            self.value_name = columns.value_name
            query, document = values[columns.query], values[columns.document]
            value = values[columns.value]
            written = str(value) if type(value) in (int, float) else value  # Parquet's numbers
            yield id_of(query, "query"), id_of(document, "document"), written
