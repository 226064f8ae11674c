"""Document ids as Python's collections hold them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from twogti.errors import UsageError
from twogti.records.fields import BadField, shown
from twogti.records.schema import Schema
from twogti.records.vectors import is_missing
from twogti.sources.query_records import id_of


def as_ids(ids: Iterable[str], name: str, schema: Schema | None = None) -> Collection[str]:
    if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
        raise UsageError(f"{name} takes a collection of document ids, such as a list or a set")
    if hasattr(ids, "shape"):
        return _column(ids, name)
    listed = ids if isinstance(ids, Collection) else list(ids)
    # Hits or records would match no document, and so would deny none in silence.
    first: object = next(iter(listed), "")
    if isinstance(first, tuple | list | Mapping | bytes):
        raise UsageError(f"{name} takes document ids, as strings or integers, not {shown(first)}")
    return listed


def _column(array: Any, name: str) -> list[str]:
    """The ids in a Series, an array, or a DataFrame of one column. Empty cells are left out."""
    if tuple(array.shape[1:]) not in ((), (1,)):
        raise UsageError(f"{name} takes one column of document ids, not the shape {array.shape}")
    cells = (array.to_numpy() if hasattr(array, "to_numpy") else array).reshape(-1).tolist()
    try:
        return [c if type(c) is str else id_of(c, "document") for c in cells if not is_missing(c)]
    except BadField as error:
        raise UsageError(f"{name} takes document ids: {error}") from None
