"""The rows of a binary file as Python's records. That suits queries; documents go in bulk."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from twogti.files.source import Source
from twogti.resources import DEFAULT_MEMORY


def read_binary_records(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row of a source that has a `binary_form`, with its number from 1.

    A row of Parquet or Arrow is a dict of its columns, with None for an empty cell. A row of a
    matrix is `{"id": ..., "vector": [(term, weight), ...]}`. `vectors.as_vector` takes the vectors
    of both.
    """
    is_table = source.binary_form in ("parquet", "arrow")
    return zip(count(1), _table_records(source) if is_table else _matrix_records(source))


def _table_records(source: Source) -> Iterator[dict[str, Any]]:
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
    from twogti.records.matrix_files import read_matrix
    from twogti.records.matrix_names import RowIds, name_files, read_names

    files = name_files(source)
    ids = RowIds(source, files.ids, None)
    names = read_names(files.terms) if files.terms else None
    for block in read_matrix(source, None, DEFAULT_MEMORY):
        columns, starts = block.columns.tolist(), block.starts.tolist()
        if columns and (min(columns) < 0 or (names is not None and max(columns) >= len(names))):
            raise source.error("a column's number is out of range")
        terms = map(str if names is None else names.__getitem__, columns)
        entries = list(zip(terms, block.weights.tolist(), strict=True))
        for row, row_id in enumerate(ids.take(len(starts) - 1)):
            yield {"id": row_id, "vector": entries[starts[row] : starts[row + 1]]}
    ids.check_all_taken()
