"""Feeds documents in any form, from a file or from Python, to one of the core's sinks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twogti import _core
from twogti.errors import InputError, UsageError, warn
from twogti.files.source import Source
from twogti.records import objects, vectors
from twogti.records.document_fields import (
    Content,
    FieldNames,
    choose_fields,
    first_json_record,
    paths_in,
)
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import BadField
from twogti.records.named_rows import NamedRows
from twogti.records.table_layout import TableLayout, first_row, table_layout
from twogti.resources import DEFAULT_MEMORY
from twogti.sources import documents
from twogti.sources.fields_read import FieldsRead

if TYPE_CHECKING:
    from twogti.records.matrix_files import Rows
    from twogti.sources.arrow_documents import ArrowDocuments

# Gets the documents in batches and in order: each one's id, and its record as a JSON object,
# without the vector that was read. A space leads a row of CSV or TSV, whose cells have no types.
Tap = Callable[[list[tuple[str, bytes]]], None]

PIECE_BYTES = 1 << 19  # what one thread parses at a time
_FIRST_RECORD_BYTES = 1 << 20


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

    def read_file(self, source: Source, kind: documents.Kind) -> Iterator[float]:
        """Yields the share of the file that has been read, as far as that is known."""
        if kind == "columns":
            yield from self._read_arrow_file(source)
        elif kind == "matrix":
            yield from self._read_matrix_file(source)
        elif kind != "empty":
            reader = replace(self, tap=_with_fields(self.tap, source.partition))
            steps = reader._read_json(source) if kind == "json" else reader._read_table(source)  # noqa: SLF001
            yield from (source.share_read for _ in steps)

    def read_objects(self, given: Any) -> None:
        name = self.fields.source
        if isinstance(given, NamedRows):
            steps = self._read_named_rows(given)
        elif self.content == "vector" and documents.is_matrix_with_names(given):
            steps = self._read_matrix(*given if isinstance(given, tuple) else [given])
        elif documents.is_arrow_table(given):
            steps = self._read_arrow_table(given)
        else:
            prefix = f"{name}, item "
            records = objects.records_of(given, self.content, prefix)
            first = list(islice(records, 1))
            names = self._choose_fields(first[0] if first else {})
            chunks = objects.json_chunks(chain(first, records), names, prefix)
            steps = self._parse(chunks, prefix, names.native())
        for _ in steps:
            pass

    def _choose_fields(self, first: objects.Record) -> FieldNames:
        paths = [*paths_in(first)]
        options = self.options.for_fields(paths, complete=False)
        return choose_fields(paths, self.content, options, vectors.lists_in(first))

    def _read_json(self, source: Source) -> Iterator[None]:
        names = self._choose_fields(first_json_record(source.peek_text(_FIRST_RECORD_BYTES)))
        return self._parse(source.utf8_chunks(), f"{source.name}, line ", names.native())

    def _read_table(self, source: Source) -> Iterator[None]:
        options = self.options.for_fields(first_row(source), complete=True)
        layout = table_layout(source, self.content, options)
        if layout.separator in " \t":
            return self._read_tsv(source, layout)
        from twogti.records.csv_files import csv_batches
        from twogti.sources.arrow_documents import csv_documents

        columns, batches = csv_documents(layout, self.content), csv_batches(source, layout)
        return self._add_batches(source.name, columns, batches, layout.header_lines)

    def _read_tsv(self, source: Source, layout: TableLayout) -> Iterator[None]:
        self.fields.ids[layout.names[layout.id_column]] += 0
        if self.content == "vector":
            self.fields.vectors[layout.names[layout.content_columns[0]]] += 0
        native = _core.TsvLayout(
            layout.names,
            layout.id_column,
            layout.content_columns,
            layout.header_lines,
            id_is_first_word=layout.separator == " ",
        )
        return self._parse(source.utf8_chunks(), f"{source.name}, line ", native)

    def _parse(
        self, chunks: Iterable[bytes], prefix: str, layout: _core.Fields | _core.TsvLayout
    ) -> Iterator[None]:
        is_expansion, is_tapped = self.content == "expansion", self.tap is not None
        reader = _core.RecordReader(
            self.sink, os.fsencode(prefix), layout, is_expansion, is_tapped, PIECE_BYTES
        )
        for chunk in chain(chunks, [None]):
            reader.finish() if chunk is None else reader.feed(chunk)
            self.fields.add(reader.take_tally())
            if self.tap and (records := reader.take_records()):
                self.tap(records)
            yield
        _warn_of_quotes(prefix, reader.doubts())

    def _read_arrow_file(self, source: Source) -> Iterator[float]:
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
            return ArrowDocuments.of_schema(schema, self.content, self.options)
        except BadField as error:
            raise InputError(f"{name}: {error}") from None

    def _add_batches(
        self, name: str, columns: ArrowDocuments, batches: Iterable[Any], rows_before: int = 0
    ) -> Iterator[None]:
        reader = self._column_reader(name, rows_before)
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
        from twogti.records.matrix_files import read_matrix
        from twogti.records.matrix_names import RowIds, name_files, read_names

        files = name_files(source, self.options.doclex, self.options.termlex)
        self.fields.name_files |= {k: str(file) for k, file in files._asdict().items() if file}
        ids = RowIds(source, files.ids, self.options.text_encoding)
        terms = read_names(files.terms, self.options.text_encoding) if files.terms else None
        done = 0
        with closing(read_matrix(source, self.scratch, self.memory)) as blocks:
            for entries in self._add_rows(source.name, blocks, ids.take, terms):
                done += 8 * entries
                yield min(1, done / source.size) if source.plain_path and source.size else 0
        ids.check_all_taken()

    def _read_matrix(
        self, matrix: Any, ids: Any = None, terms: Any = None, *more: object
    ) -> Iterator[Any]:
        from twogti.records.matrix_files import csr_blocks

        name = self.fields.source
        if more:
            raise UsageError(f"{name}: pass a sparse matrix as (matrix, ids, terms)")
        height, width = matrix.shape
        try:
            ids = [
                vectors.name_of(docid, "id") for docid in (range(height) if ids is None else ids)
            ]
            terms = None if terms is None else _column_names(terms)
        except BadField as error:
            raise UsageError(f"{name}: {error}") from None
        if len(ids) != height or (terms is not None and len(terms) != width):
            raise UsageError(
                f"{name}: the matrix has the shape {(height, width)}, but there are {len(ids):,} "
                f"ids and {width if terms is None else len(terms):,} terms; it needs a row for "
                "each id and a column for each term"
            )
        left = iter(ids)
        blocks = csr_blocks(vectors.as_csr(matrix))
        return self._add_rows(name, blocks, lambda count: [*islice(left, count)], terms)

    def _read_named_rows(self, given: NamedRows) -> Iterator[Any]:
        from twogti.records.matrix_files import rows_of

        ids: list[str] = []

        def blocks() -> Iterator[Rows]:
            for ids[:], *arrays in given:
                yield rows_of(*arrays)

        return self._add_rows(self.fields.source, blocks(), lambda _: ids, given.terms)

    def _add_rows(
        self,
        name: str,
        blocks: Iterable[Rows],
        take_ids: Callable[[int], list[str]],
        terms: list[str] | None,
    ) -> Iterator[int]:
        """Yields the number of entries in each block."""
        reader = self._column_reader(name, 0)
        native_terms = None if terms is None else _core.Strings(terms)
        for block in blocks:
            ids = take_ids(len(block.starts) - 1)
            reader.add_vectors(_core.Strings(ids), *block, native_terms)
            if self.tap:
                self.tap([(docid, objects.as_json({"id": docid}).encode()) for docid in ids])
            yield len(block.columns)

    def _column_reader(self, name: str, rows_before: int) -> _core.ColumnReader:
        prefix = os.fsencode(f"{name}, row ")
        return _core.ColumnReader(self.sink, prefix, self.content == "expansion", rows_before)


def _with_fields(tap: Tap | None, fields: dict[str, Any]) -> Tap | None:
    """A tap that puts these fields into each record."""
    if tap is None or not fields:
        return tap
    start = objects.as_json(fields).encode()[:-1] + b","
    return lambda batch: tap([(docid, line.replace(b"{", start, 1)) for docid, line in batch])


def _column_names(terms: Any) -> list[str]:
    if isinstance(terms, Mapping):
        if sorted(terms.values()) != list(range(len(terms))):
            raise BadField("a mapping of terms must give each column's number once, from 0")
        terms = sorted(terms, key=terms.__getitem__)
    return [vectors.name_of(term, "term") for term in terms]


def _warn_of_quotes(prefix: str, doubts: list[tuple[int, bool]]) -> None:
    for joined, reading in ((True, "one document"), (False, "a document each")):
        if lines := [line for line, was_joined in doubts if was_joined == joined]:
            more = f", here and in {len(lines) - 1:,} more places" if lines[1:] else ""
            warn(
                f"{prefix}{lines[0]}: a quote opens on this line and closes on a later one, and "
                f"the lines are read as {reading}{more}. If that is wrong, save the corpus as "
                "CSV or JSONL"
            )
