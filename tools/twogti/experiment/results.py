"""From the measurements of single queries to the rows of results.csv and its siblings."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from twogti.evaluation.statistics import corrected, paired_p_value
from twogti.experiment.design import Collection, QuerySet, Study, Trial, Variant
from twogti.experiment.measuring import Measurement
from twogti.search.results import WORK
from twogti.search.timing import latency_summary

Row = dict[str, Any]

_SEARCH_COLUMNS = ("alpha", "beta", "gamma", "factor", "effort", "algorithm")


@dataclass(eq=False)
class Outcome:
    """All that was measured for one query set of one collection."""

    study: Study
    collection: Collection
    query_set: QuerySet
    queries: pd.DataFrame  # see `Inputs.query_facts`
    indexes: dict[Variant, dict[str, Any]]  # see `Inputs.index_facts`
    measurements: dict[Trial, Measurement]  # those of the peers too
    peers: "list[Outcome]"  # of the collections that were measured together, this one included

    def label_of(self, trial: Trial) -> str:
        """Among several collections, a trial's label alone could be that of any."""
        return f"{trial.collection}: {trial.label}" if len(self.peers) > 1 else trial.label

    def p_column(self, measure: str, baseline: Trial) -> str:
        return f"p {measure} vs {self.label_of(baseline)}"

    def of(self, trial: Trial) -> "Outcome":
        """The peer that has this trial's row."""
        return next(peer for peer in self.peers if peer.collection.name == trial.collection)

    @property
    def title(self) -> str:
        several = len(self.collection.query_sets) > 1
        return self.collection.name + (f", {self.query_set.name}" if several else "")

    @property
    def headline(self) -> str:
        """The column that figures show as relevance."""
        return next(iter(self.query_set.measures), "overlap")

    @cached_property
    def rows(self) -> dict[Trial, Row]:
        rows = {trial: self._row(trial) for trial in self.collection.trials}
        for trial, row in rows.items():
            exact = _costs(self.measurements[self.collection.exact[trial]].costs)
            for prefix in ("", "plain_"):
                row[f"{prefix}speedup"] = exact[f"{prefix}mean_ms"] / row[f"{prefix}mean_ms"]
                row |= self._spreads(trial, prefix)
        self._add_p_values(rows)
        for trial, figures in self.query_set.paper.items():
            rows[trial] |= {f"paper {name}": value for name, value in figures.items()}
        return rows

    @cached_property
    def query_classes(self) -> dict[tuple[str, bool], pd.Index]:
        """The queries of each length, with and without a stop word."""
        bounds = self.collection.query_lengths
        names = [f"≤ {bounds[0]}"]
        names += [f"{low + 1}–{high}" for low, high in pairwise(bounds)]
        names += [f"≥ {bounds[-1] + 1}"]
        places = np.searchsorted(bounds, self.queries["terms"])
        classes = {
            (name, stop): self.queries.index[(places == at) & (self.queries["stop_word"] == stop)]
            for stop in (True, False)
            for at, name in enumerate(names)
        }
        return {key: ids for key, ids in classes.items() if len(ids)}

    def class_rows(self, trial: Trial) -> list[Row]:
        measured = self.measurements[trial]
        return [
            self._identity(trial)
            | {"query_terms": length, "stop_word": stop_word, "query_count": len(ids)}
            | {str(name): values[ids].mean() for name, values in measured.judged.relevance.items()}
            | {"overlap": measured.judged.overlap[ids].mean(), **_costs(measured.costs.loc[ids])}
            for (length, stop_word), ids in self.query_classes.items()
        ]

    def _spreads(self, trial: Trial, prefix: str) -> Row:
        """How much the time, and its ratio to that of exact search, differ from pass to pass."""
        exact = self.collection.exact[trial]
        ours, theirs = (
            self.measurements[one].pass_seconds.get(f"{prefix}seconds", [])
            for one in (trial, exact)
        )
        ratios = [] if trial == exact else [b / a for a, b in zip(ours, theirs, strict=False) if a]
        return {
            f"{prefix}mean_ms_spread": _spread(ours),
            f"{prefix}speedup_spread": _spread(ratios),
        }

    def _identity(self, trial: Trial) -> Row:
        settings, variant = trial.settings, trial.variant
        return {
            "collection": self.collection.name,
            "queries": self.query_set.name,
            "setting": trial.label,
            "method": settings.method,
            "k": settings.k,
            "fill": variant.fill,
            "transform": variant.transform,
            **{name: getattr(settings, name) for name in _SEARCH_COLUMNS},
            "prune": variant.prune,
            "query_prune": settings.prune or "",
            "index": "+".join(one.name for one in trial.variants),
        }

    def _row(self, trial: Trial) -> Row:
        measured, index = self.measurements[trial], self.indexes[trial.variant]
        return {
            **self._identity(trial),
            **measured.judged.totals,
            "overlap": measured.judged.overlap.mean(),
            **_costs(measured.costs),
            "query_count": len(self.queries),
            "query_terms": self.queries["terms"].mean(),
            "query_weight": self.queries["weight"].mean(),
            "postings": index["postings"],
            "index_bytes": index["index_bytes"],
            "build_seconds": index["build_seconds"],
            "run": measured.run.as_posix(),
        }

    def _add_p_values(self, rows: dict[Trial, Row]) -> None:
        """A family of tests is all that are made against one baseline run, for one measure."""
        families = defaultdict(list)
        for peer in self.peers:
            for trial, baselines in peer.collection.baselines.items():
                for baseline in set(baselines) - {trial}:
                    families[baseline].append(trial)
        for baseline in filter(families.__contains__, self.measurements):
            for measure, theirs in self.measurements[baseline].judged.relevance.items():
                tables = {t: self.measurements[t].judged.relevance for t in families[baseline]}
                p_values = {
                    trial: paired_p_value(table[measure][theirs.index], theirs)
                    for trial, table in tables.items()
                    if measure in table
                }
                adjusted = corrected(list(p_values.values()), self.study.correction)
                for trial, p_value in zip(p_values, adjusted, strict=True):
                    if trial in rows:
                        rows[trial][self.p_column(str(measure), baseline)] = p_value


