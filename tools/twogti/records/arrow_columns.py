"""Arrow's columns as the core takes them: strings end to end, and vectors as a matrix's rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import types

from twogti import _core
from twogti.records.arrow_values import is_list, is_string, lists_of, numbers_of, plain_cells
from twogti.records.fields import BadField
from twogti.records.matrix_files import Rows, rows_of
from twogti.records.plain_values import plain_id
from twogti.records.vectors import entry_fields, list_names

Vectors = tuple[Rows, _core.Strings | None]  # with the terms of the columns, unless numbers are


def column_types(fields: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The path and type of each column of a schema, and of each member of its structs."""
    for field in fields:
        yield prefix + field.name, field.type
        inner = field.type.value_type if is_list(field.type) else field.type
        if types.is_struct(inner):
            yield from column_types(inner, f"{prefix}{field.name}.")


def outer_name(names: list[str], path: str) -> str:
    """Of the names of some columns, the one in which `path` lies. A name may have dots itself."""
    return max((name for name in names if f"{path}.".startswith(f"{name}.")), key=len)


def column_at(batch: Any, path: str) -> Any:
    return _member(batch.schema.names, batch.columns, path)


def has_strings(kind: Any) -> bool:
    if types.is_dictionary(kind) or is_list(kind):
        return has_strings(kind.value_type)
    return is_string(kind)


def ids_of(array: Any) -> _core.Strings:
    """The cells as ids, spelled as those of queries, runs and id lists are."""
    kind = array.type.value_type if types.is_dictionary(array.type) else array.type
    if is_string(kind) or types.is_integer(kind) or types.is_nested(kind):
        return strings_of(array)
    if types.is_floating(kind) or types.is_decimal(kind):
        cells = array.cast(kind).to_pylist()
        if types.is_floating(kind):  # NumPy's floats tell how many digits they hold
            numbers = np.array(cells, f"f{kind.bit_width // 8}")
            cells = [None if number != number else number for number in numbers]
        # A decimal with a fraction keeps its zeros: 1.10 is not 1.1.
        cells = [found if type(found := plain_id(cell)) is int else cell for cell in cells]
        return _core.Strings([*map(_text_of, cells)])
    if "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType):
        return _core.Strings([*map(_text_of, plain_cells(array))])
    return strings_of(array)


def strings_of(array: Any) -> _core.Strings:
    """The cells as text. An empty cell is an empty string, and a list's items are joined."""
    kind = array.type
    if str(kind) not in ("string", "large_string", "binary", "large_binary"):
        if types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
            return _core.Strings([_text_of(cell) for cell in plain_cells(array)])
        array = array.cast(pa.large_string())
    if array.null_count:
        array = array.fill_null("")
    if not len(array):
        return _core.Strings([])
    _, offsets, data = array.buffers()
    width = np.int64 if str(array.type).startswith("large") else np.int32
    ends = np.frombuffer(offsets, width, array.offset + len(array) + 1)[array.offset :]
    return _core.Strings.from_buffers(ends.astype(np.int64), np.frombuffer(data or b"", np.uint8))


def vectors_of(array: Any) -> Vectors:
    """A column of maps, structs or lists of pairs. An empty cell is a vector without terms."""
    kind = array.type
    if types.is_null(kind):
        return rows_of(np.zeros(len(array) + 1), [], []), None
    if types.is_struct(kind):
        members = dict(zip((field.name for field in kind), array.flatten(), strict=True))
        if names := lists_among(kind):
            return vectors_side_by_side(members[names[0]], members[names[1]])
        named = [m for m in members.values() if types.is_struct(m.type) and lists_among(m.type)]
        if len(named) > 1:
            raise BadField("the vector holds several others; name one with --vector-field")
        if named:  # Qdrant gives a point's dense and sparse vectors by name
            return vectors_of(named[0])
        return _term_members(members, len(array))
    if is_list(kind) or types.is_map(kind):
        starts, entries = lists_of(array)
        if types.is_struct(entries.type):
            places = entry_fields([field.name for field in entries.type])
            if places or entries.type.num_fields == 2:
                term, weight = places or (0, 1)
                parts = entries.flatten()
                return _vectors(starts, parts[term], parts[weight])
        elif is_list(entries.type):
            pair_starts, numbers = lists_of(entries)
            if (np.diff(pair_starts) == 2).all():
                return _vectors(starts, numbers[0::2], numbers[1::2])
        elif not len(entries):
            return rows_of(starts, [], []), None
    raise BadField(
        f"a vector is {str(kind)[:80]}; give a map from term to weight, a list of (term, weight), "
        "or `indices` and `values`"
    )


