"""The one way to search. Every front end calls `make_request`, and runs what it gets."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import NamedTuple, Protocol, Unpack

from twogti import _core
from twogti.errors import SearchTimeout, UsageError, warn
from twogti.files.limits import MAX_QUERY_TERMS
from twogti.records.vectors import TERM_LISTS
from twogti.resources import thread_count
from twogti.search.documents import field_names
from twogti.search.doubts import suited
from twogti.search.filter import Denied, Filter, allowed_bits, deny_by_query
from twogti.search.queries import Advance, Queries, Query, Vector
from twogti.search.results import Hit, Results
from twogti.search.searcher import Searcher
from twogti.search.settings import Options, Settings
from twogti.sources.pruning import parse_rule
from twogti.sources.queries_by_id import QueriesById
from twogti.store.where import Where

_FIRST_PART = 32  # queries
_SECONDS_FOR_A_PART = 0.5
_HITS_IN_MEMORY = 1 << 20  # while a run is written
_NO_QUERIES: QueriesById[Vector] = QueriesById()


class Backend(Protocol):
    """Searches a request's snapshot outside this process: on a cluster, or by the PISA tools."""

    is_slow_to_start: bool  # so it gets a batch whole

    def search_all(self, request: SearchRequest, for_timing: bool) -> _core.Rankings:
        """`for_timing` says that the times are wanted, and the hits may be left out."""


class SearchRequest(NamedTuple):
    """All that a search needs, checked against one snapshot."""

    searcher: Searcher
    settings: Settings
    native: _core.Request  # the settings, as the core takes them
    queries: QueriesById[Vector]  # each with the ids that it excludes
    remove_query: bool | None
    bits: _core.Filter | None  # the documents that may be found; None for all live ones
    fields: Sequence[str]  # stored fields, to go with the hits
    threads: int
    deadline: float | None  # by `time.monotonic`; after it comes a `SearchTimeout`
    backend: Backend | None

    def within(
        self,
        allow: Iterable[str] | None,
        deny: Iterable[str] | None,
        filter: Filter | None,
        where: Where | None,
        fields: Iterable[str] | None,
    ) -> SearchRequest:
        """The same among the documents that the filters let through, and with stored fields."""
        if allow is None and deny is None and filter is None and where is None and fields is None:
            return self
        names = () if fields is None else field_names(self.searcher.snapshot, fields)
        bits = allowed_bits(self.searcher, allow, deny, filter, where)
        return self._replace(bits=bits, fields=names)

    def using(self, settings: Settings) -> SearchRequest:
        """The same queries and filters under other settings, which are checked as the first.

        They were made without the index, so on one of passages they get MaxP here.
        """
        if self.searcher.manifest.passage_tokens:
            settings = replace(settings, maxp=True)
        settings = suited(self.searcher.path, self.searcher.snapshot, settings)
        return _warned_of_pruning(self.step(settings))

    def step(self, settings: Settings) -> SearchRequest:
        """A step in answering this request, under settings that are not the user's to mend."""
        return self._replace(settings=settings, native=settings.request())

    def asking(self, vectors: dict[str, Vector]) -> SearchRequest:
        """The same for other vectors. One that keeps its id keeps its exclusions."""
        return self._replace(queries=self.queries.holding(vectors))

    def unfiltered(self, vectors: dict[str, Vector]) -> SearchRequest:
        """The same settings for other vectors, with nothing left out and no fields."""
        queries = _NO_QUERIES.holding(vectors)
        return self._replace(queries=queries, remove_query=False, bits=None, fields=())

    def vector(self, query: Query, query_format: str = "auto") -> Vector:
        """One query in any form, as a vector for this index and these settings."""
        learned = self.settings.uses_learned
        return self.searcher.vectorizer.one(query, learned=learned, query_format=query_format)

    def vectors(self) -> list[Vector]:
        """The queries as they are searched."""
        if self.settings.prune is None:
            return list(self.queries.values())
        rule = parse_rule(self.settings.prune)
        # Pruning must not hide a wrong weight from the core, which names it.
        return [rule.pruned(v) if _has_sound_weights(v) else v for v in self.queries.values()]

    def excluded(self) -> list[list[str]]:
        """For each query, the ids to leave out. Other hits take their places."""
        listed = self.queries.excluded
        lists = [[key] * bool(self.remove_query) + listed.get(key, []) for key in self.queries]
        if self.searcher.manifest.passage_tokens and not self.settings.by_document:
            engine_ids = self.searcher.snapshot.engine_ids
            return [[passage for docid in ids for passage in engine_ids(docid)] for ids in lists]
        return lists

    def seconds_left(self) -> float | None:
        if self.deadline is None:
            return None
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise SearchTimeout("the search was stopped at its time limit")
        return seconds

    def run(self, *, for_timing: bool = False) -> Results:
        """One pass over the queries."""
        if self.backend is not None:
            rankings = self.backend.search_all(self, for_timing)
        else:
            rankings = self.searcher.native.search_all(
                *(self.vectors(), self.native, self.bits, self.threads),
                excluded=self.excluded(),
                timeout=self.seconds_left(),
            )
        return self.results(rankings)

    def results(self, rankings: _core.Rankings) -> Results:
        return Results(list(self.queries), rankings, self.searcher.snapshot, self.fields)

    def run_in_parts(self, *, for_timing: bool = False) -> Iterator[Results]:
        """Parts are small enough to hold, and quick enough for a caller to show progress."""
        items = list(self.queries.items())
        most = _HITS_IN_MEMORY // max(1, min(self.settings.k, self.searcher.manifest.documents))
        start, size = 0, _FIRST_PART
        if self.backend is not None and self.backend.is_slow_to_start:
            most = size = len(items)
        while start < len(items):
            part = dict(items[start : start + max(self.threads, min(size, most))])
            began = time.perf_counter()
            results = self.asking(part).run(for_timing=for_timing)
            pace = len(part) / max(time.perf_counter() - began, 1e-9)
            # Threads idle at a part's end, so each gets several queries.
            size = max(8 * self.threads, min(8 * len(part), int(_SECONDS_FOR_A_PART * pace)))
            start += len(part)
            yield results

    def search(self, query: Query, query_format: str = "auto") -> list[Hit]:
        """The hits of one query: what `run` gives, without the cost of making a batch."""
        searcher, settings, native, _, _, bits, fields, threads, deadline, backend = self
        if fields or searcher.manifest.passage_tokens or backend is not None or settings.prune:
            request = self.asking({"": self.vector(query, query_format)})
            return _warned_of_pruning(request).run().hits(0)
        timeout = deadline and self.seconds_left()
        # Looking through a dict takes longer than letting the core refuse one of another form.
        if (
            type(query) is dict
            and query_format == "auto"
            and len(query) <= MAX_QUERY_TERMS
            and query.keys().isdisjoint(TERM_LISTS)
        ):
            try:
                return searcher.native.search(query, native, bits, threads, timeout, Hit)
            except UsageError:
                pass
        vector = self.vector(query, query_format)
        return searcher.native.search(vector, native, bits, threads, timeout, Hit)


