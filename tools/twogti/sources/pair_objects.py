"""Runs and judgements as Python's libraries hold them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

from twogti.errors import UsageError
from twogti.records.fields import DOCUMENT_ID, find_name
from twogti.records.objects import fields_in, table_records


def runs_by_name(runs: Any) -> dict[str, Any]:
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


def are_hit_lists(runs: Any) -> bool:
    """Whether each of these is one query's hits: from `Index.search`, or `{document: score}`."""
    is_list = isinstance(runs, list | tuple)
    return is_list and all(map(_are_hits, runs)) and any(hits != {} for hits in runs)


def _are_hits(hits: object) -> bool:
    if isinstance(hits, Mapping):
        is_record = find_name(list(map(str, hits)), DOCUMENT_ID) is not None
        return not is_record and all(isinstance(score, Real) for score in hits.values())
    return isinstance(hits, list | tuple) and all(map(_is_hit, hits))


def _is_hit(hit: Any) -> bool:
    is_ours = hasattr(hit, "docid") and not hasattr(hit, "qid")  # or Pyserini's
    return is_ours or (isinstance(hit, list | tuple) and len(hit) == 2)


def pair_records(name: str, pairs: Any) -> Iterator[Mapping[str, Any]]:
    """A record for each pair. A value that has no name of its own has the name ""."""
    if (rows := table_records(pairs, DOCUMENT_ID)) is not None:
        yield from (row for row in rows if any(value is not None for value in row.values()))
        return
    if isinstance(pairs, Mapping):
        pairs = ((query, *hit) for query, hits in pairs.items() for hit in _hits(name, hits))
    if not isinstance(pairs, Iterable):
        raise _wrong_form(name)
    for record in pairs:
        if (fields := fields_in(record)) is not None:
            yield fields
        elif _is_record(record) and len(record) == 3:
            yield dict(zip(("qid", "docid", ""), record, strict=True))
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


def _wrong_form(name: str) -> UsageError:
    return UsageError(
        f"{name}: give a path, a DataFrame, {{query: {{document: value}}}}, or records of a "
        "query, a document and a value"
    )
