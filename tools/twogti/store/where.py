"""A `where`: conditions on filter fields, as the bitmap of the documents that meet them all."""

import datetime
import numbers
import threading
from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.store import keys
from twogti.store.snapshot import Snapshot

Where: TypeAlias = Mapping[str, Any]
_Range: TypeAlias = tuple[bytes, bytes]  # keys from the first, up to but without the second

OPERATORS = ("gt", "gte", "lt", "lte")
_CACHE_BYTES = 32 << 20
_CACHE_ENTRIES = 1024
_KIND_NAMES = {
    keys.BOOLEAN: "booleans",
    keys.NUMBER: "numbers",
    keys.STRING: "strings",
    keys.DATE_STRING: "strings",
    keys.TIME: "ISO dates",
}


class Matcher:
    """Makes the bitmaps of one snapshot, and keeps those that were asked for again."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        records = [segment.records for segment in snapshot.segments if segment.records]
        self._columns = {
            field: [part.columns[field] for part in records]
            for field in snapshot.manifest.filter_fields
        }
        self._bitmap_bytes = sum(s.native.documents // 8 + 128 for s in snapshot.segments)
        self._cache: OrderedDict[bytes, _core.Filter | None] = OrderedDict()  # None if seen once
        self._cached_bytes = 0
        self._lock = threading.Lock()

    @cached_property
    def _live(self) -> _core.Filter:
        return self._snapshot.native.filter(None, ())[0]

    def bits(self, where: Where, within: _core.Filter | None) -> _core.Filter | None:
        """The documents of `within` that match. None stands for all live ones."""
        if isinstance(where, dict) and not where:
            return within
        if within is not None or (key := _identity(where)) is None:
            return _core.narrowed(within or self._live, self._conditions(where))
        with self._lock:
            if is_repeated := key in self._cache:
                self._cache.move_to_end(key)
                if (bits := self._cache[key]) is not None:
                    return bits
        bits = _core.narrowed(self._live, self._conditions(where))
        # Keeping a bitmap makes the next one take fresh memory, which costs more than filling it.
        self._keep(key, bits if is_repeated else None)
        return bits

    def _keep(self, key: bytes, bits: _core.Filter | None) -> None:
        def size(key: bytes, bits: _core.Filter | None) -> int:
            return len(key) + (0 if bits is None else self._bitmap_bytes)

        with self._lock:
            if key in self._cache:
                self._cached_bytes -= size(key, self._cache.pop(key))
            self._cache[key] = bits
            self._cached_bytes += size(key, bits)
            while len(self._cache) > 1 and (
                self._cached_bytes > _CACHE_BYTES or len(self._cache) > _CACHE_ENTRIES
            ):
                self._cached_bytes -= size(*self._cache.popitem(last=False))

    def _conditions(self, where: Where) -> list[tuple[list[_core.Column], list[_Range]]]:
        if not isinstance(where, Mapping):
            raise UsageError(
                'where takes a mapping of fields to conditions, such as {"lang": "fr"}, '
                f"not {shown(where)}"
            )
        conditions = []
        for field, condition in where.items():
            if field not in self._columns:
                known = (
                    f"the index's filter fields are {', '.join(self._columns)}"
                    if self._columns
                    else "the index has no filter fields, so build it with --filter-fields"
                )
                raise UsageError(f"unknown filter field {shown(field)}; {known}")
            try:
                ranges = _ranges(condition)
            except UsageError as error:
                raise UsageError(f"where {field!r}: {error}") from None
            self._warn_of_other_kinds(field, ranges)
            conditions.append((self._columns[field], ranges))
        return conditions

    def _warn_of_other_kinds(self, field: str, ranges: list[_Range]) -> None:
        """Asking for "2020" where the records have 2020 would otherwise just find nothing."""
        asked = {low[:1] for low, _ in ranges}
        if not asked or any(self._holds(field, kind) for kind in asked):
            return
        held = {name for kind, name in _KIND_NAMES.items() if self._holds(field, kind)}
        if held and not (wanted := {_KIND_NAMES[kind] for kind in asked}) & held:
            warn(
                f"the filter field {field!r} holds {' and '.join(sorted(held))} but no "
                f"{' or '.join(sorted(wanted))}, so no document matches"
            )

    def _holds(self, field: str, kind: bytes) -> bool:
        return any(column.has_any(kind, keys.end_of(kind)) for column in self._columns[field])


def admitted(snapshot: Snapshot, bits: _core.Filter, docids: Iterable[str]) -> list[bool]:
    places = map(snapshot.find, docids)
    return [place is not None and _core.allows(bits, *place) for place in places]


def _identity(where: Where) -> bytes | None:
    """Unlike ==, a pickle tells True from 1. It is also much quicker than reading a long list."""
    import pickle

    try:
        return pickle.dumps(where)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return None


def _ranges(condition: object) -> list[_Range]:
    if isinstance(condition, Mapping):
        return _between(condition)
    several = isinstance(condition, Collection) and not isinstance(condition, str | bytes)
    values: Any = condition if several and getattr(condition, "ndim", None) != 0 else [condition]
    return [_equal_to(value) for value in values]


def _equal_to(given: object) -> _Range:
    value = _value(given)
    if isinstance(value, str) and not isinstance(given, str):  # a date, or a time
        return _between({"gte": value, "lte": value})[0]
    key = keys.key_of(value)
    return key, keys.after(key)


def _between(condition: Mapping[Any, object]) -> list[_Range]:
    unknown = [name for name in condition if name not in OPERATORS]
    if unknown or not condition:
        problem = f"unknown operator {shown(unknown[0])}" if unknown else "no operator is given"
        raise UsageError(
            f"{problem}; the operators are {', '.join(OPERATORS)}. For equality give the value "
            "itself, and for any of several values a list"
        )
    bounds = {name: _value(bound) for name, bound in condition.items()}
    texts = {name: bound for name, bound in bounds.items() if isinstance(bound, str)}
    if any(isinstance(bound, bool) for bound in bounds.values()) or 0 < len(texts) < len(bounds):
        raise UsageError("the bounds of a range must be all numbers, or all strings")
    if not texts:
        return [_range(keys.NUMBER, {name: _equal_to(bound) for name, bound in bounds.items()})]

    def by_spelling(kind: bytes) -> _Range:
        spelled = {name: kind + keys.utf8(text) for name, text in texts.items()}
        return _range(kind, {name: (key, keys.after(key)) for name, key in spelled.items()})

    periods = {name: period for name, text in texts.items() if (period := keys.period_of(text))}
    if len(periods) < len(texts):
        return [by_spelling(keys.STRING), by_spelling(keys.DATE_STRING)]
    moments = {name: (keys.time_key(a), keys.time_key(b)) for name, (a, b) in periods.items()}
    # Four digits may be a year, or the start of a postcode.
    only_years = all(len(text) == 4 for text in texts.values())
    return [_range(keys.TIME, moments), *([by_spelling(keys.STRING)] if only_years else [])]


def _range(kind: bytes, bounds: Mapping[str, _Range]) -> _Range:
    """Each bound comes as the keys that equal it. For a day, those are all of its moments."""
    low, high = kind, keys.end_of(kind)
    for operator, (first, beyond) in bounds.items():
        if operator in ("gt", "gte"):
            low = max(low, beyond if operator == "gt" else first)
        else:
            high = min(high, first if operator == "lt" else beyond)
    return low, high


def _value(given: object) -> keys.Value:
    value: Any = given
    if not isinstance(value, str | int | float):
        if getattr(value, "ndim", None) == 0:  # numpy's scalars
            value = str(value) if value.dtype.kind == "M" else value.item()
        elif isinstance(value, datetime.date):
            value = value.isoformat()
        elif isinstance(value, numbers.Number) and not isinstance(value, complex):
            value = float(value)  # type: ignore[arg-type]
    if isinstance(value, str | int | float) and value == value:
        return value
    raise UsageError(f"a value must be a string, a number or a boolean, not {shown(given)}")
