"""Feeds documents in any form, from a file or from Python, to one of the core's sinks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twogti import _core
from twogti.errors import InputError, UsageError, warn
from twogti.files.arrow_library import require_pyarrow
from twogti.files.source import Source
from twogti.records import objects, vectors
from twogti.records.cells import warn_of_doubts
from twogti.records.document_fields import (
    DEFAULT_TEXT,
    Content,
    FieldNames,
    choose_fields,
    paths_in,
)
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import BadField
from twogti.records.json_records import first_record
from twogti.records.named_rows import NamedRows
from twogti.records.reader import Form
from twogti.records.table_layout import TableLayout, table_layout
from twogti.resources import DEFAULT_MEMORY
from twogti.sources.fields_read import FieldsRead

if TYPE_CHECKING:
    from twogti.sources.arrow_documents import ArrowDocuments

# Gets the documents in batches and in order: each one's id, and its record as a JSON object,
# without the vector that was read. A space leads a row of CSV or TSV, whose cells have no types.
Tap = Callable[[list[tuple[str, bytes]]], None]

PIECE_BYTES = 1 << 19  # what one thread parses at a time


@dataclass
class DocumentReader:
    """Reads one source, which may be many files. `read_file` pauses after each part of a file."""

    sink: _core.BatchSink
    content: Content
    options: DocumentOptions
    fields: FieldsRead
    tap: Tap | None = None
    scratch: Path | None = None
    memory: int = DEFAULT_MEMORY

    def read_file(self, source: Source, form: Form) -> Iterator[float]:
        """Yields the share of the file that has been read, as far as that is known."""
        if form == "columns":
            yield from self._read_arrow_file(source)
        elif form == "matrix":
            yield from self._read_matrix_file(source)
        elif form != "empty":
            native: _core.Fields | _core.TableLayout
            if form == "json":
                first = first_record(source)
                if isinstance(model := first.get("encoder"), str):
                    self.fields.encoder = self.fields.encoder or model
                names, native = [*first], self._choose_fields(first).native()
            else:
                layout = self._table_layout(source)
                names, native = layout.names, layout.native()
            tap = _with_fields(
                self.tap, {k: v for k, v in source.partition.items() if k not in names}
            )
            steps = self._parse(source.utf8_chunks(), f"{source.name}, line ", native, tap)
            yield from (source.share_read for _ in steps)

    def read_objects(self, given: Any) -> None:
        name = self.fields.source
        with_names = given if isinstance(given, tuple) and given else [given]
        if isinstance(given, NamedRows):
            steps: Iterable[object] = self._add_rows(name, given)
        elif self.content == "vector" and vectors.is_matrix(with_names[0]):
            from twogti.records.matrix_names import named_matrix

            try:
                rows = named_matrix(*with_names)
            except BadField as error:
                raise UsageError(f"{name}: {error}") from None
            steps = self._add_rows(name, rows)
        elif objects.is_arrow_table(given):
            steps = self._read_arrow_table(given)
        else:
            prefix = f"{name}, item "
            records = objects.records_of(given, self.content, prefix)
            first = list(islice(records, 1))
            names = self._choose_fields(first[0] if first else {})
            chunks = objects.json_chunks(chain(first, records), names, prefix)
            tap = (
                tap_without(self.tap, [DEFAULT_TEXT])
                if DEFAULT_TEXT in self.fields.names
                else self.tap
            )
            steps = self._parse(chunks, prefix, names.native(), tap)
        for _ in steps:
            pass

    def _choose_fields(self, first: objects.Record) -> FieldNames:
        paths = [*paths_in(first)]
        names = choose_fields(paths, self.content, self.options, vectors.lists_in(first))
        self.fields.begin(() if isinstance(first, objects.Pair) else paths, names.text)
        return names

    def _table_layout(self, source: Source) -> TableLayout:
        layout = table_layout(source, self.content, self.options)
        read = list(dict.fromkeys(layout.names[column] for column in layout.content_columns))
        self.fields.ids[layout.names[layout.id_column]] += 0
        if self.content == "vector":
            self.fields.vectors[read[0]] += 0
        self.fields.begin(layout.names if layout.has_header else (), [[name] for name in read])
        return layout

    def _parse(
        self,
        chunks: Iterable[bytes],
        prefix: str,
        layout: _core.Fields | _core.TableLayout,
        tap: Tap | None,
    ) -> Iterator[None]:
        is_expansion = self.content == "expansion"
        reader = _core.RecordReader(
            self.sink, os.fsencode(prefix), layout, is_expansion, tap is not None, PIECE_BYTES
        )
        for chunk in chain(chunks, [None]):
            reader.finish() if chunk is None else reader.feed(chunk)
            self.fields.add(reader.take_tally())
            if tap and (records := reader.take_records()):
                tap(records)
            yield
        warn_of_doubts(prefix, [(line + 1, kind) for line, kind in reader.doubts()], "document")

    def _read_arrow_file(self, source: Source) -> Iterator[float]:
        require_pyarrow()
        from twogti.records.arrow_files import open_arrow

        with open_arrow(source, self.scratch, self.memory) as table:
            columns = self._arrow_documents(source.name, table.schema)
            wanted = None if self.tap else columns.outer_columns(table.schema)
            with table.read_ahead(wanted) as batches:
                yield from (table.share for _ in self._add_batches(source.name, columns, batches))

    def _read_arrow_table(self, table: Any) -> Iterator[None]:
        import pyarrow as pa

        from twogti.records.arrow_files import small_batches

        stream, name = pa.RecordBatchReader.from_stream(table), self.fields.source
        batches = (small for batch in stream for small in small_batches(batch, self.memory))
        return self._add_batches(name, self._arrow_documents(name, stream.schema), batches)

    def _arrow_documents(self, name: str, schema: Any) -> ArrowDocuments:
        from twogti.sources.arrow_documents import ArrowDocuments

        try:
            columns = ArrowDocuments.of_schema(schema, self.content, self.options)
        except BadField as error:
            raise InputError(f"{name}: {error}") from None
        for column in {columns.id, *columns.vector, *(n for n, part in columns.text if part >= 0)}:
            if schema.names.count(column) > 1:
                warn(f"{name}: of its columns named {column!r}, the first is read")
        numbers = sorted({part for _, part in columns.text} - {-1})
        self.fields.begin(schema.names, [[n for n, p in columns.text if p == i] for i in numbers])
        return columns

    def _add_batches(
        self, name: str, columns: ArrowDocuments, batches: Iterable[Any]
    ) -> Iterator[None]:
        reader = self._column_reader(name)
        self.fields.ids[columns.id] += 0
        if columns.vector:
            self.fields.vectors[" and ".join(columns.vector)] += 0
        for batch in batches:
            try:
                columns.add(reader, batch)
            except BadField as error:
                raise InputError(f"{name}: {error}") from None
            self.fields.add(reader.take_tally())
            if self.tap:
                self.tap(columns.records(batch))
            yield

    def _read_matrix_file(self, source: Source) -> Iterator[float]:
        from twogti.records.matrix_names import name_files, named_file

        files = name_files(source, self.options.doclex, self.options.termlex)
        self.fields.name_files |= {k: str(file) for k, file in files._asdict().items() if file}
        rows = named_file(source, files, self.options.text_encoding, self.scratch, self.memory)
        done = 0
        for entries in self._add_rows(source.name, rows):
            done += 8 * entries
            yield min(1, done / source.size) if source.plain_path and source.size else 0

    def _add_rows(self, name: str, rows: NamedRows) -> Iterator[int]:
        """Yields the number of entries in each block."""
        from twogti.records.matrix_files import rows_of

        reader = self._column_reader(name)
        terms = None if rows.terms is None else _core.Strings(rows.terms)
        with closing(rows.blocks) as blocks:
            for ids, *arrays in blocks:
                block = rows_of(*arrays)
                reader.add_vectors(_core.Strings(ids), *block, terms)
                if self.tap:
                    self.tap([(docid, objects.as_json({"id": docid}).encode()) for docid in ids])
                yield len(block.columns)

    def _column_reader(self, name: str) -> _core.ColumnReader:
        prefix = os.fsencode(f"{name}, row ")
        return _core.ColumnReader(self.sink, prefix, self.content == "expansion")


def tap_without(tap: Tap | None, paths: list[str]) -> Tap | None:
    """A tap that leaves these fields out of each record."""
    if tap is None or not paths:
        return tap
    return lambda batch: tap([(i, objects.without_fields(line, paths)) for i, line in batch])


def _with_fields(tap: Tap | None, fields: dict[str, Any]) -> Tap | None:
    """A tap that puts these fields into each record."""
    if tap is None or not fields:
        return tap
    start = objects.as_json(fields).encode()[:-1] + b","
    return lambda batch: tap([(docid, line.replace(b"{", start, 1)) for docid, line in batch])
