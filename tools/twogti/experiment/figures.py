"""The study's figures, as SVG and PDF whose text stays text."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, product
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from twogti.experiment.design import Group, Trial
from twogti.experiment.grid import PRUNED, SYMBOLS
from twogti.experiment.results import Outcome

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "twogti",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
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
# Okabe and Ito's palette and then some of Tol's, which were made for colour-blind readers.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666", "#000000"),
    *("#882255", "#999933", "#332288", "#117733", "#aa4499", "#44aa99"),
)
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
_AXES = _COSTS | {"index_bytes": "index size, MB", "overlap": "recall of the exact top k"}


class Plot(NamedTuple):
    title: str
    svg: str
    pdf: bytes = b""


class _Curve(NamedTuple):
    label: str
    trials: list[Trial]
    parameter: str | None = None


def _styles(curves: Sequence[_Curve]) -> list[dict[str, Any]]:
    """A method has one marker and colour in every figure. Its variants take colours left over."""
    methods = [curve.trials[0].settings.method for curve in curves]
    own = {method: _COLOURS[list(_MARKERS).index(method)] for method in methods}
    spare = cycle([colour for colour in _COLOURS if colour not in own.values()])
    labels = [curve.label for curve in curves]
    plain = {m: labels.index(m) if m in labels else methods.index(m) for m in methods}
    return [
        {
            "color": own[method] if plain[method] == place else next(spare),
            "marker": _MARKERS[method],
            "markersize": 7,
            # Hollow, because methods of equal relevance and cost lie on top of each other.
            "fillstyle": "none",
            "markeredgewidth": 1.4,
        }
        for place, method in enumerate(methods)
    ]


def group_plots(outcome: Outcome, group: Group) -> Iterator[Plot]:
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
        yield _against_parameter(outcome, title, curves, group.parameter)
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
            curves += [_Curve(outcome.label_of(trial), [trial]) for trial in dict.fromkeys(exact)]
            yield _against_cost(outcome, title, curves)
    elif group is outcome.collection.groups[0]:
        for k in dict.fromkeys(trial.settings.k for trial in group.trials):
            curves = [_Curve(s.label, [s]) for s in group.trials if s.settings.k == k]
            yield _against_cost(outcome, f"{title}, k = {k}", curves)


def comparison_plots(title: str, peers: list[Outcome]) -> Iterator[Plot]:
    trials = [trial for peer in peers for trial in peer.collection.groups[0].trials]
    for k in dict.fromkeys(trial.settings.k for trial in trials):
        curves = [_Curve(peers[0].label_of(t), [t]) for t in trials if t.settings.k == k]
        yield _against_cost(peers[0], f"{title}, k = {k}", curves)


def weight_plot(outcome: Outcome) -> Plot:
    """Both sides' weights, in each index in which they differ."""
    sides: dict[str, dict[str, Any]] = {"bm25": {}, "learned": {}}
    for variant, facts in outcome.indexes.items():
        for side, histogram in facts["weights"].items():
            if side == "learned":
                sides[side][f"{variant.transform} {variant.prune}".strip() or "as given"] = (
                    histogram
                )
            elif variant.bm25_only:
                sides[side]["BM25 alone"] = histogram
            elif (
                not variant.transform
                and variant.prune == outcome.collection.main_trial.variant.prune
            ):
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
    if sweep.parameter in PRUNED:
        rules = ", ".join(trial.value_of(sweep.parameter) for trial in trials)
        method = re.sub(rf"(, )?{PRUNED[sweep.parameter]} [^,)]+", "", trials[0].label)
        method = method.replace("(, ", "(").removesuffix(" ()")
        return f"{method}, {PRUNED[sweep.parameter]} pruned by {rules} (k={settings.k})"
    fixed = [key for key in ("alpha", "beta", "gamma") if key != sweep.parameter]
    details = [f"{SYMBOLS[key]}={getattr(settings, key):g}" for key in fixed] + [f"k={settings.k}"]
    if len(sweep.curves) > 1:
        details += [trials[0].variant.name] + [settings.algorithm] * (settings.algorithm != "auto")
    first, last = (getattr(trials[at].settings, str(sweep.parameter)) for at in (0, -1))
    span = f"{SYMBOLS[str(sweep.parameter)]} from {first:g} to {last:g}"
    method = "" if settings.method == "custom" else f"{settings.method}, "
    return f"{method}{span} ({', '.join(details)})"


def _values(outcome: Outcome, curve: _Curve, column: str) -> list[float]:
    unit = 1e6 if column == "index_bytes" else 1
    return [
        outcome.of(trial).rows[trial].get(column, math.nan) / unit
        if column != "mean_ms" or trial.is_tuned
        else math.nan
        for trial in curve.trials
    ]


