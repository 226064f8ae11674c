"""Searching one snapshot of an index. `Index` and every other front end go through it."""

from __future__ import annotations

import os
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Protocol, Unpack

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.files.limits import MAX_QUERY_TERMS
from twogti.files.source import StrPath
from twogti.records.vectors import may_hold_lists
from twogti.resources import cache_bytes, thread_count
from twogti.search.filter import Filter, bits_of, make_bits
from twogti.search.queries import Advance, Queries, Query, Vector, Vectorizer
from twogti.search.results import Hit, Results
from twogti.search.settings import Options, Settings, resolve
from twogti.sources.batch import Batch
from twogti.store.snapshot import Snapshot, open_snapshot
from twogti.store.where import Matcher, Where

_MAX_PLANS = 256
_FIRST_PART = 32  # queries
_SECONDS_FOR_A_PART = 0.5
_HITS_IN_MEMORY = 1 << 20  # while a run is written


class Plan(NamedTuple):
    settings: Settings
    request: _core.Request


class Remote(Protocol):
    """Searches the same snapshot on other machines."""

    def search_all(
        self,
        queries: list[Vector],
        settings: Settings,
        bits: _core.Filter | None,
        excluded: list[list[str]],
        timeout: float | None,
    ) -> _core.Rankings: ...


