"""The public face of an open index."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

from twogti.errors import TwogtiError, UsageError
from twogti.files.source import StrPath
from twogti.search.documents import field_names, record_of, require_store, with_fields
from twogti.search.exclusion import SelfMatches, exclusions
from twogti.search.filter import Filter, make_bits
from twogti.search.queries import Queries, Query, Vector
from twogti.search.results import Hit
from twogti.search.searcher import Searcher
from twogti.search.settings import Options
from twogti.sources.id_objects import as_ids
from twogti.store.folder import read_manifest
from twogti.store.where import Where

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

    from twogti.cluster.dask import Cluster
    from twogti.search.explain import Explanation


class Index:
    """A memory-mapped index. It is safe to share between threads, and pickles as its path.

    `threads` serve a batch, or the shards of one query; the default is one for each core.
    `encoder` encodes text queries, in place of the one that the index names. With `scheduler`,
    the address of a Dask scheduler, its workers search the shards. `cache` bounds the memory that
    the engine keeps to search long lists faster: bytes, or a size such as "512M". 2G by default.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        threads: int | None = None,
        encoder: StrPath | None = None,
        scheduler: str | None = None,
        cache: int | str | None = None,
    ) -> None:
        self._searcher = Searcher(path, threads=threads, encoder=encoder, cache=cache)
        self.path = self._searcher.path
        self._arguments: dict[str, Any] = {
            "threads": threads,
            "encoder": encoder,
            "scheduler": scheduler,
            "cache": cache,
        }
        self._cluster: Cluster | None = None
        if scheduler is not None:
            from twogti.cluster import dask

            self._cluster = dask.Cluster(scheduler)
            self._searcher.remote = dask.RemoteSnapshot(self._cluster, self._searcher)

    def search(
        self,
        query: Query,
        k: int | None = None,
        method: str | None = None,
        *,
        allow: Iterable[str] | None = None,
        deny: Iterable[str] | None = None,
        filter: Filter | None = None,
        where: Where | None = None,
        **options: Unpack[Options],
    ) -> list[Hit]:
        """The top `k` documents (10 by default) for a mapping of terms to weights, or for text.

        `method` is exact (the default), bm25, linear, gt, gti, accurate, fast, r2 or approximate.
        The options are model, alpha, beta, gamma, factor, effort, algorithm, complete, maxp,
        regroup, maxp_separator and preset. Only documents in `allow` and not in `deny` are found.
        `where` gives filter fields a value, a list of values, or bounds (gt, gte, lt, lte).
        """
        searcher = self._searcher
        plan = searcher.plan(k, method, options)
        return searcher.search(query, plan, searcher.bits(allow, deny, filter, where))

    def search_batch(
        self,
        queries: Queries,
        k: int | None = None,
        method: str | None = None,
        *,
        threads: int | None = None,
        allow: Iterable[str] | None = None,
        deny: Iterable[str] | None = None,
        filter: Filter | None = None,
        remove_query: bool | None = None,
        where: Where | None = None,
        fields: Iterable[str] | None = None,
        query_format: str = "auto",
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """A row for each hit: qid, docid, rank (from 1) and score.

        `queries` is a file, a mapping from ids to queries, a list of queries, or a DataFrame.
        With `remove_query`, no query finds the document that has its own id.
        `fields` names stored fields, each of which becomes a column.
        """
        searcher = self._searcher
        settings = searcher.plan(k, method, options).settings
        bits = searcher.bits(allow, deny, filter, where)
        names = [] if fields is None else field_names(searcher.snapshot, fields)
        vectors = searcher.vectors(queries, settings, query_format=query_format)
        excluded = exclusions(vectors, remove_query)
        results = searcher.run(vectors, settings, threads=threads, bits=bits, excluded=excluded)
        self_matches = SelfMatches(searcher, vectors, remove_query)
        self_matches.note(results)
        self_matches.warn()
        hits = results.frame()
        return with_fields(searcher.snapshot, hits, names) if names else hits

    def filter(
        self,
        *,
        allow: Iterable[str] | None = None,
        deny: Iterable[str] | None = None,
        where: Where | None = None,
    ) -> Filter:
        """Finds the documents once, for any number of searches with `filter=`."""
        searcher = self._searcher
        bits = searcher.bits(allow, deny, None, where)
        return Filter(bits or make_bits(searcher.snapshot.native, None, None), searcher.checksum)

    def document(self, docid: str) -> dict[str, Any]:
        """The record of a document, as it was given, if the index was built with `store`."""
        snapshot = self._searcher.snapshot
        require_store(snapshot)
        if (record := record_of(snapshot, str(docid))) is None:
            raise UsageError(f"the index has no document {str(docid)!r}")
        return record

    def score(
        self,
        query: Query,
        docids: Iterable[str],
        method: str | None = None,
        **options: Unpack[Options],
    ) -> list[float]:
        """The complete score of each document, in the order given: 0 if no term matches."""
        searcher = self._searcher
        settings = searcher.plan(None, method, options).settings
        ids = list(as_ids(docids, "docids"))
        vector = searcher.vector(query, settings)
        scores = dict(searcher.rank([vector], [ids], settings, None, 1).hits(0, Hit))
        try:
            return [scores[str(docid)] for docid in ids]
        except KeyError as error:
            raise UsageError(f"the index has no document {error}") from None

    def rerank(
        self,
        queries: Queries,
        run: StrPath | Mapping[str, Iterable[str]] | pd.DataFrame,
        k: int | None = None,
        method: str | None = None,
        *,
        threads: int | None = None,
        query_format: str = "auto",
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Ranks each query's documents in `run` by their complete scores, and keeps k or all."""
        from twogti.search.rerank import rerank

        searcher = self._searcher
        settings = searcher.plan(None, method, options).settings
        vectors = searcher.vectors(queries, settings, query_format=query_format)
        return rerank(
            searcher, vectors, run, settings, k=k, threads=threads, excluded=vectors.excluded
        ).frame()

    def explain(
        self,
        query: Query,
        docid: str,
        k: int | None = None,
        method: str | None = None,
        *,
        allow: Iterable[str] | None = None,
        deny: Iterable[str] | None = None,
        filter: Filter | None = None,
        where: Where | None = None,
        **options: Unpack[Options],
    ) -> Explanation:
        """Each term's share in a document's score, and what the search did with the document."""
        from twogti.search.explain import explain

        searcher = self._searcher
        settings = searcher.plan(k, method, options).settings
        vector = searcher.vector(query, settings)
        return explain(
            searcher, vector, str(docid), settings, searcher.bits(allow, deny, filter, where)
        )

    def postings(self, term: str) -> tuple[list[str], NDArray[np.float64], NDArray[np.int64]]:
        """A term's external document ids, B and L, as search sees them. Empty if it is unknown."""
        docids, bm25, learned = self._searcher.snapshot.native.postings(term)
        return docids, bm25, learned

    def vector(self, docid: str, side: Literal["learned", "bm25"] | None = None) -> Vector:
        """A document's stored weights: by default the learned ones, if the index has any."""
        side = side or ("learned" if self._searcher.manifest.has_learned else "bm25")
        if side not in ("learned", "bm25"):
            raise UsageError(f"side must be 'learned' or 'bm25', not {side!r}")
        column = 2 if side == "learned" else 1
        return {
            row[0]: row[column]
            for row in self._searcher.snapshot.native.document(str(docid))
            if row[column]
        }

    def reload(self) -> bool:
        """Moves on to the index's last commit, and says whether that is another one.

        Searches that are under way finish on the old snapshot.
        """
        old = self._searcher
        if read_manifest(self.path).checksum == old.checksum:
            return False
        new = Searcher(
            self.path, threads=old.threads, encoder=self._arguments["encoder"], earlier=old
        )
        if self._cluster is not None:
            from twogti.cluster import dask

            new.remote = dask.RemoteSnapshot(self._cluster, new)
        self._searcher = new
        return True

    def close(self) -> None:
        """Leaves the cluster, if there is one. Files are unmapped when the last user goes."""
        if self._cluster is not None:
            self._cluster.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._searcher.manifest.documents

    def __contains__(self, docid: object) -> bool:
        return self._searcher.snapshot.find(str(docid)) is not None

    def __repr__(self) -> str:
        return f"Index({str(self.path)!r})"

    def __reduce__(self) -> tuple[object, ...]:
        return _reopen, (self.path, self._arguments, self._searcher.checksum)


def searcher_of(index: Index) -> Searcher:
    """The searcher of the index's current snapshot, for the package's other front ends."""
    return index._searcher


def _reopen(path: Path, arguments: dict[str, Any], checksum: str) -> Index:
    index = Index(path, **arguments)
    if index._searcher.checksum != checksum:
        raise TwogtiError(
            f"{path}: the index has been replaced or changed since it was opened; call reload(), "
            "or open it again"
        )
    return index