def _measured_costs(outcome: Outcome, curves: Sequence[_Curve]) -> list[str]:
    def is_measured(column: str) -> bool:
        return any(value > 0 for curve in curves for value in _values(outcome, curve, column))

    return list(filter(is_measured, _COSTS))


def _against_cost(outcome: Outcome, title: str, curves: Sequence[_Curve]) -> Plot:
    """A row of panels for relevance, and below it one for recall."""
    costs = _measured_costs(outcome, curves)
    if len({(t.collection, t.variant.prune) for curve in curves for t in curve.trials}) > 1:
        costs = [*(cost for cost in costs if cost != "visited"), "index_bytes"]
    gains = list(dict.fromkeys([outcome.headline, "overlap"]))
    labels = [curve.label for curve in curves]
    with _canvas(title, len(costs), labels, rows=len(gains), is_shared=True) as (panels, plots):
        for axes, (gain, cost) in zip(panels, product(gains, costs), strict=True):
            for curve, style in zip(curves, _styles(curves), strict=True):
                xs, ys = _values(outcome, curve, cost), _values(outcome, curve, gain)
                axes.plot(xs, ys, **style, linestyle="-" if curve.parameter else "none")
                if cost.endswith("_ms"):
                    _draw_noise(axes, xs, ys, _values(outcome, curve, f"{cost}_spread"), style)
                _label_end(axes, curve, xs, ys, style["color"])
            axes.set(xlabel=_AXES[cost], ylabel=_AXES.get(gain, gain))
            axes.label_outer()
            axes.margins(0.12)
            axes.locator_params(axis="x", nbins=5)
    return plots[0]


def _draw_noise(
    axes: Axes, xs: list[float], ys: list[float], spreads: list[float], style: dict[str, Any]
) -> None:
    """A faint bar through each point, as wide as the spread of its time over the passes."""
    noise = np.multiply(xs, spreads)
    axes.hlines(ys, np.maximum(xs - noise, 0), xs + noise, style["color"], alpha=0.3, linewidth=3)


def _label_end(axes: Axes, curve: _Curve, xs: list[float], ys: list[float], colour: str) -> None:
    """Names the value at which a sweep ends. Sweeps often start at one point."""
    if curve.parameter is not None and xs[-1] >= 0:
        value = curve.trials[-1].value_of(curve.parameter)
        text = value if curve.parameter in PRUNED else f"{SYMBOLS[curve.parameter]}={value:g}"
        rise = 7 if ys[-1] >= ys[0] else -14
        style: Any = {"textcoords": "offset points", "ha": "center", "color": colour, "size": 9}
        axes.annotate(text, (xs[-1], ys[-1]), (0, rise), **style)


def _against_parameter(
    outcome: Outcome, title: str, curves: Sequence[_Curve], parameter: str
) -> Plot:
    recall = [name for name in outcome.query_set.measures if name.endswith("@k")] or ["overlap"]
    others = _measured_costs(outcome, curves)[:2] if parameter == "k" else ["overlap"]
    columns = list(dict.fromkeys([outcome.headline, recall[0], *others]))
    with _canvas(title, len(columns), [curve.label for curve in curves]) as (panels, plots):
        for axes, column in zip(panels, columns, strict=True):
            for curve, style in zip(curves, _styles(curves), strict=True):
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
    title: str, count: int, legend: Sequence[str] = (), *, rows: int = 1, is_shared: bool = False
) -> Iterator[tuple[list[Axes], list[Plot]]]:
    """Panels to draw on, and a list that holds the finished plot afterwards."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        columns = max(1, min(len(legend), 120 // (max(map(len, legend), default=0) + 10)))
        height = 1 + 2.7 * rows + 0.25 * math.ceil(len(legend) / columns)
        figure = Figure(figsize=(11, height), layout="constrained")
        figure.suptitle(title)
        shared: Any = {"sharex": "col", "sharey": "row"} if is_shared else {}
        panels = list(figure.subplots(rows, count, squeeze=False, **shared).flat)
        plots: list[Plot] = []
        yield panels, plots
        if legend:
            lines = panels[0].get_lines()
            figure.legend(lines, legend, loc="outside lower center", ncols=columns, frameon=False)
        svg, pdf = io.StringIO(), io.BytesIO()
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
        figure.set_layout_engine("none")  # it is laid out now, which is most of the work
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    plots.append(Plot(title, svg.getvalue(), pdf.getvalue()))
