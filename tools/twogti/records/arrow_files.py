"""Parquet and Arrow files, a batch of rows at a time."""

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from twogti.files.source import Source
from twogti.resources import DEFAULT_MEMORY

BATCH_BYTES = 8 << 20  # at the most
_BATCHES_IN_MEMORY = 32  # a batch is held several times over: decoded, parsed, and the next one
_INT96_UNIT = "us"  # in nanoseconds, Spark's times would wrap around after the year 2262
_TERMS = re.compile(r"\.(key|term|token)$")


class ArrowFile:
    """A table in Parquet, or in either of Arrow's forms: Feather, and Hugging Face's streams.

    Attributes:
        share: about how much of the file has been read.
    """

    def __init__(self, source: Source, file: Any, memory: int) -> None:
        self.share = 0.0
        self._file = file
        self._memory = memory
        self._metadata = None
        if source.binary_form == "parquet":
            from pyarrow import parquet

            opened = parquet.ParquetFile(file, coerce_int96_timestamp_unit=_INT96_UNIT)
            self.schema, self._metadata = opened.schema_arrow, opened.metadata
        elif file.read_at(6, 0) == b"ARROW1":
            reader = pa.ipc.open_file(file)
            self.schema = reader.schema
            self._stored = map(reader.get_batch, range(reader.num_record_batches))
        else:
            file.seek(0)
            stream = pa.ipc.open_stream(file)
            self.schema, self._stored = stream.schema, stream
        self._partition = {
            name: pa.scalar(value)
            for name, value in source.partition.items()
            if name not in self.schema.names
        }
        for name, value in self._partition.items():
            self.schema = self.schema.append(pa.field(name, value.type))

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Any]:
        """Record batches that take a small share of the memory, with these columns or with all."""
        stored = columns and [name for name in columns if name not in self._partition]
        for batch in self._stored_batches(stored):
            for name, value in self._partition.items():
                batch = batch.append_column(name, pa.repeat(value, batch.num_rows))
            yield batch

    def _stored_batches(self, columns: Sequence[str] | None) -> Iterator[Any]:
        if self._metadata is not None:
            yield from self._parquet_batches(self._metadata, columns)
            return
        done = 0
        for stored in self._stored:
            batch = stored if columns is None else stored.select(columns)
            batch.validate(full=True)  # nothing else checks a damaged file's offsets
            done += stored.get_total_buffer_size()
            self.share = min(1, done / self._file.size())
            yield from small_batches(batch, self._memory)

    @contextmanager
    def read_ahead(self, columns: Sequence[str] | None) -> Iterator[Iterator[Any]]:
        """`batches`, each decoded by another thread while the caller works on the one before."""
        batches = self.batches(columns)

        def each() -> Iterator[Any]:
            coming = pool.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = pool.submit(next, batches, None)
                yield batch

        with ThreadPoolExecutor(1) as pool:
            yield each()

    def _parquet_batches(self, metadata: Any, columns: Sequence[str] | None) -> Iterator[Any]:
        from pyarrow import parquet

        # The terms of vectors repeat, and stay as the numbers that the file has for them.
        leaves = [*map(metadata.schema.column, range(metadata.num_columns))]
        terms = [
            leaf.path for leaf in leaves if _TERMS.search(leaf.path) and leaf.max_repetition_level
        ]
        # With a buffer, a row group is read piece by piece, however large it is.
        file = parquet.ParquetFile(
            self._file,
            metadata=metadata,
            read_dictionary=terms if columns else None,
            buffer_size=1 << 16,
            pre_buffer=False,
            coerce_int96_timestamp_unit=_INT96_UNIT,
        )
        # Lists are packed tightly. Asking for their sizes aborts pyarrow if the file is damaged.
        growth = 4 if any(leaf.max_repetition_level for leaf in leaves) else 1
        done = 0
        for number in range(metadata.num_row_groups):
            group = metadata.row_group(number)
            rows = _rows_in_a_batch(group.num_rows, growth * group.total_byte_size, self._memory)
            # Each batch has a cost for each column, and pandas makes a column of every term.
            rows = max(rows, min(512, group.num_columns // 16))
            for batch in file.iter_batches(rows, [number], columns, use_threads=False):
                done += batch.num_rows
                self.share = done / max(done, metadata.num_rows, 1)
                yield batch


def small_batches(batch: Any, memory: int) -> Iterator[Any]:
    rows = _rows_in_a_batch(batch.num_rows, batch.nbytes, memory)
    return (batch.slice(first, rows) for first in range(0, batch.num_rows, rows))


def _rows_in_a_batch(rows: int, size: int, memory: int) -> int:
    wanted = min(BATCH_BYTES, memory // _BATCHES_IN_MEMORY)
    # Values that repeat are small in a file and large in memory, so the rows are limited too.
    return max(1, min(wanted // 512, rows * wanted // max(1, size)))


@contextmanager
def open_arrow(
    source: Source, scratch: Path | None = None, memory: int = DEFAULT_MEMORY
) -> Iterator[ArrowFile]:
    """Opens a source whose `binary_form` is "parquet" or "arrow". A pipe is copied to `scratch`."""
    with source.regular_file(scratch) as path, pa.OSFile(os.fsencode(path)) as file:
        try:
            yield ArrowFile(source, file, memory)
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            if getattr(error, "errno", None):  # from the system, and so not the file's fault
                raise
            cause = str(error).strip().partition("\n")[0]
            form = str(source.binary_form).title()
            raise source.error(
                f"not a whole {form} file ({cause}); copy or write it again"
            ) from None
