"""What a segment keeps of its documents' records: the records, and a column for each filter field.

Without `--store` a record is cut down to its filter fields, from which a merge makes new columns.
"""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from twogti import _core
from twogti.errors import InputError
from twogti.store import keys
from twogti.store.record_file import RecordFile, write_records

Record: TypeAlias = dict[str, Any]

RECORDS_FILE, FIELDS_FILE = "records.bin", "fields.bin"
# Starts the line of a record from a CSV or TSV file, where 2020 may be a number or a string.
UNTYPED = b" "

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))


def to_line(record: Record, *, untyped: bool = False) -> bytes:
    return UNTYPED * untyped + keys.utf8(_ENCODER.encode(record))


def field_of(value: Any, path: str) -> Any:
    """The value at a dotted path, or None. A path through a list gives a list.

    A name that itself has dots is tried first, and one in another case last.
    """
    if isinstance(value, list):
        found = [inner for item in value if (inner := field_of(item, path)) is not None]
        return found or None
    if not isinstance(value, dict):
        return None
    if path in value:
        return value[path]
    dot = len(path)
    while (dot := path.rfind(".", 0, dot)) > 0:
        if (inner := field_of(value.get(path[:dot]), path[dot + 1 :])) is not None:
            return inner
    folded = path.lower()
    for name in value:
        if folded == name.lower():
            return value[name]
        if folded.startswith(f"{name.lower()}.") and not path.startswith(name):
            return field_of(value[name], path[len(name) + 1 :])
    return None


def write_segment_records(
    folder: Path,
    count: int,
    id_of: Callable[[int], str],
    line_of: Callable[[str], bytes],
    fields: Sequence[str],
) -> None:
    """`id_of` gives the id of each of `count` documents, and `line_of` the record of an id."""
    columns = [_core.ColumnWriter() for _ in fields]

    def lines() -> Iterator[bytes]:
        for docid in map(id_of, range(count)):
            line = line_of(docid)
            record = json.loads(line) if fields else {}
            for field, column in zip(fields, columns, strict=True):
                found: set[bytes] = set()
                try:
                    _add_keys(found, field_of(record, field), line.startswith(UNTYPED))
                except _HoldsObject as error:
                    raise InputError(
                        f"document {docid!r}: the filter field {field!r} holds an object; name a "
                        f"field inside it, such as {field}.{error}"
                    ) from None
                column.add_document(found)
            yield line

    write_records(folder / RECORDS_FILE, count, lambda doc: line_of(id_of(doc)), lines())
    if columns:
        _core.write_columns(bytes(folder / FIELDS_FILE), columns)


class _HoldsObject(Exception):
    """Its argument is a name in the object."""


def _add_keys(found: set[bytes], value: Any, untyped: bool) -> None:
    if isinstance(value, list):
        for item in value:
            _add_keys(found, item, untyped)
    elif isinstance(value, dict):
        if value:
            raise _HoldsObject(next(iter(value)))
    elif value is not None and value == value:  # NaN is how tables say that a value is missing
        found.update(keys.keys_of(value, untyped=untyped))


class SegmentRecords:
    """The files are mapped at once, since a later commit may remove them."""

    def __init__(self, directory: int, path: str, documents: int, fields: Sequence[str]) -> None:
        self.file = RecordFile(directory, RECORDS_FILE, str(Path(path, RECORDS_FILE)), documents)
        shown = os.fsencode(Path(path, FIELDS_FILE))
        self.columns = {
            field: _core.Column(directory, FIELDS_FILE, shown, number, documents)
            for number, field in enumerate(fields)
        }

    def record(self, document: int) -> Record:
        record: Record = json.loads(self.file.line(document))
        return record
