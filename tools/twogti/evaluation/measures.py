"""Relevance measures through ir-measures, with trec_eval's order and its `-c` averaging."""

import ast
import math
import operator
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import count
from typing import Any

import ir_measures
import numpy as np
import pandas as pd

from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.sources.qrels import LEAST_GRADE, MAX_GRADE, Qrels
from twogti.sources.runs import Run

DEFAULT_MEASURES = ("RR@10", "nDCG@10", "R@1000")

_SPELLINGS = {name.lower(): name for name in ir_measures.measures.registry}
# These look no deeper than their cutoff, so they need not be handed the whole ranking.
_SHALLOW = ("RR", "nDCG", "R", "P", "AP", "Success")
# ir-measures gives 0 for any measure of a query without hits; trec_eval still counts these.
_INDEPENDENT_OF_HITS = ("NumQ", "NumRel")
_HITS_AT_ONCE = 100_000


def parse_measure(name: str) -> Any:
    """A measure from its name in ir-measures, in any case, or in trec_eval."""
    try:
        try:
            measure = _from_notation(name)
        except (LookupError, SyntaxError, ValueError):
            [measure] = ir_measures.parse_trec_measure(name)
        measure.validate_params()
        if any(not 0 < measure.params.get(key, 1) < 2**31 for key in ("cutoff", "rel")):
            raise ValueError(name)
    except (AssertionError, KeyError, TypeError, ValueError):
        raise UsageError(
            f"unknown measure {shown(name)}; write it as RR@10, nDCG@10, R@1000, AP, P@5 or "
            "R(rel=2)@1000, with numbers from 1"
        ) from None
    try:
        if measure.NAME == "ERR" or measure.params.get("dcg", "log2") != "log2":
            raise ValueError("its Perl script takes numeric query ids only")
        whole = _with_whole_gains(measure, {"query": {"document": 1}})
        ir_measures.evaluator([whole], {"query": {"document": 1}})
    except UsageError:
        raise
    except (ValueError, RuntimeError):
        raise UsageError(f"{name} is not among the measures of trec_eval and MS MARCO") from None
    return measure


def _from_notation(name: str) -> Any:
    """Reads `Name(key=value, ...)@cutoff`. ir-measures' own reader fails on Python 3.14."""
    call, at, cutoff = name.partition("@")
    stem, bracket, arguments = call.partition("(")
    kind = ir_measures.measures.registry[_SPELLINGS[stem.strip().lower()]]
    node = ast.parse(f"measure{bracket}{arguments}" if bracket else "measure()", mode="eval").body
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)) or node.args:
        raise ValueError(name)
    parameters = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in node.keywords}
    if at:
        parameters[kind.AT_PARAM] = ast.literal_eval(cutoff.strip())
    return kind(**parameters)


def _with_whole_gains(measure: Any, qrels: Qrels) -> Any:
    """trec_eval takes only whole gains. nDCG stays the same when all are scaled to be so."""
    if not (given := measure.params.get("gains")):
        return measure
    try:
        gains = {grade: Fraction(grade) for row in qrels.values() for grade in row.values()}
        gains |= {
            operator.index(grade): Fraction(+gain).limit_denominator(MAX_GRADE)
            for grade, gain in given.items()
        }
        scale = math.lcm(*(gain.denominator for gain in gains.values()))
        if max(gains.values()) * scale > MAX_GRADE:
            raise ValueError(given)
    except (OverflowError, TypeError, ValueError):
        raise UsageError(
            f"the gains {shown(given)} can't be used; give each grade a number, as in "
            f"{{1:0.5,2:3}}. Scaled to be whole numbers, they may be at most {MAX_GRADE:,}"
        ) from None
    return measure(gains={g: max(int(gain * scale), LEAST_GRADE) for g, gain in gains.items()})


def trec_order(scores: Mapping[str, float]) -> list[str]:
    """The documents as trec_eval ranks them: by score in single precision, then by falling id."""
    with np.errstate(over="ignore"):
        rounded = np.fromiter(scores.values(), np.float64, len(scores)).astype(np.float32)
    return [document for _, document in sorted(zip(rounded.tolist(), scores, strict=True))][::-1]


