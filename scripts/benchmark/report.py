"""The speed benchmark's tables. A ratio of latencies is over the queries that both engines ran."""

from collections.abc import Iterator
from typing import Any

from scripts.benchmark.catalogue import CELLS_STORE, DEFAULT_EFFORT, DEFAULT_STORE
from scripts.benchmark.markdown import figure, table, times

Row = dict[str, Any]
RECALL_TARGETS = (0.95, 0.99)

# (what it shows, the engine, what it is set against)
_COMPARISONS = [
    ("tuned against plain", "{}", "{}-plain"),
    ("AVX2 against portable", "{}-avx2", "{}-portable"),
    ("AVX-512 against AVX2", "{}-avx512", "{}-avx2"),
    ("reordering", "{}-reordered", "{}"),
    ("reordering a shuffled collection", "{}-shuffled-reordered", "{}-shuffled"),
]


def render(results: dict[str, Any]) -> str:
    parts = [f"{results['hardware']}. {results['method']}\n"]
    for collection in results["collections"]:
        parts.append(f"## {collection['name']}\n")
        parts.append(_index_table(collection["indexes"], collection["postings"]))
        parts.append(_cost_of_cells(collection["indexes"], collection["postings"]))
        for k in dict.fromkeys(row["k"] for row in collection["rows"]):
            rows = {row["engine"]: row for row in collection["rows"] if row["k"] == k}
            parts.append(f"### k = {k}\n")
            parts.append(_latency_table(rows))
            parts.append(table(["comparison", "engine", "against", "faster by"], _ratios(rows)))
            parts.append(_target_table(rows))
        parts += [f"Not measured: {reason}\n" for reason in collection["missing"]]
        parts += [f"**Wrong result:** {fault}\n" for fault in collection["faults"]]
    return "\n".join(filter(None, parts))


def speed_up(row: Row, baseline: Row) -> float:
    shared = min(len(row["query_ms"]), len(baseline["query_ms"]))
    return float(sum(baseline["query_ms"][:shared]) / sum(row["query_ms"][:shared]))


def _index_table(indexes: dict[str, Row], postings: int | None) -> str:
    header = ["index", "size MB", "bytes a posting", "build s", "build CPU s", "build peak MB"]
    return table(
        header,
        (
            [
                name,
                built["index_bytes"] / 1e6,
                built["index_bytes"] / postings if postings else "",
                built["build_seconds"],
                built["build_cpu_seconds"],
                built["build_peak_bytes"] / 1e6,
            ]
            for name, built in indexes.items()
        ),
    )


def _cost_of_cells(indexes: dict[str, Row], postings: int) -> str:
    if not {CELLS_STORE.name, DEFAULT_STORE.name} <= indexes.keys():
        return ""
    added = indexes[CELLS_STORE.name]["index_bytes"] - indexes[DEFAULT_STORE.name]["index_bytes"]
    each = figure(added / postings)
    return f"`--approximate` adds {figure(added / 1e6)} MB, or {each} bytes a posting.\n"


def _latency_table(rows: dict[str, Row]) -> str:
    def line(row: Row) -> list[object]:
        pisa = rows.get(f"pisa-maxscore{row['order']}")  # only ever on the same document order
        return [
            row["engine"],
            len(row["query_ms"]),
            row["mean_ms"],
            row["p99_ms"],
            row["wall_ms"],
            f"{row['recall']:.4f}",
            times(speed_up(row, pisa)) if pisa else "",
            row["peak_bytes"] / 1e6,
        ]

    header = ["engine", "queries", "mean ms", "p99 ms", "wall ms", "recall"]
    return table([*header, "against PISA MaxScore", "resident MB"], map(line, rows.values()))


def _ratios(rows: dict[str, Row]) -> Iterator[list[str]]:
    pairs = [(t, a.format(m), b.format(m)) for t, a, b in _COMPARISONS for m in ("exact", "fast")]
    if bmp := [row for row in rows.values() if row["group"].startswith("bmp")]:
        best = min(bmp, key=lambda row: row["mean_ms"])["engine"]
        pairs += [("BMP at its best", ours, best) for ours in ("exact", "exact-reordered")]
    pairs.append(("SINDI, exact", "exact", "sindi"))
    for target in RECALL_TARGETS:
        mine, theirs = (_fastest(rows, group, target) for group in ("approximate", "seismic"))
        if mine and theirs:
            pairs.append((f"Seismic, at {target:.0%} recall", mine["engine"], theirs["engine"]))
    for title, ours, other in pairs:
        if ours in rows and other in rows:
            yield [title, ours, other, times(speed_up(rows[ours], rows[other]))]
    for one in ("exact", "fast"):
        if one in rows and (two := f"{one}-2threads") in rows:
            ratio = rows[two]["queries_per_second"] / rows[one]["queries_per_second"]
            yield ["throughput", two, one, times(ratio)]


def _fastest(rows: dict[str, Row], group: str, recall: float) -> Row | None:
    enough = [row for row in rows.values() if row["group"] == group and row["recall"] >= recall]
    return min(enough, key=lambda row: row["mean_ms"], default=None)


def _target_table(rows: dict[str, Row]) -> str:
    def line(aim: str, row: Row) -> list[object]:
        ratio = times(speed_up(row, rows["exact"])) if "exact" in rows else ""
        return [aim, row["engine"], f"{row['recall']:.4f}", row["mean_ms"], row["wall_ms"], ratio]

    lines = [line("default", rows[DEFAULT_EFFORT.name])] if DEFAULT_EFFORT.name in rows else []
    groups = dict.fromkeys(row["group"] for row in rows.values() if is_approximate(row))
    for target in RECALL_TARGETS:
        for group in groups:
            if best := _fastest(rows, group, target):
                lines.append(line(f"{target:.0%}", best))
            else:
                lines.append([f"{target:.0%}", f"{group}: not reached", "", "", "", ""])
    header = ["aim", "fastest setting", "recall", "mean ms", "wall ms", "against exact"]
    return table(header, lines)


def is_approximate(row: Row) -> bool:
    return bool(row["group"].startswith(("approximate", "seismic", "sindi-approximate")))
