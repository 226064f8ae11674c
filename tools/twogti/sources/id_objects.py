"""Document ids as Python's collections hold them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from twogti.errors import UsageError
from twogti.records.fields import BadField, shown
from twogti.records.plain_values import plain_id
from twogti.records.schema import Schema
from twogti.records.vectors import is_missing
from twogti.sources.query_records import id_of


def as_ids(ids: Iterable[str], name: str, schema: Schema | None = None) -> Collection[str]:
    if isinstance(ids, str | bytes) or not (isinstance(ids, Iterable) or hasattr(ids, "shape")):
        raise UsageError(f"{name} takes a collection of document ids, such as a list or a set")
    try:
        if hasattr(ids, "shape") or hasattr(ids, "to_pylist"):
            return _column(ids, name)
        listed: Collection[Any] = ids if isinstance(ids, Collection) else list(ids)
        first: object = next(iter(listed), "")
        # Hits or records would match no document, and so would deny none in silence.
        if isinstance(first, tuple | list | Mapping):
            raise UsageError(
                f"{name} takes document ids, as strings or integers, not {shown(first)}"
            )
        return listed if isinstance(first, str | int) else [*map(plain_id, listed)]
    except BadField as error:
        raise UsageError(f"{name} takes document ids: {error}") from None


def _column(array: Any, name: str) -> list[str]:
    """The ids in a Series, an array, or a table of one column. Empty cells are left out."""
    if tuple(getattr(array, "shape", ())[1:]) not in ((), (1,)):
        raise UsageError(f"{name} takes one column of document ids, not the shape {array.shape}")
    if hasattr(array, "to_pylist"):  # Arrow's
        from twogti.records.arrow_values import plain_cells

        cells = plain_cells(array[0] if hasattr(array, "schema") else array)
    else:
        flat = (array.to_numpy() if hasattr(array, "to_numpy") else array).reshape(-1)
        # A list would lose a float's width and a time's unit.
        cells = flat if getattr(flat.dtype, "kind", "") in ("f", "M") else flat.tolist()
    return [c if type(c) is str else id_of(c, "document") for c in cells if not is_missing(c)]