def lists_among(fields: Any) -> tuple[str, str] | None:
    """The names of a list of terms and of a list of weights, in a schema or a struct."""
    lists = [field for field in fields if is_list(field.type)]
    return list_names([field.name for field in lists if not types.is_nested(field.type.value_type)])


def vectors_side_by_side(indices: Any, values: Any) -> Vectors:
    (starts, terms), (value_starts, weights) = lists_of(indices), lists_of(values)
    if not np.array_equal(starts, value_starts):
        raise BadField("a vector's lists of terms and of weights have different lengths")
    return _vectors(starts, terms, weights)


def _member(names: list[str], members: list[Any], path: str) -> Any:
    name = outer_name(names, path)
    array, inner = members[names.index(name)], path[len(name) + 1 :]
    if name == path:
        return array
    starts, structs = lists_of(array) if is_list(array.type) else (None, array)
    found = _member([field.name for field in structs.type], structs.flatten(), inner)
    return found if starts is None else pa.LargeListArray.from_arrays(starts, found)


def _weights(array: Any, what: str) -> NDArray[Any]:
    if types.is_decimal(array.type) or types.is_null(array.type):
        array = array.cast(pa.float64())
    if not (types.is_integer(array.type) or types.is_floating(array.type)):
        raise BadField(f"{what} is {str(array.type)[:80]}; it must be a number")
    if not array.null_count:
        return numbers_of(array)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return np.where(bits[array.offset : array.offset + len(array)], numbers_of(array), 0)


def _vectors(starts: NDArray[np.int64], terms: Any, weights: Any) -> Vectors:
    values = _weights(weights, "a weight")
    if terms.null_count:
        raise BadField("a term is null")
    if types.is_dictionary(terms.type):
        return rows_of(starts, numbers_of(terms.indices), values), strings_of(terms.dictionary)
    if has_strings(terms.type) or types.is_binary(terms.type) or types.is_uint64(terms.type):
        return rows_of(starts, np.arange(len(terms)), values), strings_of(terms)
    columns = _weights(terms, "a term that is no string")
    if columns.dtype.kind == "f" and not (np.abs(columns) < 2**53).all() & (columns % 1 == 0).all():
        raise BadField("a term has a fraction; it must be a string or an integer")
    return rows_of(starts, columns, values), None


def _term_members(members: dict[str, Any], height: int) -> Vectors:
    """What pandas makes of dicts: a struct with a member for each term of the collection."""
    rows, weights = [np.zeros(0, np.int64)], [np.zeros(0)]
    for term, member in members.items():
        values = _weights(member, f"the weight of {term!r}")
        rows.append(np.flatnonzero(values))
        weights.append(values[rows[-1]])
    columns = np.repeat(np.arange(len(members)), [len(found) for found in rows[1:]])
    all_rows = np.concatenate(rows)
    order = np.argsort(all_rows, kind="stable")
    starts = np.searchsorted(all_rows[order], np.arange(height + 1))
    return rows_of(starts, columns[order], np.concatenate(weights)[order]), _core.Strings(
        [*members]
    )


def _text_of(cell: object) -> str:
    if isinstance(cell, dict):
        raise BadField(f"it has the members {', '.join(cell)}; name one, with a dot before it")
    if isinstance(cell, list | tuple):
        return " ".join(filter(None, map(_text_of, cell)))
    return "" if cell is None else str(cell)
