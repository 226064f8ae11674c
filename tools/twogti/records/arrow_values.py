"""Arrow's cells as plain values. pyarrow's own need pandas for some times, and fail on others."""

import datetime
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import types

from twogti.records.fields import record_of
from twogti.records.plain_values import NANOSECONDS, iso_day, iso_time, plain


def plain_rows(batch: Any, *, exact: bool = True) -> list[dict[str, Any]]:
    """Each row of a record batch or a table, with None for an empty cell."""
    columns = [plain_cells(column, exact=exact) for column in batch.columns]
    return _rows(batch.schema.names, columns, batch.num_rows)


def plain_cells(array: Any, *, exact: bool = False) -> list[Any]:
    """A float32 is its shortest decimal, as a field's is; or with `exact`, as a weight, itself."""
    kind = array.type
    if isinstance(array, pa.ChunkedArray):
        return [cell for chunk in array.chunks for cell in plain_cells(chunk, exact=exact)]
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name not in ("arrow.uuid", "arrow.bool8"):
            return plain_cells(array.storage, exact=exact)
    elif types.is_dictionary(kind):
        return plain_cells(array.dictionary_decode(), exact=exact)
    elif types.is_struct(kind) or types.is_map(kind) or is_list(kind):
        cells = _nested_cells(array, exact)
        present = array.is_valid().to_pylist() if array.null_count else [True] * len(cells)
        return [
            cell if is_present else None for cell, is_present in zip(cells, present, strict=True)
        ]
    elif types.is_floating(kind) and kind.bit_width < 64 and not exact:
        return plain_cells(array.cast(pa.string()).cast(pa.float64()))
    elif spell := _time_speller(kind):
        counts = array.view(pa.int32() if kind.bit_width == 32 else pa.int64()).to_pylist()
        return [None if count is None else spell(count) for count in counts]
    cells = array.to_pylist()
    return cells if is_string(kind) or types.is_primitive(kind) else [*map(plain, cells)]


def is_string(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def is_list(kind: Any) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def lists_of(array: Any) -> tuple[NDArray[np.int64], Any]:
    """Where each list starts, from 0, and the items of them all."""
    if types.is_fixed_size_list(array.type):
        array = array.cast(pa.large_list(array.type.value_type))
    if array.null_count:  # an empty cell may hide items, which a copy drops
        array = array.take(np.arange(len(array)))
    starts = numbers_of(array.offsets).astype(np.int64)
    return starts - starts[0], array.values.slice(starts[0], starts[-1] - starts[0])


def numbers_of(array: Any) -> NDArray[Any]:
    """Numbers without gaps. `to_numpy` would import pandas, which takes half a second."""
    kind = "f" if types.is_floating(array.type) else str(array.type)[0]
    dtype = np.dtype(f"{kind}{array.type.bit_width // 8}")
    whole = np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))
    return whole[array.offset :]


def _rows(names: list[str], columns: list[list[Any]], height: int) -> list[dict[str, Any]]:
    rows = zip(*columns, strict=True) if columns else [()] * height
    return [record_of([*zip(names, row, strict=True)]) for row in rows]


def _nested_cells(array: Any, exact: bool) -> list[Any]:
    if types.is_struct(array.type):
        members = [plain_cells(member, exact=exact) for member in array.flatten()]
        return _rows([field.name for field in array.type], members, len(array))
    starts, items = lists_of(array)
    spans = [slice(*span) for span in pairwise(starts.tolist())]
    if not types.is_map(array.type):
        return [*map(plain_cells(items, exact=exact).__getitem__, spans)]
    keys, values = (plain_cells(member, exact=exact) for member in items.flatten())
    pairs = [*zip(map(str, keys), values, strict=True)]
    # A map with a key twice stays a list of pairs, so that neither value is lost.
    return [
        m if len(m := dict(pairs[span])) == span.stop - span.start else pairs[span]
        for span in spans
    ]


def _time_speller(kind: Any) -> Callable[[int], str] | None:
    """From the integer that Arrow keeps to text, if this is a type of times."""
    if types.is_date(kind):
        per_day = 1 if types.is_date32(kind) else 86_400_000
        return lambda count: iso_day(count // per_day)
    if not (unit := NANOSECONDS.get(getattr(kind, "unit", ""))):
        return None
    if types.is_time(kind):
        return lambda count: iso_time(count * unit)[11:]
    if types.is_duration(kind):
        most = datetime.timedelta.max.days * 86_400 * 10**6
        return lambda count: str(
            datetime.timedelta(0, 0, max(-most, min(count * unit // 1000, most)))
        )
    try:
        zone = kind.tz and pa.lib.string_to_tzinfo(kind.tz)
    except (pa.ArrowException, KeyError):  # this machine's list of zones lacks it
        zone = datetime.UTC
    return lambda count: iso_time(count * unit, zone or None)