def make_request(
    searcher: Searcher,
    queries: Queries | None = None,
    k: int | None = None,
    method: str | None = None,
    *,
    allow: Iterable[str] | None = None,
    deny: Denied | None = None,
    filter: Filter | None = None,
    where: Where | None = None,
    fields: Iterable[str] | None = None,
    remove_query: bool | None = None,
    query_format: str = "auto",
    text_encoding: str | None = None,
    threads: int | None = None,
    deadline: float | None = None,
    backend: Backend | None = None,
    advance: Advance | None = None,
    **options: Unpack[Options],
) -> SearchRequest:
    """Checks the keywords of a search, and then reads and encodes its queries, if it has any yet.

    `advance` is told how far the encoding is.
    """
    request = plain_request(searcher, backend, *searcher.settings(k, method, options))._replace(
        remove_query=remove_query,
        threads=searcher.threads if threads is None else thread_count(threads),
        deadline=deadline,
    )
    # Mistakes show before the wait for the encoder. Only a mapping needs the queries' ids first.
    needs_ids = isinstance(deny, Mapping) and queries is not None
    if not needs_ids:
        request = request.within(allow, deny, filter, where, fields)
    if queries is None:
        return request
    vectors = searcher.vectorizer.many(
        queries,
        learned=request.settings.uses_learned,
        query_format=query_format,
        text_encoding=text_encoding,
        advance=advance,
    )
    if needs_ids:
        for_all = None if deny_by_query(searcher.snapshot, deny, vectors) else deny
        request = request.within(allow, for_all, filter, where, fields)
    return _warned_of_pruning(request._replace(queries=vectors))


def plain_request(
    searcher: Searcher, backend: Backend | None, settings: Settings, native: _core.Request
) -> SearchRequest:
    """What `make_request` starts from: no queries, and nothing but settings."""
    parts = searcher, settings, native, _NO_QUERIES, None, None, (), searcher.threads, None, backend
    return tuple.__new__(SearchRequest, parts)  # its own constructor takes twice as long


def _has_sound_weights(vector: Vector) -> bool:
    return all(isinstance(weight, Real) and 0 <= weight < math.inf for weight in vector.values())


def _warned_of_pruning(request: SearchRequest) -> SearchRequest:
    """A rule such as above:20 leaves nothing of weights that are on another scale."""
    if (rule := request.settings.prune) is not None:
        pairs = zip(request.queries.values(), request.vectors(), strict=True)
        if emptied := sum(bool(whole) and not pruned for whole, pruned in pairs):
            warn(f"the rule {rule} leaves no term of {emptied:,} of the queries")
    return request
