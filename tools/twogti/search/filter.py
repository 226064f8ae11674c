"""Sets of documents that a search may return."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeAlias

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.search.searcher import Searcher
from twogti.sources.queries_by_id import QueriesById
from twogti.store.snapshot import Snapshot
from twogti.store.where import Where

# Documents for all queries, or for each query's id its own.
Denied: TypeAlias = Iterable[str] | Mapping[Any, Iterable[str]]

_LISTS_BY_QUERY = (
    "Only deny, in a batch, takes a list for each query, under the ids of that batch's queries; to "
    "rank each query's own list, use rerank"
)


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


def deny_by_query(snapshot: Snapshot, deny: Denied | None, queries: QueriesById[Any]) -> bool:
    """Whether `deny` is `{qid: [docid, ...]}`. If so, each list joins its query's exclusions."""
    if not isinstance(deny, Mapping):
        return False
    given = {str(key): value for key, value in deny.items() if str(key) in queries}
    own = {key: [value] if isinstance(value, str) else value for key, value in given.items()}
    if not own or not all(isinstance(ids, Iterable) for ids in own.values()):
        return False
    # A corpus maps ids to texts or records, and its ids may be those of queries too.
    if not _maps_to_lists(deny) and not any(snapshot.find(str(d)) for d in chain(*own.values())):
        return False
    from twogti.sources.id_lists import as_ids

    for key, ids in own.items():
        queries.excluded[key] = [*queries.excluded.get(key, ()), *map(str, as_ids(ids, "deny"))]
    return True


def _maps_to_lists(ids: object) -> bool:
    first = next(iter(ids.values()), None) if isinstance(ids, Mapping) else None
    return isinstance(first, Iterable) and not isinstance(first, str | Mapping)


def _listed(
    snapshot: Snapshot, allow: Iterable[str] | None, deny: Iterable[str] | None
) -> _core.Filter:
    from twogti.sources.id_lists import as_ids  # most searches do without its readers

    allowed = None if allow is None else as_ids(allow, "allow", snapshot.schema)
    denied = () if deny is None else as_ids(deny, "deny", snapshot.schema)
    if snapshot.manifest.passage_tokens:
        lists = [[snapshot.engine_ids(str(d)) for d in ids] for ids in (allowed or (), denied)]
        wanted, unwanted = (chain.from_iterable(passages) for passages in lists)
        bits = snapshot.native.filter(None if allowed is None else wanted, unwanted)[0]
        found = [sum(map(bool, passages)) for passages in lists]
    else:
        bits, *found = snapshot.native.filter(allowed, denied)
    for name, ids, known in zip(("allow", "deny"), (allowed or (), denied), found, strict=True):
        if _maps_to_lists(ids):
            problem = (
                f"the keys of {name}, such as {shown(next(iter(ids)))}, are taken for documents"
            )
            if not known:
                raise UsageError(f"{problem}, and none is one. {_LISTS_BY_QUERY}")
            warn(f"{problem}. {_LISTS_BY_QUERY}")
        if known < len(ids):
            warn(f"{len(ids) - known:,} of the {len(ids):,} ids to {name} are not in the index")
    return bits