def _spread(values: list[float]) -> float:
    """Half the range, as a share of its middle. One pass shows none."""
    if len(values) < 2 or not any(values):
        return math.nan
    return (max(values) - min(values)) / (max(values) + min(values))


def _costs(costs: pd.DataFrame) -> Row:
    """NaN for what was not measured."""
    costs = costs.reindex(columns=["seconds", "plain_seconds", *WORK])
    row: Row = {}
    for prefix in ("", "plain_"):
        summary = latency_summary(costs[f"{prefix}seconds"])
        row |= {f"{prefix}{name}": summary[name] for name in ("mean_ms", "p99_ms")}
    return row | {name: costs[name].mean() for name in WORK}


def results_frame(outcomes: list[Outcome]) -> pd.DataFrame:
    frame = pd.DataFrame([row for outcome in outcomes for row in outcome.rows.values()])
    # A measure that only a later query set has belongs with the others.
    first = list(frame.columns[: list(frame.columns).index("index") + 1])
    measures = [name for outcome in outcomes for name in outcome.query_set.measures]
    return frame[list(dict.fromkeys([*first, *measures, *frame.columns]))]


def query_class_frame(outcomes: list[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        [row for outcome in outcomes for key in outcome.rows for row in outcome.class_rows(key)]
    )


def average_frame(outcomes: list[Outcome]) -> pd.DataFrame:
    """Means over the query sets, for the settings of the first table that they all have.

    A speed-up is the mean of the ratios, as in the paper, since times differ a thousandfold.
    """
    frame = pd.DataFrame(
        [
            outcome.rows[trial] | {"outcome": number}
            for number, outcome in enumerate(outcomes)
            for trial in outcome.collection.groups[0].trials
        ]
    )
    measures = [
        name
        for name in outcomes[0].query_set.measures
        if all(name in outcome.query_set.measures for outcome in outcomes)
    ]
    grouped = frame.groupby(["k", "setting"], sort=False)
    means = grouped[[*measures, "overlap", "speedup", "plain_speedup"]].mean()
    for name in measures:
        if (column := f"paper {name}") in frame:
            means[column] = grouped[column].mean().where(grouped[column].count() == len(outcomes))
    return means[grouped["outcome"].nunique() == len(outcomes)].reset_index()
