"""Runs and judgements as Python's libraries hold them."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

from twogti.errors import InputError, UsageError
from twogti.files.source import StrPath
from twogti.records.fields import BadField, shown
from twogti.sources.pairs import Columns, named_columns
from twogti.sources.qrels import GRADE, Qrels, checked_grade, read_qrels
from twogti.sources.query_records import id_of
from twogti.sources.runs import SCORE, Run, read_run

# A file, a DataFrame, {query: {document: value}}, or records such as those of ir_measures.
Pairs: TypeAlias = StrPath | Mapping[Any, Any] | Iterable[Any]


def load_qrels(qrels: Pairs, text_encoding: str | None = None) -> Qrels:
    if isinstance(qrels, str | os.PathLike):
        return read_qrels(qrels, text_encoding=text_encoding)
    if hasattr(qrels, "qrels_iter"):  # a collection of ir_datasets
        qrels = qrels.qrels_iter()
    nested = _nested("the judgements", qrels, GRADE)
    if not nested:
        raise InputError("the judgements are empty")
    try:
        return {q: {d: checked_grade(g) for d, g in row.items()} for q, row in nested.items()}
    except BadField as error:
        raise InputError(f"the judgements: {error}") from None


def load_run(run: Pairs, name: str = "the run", text_encoding: str | None = None) -> Run:
    if isinstance(run, str | os.PathLike):
        return read_run(run, text_encoding=text_encoding)
    return _nested(name, run, SCORE)


def runs_by_name(runs: Any) -> dict[str, Pairs]:
    """One run, a list of runs, or a dict of runs by name."""
    if isinstance(runs, str | os.PathLike):
        return {os.fspath(runs): runs}
    if isinstance(runs, Mapping):
        if any(map(_is_run, runs.values())):
            return {str(name): run for name, run in runs.items()}
        return {"run": runs}
    if _is_table(runs):
        return {"run": runs}
    if not isinstance(runs, Iterable) or not (runs := list(runs)):
        raise UsageError("give at least one run")
    if _is_record(runs[0]):
        return {"run": runs}
    return {
        os.fspath(run) if isinstance(run, str | os.PathLike) else f"run{number}": run
        for number, run in enumerate(runs, 1)
    }


def _is_table(value: object) -> bool:
    return hasattr(value, "columns")


def _is_record(value: Any) -> bool:
    """Whether this is a query, a document and a value, by name or in that order."""
    members = list(value.values()) if isinstance(value, Mapping) else value
    if not isinstance(members, tuple | list) or len(members) < 3:
        return False
    return not isinstance(members[0], Mapping | tuple | list)


def _is_run(value: object) -> bool:
    """Tells a whole run from one query's hits."""
    if isinstance(value, Mapping):
        return isinstance(next(iter(value.values()), None), Mapping | list)
    if isinstance(value, list | tuple):
        first = value[0] if value else None
        # A query's hit may have a third member, but its second is then the score.
        is_plain = isinstance(first, tuple | list) and not hasattr(first, "_fields")
        return _is_record(first) and not (is_plain and isinstance(value[0][1], int | float))
    return isinstance(value, str | os.PathLike | Iterator) or _is_table(value)


def _nested(name: str, pairs: Any, value_names: Sequence[str]) -> Run:
    nested: Run = {}
    try:
        for query, document, value in _triples(name, pairs, value_names):
            query, document = id_of(query, "query"), id_of(document, "document")
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = math.nan
            if not math.isfinite(number):
                raise BadField(
                    f"query {query} gives document {document} the {value_names[0]} "
                    f"{shown(value)}; it must be a finite number"
                )
            values = nested.setdefault(query, {})
            # Public judgements repeat some of their lines.
            if document in values and (value_names is SCORE or values[document] != number):
                raise BadField(f"query {query} lists document {document} twice; keep one")
            values[document] = number
    except BadField as error:
        raise InputError(f"{name}: {error}") from None
    return nested


def _triples(name: str, pairs: Any, value_names: Sequence[str]) -> Iterator[tuple[Any, Any, Any]]:
    if hasattr(pairs, "to_pandas"):  # a table of Arrow, Polars or Hugging Face
        pairs = pairs.to_pandas()
    if _is_table(pairs):
        pairs = pairs.dropna(how="all")
        columns = _columns(name, list(map(str, pairs.columns)), value_names)
        yield from _chosen(pairs.itertuples(index=False, name=None), columns)
    elif isinstance(pairs, Mapping):
        for query, hits in pairs.items():
            for document, value in _hits(name, hits):
                yield query, document, value
    elif isinstance(pairs, Iterable):
        records = iter(pairs)
        if (first := next(records, None)) is None:
            return
        if not _is_record(first):
            raise _wrong_form(name)
        names = list(first) if isinstance(first, Mapping) else getattr(first, "_fields", None)
        if names is None and len(first) != 3:
            raise _wrong_form(name)
        columns = _columns(name, names, value_names) if names else Columns(0, 1, 2, None)
        rows = (
            [record.get(field) for field in names or ()] if isinstance(record, Mapping) else record
            for record in chain([first], records)
        )
        yield from _chosen(rows, columns)
    else:
        raise _wrong_form(name)


def _hits(name: str, hits: Any) -> Iterator[tuple[Any, Any]]:
    if hasattr(hits, "items"):
        yield from hits.items()
        return
    if not isinstance(hits, list | tuple):
        raise _wrong_form(name)
    for hit in hits:
        if hasattr(hit, "docid") and hasattr(hit, "score"):  # ours, or Pyserini's
            yield hit.docid, hit.score
        elif isinstance(hit, list | tuple) and len(hit) >= 2:
            yield hit[0], hit[1]
        else:
            raise _wrong_form(name)


def _columns(name: str, names: Sequence[str], value_names: Sequence[str]) -> Columns:
    columns = named_columns(names, value_names)
    if columns is None or columns.value_name is None:
        raise UsageError(
            f"{name}: the columns are {list(names)}; give qid, docid and {value_names[0]}"
        )
    return columns


def _chosen(rows: Iterable[Any], columns: Columns) -> Iterator[tuple[Any, Any, Any]]:
    for row in rows:
        value = row[columns.value]
        yield (
            row[columns.query],
            row[columns.document],
            -value if columns.value_name == "rank" else value,
        )


def _wrong_form(name: str) -> UsageError:
    return UsageError(
        f"{name}: give a path, a DataFrame, {{query: {{document: value}}}}, or records of a "
        "query, a document and a value"
    )
