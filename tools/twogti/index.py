"""The public face of an open index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

from twogti.errors import TwogtiError, UsageError
from twogti.files.source import StrPath
from twogti.locks import cached
from twogti.search.documents import require_store, stored_record
from twogti.search.exclusion import watching_for_self_matches
from twogti.search.filter import Denied, Filter
from twogti.search.queries import GivenEncoder, Queries, Query, Vector
from twogti.search.request import SearchRequest, make_request, plain_request
from twogti.search.results import Hit
from twogti.search.searcher import Searcher
from twogti.search.settings import Options
from twogti.store.passages import document_of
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
    the address of a Dask scheduler, its workers search the shards. `cache` bounds the memory for
    aids to search that the index does not store: bytes, or a size such as "512M". 2G by default.
    """

    _cluster: Cluster | None = None
    _pickled_checksum: str | None = None
    _last_request: SearchRequest | None = None

    def __init__(
        self,
        path: StrPath,
        *,
        threads: int | None = None,
        encoder: GivenEncoder | None = None,
        scheduler: str | None = None,
        cache: int | str | None = None,
    ) -> None:
        self.path = Path(path).absolute()
        self._arguments: dict[str, Any] = {
            "threads": threads,
            "encoder": encoder,
            "scheduler": scheduler,
            "cache": cache,
        }
        self._searcher = self._open(path)

    def _open(self, path: StrPath) -> Searcher:
        arguments = dict(self._arguments)
        scheduler = arguments.pop("scheduler")
        searcher = Searcher(path, **arguments)
        if self._pickled_checksum not in (None, searcher.checksum):
            raise TwogtiError(
                f"{path}: the index has been replaced or changed since it was opened; call "
                "reload(), or open it again"
            )
        if scheduler is not None:
            from twogti.cluster.dask import Cluster

            self._cluster = self._cluster or Cluster(scheduler)
            self._cluster.hold(searcher)
        return searcher

    @cached
    def _searcher(self) -> Searcher:
        """Only a pickle that could not be opened gets here, to raise its error at a first use."""
        return self._open(self.path)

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
        fields: Iterable[str] | None = None,
        query_format: str = "auto",
        **options: Unpack[Options],
    ) -> list[Hit]:
        """The top `k` documents (10 by default) for a mapping of terms to weights, or for text.

        `method` is exact (the default), bm25, linear, gt, gti, accurate, fast, r2 or approximate.
        The options are model, alpha, beta, gamma, factor, effort, algorithm, complete, maxp,
        regroup, maxp_separator, prune and preset.
        Only documents in `allow` and not in `deny` are found.
        `where` gives filter fields a value, a list of values, or operators such as gte and not.
        `fields` names stored fields for each `hit.fields`. In an index of passages, a hit is a
        document, and `hit.passage` its best passage.
        """
        searcher, request = self._searcher, self._last_request
        settings, native = searcher.settings(k, method, options)
        # Making a request takes a tenth of a small search's time, and most calls are alike.
        if request is None or request.native is not native:
            request = self._last_request = plain_request(searcher, self._cluster, settings, native)
        return request.within(allow, deny, filter, where, fields).search(query, query_format)

    def search_batch(
        self,
        queries: Queries,
        k: int | None = None,
        method: str | None = None,
        *,
        threads: int | None = None,
        allow: Iterable[str] | None = None,
        deny: Denied | None = None,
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
        `deny` may map each query's id to a list of its own.
        `fields` names stored fields, each of which becomes a column.
        """
        request = request_for(
            self,
            *(_given(queries), k, method),
            threads=threads,
            allow=allow,
            deny=deny,
            filter=filter,
            remove_query=remove_query,
            where=where,
            fields=fields,
            query_format=query_format,
            **options,
        )
        [results] = watching_for_self_matches(request, [request.run()])
        return results.frame()

    def filter(
        self,
        *,
        allow: Iterable[str] | None = None,
        deny: Iterable[str] | None = None,
        where: Where | None = None,
    ) -> Filter:
        """Finds the documents once, for any number of searches with `filter=`."""
        request = request_for(self, allow=allow, deny=() if deny is None else deny, where=where)
        assert request.bits is not None
        return Filter(request.bits, request.searcher.checksum)

    def document(self, docid: str) -> dict[str, Any]:
        """The record of a document, as it was given, if the index was built with `store`."""
        snapshot = self._searcher.snapshot
        require_store(snapshot)
        if (record := stored_record(snapshot, str(docid))) is None:
            raise UsageError(f"the index has no document {str(docid)!r}")
        return record

    def ids(self) -> Iterator[str]:
        """The ids of the live documents, as they are at this call."""
        return self._searcher.snapshot.ids()

    def score(
        self,
        query: Query,
        docids: Iterable[str],
        method: str | None = None,
        *,
        query_format: str = "auto",
        **options: Unpack[Options],
    ) -> list[float]:
        """The complete score of each document, in the order given: 0 if no term matches."""
        from twogti.search.scoring import ranked
        from twogti.sources.id_lists import as_ids

        request = request_for(self, None, None, method, **options)
        if request.bits is not None:
            raise UsageError("score takes no filter, since it scores each given document")
        ids = list(as_ids(docids, "docids"))
        request = request.asking({"": request.vector(query, query_format)})
        scores = dict(ranked(request, [[*map(str, ids)]]).rankings.hits(0, Hit))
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

        request = request_for(
            self,
            _given(queries),
            None,
            method,
            threads=threads,
            query_format=query_format,
            **options,
        )
        return rerank(request, run, k=k).frame()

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
        query_format: str = "auto",
        **options: Unpack[Options],
    ) -> Explanation:
        """Each term's share in a document's score, and what the search did with the document."""
        from twogti.search.explain import explain

        request = request_for(
            self, None, k, method, allow=allow, deny=deny, filter=filter, where=where, **options
        )
        return explain(request.asking({"": request.vector(query, query_format)}), str(docid))

    def postings(self, term: str) -> tuple[list[str], NDArray[np.float64], NDArray[np.int64]]:
        """A term's external document ids, B and L, as search sees them. Empty if it is unknown.

        In an index of passages, a document comes once for each of its passages that has the term.
        """
        snapshot = self._searcher.snapshot
        docids, bm25, learned = snapshot.native.postings(term)
        return (
            [*map(document_of, docids)] if snapshot.manifest.passage_tokens else docids,
            bm25,
            learned,
        )

    def vector(self, docid: str, side: Literal["learned", "bm25"] | None = None) -> Vector:
        """A document's stored weights: by default the learned ones, if the index has any.

        In an index of passages, each term has its largest weight in the document's passages.
        """
        snapshot = self._searcher.snapshot
        side = side or ("learned" if snapshot.manifest.has_learned else "bm25")
        if side not in ("learned", "bm25"):
            raise UsageError(f"side must be 'learned' or 'bm25', not {side!r}")
        if not (engine_ids := snapshot.engine_ids(str(docid))):
            raise UsageError(f"the index has no document {str(docid)!r}")
        vector: Vector = {}
        for term, bm25, learned in chain(*map(snapshot.native.document, engine_ids)):
            if (weight := learned if side == "learned" else bm25) > vector.get(term, 0):
                vector[term] = weight
        return vector

    def reload(self) -> bool:
        """Moves on to the index's last commit, and says whether that is another one.

        Searches that are under way finish on the old snapshot.
        """
        if "_searcher" not in vars(self):  # an outdated pickle
            self._pickled_checksum = None
            self._searcher = self._open(self.path)
            return True
        old = self._searcher
        if (new := old.latest()) is not old and self._cluster is not None:
            self._cluster.hold(new)
        self._searcher, self._last_request = new, None
        return new is not old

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
        is_open = "_searcher" in vars(self)
        checksum = self._searcher.checksum if is_open else self._pickled_checksum
        return _reopen, (self.path, self._arguments, checksum)


def request_for(
    index: Index,
    queries: Queries | None = None,
    k: int | None = None,
    method: str | None = None,
    **keywords: Any,
) -> SearchRequest:
    """Checks a search against the index's current commit, without running it.

    The methods, the commands and the integrations all start here. It takes the keywords of
    `search_batch`. It is no method, since a request is twogti's own and may change.
    """
    searcher, cluster = index._searcher, index._cluster
    return make_request(searcher, queries, k, method, backend=cluster, **keywords)


def _given(queries: Queries | None) -> Queries:
    if queries is None:
        raise UsageError("queries must be a path, a mapping or a list, not None")
    return queries


def _reopen(path: Path, arguments: dict[str, Any], checksum: str) -> Index:
    """Never raises: a pool's worker would die of that before its task, and the pool would hang."""
    index = Index.__new__(Index)
    index.path, index._arguments, index._pickled_checksum = path, arguments, checksum
    with suppress(TwogtiError, OSError):
        index._searcher = index._open(path)
    return index
