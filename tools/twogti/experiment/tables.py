"""What each of the study's tables holds."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from string import ascii_lowercase

import pandas as pd

from twogti.experiment.design import Group, Trial
from twogti.experiment.markup import Cell, Table
from twogti.experiment.results import Outcome, Row
from twogti.experiment.searching import has_plain_times_by_tools
from twogti.search.results import WORK

_HEADINGS = {
    "mean_ms": "tuned mean",
    "p99_ms": "tuned p99",
    "plain_mean_ms": "plain mean",
    "plain_p99_ms": "plain p99",
    "paper mean_ms": "paper mean",
    "paper p99_ms": "paper p99",
    "speedup": "tuned speedup",
    "plain_speedup": "plain speedup",
    "query_count": "queries",
    "query_terms": "terms",
    "query_weight": "sum of weights",
    "index_bytes": "size",
    "stop_word": "stop word",
    "build_seconds": "build time",
}
_TUNED = ("mean_ms", "p99_ms", "speedup")
_PLAIN = ("plain_mean_ms", "plain_p99_ms", "plain_speedup")
_CORRECTIONS = {
    "none": "uncorrected",
    "bonferroni": "with Bonferroni's correction",
    "holm": "with Holm's correction",
    "fdr": "with Benjamini and Hochberg's correction",
}


def overview_tables(outcomes: list[Outcome], average: pd.DataFrame | None) -> Iterator[Table]:
    indexes = [
        {"collection": outcome.collection.name, "index": variant.name, **facts}
        for outcome in {outcome.collection: outcome for outcome in outcomes}.values()
        for variant, facts in outcome.indexes.items()
    ]
    columns = ("collection", "index", "documents", "terms", "postings", "filled", "index_bytes")
    note = "Filled: the postings that the BM25 side lacks."
    yield _table("Indexes", indexes, [*columns, "build_seconds"], 2, note)
    queries = [
        next(iter(outcome.rows.values())) | {"query set": outcome.query_set.name}
        for outcome in outcomes
    ]
    columns_of_queries = ("collection", "query set", "query_count", "query_terms", "query_weight")
    yield _table(
        "Queries", queries, columns_of_queries, 2, "Terms and weights are a query's means."
    )
    if average is not None:
        rows = [
            {str(key): value for key, value in row.items()} for row in average.to_dict("records")
        ]
        note = "A speed-up is the mean of its ratios to exact search."
        averaged = {trial for outcome in outcomes for trial in outcome.collection.groups[0].trials}
        note += _notes_on_indexes(outcomes, averaged)
        yield _table(f"Average over {len(outcomes)} query sets", rows, average.columns, 2, note)


def group_tables(outcome: Outcome, group: Group) -> Iterator[Table]:
    measures = outcome.query_set.measures
    rows = [_marked(outcome, trial) for trial in group.trials]
    columns = ["k", "setting", *measures, "overlap", *_TUNED, *_PLAIN, *WORK]
    if len({trial.variant.prune for trial in group.trials}) > 1:
        columns.insert(columns.index("overlap") + 1, "index_bytes")
    title = f"{outcome.title}: {group.name}"
    yield _table(title, rows, columns, 2, _notes(outcome, group.trials))

    # A later table repeats the comparison only if it has something to add.
    first = outcome.collection.groups[0]
    cited = outcome.query_set.paper.keys() & group.trials
    if cited and (group is first or not cited <= set(first.trials)):
        compared = [outcome.rows[trial] for trial in group.trials if trial in cited]
        columns = ["k", "setting"]
        for name in (*measures, "mean_ms", "p99_ms"):
            if any(f"paper {name}" in row for row in compared):
                columns += [name if name in measures else f"plain_{name}", f"paper {name}"]
        note = "The paper's times are from other hardware: compare ratios, not milliseconds."
        note += _notes_on_indexes([outcome], cited)
        yield _table(f"{title}, beside the paper", compared, columns, 2, note)

    if group.by_query_class:
        by_trial = [
            [_without_untuned(trial, row) for row in outcome.class_rows(trial)]
            for trial in group.trials
        ]
        rows = [row for of_class in zip(*by_trial, strict=True) for row in of_class]
        columns = ["stop_word", "query_terms", "k", "setting", "query_count", outcome.headline]
        columns += [*_TUNED[:2], *_PLAIN[:2], "visited"]
        note = _notes_on_indexes([outcome], group.trials)
        yield _table(f"{title}, by query length and stop word", rows, columns, 4, note)


def comparison_table(title: str, peers: list[Outcome]) -> Table:
    """The first tables of collections that have a baseline in common, in one."""
    trials = [trial for peer in peers for trial in peer.collection.groups[0].trials]
    trials.sort(key=lambda trial: trial.settings.k)
    rows = [_marked(peers[0].of(trial), trial) for trial in trials]
    measures = dict.fromkeys(name for peer in peers for name in peer.query_set.measures)
    columns = ["k", "collection", "setting", *measures, "overlap", "index_bytes", *_TUNED, *_PLAIN]
    return _table(title, rows, columns, 3, _notes(peers[0], trials))


def _without_untuned(trial: Trial, row: Row) -> Row:
    hidden = () if trial.is_tuned else _TUNED
    return {name: value for name, value in row.items() if name not in hidden}


def _marked(outcome: Outcome, trial: Trial) -> Row:
    """The setting's row, with a letter for each baseline from which a measure differs."""
    row = _without_untuned(trial, outcome.rows[trial])
    for measure in outcome.query_set.measures:
        marks = [
            ("+" if row[measure] > outcome.of(baseline).rows[baseline][measure] else "−") + letter
            for letter, baseline in zip(
                ascii_lowercase, outcome.collection.baselines[trial], strict=False
            )
            if row.get(outcome.p_column(measure, baseline), 1) < outcome.study.significance
        ]
        row[f"mark {measure}"] = " ".join(marks)
    return row


