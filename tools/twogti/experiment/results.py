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
from twogti.experiment.measuring import Measurement
from twogti.experiment.plan import Collection, QuerySet, Setting, Study, Variant
from twogti.search.timing import latency_summary

Row = dict[str, Any]

WORK = ("visited", "finished", "pruned")
_SEARCH_COLUMNS = ("alpha", "beta", "gamma", "factor", "effort", "algorithm")


def p_column(measure: str, baseline: Setting) -> str:
    return f"p {measure} vs {baseline.label}"


@dataclass(eq=False)
class Outcome:
    """All that was measured for one query set of one collection."""

    study: Study
    collection: Collection
    query_set: QuerySet
    queries: pd.DataFrame  # see `Inputs.query_facts`
    indexes: dict[Variant, dict[str, Any]]  # see `Inputs.index_facts`
    measurements: dict[Setting, Measurement]

    @property
    def title(self) -> str:
        several = len(self.collection.query_sets) > 1
        return self.collection.name + (f", {self.query_set.name}" if several else "")

    @property
    def headline(self) -> str:
        """The column that figures show as relevance."""
        return next(iter(self.query_set.measures), "overlap")

    @cached_property
    def rows(self) -> dict[Setting, Row]:
        rows = {setting: self._row(setting) for setting in self.collection.settings}
        for setting, row in rows.items():
            exact = rows[self.collection.exact[setting]]
            for prefix in ("", "plain_"):
                row[f"{prefix}speedup"] = exact[f"{prefix}mean_ms"] / row[f"{prefix}mean_ms"]
                row |= self._spreads(setting, prefix)
        self._add_p_values(rows)
        for setting, figures in self.query_set.paper.items():
            rows[setting] |= {f"paper {name}": value for name, value in figures.items()}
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

    def class_rows(self, setting: Setting) -> list[Row]:
        measured = self.measurements[setting]
        return [
            self._identity(setting)
            | {"query_terms": length, "stop_word": stop_word, "query_count": len(ids)}
            | {str(name): values[ids].mean() for name, values in measured.relevance.items()}
            | {"overlap": measured.overlap[ids].mean(), **_costs(measured.costs.loc[ids])}
            for (length, stop_word), ids in self.query_classes.items()
        ]

    def _spreads(self, setting: Setting, prefix: str) -> Row:
        """How much the time, and its ratio to that of exact search, differ from pass to pass."""
        exact = self.collection.exact[setting]
        ours, theirs = (
            self.measurements[one].pass_seconds.get(f"{prefix}seconds", [])
            for one in (setting, exact)
        )
        ratios = (
            [] if setting == exact else [b / a for a, b in zip(ours, theirs, strict=False) if a]
        )
        return {
            f"{prefix}mean_ms_spread": _spread(ours),
            f"{prefix}speedup_spread": _spread(ratios),
        }

    def _identity(self, setting: Setting) -> Row:
        search, variant = setting.search, setting.variant
        return {
            "collection": self.collection.name,
            "queries": self.query_set.name,
            "setting": setting.label,
            "method": search.method,
            "k": search.k,
            "fill": variant.fill,
            "transform": variant.transform,
            **{name: getattr(search, name) for name in _SEARCH_COLUMNS},
            "index": "+".join(v.name for v in (setting.first_stage, variant) if v),
        }

    def _row(self, setting: Setting) -> Row:
        measured, index = self.measurements[setting], self.indexes[setting.variant]
        return {
            **self._identity(setting),
            **measured.totals,
            "overlap": measured.overlap.mean(),
            **_costs(measured.costs),
            "query_count": len(self.queries),
            "query_terms": self.queries["terms"].mean(),
            "query_weight": self.queries["weight"].mean(),
            "postings": index["postings"],
            "index_bytes": index["index_bytes"],
            "run": measured.run.as_posix(),
        }

    def _add_p_values(self, rows: dict[Setting, Row]) -> None:
        """A family of tests is all that are made against one baseline run, for one measure."""
        families = defaultdict(list)
        for setting, baselines in self.collection.baselines.items():
            for baseline in dict.fromkeys(baselines):
                if baseline != setting:
                    families[baseline].append(setting)
        for baseline, family in families.items():
            for measure, theirs in self.measurements[baseline].relevance.items():
                ours = [self.measurements[setting].relevance[measure] for setting in family]
                p_values = [paired_p_value(values, theirs) for values in ours]
                adjusted = corrected(p_values, self.study.correction)
                for setting, p_value in zip(family, adjusted, strict=True):
                    rows[setting][p_column(str(measure), baseline)] = p_value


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
            outcome.rows[setting] | {"outcome": number}
            for number, outcome in enumerate(outcomes)
            for setting in outcome.collection.groups[0].settings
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
