"""What judgements and runs share: both give a value to pairs of a query and a document."""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from twogti.errors import InputError, UsageError, warn
from twogti.files.source import Source, StrPath
from twogti.records.fields import (
    DOCUMENT_ID,
    QUERY_ID,
    BadField,
    canonical,
    find_name,
    finite_number,
    shown,
    without_repeats,
)
from twogti.records.reader import open_held, read_records
from twogti.records.value_tables import value_blocks
from twogti.records.vectors import id_of
from twogti.sources.pair_objects import pair_records

# A file, a DataFrame, {query: {document: value}}, or records such as those of ir_measures.
Pairs: TypeAlias = StrPath | Mapping[Any, Any] | Iterable[Any]

# `id` could be either's, so it comes last. PyTerrier's `docid` is an internal number.
_QUERY = (*(name for name in QUERY_ID if name != "id"), "query", "id")
_DOCUMENT = ("docno", *DOCUMENT_ID)
_LIKE_QUERY = re.compile("quer|topic|question|request")
_LIKE_DOCUMENT = re.compile("doc|passage|corpus|item|product|answer|candidate|article|hit")
_LIKE_DISTANCE = re.compile(r"distance|(^|cos|cosine|l2|vector|vec|\W)dists?$|^(l[12]|euclidean)$")
_BLOCK_ROWS = 4096


class Columns(NamedTuple):
    query: int
    document: int
    value: int
    value_name: str | None  # None where the source does not say what the value is
    rank: int | None = None


class PairBlock(NamedTuple):
    """Some pairs, as columns. A run has millions, too many to check one at a time."""

    places: Sequence[int]
    queries: Sequence[str]
    documents: Sequence[str]
    values: Sequence[Any]  # as written
    ranks: Sequence[Any]  # the same; they need not be numbers


def named_columns(names: Sequence[str], value_names: Sequence[str]) -> Columns | None:
    """The columns by their names, if the query, the document and the value are all there."""
    query, document = find_name(names, _QUERY), find_name(names, _DOCUMENT)
    query = _only_like(names, _LIKE_QUERY) if query is None else query
    document = _only_like(names, _LIKE_DOCUMENT) if document is None else document
    if query is None or document is None or query == document:
        return None
    for name in value_names:
        is_kind = name == "distance"
        value = _only_like(names, _LIKE_DISTANCE) if is_kind else find_name(names, [name])
        if value is not None:
            return Columns(query, document, value, name, find_name(names, ["rank"]))
    rest = [at for at, name in enumerate(names) if name and at not in (query, document)]
    return Columns(query, document, rest[0], None) if len(rest) == 1 else None


