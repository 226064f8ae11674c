"""What Python holds, as records. Documents go on as JSON lines, to meet a file's parser."""

import dataclasses
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from twogti.errors import InputError
from twogti.records.document_fields import DEFAULT_TEXT, Content, FieldNames
from twogti.records.fields import (
    BODIES,
    IDS,
    VECTORS,
    BadField,
    Repeated,
    find_name,
    record_of,
    shown,
)
from twogti.records.plain_values import EXACT_BITS, plain, plain_id
from twogti.records.vectors import as_vector, imported, is_missing, name_of

Record = Mapping[str, Any]

_CHUNK_CHARACTERS = 1 << 20
_NARROW_FLOATS = {"float16": "float16", "float32": "float32", "float[pyarrow]": "float32"}
_MOST_FIELDS = 50  # a larger mapping is a collection, whatever its keys


class Pair(dict[str, Any]):
    """The record of `(id, text)` or `(id, vector)`, whose names are of our making."""


def is_arrow_table(given: object) -> bool:
    """Whether this is a table of pyarrow's, Polars' or DuckDB's. pandas' cells can be anything."""
    return hasattr(given, "__arrow_c_stream__") and not hasattr(given, "items")


def table_records(table: Any, id_names: Sequence[str] = IDS) -> Iterator[Record] | None:
    """The rows of a DataFrame or of any library's Arrow table; None for another object.

    A DataFrame's index is a field too, unless it has no name and one of `id_names` is a column.
    """
    if isinstance(table, imported("pandas", "DataFrame")):
        return _frame_records(table, id_names)
    if not is_arrow_table(table) or not (hasattr(table, "columns") or hasattr(table, "schema")):
        return None
    import pyarrow as pa

    from twogti.records.arrow_values import plain_rows

    return (row for batch in pa.RecordBatchReader.from_stream(table) for row in plain_rows(batch))


def records_of(documents: Any, content: Content, prefix: str) -> Iterator[Record]:
    """Each document as a mapping, be it a DataFrame's row, a pair, a named tuple or an object."""
    if (rows := table_records(documents)) is not None:
        yield from rows
        return
    if hasattr(documents, "docs_iter"):  # a dataset of ir_datasets
        documents = documents.docs_iter()
    if _is_one_record(documents):
        raise InputError(
            f"{prefix}1: the keys {shown([*documents])} look like the fields of a record, not like "
            "ids. Give a list of records, or a DataFrame; if they are ids, pass its .items()"
        )
    items = documents.items() if hasattr(documents, "items") else documents
    for number, document in enumerate(items, 1):
        record = _record(document, content)
        if record is None:
            shape = "(id, {term: weight})" if content == "vector" else "(id, text)"
            raise InputError(f"{prefix}{number}: expected {shape}, not {shown(document)}")
        yield record


def _is_one_record(value: object) -> bool:
    """One record, or a dict of columns, would otherwise give a document for each field."""
    if not isinstance(value, Mapping) or len(value) > _MOST_FIELDS:
        return False
    contents = ("title", *BODIES, *VECTORS, "page_content")
    return any(name in value for name in IDS) and any(name in value for name in contents)


def json_chunks(records: Iterable[Record], names: FieldNames, prefix: str) -> Iterator[bytes]:
    lines: list[str] = []
    held = 0
    for number, record in enumerate(records, 1):
        try:
            for path in names.vector:
                record = _with_plain_vector(record, path)
            if names.lists and all(is_missing(record.get(name, ())) for name in names.lists):
                record = {**record, **dict.fromkeys(names.lists, ())}
            # Weights keep every bit, and ids lose a fraction of zero.
            for name in names.lists or ():
                if hasattr(record.get(name), "tolist"):
                    record = {**record, name: record[name].tolist()}
            for name in names.id:
                if type(docid := record.get(name, "")) is Repeated:
                    record = {**record, name: name_of(docid, "id")}
                elif type(docid) not in (str, int):
                    record = {**record, name: None if is_missing(docid) else plain_id(docid)}
            lines.append(as_json(record))
        except (BadField, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"{prefix}{number}: {error}") from None
        held += len(lines[-1])
        if held >= _CHUNK_CHARACTERS:
            yield "\n".join([*lines, ""]).encode()
            lines, held = [], 0
    yield "\n".join(lines).encode()


def as_json(record: Record, *, skip_unknown: bool = False) -> str:
    """A record as one line. Dates become ISO 8601 text, and arrays become lists.

    A value that JSON has no form for raises `TypeError`, or with `skip_unknown` becomes null.
    """
    encode = _encode_known if skip_unknown else _encode
    try:
        return encode(record)
    except TypeError:
        return encode(_with_string_keys(record))


def plain_vector(vector: object) -> dict[Any, float]:
    """A vector in any form as a dict of numbers. An empty cell is a vector without terms."""
    if type(vector) is dict and {*map(type, vector.values())} <= {int, float}:
        return vector
    is_empty = not vector if isinstance(vector, str) else is_missing(vector)
    return {} if is_empty else as_vector(vector)