class Searcher:
    """Prepares settings, queries and filters for one snapshot, and searches it.

    What it answers never changes, and it is safe to share between threads. What an `earlier`
    searcher of the same index has mapped, cached or loaded is taken over where it still holds.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        threads: int | None = None,
        encoder: StrPath | None = None,
        cache: int | str | None = None,
        earlier: Searcher | None = None,
    ) -> None:
        self.threads = thread_count(threads)
        self.snapshot: Snapshot = open_snapshot(path, earlier.snapshot if earlier else None)
        self.manifest = self.snapshot.manifest
        self.checksum = self.manifest.checksum
        self.path = Path(path).absolute()
        self.native: _core.Searcher = _core.Searcher(
            self.snapshot.native, earlier.native if earlier else None, cache_bytes(cache)
        )
        self.remote: Remote | None = None
        self.vectorizer: Vectorizer = Vectorizer(
            self.snapshot,
            None if encoder is None else os.fspath(encoder),
            earlier.vectorizer if earlier else None,
        )
        self._matcher = Matcher(self.snapshot)
        self._plans: dict[tuple[object, ...], Plan] = {}

    def search(
        self,
        query: Query,
        plan: Plan,
        bits: _core.Filter | None = None,
        timeout: float | None = None,
    ) -> list[Hit]:
        """After `timeout` seconds, the search stops with a `SearchTimeout`."""
        # A plain dict goes straight to the core, since checking it here would take longer.
        if type(query) is not dict or len(query) > MAX_QUERY_TERMS or may_hold_lists(query):
            query = self.vector(query, plan.settings)
        if self.remote is not None:
            return self.remote.search_all([query], plan.settings, bits, [], timeout).hits(0, Hit)
        return self.native.search(query, plan.request, bits, self.threads, timeout, Hit)

    def vector(self, query: Query, settings: Settings, query_format: str = "auto") -> Vector:
        return self.vectorizer.one(query, learned=settings.uses_learned, query_format=query_format)

    def settings(
        self, k: int | None = None, method: str | None = None, **options: Unpack[Options]
    ) -> Settings:
        """Resolves names for this index, and warns of what it cannot serve."""
        manifest = self.manifest
        settings = resolve(k, method, "exact" if manifest.has_learned else "bm25", **options)
        mixes = f"alpha {settings.alpha:g}, beta {settings.beta:g}, gamma {settings.gamma:g}"
        if settings.uses_bm25 and not manifest.has_bm25:
            self._warn(
                f"has no BM25 side, so all {manifest.postings:,} postings have a BM25 weight of 0, "
                f"and a search with {mixes} is guided by nothing. Use the method 'exact', or build "
                "the index with --bm25 or --text"
            )
        if settings.uses_learned and not manifest.has_learned:
            self._warn(
                f"has no learned side, so all {manifest.postings:,} postings have a learned weight "
                f"of 0, and a search with {mixes} counts those zeros. Use the method 'bm25'"
            )
        if settings.effort < 1 and manifest.encoding != "tiled":
            self._warn("is not in the encoding 'tiled', so the approximate method runs as exact")
        if (settings.maxp or settings.regroup) and self.snapshot.segments:
            docid = self.snapshot.segments[0].native.document_id(0)
            if settings.maxp_separator not in docid:
                self._warn(
                    f"has ids such as {docid!r}, without the {settings.maxp_separator!r} that "
                    "follows a document's id in a passage's. Name it with --maxp-separator"
                )
        return settings

    def vectors(
        self,
        queries: Queries,
        settings: Settings | None = None,
        *,
        query_format: str = "auto",
        text_encoding: str | None = None,
        advance: Advance | None = None,
    ) -> Batch[Vector]:
        learned = settings is None or settings.uses_learned
        return self.vectorizer.many(
            queries,
            learned=learned,
            query_format=query_format,
            text_encoding=text_encoding,
            advance=advance,
        )

    def run(
        self,
        vectors: Mapping[str, Vector],
        settings: Settings,
        *,
        threads: int | None = 1,
        bits: _core.Filter | None = None,
        excluded: Mapping[str, Collection[str]] | None = None,
        timeout: float | None = None,
        add_all: bool = False,
    ) -> Results:
        """One pass over the queries, natively. `threads=None` means the index's own number.

        `excluded` gives, by query id, ids that are left out; other hits take their places.
        """
        queries = list(vectors.values())
        unwanted = [list(excluded.get(key, ())) for key in vectors] if excluded else []
        if self.remote is not None:
            return Results(
                list(vectors), self.remote.search_all(queries, settings, bits, unwanted, timeout)
            )
        request = settings.request(add_all=add_all)
        count = self.threads if threads is None else thread_count(threads)
        return Results(
            list(vectors), self.native.search_all(queries, request, bits, count, unwanted, timeout)
        )

    def run_in_parts(
        self,
        vectors: Mapping[str, Vector],
        settings: Settings,
        bits: _core.Filter | None,
        excluded: Mapping[str, Collection[str]] | None = None,
    ) -> Iterator[Results]:
        """Parts are small enough to hold, and quick enough for a caller to show progress."""
        items = list(vectors.items())
        most = _HITS_IN_MEMORY // max(1, min(settings.k, self.manifest.documents))
        start, size = 0, _FIRST_PART
        while start < len(items):
            part = dict(items[start : start + max(self.threads, min(size, most))])
            began = time.perf_counter()
            results = self.run(part, settings, threads=None, bits=bits, excluded=excluded)
            pace = len(part) / max(time.perf_counter() - began, 1e-9)
            # Threads idle at a part's end, so each gets several queries.
            size = max(8 * self.threads, min(8 * len(part), int(_SECONDS_FOR_A_PART * pace)))
            start += len(part)
            yield results

    def rank(
        self,
        vectors: list[Vector],
        candidates: list[list[str]],
        settings: Settings,
        k: int | None,
        threads: int | None,
    ) -> _core.Rankings:
        """Ranks given documents by mix(γ). Those that the index lacks are left out."""
        if settings.maxp or settings.regroup:
            raise UsageError("MaxP applies to a search, not to scoring given documents")
        longest = max(map(len, candidates), default=0)
        request = Settings(k=longest + 1 if k is None else k, gamma=settings.gamma).request()
        count = self.threads if threads is None else thread_count(threads)
        return self.native.rank_all(vectors, candidates, request, count)

    def plan(self, k: int | None, method: str | None, options: Options) -> Plan:
        """Resolving names takes longer than a small search, so each combination is kept."""
        key: tuple[object, ...] = (k, method, *options.items())
        if (preset := options.get("preset")) is not None:
            key += (_version_of(preset),)
        try:
            return self._plans[key]
        except (KeyError, TypeError):
            pass
        settings = self.settings(k, method, **options)
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        plan = self._plans[key] = Plan(settings, settings.request())
        return plan

    def bits(
        self,
        allow: Iterable[str] | None,
        deny: Iterable[str] | None,
        filter: Filter | None,
        where: Where | None = None,
    ) -> _core.Filter | None:
        """The documents that a search may return. None stands for all live ones."""
        if filter is None:
            bits = None if allow is deny is None else make_bits(self.snapshot.native, allow, deny)
        elif allow is not None or deny is not None:
            raise UsageError("give a filter, or allow and deny, but not both")
        else:
            bits = bits_of(filter, self.checksum)
        return bits if where is None else self._matcher.bits(where, bits)

    def _warn(self, problem: str) -> None:
        warn(f"{self.path} {problem}")


def _version_of(path: StrPath) -> object:
    try:
        status = Path(path).stat()
    except OSError:
        return None  # reading it gives the message
    return status.st_ino, status.st_mtime_ns
