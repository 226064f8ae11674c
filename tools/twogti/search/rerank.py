"""Ranks the documents of an existing run again."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import TYPE_CHECKING

from twogti.errors import TwogtiError, UsageError, warn
from twogti.files.source import StrPath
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


def _candidates(run: StrPath | Mapping[str, Iterable[str]] | pd.DataFrame) -> dict[str, list[str]]:
    if isinstance(run, str | os.PathLike):
        run = read_run(run, ordered=False)
    if not isinstance(run, Mapping):
        if not hasattr(run, "columns"):
            return _candidates(read_run(run, ordered=False))  # records, as of ir_measures
        columns = run.columns
        # PyTerrier's `docid` is an internal number, and its `docno` the id.
        column = "docno" if "docno" in columns else "docid"
        if "qid" not in columns or column not in columns:
            raise UsageError("a run is a file, a mapping, or a DataFrame with 'qid' and 'docid'")
        run = {str(key): rows[column] for key, rows in run.groupby("qid", sort=False)}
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
