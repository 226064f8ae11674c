"""Sets of documents that a search may return."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.sources.id_objects import as_ids


@dataclass(frozen=True)
class Filter:
    """A bit for each document of one index. `Index.filter` makes it; using it costs nothing."""

    _bits: _core.Filter = field(repr=False)
    _index_checksum: str = field(repr=False)


def bits_of(filter: Filter, index_checksum: str) -> _core.Filter:
    if not isinstance(filter, Filter) or filter._index_checksum != index_checksum:
        raise UsageError(
            "filter takes what the `filter` method of this same index returned; after a reload, "
            "make it again"
        )
    return filter._bits


def make_bits(
    snapshot: _core.Snapshot, allow: Iterable[str] | None, deny: Iterable[str] | None
) -> _core.Filter:
    allowed = None if allow is None else as_ids(allow, "allow")
    denied = () if deny is None else as_ids(deny, "deny")
    bits, *found = snapshot.filter(allowed, denied)
    for name, ids, known in zip(("allow", "deny"), (allowed or (), denied), found, strict=True):
        if known < len(ids):
            message = f"{len(ids) - known:,} of the {len(ids):,} ids to {name} are not in the index"
            warn(message)
    return bits