def _notes(outcome: Outcome, trials: list[Trial]) -> str:
    study, notes = outcome.study, ["Times are in milliseconds, ± their spread over the passes."]
    if study.plain_engine != study.engine:
        others = dict.fromkeys(t.label for t in trials if not has_plain_times_by_tools(study, t))
        exception = f", but for {', '.join(others)}, which they cannot run" if others else ""
        notes.append(f"The plain times are those of the PISA tools{exception}.")
    for first in {trial.collection: trial for trial in reversed(trials)}.values():
        collection = outcome.of(first).collection
        if (exact := collection.exact[first]).collection != first.collection:
            notes.append(f"Overlaps and speed-ups are against {outcome.label_of(exact)}.")
        labels = map(outcome.label_of, collection.baselines[first])
        letters = ", ".join(f"{a}: {b}" for a, b in zip(ascii_lowercase, labels, strict=False))
        if outcome.query_set.measures:
            notes.append(
                f"+ and − mark a measure above or below a baseline ({letters}) in a paired t-test "
                f"at p < {study.significance:g}, {_CORRECTIONS[study.correction]}."
            )
    return " ".join(dict.fromkeys(notes)) + _notes_on_indexes(outcome.peers, trials)


def _notes_on_indexes(outcomes: list[Outcome], trials: Collection[Trial]) -> str:
    """Where a row is not quite what its method's name says."""
    notes = []
    for outcome in outcomes:
        for trial in filter(trials.__contains__, outcome.collection.trials):
            facts = outcome.indexes[trial.variant]
            if not trial.settings.uses_learned and facts["bm25_note"]:
                notes.append(f" Note: {facts['bm25_note']}.")
            if trial.settings.effort < 1 and not facts["has_cells"]:
                notes.append(" Note: the index has no cells, so `approximate` searched exactly.")
    return "".join(dict.fromkeys(notes))


def _table(
    title: str, rows: Sequence[Row], columns: Iterable[str], text_columns: int, note: str = ""
) -> Table:
    """Leaves out the columns that are empty."""
    kept = [name for name in columns if any(not pd.isna(row.get(name)) for row in rows)]
    cells = [[_cell(row, name) for name in kept] for row in rows]
    return Table(
        title, [_HEADINGS.get(name, name) for name in kept], cells, text_columns, note.strip()
    )


def _cell(row: Row, column: str) -> Cell:
    text, spread = _formatted(column, row.get(column)), row.get(f"{column}_spread")
    noise = f"±{spread:.0%}" if text and spread is not None and not pd.isna(spread) else ""
    return Cell(text, row.get(f"mark {column}", ""), noise)


def _formatted(column: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if pd.isna(value):
        return ""
    if column == "index_bytes":
        return f"{value / 1e6:,.1f} MB"
    if column == "build_seconds":
        return f"{value:,.1f} s"
    if column == "filled":
        return f"{value:.1%}"
    if column.endswith("speedup"):
        return f"{value:.2f}×"
    if column.endswith("_ms"):
        return f"{value:,.0f}" if value >= 99.5 else f"{value:#.3g}"
    if column in ("query_terms", "query_weight"):
        return f"{value:,.1f}"
    return f"{value:,.0f}" if column in WORK or isinstance(value, int) else f"{value:.4f}"
