"""Matches ids to judgements that spell them another way: `051` or `MB051` for `51`."""

import re
from collections import Counter
from collections.abc import Collection

from twogti.errors import warn
from twogti.records.fields import shown
from twogti.sources.qrels import Qrels
from twogti.sources.runs import Run
from twogti.sources.trec_ids import has_two_spellings, spelled_as

_NUMBERED = re.compile(r"([A-Za-z]+[-_]?|)0*([0-9]+)(?:\.0)?")  # spreadsheets add the .0


def match_ids(name: str, queries: Collection[str], judged: Collection[str]) -> dict[str, str]:
    """The judged id for each query that has none of its own spelling, where only one can be meant.

    A warning says what was matched. `name` is that of the run or of the queries.
    """
    ours, theirs = _parts(queries), _parts(judged)
    prefixes = [{prefix for prefix, _ in parts.values()} for parts in (ours, theirs)]
    # A prefix may be dropped only if it tells nothing apart: one side has it throughout.
    drops_prefix = {""} in prefixes and all(len(found) == 1 for found in prefixes)
    by_key = [_by_unique_key(parts, drops_prefix) for parts in (ours, theirs)]
    matches = {
        query: by_key[1][key]
        for key, query in by_key[0].items()
        if key in by_key[1] and query != by_key[1][key]
    }
    if matches:
        query, judged_id = next(iter(matches.items()))
        warn(
            f"{name}: {len(matches):,} query ids are matched to the judgements by their numbers, "
            f"such as {shown(query)} to {shown(judged_id)}"
        )
    return matches


def judgements_for(name: str, queries: Collection[str], qrels: Qrels) -> Qrels:
    """The judgements, under the queries' own spelling of their ids."""
    spelling = {judged: query for query, judged in match_ids(name, queries, qrels).items()}
    matched = {spelling.get(judged, judged): grades for judged, grades in qrels.items()}
    return spelled_as(queries, matched)


def as_spelled_in(run: Run, qrels: Qrels) -> Qrels:
    """The judgements, with white space in their ids as the run has it."""
    return {
        query: spelled_as(run.get(query, ()), grades) if has_two_spellings(grades) else grades
        for query, grades in spelled_as(run, qrels).items()
    }


def _parts(ids: Collection[str]) -> dict[str, tuple[str, str]]:
    return {one: (found[1], found[2]) for one in ids if (found := _NUMBERED.fullmatch(one))}


def _by_unique_key(parts: dict[str, tuple[str, str]], drops_prefix: bool) -> dict[str, str]:
    keys = {
        one: number if drops_prefix else prefix + number for one, (prefix, number) in parts.items()
    }
    counts = Counter(keys.values())
    return {key: one for one, key in keys.items() if counts[key] == 1}