class Judge:
    """Measures runs against one set of judgements."""

    def __init__(self, qrels: Qrels, measures: Iterable[str]) -> None:
        self._qrels = qrels
        self._measures = {name: _with_whole_gains(parse_measure(name), qrels) for name in measures}

    def per_query(self, run: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        """A row for each judged query, with or without hits, and a column for each measure."""
        columns: dict[str, dict[str, float]] = {name: {} for name in self._measures}
        for rankings in self._in_parts(run):
            for name, measure in self._measures.items():
                columns[name] |= self._values(measure, rankings)
        return pd.DataFrame(columns, index=list(self._qrels), dtype=float)

    def aggregate(self, values: pd.DataFrame) -> dict[str, float]:
        """Each measure over the queries: its mean, or its sum for a count."""
        totals = {}
        for name, measure in self._measures.items():
            is_count = isinstance(measure.aggregator(), ir_measures.SumAgg)
            totals[name] = float(values[name].sum() if is_count else values[name].mean())
        return totals

    def _in_parts(self, run: Mapping[str, Mapping[str, float]]) -> Iterator[dict[str, list[str]]]:
        """The judged queries' rankings, a few at a time."""
        rankings, held = {}, 0
        for query in self._qrels:
            # ir-measures' providers break ties in different ways, so they are given none.
            rankings[query] = trec_order(run.get(query, {}))
            if (held := held + len(rankings[query])) >= _HITS_AT_ONCE:
                yield rankings
                rankings, held = {}, 0
        if rankings:
            yield rankings

    def _values(self, measure: Any, rankings: dict[str, list[str]]) -> dict[str, float]:
        qrels = {query: self._qrels[query] for query in rankings}
        if measure.NAME in _INDEPENDENT_OF_HITS:
            rankings = {query: list(grades)[:1] for query, grades in qrels.items()}
        is_shallow = measure.NAME in _SHALLOW and not measure.params.get("judged_only")
        depth = measure.params.get("cutoff") if is_shallow else None
        run = {
            query: dict(zip(ranking[:depth], count(0.0, -1.0)))
            for query, ranking in rankings.items()
            if ranking
        }
        # One at a time: together, nDCG can take on the gains of another measure.
        metrics = ir_measures.iter_calc([measure], qrels, run)
        return {metric.query_id: metric.value for metric in metrics}


def warn_of_missing_queries(name: str, queries: Collection[str], qrels: Qrels) -> None:
    """Warns where judged queries will count as zero because `name` lacks them."""
    missing = [query for query in qrels if query not in queries]
    if not missing:
        return
    message = (
        f"{name} lacks {len(missing):,} of the {len(qrels):,} judged queries, such as "
        f"{shown(missing[0])}; they count as zero"
    )
    if unjudged := [query for query in queries if query not in qrels]:
        message += (
            f". {len(unjudged):,} of its {len(queries):,} query ids, such as "
            f"{shown(unjudged[0])}, are not in the judgements: are these the right judgements?"
        )
    warn(message)


def warn_of_unjudged_documents(name: str, run: Mapping[str, Iterable[str]], qrels: Qrels) -> None:
    """Warns where no hit at all is judged, as when passages are measured against documents."""
    shared = [query for query in qrels if query in run]
    if shared and all(qrels[query].keys().isdisjoint(run[query]) for query in shared):
        hit = next((hit for query in shared for hit in run[query]), None)
        if hit is None:
            return
        judged = next(iter(qrels[shared[0]]))
        warn(
            f"{name}: no hit of its {len(shared):,} judged queries is judged; its document ids "
            f"look like {shown(hit)} and the judgements' like {shown(judged)}"
        )


def warn_of_shallow_run(
    name: str, run: Mapping[str, Collection[str]], qrels: Qrels, measures: Iterable[str]
) -> None:
    """Warns of measures that look further than the run goes, if more hits could change them."""
    cutoffs = {one: parse_measure(one).params.get("cutoff", 0) for one in measures}
    depth, wanted = 0, max(cutoffs.values(), default=0)
    for hits in run.values():
        if (depth := max(depth, len(hits))) >= wanted:
            return
    deeper = [one for one, cutoff in cutoffs.items() if cutoff > depth]
    could_gain = (
        grade > 0 and document not in hits
        for query, grades in qrels.items()
        if len(hits := run.get(query, ())) == depth > 0
        for document, grade in grades.items()
    )
    if any(could_gain):
        warn(
            f"{name} has at most {depth:,} hits for a query, too few for {', '.join(deeper)}, "
            f"which may therefore be too low. If a smaller k cut the run short, search with "
            f"-k {wanted}"
        )


def overlaps(
    run: Mapping[str, Iterable[str]], exact: Mapping[str, Collection[str]], queries: Iterable[str]
) -> list[float]:
    """For each query, the share of its exact hits that `run` has too: 1 if there are none."""
    return [
        sum(hit in wanted for hit in run.get(query, ())) / len(wanted)
        if (wanted := exact.get(query))
        else 1.0
        for query in queries
    ]


def first_irrelevant_hits(run: Run, qrels: Qrels) -> dict[str, str | None]:
    """A query may well share its id with the document that it should find."""
    return {
        query: max(scores, key=scores.__getitem__)
        if query in scores and qrels.get(query, {}).get(query, 0) < 1
        else None
        for query, scores in run.items()
    }
