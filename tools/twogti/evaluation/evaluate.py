"""`twogti.evaluate`: runs and judgements, from files or from memory, to a table of measures."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from twogti.evaluation.measures import (
    DEFAULT_MEASURES,
    Judge,
    first_irrelevant_hits,
    parse_measure,
    warn_of_missing_queries,
    warn_of_shallow_run,
    warn_of_unjudged_documents,
)
from twogti.evaluation.topic_ids import match_ids
from twogti.search.exclusion import warn_of_finding_themselves
from twogti.sources.pair_objects import Pairs, load_qrels, load_run, runs_by_name


def evaluate(
    runs: Pairs | Sequence[Pairs] | Mapping[str, Pairs],
    qrels: Pairs,
    measures: str | Iterable[str] | None = None,
    *,
    per_query: bool = False,
    remove_query: bool | None = None,
    text_encoding: str | None = None,
) -> pd.DataFrame:
    """Measures runs as `trec_eval -c` does: a judged query without hits counts as zero.

    Args:
        runs: one run, a list of runs, or a dict of runs by name. A run is a file, a table such as
            `Index.search_batch` returns, `{query: {document: score}}`, or ir_measures' records.
        qrels: the judgements, in any of those forms, a BEIR folder or an ir_datasets collection.
        measures: names as in ir-measures; by default RR@10, nDCG@10 and R@1000.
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
    judgements = load_qrels(qrels, text_encoding)
    judge = Judge(judgements, names)
    tables = {}
    for name, given in runs_by_name(runs).items():
        run = load_run(given, name, text_encoding)
        if remove_query:
            for query, scores in run.items():
                scores.pop(query, None)
        elif remove_query is None:
            warn_of_finding_themselves(first_irrelevant_hits(run, judgements), name)
        matches = match_ids(name, run, judgements)
        run = {matches.get(query, query): scores for query, scores in run.items() if scores}
        warn_of_missing_queries(name, run, judgements)
        warn_of_unjudged_documents(name, run, judgements)
        warn_of_shallow_run(name, run, judgements, names)
        tables[name] = judge.per_query(run)
    if per_query:
        return pd.concat(tables, names=["run", "qid"])
    rows = [judge.aggregate(values) for values in tables.values()]
    return pd.DataFrame(rows, index=pd.Index(list(tables), name="run"))
