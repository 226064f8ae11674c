"""A `where`: conditions on filter fields, as the bitmap of the documents that meet them all."""

import json
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from twogti import _core
from twogti.errors import UsageError, warn, warnings_to
from twogti.locks import new_lock
from twogti.records.fields import each_given, record_of, shown
from twogti.store.conditions import AND, meeting
from twogti.store.filter_field import FilterField
from twogti.store.snapshot import Snapshot

Where: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]  # of several, all hold

OR = "$or"
_MOST_CLAUSES = 1024  # each takes a pass over a bitmap
_CACHE_BYTES = 32 << 20
_CACHE_ENTRIES = 1024


class _Matches(NamedTuple):
    bits: _core.Filter
    warnings: list[str]


class Matcher:
    """Makes the bitmaps of one snapshot, and keeps those that were asked for again."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._fields = {
            name: FilterField(snapshot, name) for name in snapshot.manifest.filter_fields
        }
        self._bitmap_bytes = sum(s.native.documents // 8 + 128 for s in snapshot.segments)
        self._cache: OrderedDict[bytes, _Matches | None] = OrderedDict()  # None if seen once
        self._cached_bytes = 0
        self._lock = new_lock()

    def bits(self, where: Where, within: _core.Filter | None) -> _core.Filter | None:
        """The documents of `within` that match. None stands for all live ones."""
        if isinstance(where, dict | list | tuple) and not where:
            return within
        if within is not None or (key := _identity(where)) is None:
            matches = self._match(where, within or self._snapshot.live)
        else:
            matches = self._kept(key, where)
        for message in matches.warnings:
            warn(message)
        return matches.bits

    def _kept(self, key: bytes, where: Where) -> _Matches:
        def size(key: bytes, kept: _Matches | None) -> int:
            return len(key) + (0 if kept is None else self._bitmap_bytes)

        with self._lock:
            if is_repeated := key in self._cache:
                self._cache.move_to_end(key)
                if (matches := self._cache[key]) is not None:
                    return matches
        matches = self._match(where, self._snapshot.live)
        with self._lock:
            if key in self._cache:
                self._cached_bytes -= size(key, self._cache.pop(key))
            # A kept bitmap makes the next take fresh memory, which costs more than filling it.
            self._cache[key] = matches if is_repeated else None
            self._cached_bytes += size(key, self._cache[key])
            while len(self._cache) > 1 and (
                self._cached_bytes > _CACHE_BYTES or len(self._cache) > _CACHE_ENTRIES
            ):
                self._cached_bytes -= size(*self._cache.popitem(last=False))
        return matches

    def _match(self, where: Where, within: _core.Filter) -> _Matches:
        warnings: list[str] = []
        try:
            with warnings_to(warnings.append):
                bits = self._all_of(where, within, count(1))
        except RecursionError:
            raise UsageError("where is nested too deeply") from None
        return _Matches(bits, list(dict.fromkeys(warnings)))

    def _all_of(self, where: Where, within: _core.Filter, clauses: Iterator[int]) -> _core.Filter:
        if next(clauses) > _MOST_CLAUSES:
            raise UsageError(f"where has over {_MOST_CLAUSES:,} parts; a list of values is one")
        if isinstance(where, list | tuple):
            for part in where:
                within = self._all_of(part, within, clauses)
            return within
        if not isinstance(where, Mapping):
            raise UsageError(
                'where takes a mapping of fields to conditions, such as {"lang": "fr"}, '
                f"not {shown(where)}"
            )
        for name, condition in where.items():
            if name in self._fields:
                try:
                    within = meeting(self._fields[name], condition, within)
                except UsageError as error:
                    raise UsageError(f"where {name!r}: {error}") from None
            elif name not in (AND, OR):
                raise self._unknown(name)
            elif not isinstance(condition, list | tuple):
                raise UsageError(
                    f'{name} takes a list, such as [{{"lang": "fr"}}, {{"year": 2025}}]'
                )
            elif name == AND:
                within = self._all_of(condition, within, clauses)
            else:
                unmatched = within
                for part in condition:
                    unmatched = _core.without(unmatched, self._all_of(part, unmatched, clauses))
                within = _core.without(within, unmatched)
        return within

    def _unknown(self, name: object) -> UsageError:
        known = (
            f"the index's filter fields are {', '.join(self._fields)}"
            if self._fields
            else "the index has no filter fields, so build it with --filter-fields"
        )
        return UsageError(f"unknown filter field {shown(name)}; {known}")


def parse_where(written: str) -> Where:
    try:
        where: Where = all_holding(json.loads(written, object_pairs_hook=record_of))
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f'--where is not JSON: {error}. Quote it whole, as in --where \'{{"lang": "fr"}}\''
        ) from None
    return where


def all_holding(where: Any) -> Any:
    """A `where` whose objects `record_of` made. If a key comes twice, both conditions hold."""
    if isinstance(where, dict):
        pairs = [(name, all_holding(one)) for name in where for one in each_given(where[name])]
        return dict(pairs) if len(pairs) == len(where) else {AND: [dict([pair]) for pair in pairs]}
    return [*map(all_holding, where)] if isinstance(where, list) else where


def _identity(where: Where) -> bytes | None:
    """Unlike ==, a pickle tells True from 1. It is also much quicker than reading a long list."""
    import pickle

    try:
        return pickle.dumps(where)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return None
