"""Noticing queries that find themselves, and that may want `remove_query`."""

from collections.abc import Iterable, Iterator, Mapping

from twogti.errors import warn
from twogti.records.fields import shown
from twogti.search.request import SearchRequest
from twogti.search.results import Hit, Results

_SUSPECT_SHARE = 0.1
_SAMPLED_QUERIES = 500
_CHANCE_MATCHES = 2  # where queries and documents are both numbered from 1


def watching_for_self_matches(
    request: SearchRequest, parts: Iterable[Results]
) -> Iterator[Results]:
    """Passes the parts of a batch on, and after the last warns of what the first ones showed."""
    room = _SAMPLED_QUERIES if request.remove_query is None and request.queries.has_ids else 0
    first_hits: dict[str, str | None] = {}
    for results in parts:
        for number, key in enumerate(results.query_ids[: room - len(first_hits)]):
            hits = results.rankings.hits(number, Hit) if results.snapshot.find(key) else []
            first_hits[key] = hits[0].docid if hits else None
        yield results
    warn_of_finding_themselves(first_hits)


def warn_of_finding_themselves(
    first_hits: Mapping[str, str | None],
    name: str = "",
    remedy: str = "say --remove-query; if not, --keep-query",
) -> None:
    """`first_hits` has the best hit of each query that was looked at. `name` is the run's."""
    found = [key for key, docid in first_hits.items() if key == docid]
    by_chance = len(found) <= _CHANCE_MATCHES and all(map(str.isdigit, found))
    if not by_chance and len(found) >= _SUSPECT_SHARE * len(first_hits):
        warn(
            f"{name and f'{name}: '}{len(found):,} of {len(first_hits):,} queries, such as "
            f"{shown(found[0])}, find the document with their own id first. If the queries are "
            f"documents too, as in ArguAna and Quora, {remedy}"
        )
