"""The study's figures, as SVG whose text stays text."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from twogti.experiment.design import Group, Trial
from twogti.experiment.grid import SYMBOLS
from twogti.experiment.results import Outcome

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "twogti",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
}
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666")
_MARKERS = {
    **{"exact": "o", "bm25": "s", "gt": "v", "gti": "^", "accurate": "D", "fast": "P"},
    **{"r2": "X", "linear": "p", "approximate": "*", "custom": "x"},
}
_OWN_AXIS = ("k", "gamma")  # γ takes no part in pruning, so latency would show only noise
_COSTS = {
    "plain_mean_ms": "plain operator, mean ms",
    "mean_ms": "tuned engine, mean ms",
    "visited": "documents visited",
}


class Plot(NamedTuple):
    title: str
    svg: str


class _Curve(NamedTuple):
    label: str
    trials: list[Trial]
    parameter: str | None = None


class Styles:
    """A method has one marker in every figure of a report. Its variants differ in colour."""

    def __init__(self) -> None:
        self._variants = {method: [method] for method in _MARKERS}

    def of(self, trial: Trial, label: str) -> dict[str, Any]:
        method = trial.settings.method
        variants = self._variants[method]
        if label not in variants:
            variants.append(label)
        colour = list(_MARKERS).index(method) + variants.index(label)
        return {
            "color": _COLOURS[colour % len(_COLOURS)],
            "marker": _MARKERS[method],
            "markersize": 7,
            # Hollow, because methods of equal relevance and cost lie on top of each other.
            "fillstyle": "none",
            "markeredgewidth": 1.4,
        }


def group_plots(outcome: Outcome, group: Group, styles: Styles) -> Iterator[Plot]:
    """Sweeps that share a figure are drawn after the last of them."""
    title = f"{outcome.title}: {group.figure}"
    if group.parameter in _OWN_AXIS:
        curves = [
            _Curve(
                trials[0].label if group.parameter == "k" else _sweep_label(group, trials),
                trials,
            )
            for trials in group.curves
        ]
        yield _against_parameter(outcome, title, curves, group.parameter, styles)
    elif group.parameter is not None:
        sweeps = [
            other
            for other in outcome.collection.groups
            if other.figure == group.figure and other.parameter not in (None, *_OWN_AXIS)
        ]
        if group is sweeps[-1]:
            curves = [
                _Curve(_sweep_label(sweep, trials), trials, sweep.parameter)
                for sweep in sweeps
                for trials in sweep.curves
            ]
            exact = (outcome.collection.exact[curve.trials[0]] for curve in curves)
            curves += [_Curve(trial.label, [trial]) for trial in dict.fromkeys(exact)]
            yield _against_cost(outcome, title, curves, styles)
    elif group is outcome.collection.groups[0]:
        for k in dict.fromkeys(trial.settings.k for trial in group.trials):
            curves = [_Curve(s.label, [s]) for s in group.trials if s.settings.k == k]
            yield _against_cost(outcome, f"{title}, k = {k}", curves, styles)


def weight_plot(outcome: Outcome) -> Plot:
    """Both sides' weights, in each index in which they differ."""
    sides: dict[str, dict[str, Any]] = {"bm25": {}, "learned": {}}
    for variant, facts in outcome.indexes.items():
        for side, histogram in facts["weights"].items():
            if side == "learned":
                sides[side][variant.transform or "as given"] = histogram
            elif variant.bm25_only:
                sides[side]["BM25 alone"] = histogram
            elif not variant.transform:
                sides[side][f"{variant.fill} fill"] = histogram
    sides = {side: histograms for side, histograms in sides.items() if histograms}
    title = f"{outcome.collection.name}: weights"
    with _canvas(title, len(sides)) as (panels, plots):
        for axes, (side, histograms) in zip(panels, sides.items(), strict=True):
            for colour, (label, bins) in zip(cycle(_COLOURS), histograms.items(), strict=False):
                width = bins["edges"][1] - bins["edges"][0]
                density = [100 * share / width for share in bins["shares"]]
                axes.stairs(density, bins["edges"], label=label, color=colour, baseline=None)
            axes.set_xlabel("BM25 weight B" if side == "bm25" else "learned weight L")
            axes.set(ylabel="% of postings for each unit of weight", yscale="log")
            _plain_ticks(axes.yaxis, (1,))
            axes.legend(frameon=False)
    return plots[0]


def _sweep_label(sweep: Group, trials: list[Trial]) -> str:
    settings = trials[0].settings
    fixed = [key for key in ("alpha", "beta", "gamma") if key != sweep.parameter]
    details = [f"{SYMBOLS[key]}={getattr(settings, key):g}" for key in fixed] + [f"k={settings.k}"]
    if len(sweep.curves) > 1:
        details += [trials[0].variant.name] + [settings.algorithm] * (settings.algorithm != "auto")
    first, last = (getattr(trials[at].settings, str(sweep.parameter)) for at in (0, -1))
    span = f"{SYMBOLS[str(sweep.parameter)]} from {first:g} to {last:g}"
    method = "" if settings.method == "custom" else f"{settings.method}, "
    return f"{method}{span} ({', '.join(details)})"


