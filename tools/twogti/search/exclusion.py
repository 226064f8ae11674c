"""The documents that single queries must not find: themselves, and their `excluded_ids`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice

from twogti.errors import warn
from twogti.files.limits import MAX_K
from twogti.records.fields import shown
from twogti.search.queries import Vector
from twogti.search.results import Hit, Results
from twogti.search.searcher import Searcher
from twogti.search.settings import Settings
from twogti.sources.batch import Batch

_SUSPECT_SHARE = 0.1
_SAMPLED_QUERIES = 500
_CHANCE_MATCHES = 2  # where queries and documents are both numbered from 1


def exclusions(batch: Batch[Vector], remove_query: bool | None) -> dict[str, list[str]]:
    """For a query's id, the ids of the documents to leave out."""
    if not remove_query:
        return batch.excluded
    return {key: [key, *batch.excluded.get(key, ())] for key in batch}


def deepened(settings: Settings, excluded: Mapping[str, list[str]]) -> Settings:
    """For PISA's tools, which exclude nothing: a depth from which `without` still leaves k hits."""
    return replace(settings, k=min(MAX_K, settings.k + max(map(len, excluded.values()), default=0)))


def without(hits: Iterable[Hit], unwanted: Iterable[str], k: int) -> list[Hit]:
    ids = set(unwanted)
    return list(islice((hit for hit in hits if hit.docid not in ids), k))


class SelfMatches:
    """Watches the first results of a batch for queries that find themselves."""

    def __init__(self, searcher: Searcher, batch: Batch[Vector], remove_query: bool | None) -> None:
        self._snapshot = searcher.snapshot
        self._room = _SAMPLED_QUERIES if remove_query is None and batch.has_ids else 0
        self._first_hits: dict[str, str | None] = {}

    def note(self, results: Results) -> None:
        for number, key in enumerate(results.query_ids[: self._room - len(self._first_hits)]):
            is_document = self._snapshot.find(key) is not None
            hits = results.rankings.hits(number, Hit) if is_document else []
            self._first_hits[key] = hits[0].docid if hits else None

    def warn(self) -> None:
        warn_of_finding_themselves(self._first_hits)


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