def _only_like(names: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    like = [at for at, name in enumerate(names) if pattern.search(canonical(name))]
    return like[0] if len(like) == 1 else None


class PairReader:
    """Reads pairs from a file or an object, which messages call `name`.

    `value_names` are the names that the value's field may have. `guess` gives the columns of a
    table without a header from its first row, or raises `BadField`.
    """

    def __init__(
        self, name: str, value_names: Sequence[str], guess: Callable[[list[str]], Columns]
    ) -> None:
        self.name = name
        self.value_name: str | None = value_names[0]
        self._value_names = value_names
        self._guess = guess
        self._source: Source | None = None
        self._place = 1

    def blocks(self, given: Pairs, text_encoding: str | None) -> Iterator[PairBlock]:
        try:
            if not isinstance(given, str | os.PathLike):
                yield from self._records(enumerate(pair_records(self.name, given), 1))
                return
            with open_held(given, text_encoding) as source:
                self._source, self.name = source, source.name
                records = read_records(source)
                yield from self._table(source) if records is None else self._records(records)
        except BadField as error:
            raise self.error(str(error), self._place) from None

    def numbers(self, written: Sequence[Any], places: Sequence[int], what: str) -> list[float]:
        with suppress(TypeError, ValueError):
            numbers = list(map(float, written))
            texts = written if isinstance(written[0], str) else ()
            if math.isfinite(sum(numbers)) and "_" not in "".join(texts):  # Python reads 1_0 as 10
                return numbers
        numbers = []
        for value, place in zip(written, places, strict=True):
            try:
                numbers.append(finite_number(str(value), what))
            except BadField as error:
                raise self.error(str(error), place) from None
        return numbers

    def error(self, cause: str, place: int | None = None) -> InputError:
        if place is None:
            return InputError(f"{self.name}: {cause}")
        if self._source is None:
            return InputError(f"{self.name}, entry {place}: {cause}")
        return self._source.error(cause, place)

    def _table(self, source: Source) -> Iterator[PairBlock]:
        header, blocks = value_blocks(source)
        if (first := next(blocks, None)) is None:
            return
        self._place = start = first[0][0]
        width = len(first[1])
        columns = None
        if header is not None and width in (len(header), len(header) + 1):
            # pandas leaves the column of row numbers without a name.
            columns = named_columns([""] * (width - len(header)) + header, self._value_names)
        if columns is None:
            columns = self._guess([column[0] for column in first[1]])
            if header is not None:
                warn(
                    f"{self.name}: {shown(' '.join(header))} is taken for a header, and "
                    f"columns {columns.query + 1}, {columns.document + 1} and {columns.value + 1} "
                    f"for the query, the document and the {self._value_names[0]}"
                )
        self.value_name = columns.value_name
        for places, cells in chain([first], blocks):
            if len(cells) != width:
                hint = "look for a cut line, or an id with whitespace"
                cause = f"{len(cells)} columns where line {start} has {width}; {hint}"
                raise self.error(cause, places[0])
            queries, documents = cells[columns.query], cells[columns.document]
            for kind, ids in (("query", queries), ("document", documents)):
                if not all(ids):
                    self._place = places[ids.index("")]
                    id_of("", kind)
            ranks = [None] * len(places) if columns.rank is None else cells[columns.rank]
            yield PairBlock(places, queries, documents, cells[columns.value], ranks)

    def _records(self, records: Iterable[tuple[int, Mapping[str, Any]]]) -> Iterator[PairBlock]:
        pairs = (
            (self._place, id_of(query, "query"), id_of(document, "document"), value, f"{rank}")
            for query, document, value, rank in self._chosen_fields(records)
        )
        while block := list(islice(pairs, _BLOCK_ROWS)):
            yield PairBlock(*zip(*block, strict=True))

    def _chosen_fields(
        self, records: Iterable[tuple[int, Mapping[str, Any]]]
    ) -> Iterator[tuple[Any, Any, Any, Any]]:
        names: list[str] = []
        columns = None
        for self._place, record in records:
            values = list(without_repeats(record).values())
            if values and all(isinstance(value, Mapping) for value in values):
                for query, documents in record.items():  # {query: {document: value}}
                    for document, value in without_repeats(documents).items():
                        yield query, document, value, None
                continue
            if columns is None or names != list(record):
                earlier, columns = columns, self._columns_of(names := list(record))
                if earlier is not None and earlier.value_name != columns.value_name:
                    raise BadField(
                        f"this gives a {columns.value_name or 'value'}, and the records before it "
                        f"a {earlier.value_name or 'value'}; use one field throughout"
                    )
                self.value_name = columns.value_name
            rank = None if columns.rank is None else values[columns.rank]
            yield values[columns.query], values[columns.document], values[columns.value], rank

    def _columns_of(self, names: list[str]) -> Columns:
        wanted = self._value_names[0]
        if names == ["qid", "docid", ""]:  # a plain tuple
            return Columns(0, 1, 2, wanted)
        columns = named_columns(list(map(str, names)), self._value_names)
        if self._source is None and (columns is None or columns.value_name is None):
            raise UsageError(f"{self.name}: the columns are {names}; give qid, docid and {wanted}")
        if columns is None:
            raise BadField(
                f"the fields are {shown(names)}; a record needs `query_id`, `doc_id` and `{wanted}`"
            )
        return columns
