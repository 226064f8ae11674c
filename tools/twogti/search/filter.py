"""Sets of documents that a search may return."""

from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.search.searcher import Searcher
from twogti.sources.id_lists import as_ids
from twogti.store.snapshot import Snapshot
from twogti.store.where import Where

# Documents for all queries, or for each query's id its own.
Denied: TypeAlias = Iterable[str] | Mapping[Any, Iterable[str]]


@dataclass(frozen=True)
class Filter:
    """A bit for each document of one index. `Index.filter` makes it; using it costs nothing."""

    _bits: _core.Filter = field(repr=False)
    _index_checksum: str = field(repr=False)


def allowed_bits(
    searcher: Searcher,
    allow: Iterable[str] | None,
    deny: Iterable[str] | None,
    filter: Filter | None,
    where: Where | None,
) -> _core.Filter | None:
    """None stands for all live documents."""
    if filter is None:
        bits = None if allow is deny is None else _listed(searcher.snapshot, allow, deny)
    elif allow is not None or deny is not None:
        raise UsageError("give a filter, or allow and deny, but not both")
    elif not isinstance(filter, Filter) or filter._index_checksum != searcher.checksum:
        raise UsageError(
            "filter takes what the `filter` method of this same index returned; after a reload, "
            "make it again"
        )
    else:
        bits = filter._bits
    return bits if where is None else searcher.matcher.bits(where, bits)


def lists_by_query(
    snapshot: Snapshot, deny: Denied, query_ids: Container[str]
) -> dict[str, list[str]] | None:
    """Each query's own list, if `deny` is `{qid: [docid, ...]}`. None if it names documents."""
    if not _holds_lists(deny):
        return None
    assert isinstance(deny, Mapping)
    own = {str(key): ids for key, ids in deny.items() if str(key) in query_ids}
    # A corpus, too, maps ids to collections, and its ids may be those of queries by chance.
    is_corpus = all(isinstance(ids, Mapping) for ids in own.values()) and all(
        snapshot.find(str(key)) for key in deny
    )
    if not own or (is_corpus and not any(snapshot.find(str(d)) for v in own.values() for d in v)):
        return None
    return {key: list(map(str, as_ids(ids, "deny"))) for key, ids in own.items()}


def _holds_lists(ids: object) -> bool:
    first = next(iter(ids.values()), None) if isinstance(ids, Mapping) else None
    return isinstance(first, Collection) and not isinstance(first, str)


def _listed(
    snapshot: Snapshot, allow: Iterable[str] | None, deny: Iterable[str] | None
) -> _core.Filter:
    allowed = None if allow is None else as_ids(allow, "allow", snapshot.schema)
    denied = () if deny is None else as_ids(deny, "deny", snapshot.schema)
    bits, *found = snapshot.native.filter(allowed, denied)
    for name, ids, known in zip(("allow", "deny"), (allowed or (), denied), found, strict=True):
        if known < len(ids) and _holds_lists(ids):
            raise UsageError(
                f"{name} takes document ids, not a mapping with keys such as "
                f"{shown(next(iter(ids)))}. Only deny, in a batch, takes a list for each query, "
                "under the ids of that batch's queries; to rank each query's own list, use rerank"
            )
        if known < len(ids):
            warn(f"{len(ids) - known:,} of the {len(ids):,} ids to {name} are not in the index")
    return bits
