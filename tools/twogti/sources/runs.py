"""Runs: TREC's six columns, MS MARCO's three and ColBERT's four."""

import operator
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from twogti.errors import warn
from twogti.records.fields import BadField, is_number, shown
from twogti.sources.grouping import RowsByQuery
from twogti.sources.pairs import Columns, PairReader, Pairs

Run = Mapping[str, dict[str, float]]

_SCORE = ("score", "sim", "rank", "distance")
_FORMS = "write `query Q0 document rank score tag` or `query document rank`"


class _StoredRun(Run):
    """A run may be larger than memory, so a query's hits are fetched when they are asked for."""

    def __init__(self, rows: RowsByQuery, is_reversed: bool, remove_query: bool) -> None:
        self._rows = rows
        self._is_reversed = is_reversed
        self._remove_query = remove_query

    def __getitem__(self, query: str) -> dict[str, float]:
        documents, values = self._rows.columns(query, 2)
        scores = map(operator.neg, values) if self._is_reversed else values
        hits = dict(zip(documents, scores, strict=True))
        if self._remove_query:
            hits.pop(query, None)
        return hits

    def __contains__(self, query: object) -> bool:
        return query in self._rows.queries

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows.queries)

    def __len__(self) -> int:
        return len(self._rows.queries)


def read_run(
    given: Pairs,
    name: str = "the run",
    *,
    text_encoding: str | None = None,
    remove_query: bool = False,
    ordered: bool = True,
) -> Run:
    """The score of each retrieved document, by query. `name` is for a run that is no file.

    As in trec_eval, ranks are ignored where there are scores. Without scores, a document's score is
    minus its rank or its distance. `remove_query` drops the hit that has the query's own id.
    A caller that needs only the documents says `ordered=False`, and is spared doubts of the order.
    """
    reader, rows = PairReader(name, _SCORE, _columns), RowsByQuery(4)
    for block in reader.blocks(given, text_encoding):
        values = reader.numbers(block.values, block.places, reader.value_name or "rank")
        rows.add(block.queries, block.documents, values, block.ranks, block.places)
    trends = _Trends()
    for query in rows.queries:
        documents, values, ranks, places = rows.columns(query, 4)
        _check_distinct(reader, query, documents, places)
        trends.note(values, ranks, may_be_ranks=reader.value_name is None)
    return _StoredRun(rows, ordered and _is_less_better(reader, trends), remove_query)


def _columns(cells: list[str]) -> Columns:
    width = len(cells)
    if width == 3:
        return Columns(0, 1, 2, None)
    if width == 4 and cells[1] in ("Q0", "0") and not (cells[2] in "01" and "." in cells[3]):
        raise BadField(f"these look like judgements, not a run; for a run, {_FORMS}")
    if width == 4 and cells[2].isdigit():
        return Columns(0, 1, 3, "score", rank=2)
    # A tag may hold spaces; an id that does would push the rank and the score along.
    if width >= 5 and is_number(cells[3]) and (width <= 6 or not is_number(cells[5])):
        return Columns(0, 2, 4, "score", rank=3)
    raise BadField(
        f"{shown(' '.join(cells))} is not a line of a run; {_FORMS}, with no whitespace in an id"
    )


def _check_distinct(
    reader: PairReader, query: str, documents: list[str], places: list[int]
) -> None:
    if len(set(documents)) == len(documents):
        return
    seen = set()
    for document, place in zip(documents, places, strict=True):
        if document in seen:
            raise reader.error(
                f"document {shown(document)} is listed twice for query {shown(query)}; "
                "keep one, or split the run if it holds several",
                place,
            )
        seen.add(document)


class _Trends(Counter[str]):
    """How many queries' values go which way, from the first rank or line to the last."""

    def note(self, values: list[float], ranks: Sequence[Any], *, may_be_ranks: bool) -> None:
        has_ranks = False
        with suppress(TypeError, ValueError):
            numbers = list(map(float, ranks))
            if numbers != sorted(numbers):
                values = [values[at] for at in sorted(range(len(values)), key=numbers.__getitem__)]
            has_ranks = min(numbers) < max(numbers)  # some programs write 0 for every rank
        rising = sorted(values)
        if rising[0] < rising[-1]:
            trend = "rise" if values == rising else "fall" if values == rising[::-1] else "mixed"
            self[trend] += 1
            # Two lines without ranks may well be in any order.
            self["clear rise"] += trend == "rise" and (has_ranks or len(values) > 2)
        if may_be_ranks:
            self["not whole"] += rising[0] < 0 or not all(map(float.is_integer, values))
            self["tied"] += len(set(values)) < len(values)
            self["not from 1"] += rising[0] > 1 or rising[-1] > len(values)


def _is_less_better(reader: PairReader, trends: _Trends) -> bool:
    never_rises = not (trends["rise"] or trends["mixed"])
    never_falls = not (trends["fall"] or trends["mixed"])
    if reader.value_name == "rank":
        return True
    if reader.value_name == "distance":
        if never_rises and trends["fall"]:  # Milvus gives that name to a similarity too
            warn(
                f"{reader.name}: its distances fall from each query's first hit to its last, so "
                "they are taken for similarities. If the least is the best, sort the hits by them"
            )
            return False
        return True
    if reader.value_name is None and not trends["not whole"]:
        if not trends["tied"] and (never_falls or not trends["not from 1"]):
            return True
        if not never_rises:
            raise reader.error(
                "the third column could be ranks or scores; add the header row `qid docid rank` "
                "or `qid docid score`. Judgements go in --qrels"
            )
    if trends["clear rise"] > trends["fall"] + trends["mixed"]:
        warn(
            f"{reader.name}: its scores rise from a query's first hit to its last, as distances "
            "do. The highest counts as the best, which turns the run upside down. If they are "
            "distances, negate them, or give the column the name `distance`"
        )
    return False