def remove_field(record: dict[str, Any], path: str) -> None:
    record.pop(path, None)
    for name, inner in record.items():
        if isinstance(inner, dict) and path.startswith(f"{name}."):
            remove_field(inner, path.removeprefix(f"{name}."))


def without_fields(record: bytes, paths: Collection[str]) -> bytes:
    """A JSON object less some fields. It is parsed only if it spells one of their names."""
    if not any(path.rpartition(".")[2].encode() + b'"' in record for path in paths):
        return record
    fields = json.loads(record.decode(errors="replace"), strict=False, object_pairs_hook=record_of)
    for path in paths:
        remove_field(fields, path)
    return record[: record.index(b"{")] + as_json(fields).encode()


def _frame_records(frame: Any, id_names: Sequence[str]) -> Iterator[Record]:
    names = [str(name) for name in frame.columns]
    index = frame.index
    is_count = index.name is None and index.dtype.kind in "iu"
    index_name = "id" if index.name is None else str(index.name)
    has_id = index.name is None and find_name(names, id_names) is not None
    with_index = index.nlevels == 1 and not (is_count or has_id or index_name in names)
    names = [index_name] * with_index + names
    columns = [index.to_series()] * with_index + [column for _, column in frame.items()]
    are_distinct = len({*names}) == len(names)
    for row in zip(*map(_cells, columns), strict=True):
        pairs = zip(names, row, strict=True)
        yield dict(pairs) if are_distinct else record_of([*pairs])


def _cells(column: Any) -> Iterator[Any]:
    """pandas itself would give a float32 as the double beside it."""
    cells: Iterable[Any] = column
    gaps = column.isna()
    if narrow := _NARROW_FLOATS.get(str(column.dtype).lower()):
        cells = array = column.fillna(0).to_numpy(narrow)  # the gaps are known already
        # Python's floats are far quicker to write. Large ones keep their width, for `plain_id`.
        if not (abs(array) >= 2 ** EXACT_BITS[array.itemsize]).any():
            cells = map(float, map(str, cells))
    if not gaps.any():
        return iter(cells)
    return (None if gap else cell for cell, gap in zip(cells, gaps.to_numpy(), strict=True))


def _record(document: Any, content: Content) -> Record | None:
    if type(document) is not tuple and (fields := fields_in(document)) is not None:
        if content == "text" and (text := _default_text(document, fields)) is not None:
            return {**fields, DEFAULT_TEXT: text}
        # A named tuple of two is a pair, whatever it calls them.
        if not (isinstance(document, tuple) and len(document) == 2):
            return fields
        document = tuple(reversed(document)) if [*fields][1] in IDS else document
    if isinstance(document, str | bytes):
        return None
    try:
        docid, value = document
    except (TypeError, ValueError):
        return None
    if content == "vector":
        return Pair(id=docid, vector=value)
    if isinstance(value, Mapping):  # BEIR's loader maps each id to a title and a text
        return {"id": docid, **value} | {"id": docid}
    return Pair(id=docid, text=value)


def _default_text(document: Any, fields: Record) -> str | None:
    """ir_datasets' choice. A clinical trial has none, and its text is in five fields."""
    if hasattr(document, "default_text"):
        return document.default_text() or ""
    if type(document).__name__ == "ClinicalTrialsDoc":
        return " ".join(text for name, text in fields.items() if text and name != "doc_id")
    return None


def fields_in(value: Any) -> Record | None:
    """Those of a mapping, a named tuple, a Series, a dataclass or a model of pydantic's."""
    if isinstance(value, Mapping):
        return value
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if hasattr(value, "items"):
        return dict(value.items())
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return dict(value.model_dump()) if hasattr(value, "model_dump") else None


def _with_plain_vector(record: Record, path: str) -> Record:
    """The record with the vector at `path`, if it has one, as a dict of numbers."""
    if path in record:
        return {**record, path: plain_vector(record[path])}
    if "." in path:
        for name, value in record.items():
            if path.startswith(f"{name}.") and (inner := fields_in(value)) is not None:
                return {**record, name: _with_plain_vector(inner, path.removeprefix(f"{name}."))}
    return record


def _with_string_keys(value: Any) -> object:
    """`json` takes no key that is one of NumPy's integers."""
    if isinstance(value, Mapping):
        return {str(key): _with_string_keys(inner) for key, inner in value.items()}
    return [*map(_with_string_keys, value)] if isinstance(value, list | tuple) else value


def _plain(value: Any) -> object:
    if is_missing(value):
        return None
    if hasattr(value, "tocsr") or "sparse" in str(getattr(value, "layout", "")):
        return as_vector(value)
    if not hasattr(value, "as_py") and (fields := fields_in(value)) is not None:
        return _with_string_keys(fields)
    if (found := plain(value)) is not value:
        return found
    if isinstance(value, set | frozenset | range):
        return sorted(value, key=str)
    raise TypeError(f"{type(value).__name__} is neither a number nor text")


def _plain_or_none(value: Any) -> object:
    try:
        return _plain(value)
    except TypeError:
        return None


_encode_known = json.JSONEncoder(default=_plain_or_none, separators=(",", ":")).encode
_encode = json.JSONEncoder(default=_plain, separators=(",", ":")).encode
