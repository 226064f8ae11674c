"""Ranks the documents of an existing run again."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from twogti.errors import TwogtiError, UsageError, warn
from twogti.files.source import StrPath
from twogti.search.queries import Vector
from twogti.search.results import Results
from twogti.search.searcher import Searcher
from twogti.search.settings import Settings
from twogti.sources.id_objects import as_ids
from twogti.sources.runs import read_run

if TYPE_CHECKING:
    import pandas as pd


def rerank(
    searcher: Searcher,
    vectors: Mapping[str, Vector],
    run: StrPath | Mapping[str, Iterable[str]] | pd.DataFrame,
    settings: Settings,
    *,
    k: int | None = None,
    threads: int | None = None,
    excluded: Mapping[str, Iterable[str]] | None = None,
) -> Results:
    candidates = _candidates(run)
    query_ids = [query_id for query_id in candidates if query_id in vectors]
    if missed := [query_id for query_id in candidates if query_id not in vectors]:
        problem = (
            f"{len(missed):,} of the run's {len(candidates):,} query ids, such as {missed[0]!r}, "
            "are not among the queries"
        )
        if not query_ids:
            raise TwogtiError(f"{problem}; give the queries that the run was made for")
        warn(f"{problem}, and are left out")
    unwanted = {key: set(ids) for key, ids in (excluded or {}).items()}
    lists = [[d for d in candidates[key] if d not in unwanted.get(key, ())] for key in query_ids]
    rankings = searcher.rank([vectors[key] for key in query_ids], lists, settings, k, threads)
    for ids, count in zip(lists, rankings.counts(), strict=True):
        if count < min(len(ids), k or len(ids)):
            _warn_of_unknown_documents(searcher, lists)
            break
    return Results(query_ids, rankings)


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


def _warn_of_unknown_documents(searcher: Searcher, lists: list[list[str]]) -> None:
    unknown = [docid for ids in lists for docid in ids if searcher.snapshot.find(docid) is None]
    warn(
        f"{len(unknown):,} of the run's {sum(map(len, lists)):,} documents, such as "
        f"{unknown[0]!r}, are not in the index, and are left out"
    )
