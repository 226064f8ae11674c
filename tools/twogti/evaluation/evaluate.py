"""`twogti.evaluate`: runs and judgements, from files or from memory, to a table of measures."""

import os
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from twogti.errors import UsageError
from twogti.evaluation.measures import (
    DEFAULT_MEASURES,
    Judge,
    first_irrelevant_hits,
    parse_measure,
    warn_of_missing_queries,
    warn_of_shallow_run,
    warn_of_unjudged_documents,
)
from twogti.evaluation.topic_ids import as_spelled_in, judgements_for
from twogti.search.exclusion import warn_of_finding_themselves
from twogti.sources.pair_objects import runs_by_name
from twogti.sources.pairs import Pairs
from twogti.sources.qrels import read_qrels
from twogti.sources.runs import read_run


def evaluate(
    runs: Pairs | Sequence[Pairs] | Mapping[str, Pairs],
    qrels: Pairs,
    measures: str | Iterable[str] | None = None,
    *,
    baseline: Pairs | None = None,
    per_query: bool = False,
    remove_query: bool | None = None,
    text_encoding: str | None = None,
) -> pd.DataFrame:
    """Measures runs as `trec_eval -c` does: a judged query without hits counts as zero.

    Args:
        runs: one run, a list of runs, or a dict of runs by name. A run is a file, a table such as
            `Index.search_batch` returns, `{query: {document: score}}`, or ir_measures' records.
        qrels: the judgements, in any of those forms, a BEIR folder or an ir_datasets collection.
            Those of a list of paths are joined.
        measures: names as in ir-measures; by default RR@10, nDCG@10 and R@1000.
        baseline: a run, or the name of one of `runs`. Each measure then gets a column
            `p(MEASURE)`: a two-sided paired t-test against that run, uncorrected.
        per_query: give a row for each run and judged query.
        remove_query: leave out the hit that has the query's own id. False keeps it, and so does
            None, with a warning if many queries find themselves.
        text_encoding: for files that are not UTF-8 and have no byte-order mark.

    Returns:
        A row for each run, and a column for each measure.
    """
    if isinstance(measures, str) or not isinstance(measures, Iterable | None):
        measures = [measures]
    names = [str(measure) for measure in measures or DEFAULT_MEASURES]
    for name in names:
        parse_measure(name)  # before any file is read
    if per_query and baseline is not None:
        raise UsageError("a baseline is for a test over all queries, so it takes no --per-query")
    named = runs_by_name(runs)
    if baseline is not None:
        named, baseline = _with_baseline(named, baseline)
    judgements = read_qrels(qrels, text_encoding=text_encoding)
    tables, totals = {}, {}
    for name, given in named.items():
        run = read_run(given, name, text_encoding=text_encoding, remove_query=bool(remove_query))
        judged = as_spelled_in(run, judgements_for(name, run, judgements))
        if remove_query is None:
            warn_of_finding_themselves(first_irrelevant_hits(run, judged), name)
        warn_of_missing_queries(name, run, judged)
        warn_of_unjudged_documents(name, run, judged)
        warn_of_shallow_run(name, run, judged, names)
        judge = Judge(judged, names)
        tables[name] = judge.per_query(run).set_axis(list(judgements))
        totals[name] = judge.aggregate(tables[name])
    if per_query:
        return pd.concat(tables, names=["run", "qid"])
    table = pd.DataFrame.from_dict(totals, orient="index").rename_axis("run")
    if baseline is not None:
        from twogti.evaluation.statistics import paired_p_value  # SciPy is slow to import

        for measure, theirs in tables[str(baseline)].items():
            p_values = {
                n: paired_p_value(t[measure], theirs) for n, t in tables.items() if n != baseline
            }
            place = list(table).index(measure) + 1
            table.insert(place, f"p({measure})", pd.Series(p_values, dtype=float))
    return table


def _with_baseline(runs: dict[str, Pairs], baseline: Pairs) -> tuple[dict[str, Pairs], str]:
    """The runs, led by the baseline unless it is one of them, and its name."""
    is_path = isinstance(baseline, str | os.PathLike)
    for name, run in runs.items():
        if run is baseline or (
            is_path and os.path.normpath(str(baseline)) == os.path.normpath(name)
        ):
            return runs, name
    name = str(baseline) if is_path else "baseline" if "baseline" not in runs else "the baseline"
    return {name: baseline, **runs}, name