def _values(outcome: Outcome, curve: _Curve, column: str) -> list[float]:
    return [
        math.nan if column == "mean_ms" and not s.is_tuned else outcome.rows[s][column]
        for s in curve.trials
    ]


def _measured_costs(outcome: Outcome, curves: Sequence[_Curve]) -> list[str]:
    def is_measured(column: str) -> bool:
        return any(value > 0 for curve in curves for value in _values(outcome, curve, column))

    return list(filter(is_measured, _COSTS))


def _against_cost(outcome: Outcome, title: str, curves: Sequence[_Curve], styles: Styles) -> Plot:
    costs = _measured_costs(outcome, curves)
    with _canvas(title, len(costs), [curve.label for curve in curves], share_y=True) as canvas:
        panels, plots = canvas
        for axes, cost in zip(panels, costs, strict=True):
            for curve in curves:
                style = styles.of(curve.trials[0], curve.label)
                xs, ys = _values(outcome, curve, cost), _values(outcome, curve, outcome.headline)
                axes.plot(xs, ys, **style, linestyle="-" if curve.parameter else "none")
                _draw_noise(axes, outcome, curve, cost, style["color"])
                _label_end(axes, curve, xs, ys, style["color"])
            axes.set_xlabel(_COSTS[cost])
            axes.margins(0.12)
            axes.locator_params(axis="x", nbins=5)
        panels[0].set_ylabel(outcome.headline)
    return plots[0]


def _draw_noise(axes: Axes, outcome: Outcome, curve: _Curve, cost: str, colour: str) -> None:
    """A faint bar through each point, as wide as the spread of its time over the passes."""
    if cost.endswith("_ms"):
        xs, ys = (np.array(_values(outcome, curve, name)) for name in (cost, outcome.headline))
        noise = xs * _values(outcome, curve, f"{cost}_spread")
        axes.hlines(ys, np.maximum(xs - noise, 0), xs + noise, colour, alpha=0.3, linewidth=3)


def _label_end(axes: Axes, curve: _Curve, xs: list[float], ys: list[float], colour: str) -> None:
    """Names the value at which a sweep ends. Sweeps often start at one point."""
    if curve.parameter is not None and xs[-1] >= 0:
        value = getattr(curve.trials[-1].settings, curve.parameter)
        text = f"{SYMBOLS[curve.parameter]}={value:g}"
        rise = 7 if ys[-1] >= ys[0] else -14
        style: Any = {"textcoords": "offset points", "ha": "center", "color": colour, "size": 9}
        axes.annotate(text, (xs[-1], ys[-1]), (0, rise), **style)


def _against_parameter(
    outcome: Outcome, title: str, curves: Sequence[_Curve], parameter: str, styles: Styles
) -> Plot:
    recall = [name for name in outcome.query_set.measures if name.endswith("@k")] or ["overlap"]
    others = _measured_costs(outcome, curves)[:2] if parameter == "k" else ["overlap"]
    columns = list(dict.fromkeys([outcome.headline, recall[0], *others]))
    with _canvas(title, len(columns), [curve.label for curve in curves]) as (panels, plots):
        for axes, column in zip(panels, columns, strict=True):
            for curve in curves:
                style = styles.of(curve.trials[0], curve.label)
                xs = [getattr(trial.settings, parameter) for trial in curve.trials]
                axes.plot(xs, _values(outcome, curve, column), **style)
            axes.set(xlabel=SYMBOLS[parameter], ylabel=_COSTS.get(column, column))
            if parameter == "k":
                axes.set_xscale("log")
                _plain_ticks(axes.xaxis, (1, 3))
    return plots[0]


def _plain_ticks(axis: Any, steps: Sequence[int]) -> None:
    """A logarithmic axis would otherwise write its numbers as formulas."""
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


@contextmanager
def _canvas(
    title: str, count: int, legend: Sequence[str] = (), *, share_y: bool = False
) -> Iterator[tuple[list[Axes], list[Plot]]]:
    """Panels to draw on, and a list that holds the finished plot afterwards."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        columns = max(1, min(len(legend), 120 // (max(map(len, legend), default=0) + 10)))
        height = 3.7 + 0.25 * math.ceil(len(legend) / columns)
        figure = Figure(figsize=(11, height), layout="constrained")
        figure.suptitle(title)
        panels = list(figure.subplots(1, count, sharey=share_y, squeeze=False)[0])
        plots: list[Plot] = []
        yield panels, plots
        if legend:
            lines = panels[0].get_lines()
            figure.legend(lines, legend, loc="outside lower center", ncols=columns, frameon=False)
        svg = io.StringIO()
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    plots.append(Plot(title, svg.getvalue()))
