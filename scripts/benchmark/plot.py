"""Recall against latency: a panel for each depth, a line for each engine's best settings."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

_STYLES = {
    "exact": ("twogti exact", "#0072b2", "*"),
    "approximate": ("twogti approximate", "#0072b2", "o"),
    "seismic": ("Seismic", "#d55e00", "s"),
    "sindi": ("SINDI exact", "#cc79a7", "*"),
    "sindi-approximate": ("SINDI approximate", "#cc79a7", "P"),
    "bmp-reordered": ("BMP, reordered", "#009e73", "^"),
    "pisa-maxscore": ("PISA MaxScore", "#555555", "D"),
    "pisa-bmw": ("PISA block-max WAND", "#999999", "v"),
}
_LEAST_RECALL = 0.85


def plot_recall(collection: dict[str, Any], path: Path) -> None:
    depths = list(dict.fromkeys(row["k"] for row in collection["rows"]))
    figure = Figure(figsize=(5 * len(depths), 3.8), layout="constrained")
    panels = figure.subplots(1, len(depths), squeeze=False, sharey=True)[0]
    for panel, k in zip(panels, depths, strict=True):
        for group, (label, colour, marker) in _STYLES.items():
            rows = [r for r in collection["rows"] if (r["k"], r["group"]) == (k, group)]
            if points := _frontier(rows):
                size = 12 if marker == "*" else 5
                latencies, recalls = zip(*points, strict=True)
                panel.plot(latencies, recalls, marker=marker, ms=size, color=colour, label=label)
        panel.set(xscale="log", ylim=(_LEAST_RECALL, 1.01), xlabel="mean latency (ms)")
        panel.set_title(f"{collection['name']}, k = {k}")
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("recall of the exact top k")
    panels[0].legend(loc="lower right")
    figure.savefig(path, dpi=130)


def _frontier(rows: list[dict[str, Any]]) -> list[tuple[float, float]]:
    points: list[tuple[float, float]] = []
    for latency, recall in sorted((row["mean_ms"], row["recall"]) for row in rows):
        if not points or recall > points[-1][1]:
            points.append((latency, recall))
    return points
