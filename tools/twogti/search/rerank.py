"""Ranks the documents of an existing run again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

from twogti.errors import TwogtiError, warn
from twogti.files.source import StrPath
from twogti.records.vectors import imported
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.search.scoring import passages_of, ranked
from twogti.sources.id_lists import as_ids
from twogti.sources.runs import read_run
from twogti.sources.trec_ids import spelled_as, unescaped

if TYPE_CHECKING:
    import pandas as pd


def rerank(
    request: SearchRequest,
    run: StrPath | Mapping[str, Iterable[str]] | pd.DataFrame,
    *,
    k: int | None = None,
) -> Results:
    """Keeps `k` of each query's documents, or all."""
    candidates, vectors = spelled_as(request.queries, _candidates(run)), request.queries
    query_ids = [query_id for query_id in candidates if query_id in vectors]
    if missed := [query_id for query_id in candidates if query_id not in vectors]:
        problem = (
            f"{len(missed):,} of the run's {len(candidates):,} query ids, such as {missed[0]!r}, "
            "are not among the queries"
        )
        if not query_ids:
            raise TwogtiError(f"{problem}; give the queries that the run was made for")
        warn(f"{problem}, and are left out")
    request = request.asking({key: vectors[key] for key in query_ids})
    find = request.searcher.snapshot.find
    lists = [
        [
            unescaped(docid) if "%" in docid and not find(docid) else docid
            for docid in candidates[key]
        ]
        for key in query_ids
    ]
    results = ranked(request, lists, k)
    counts = zip(lists, results.rankings.counts(), strict=True)
    if any(count < min(len(ids), k or len(ids)) for ids, count in counts):
        _warn_of_unknown_documents(request, [*chain(*lists)])
    return results


def _candidates(run: Any) -> dict[str, list[str]]:
    # A DataFrame of candidates needs no scores. PyTerrier's `docid` is an internal number.
    columns = run.columns if isinstance(run, imported("pandas", "DataFrame")) else ()
    if "qid" in columns and (column := next((c for c in ("docno", "docid") if c in columns), None)):
        run = {str(key): rows[column] for key, rows in run.groupby("qid", sort=False)}
    elif not isinstance(run, Mapping):
        run = read_run(run, ordered=False)
    return {
        str(key): list(dict.fromkeys(str(getattr(hit, "docid", hit)) for hit in as_ids(ids, "run")))
        for key, ids in run.items()
    }


def _warn_of_unknown_documents(request: SearchRequest, docids: list[str]) -> None:
    by_document = request.settings.by_document
    find = (
        passages_of(request, set(docids)).get if by_document else request.searcher.snapshot.place_of
    )
    if unknown := [docid for docid in docids if find(docid) is None]:
        warn(
            f"{len(unknown):,} of the run's {len(docids):,} documents, such as {unknown[0]!r}, "
            "are not in the index, and are left out"
        )
