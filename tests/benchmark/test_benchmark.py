"""The benchmark's verdicts and arithmetic. Nothing here depends on a time."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.benchmark.catalogue import DEFAULT_STORE, Engine, Store
from scripts.benchmark.checks import Checker, recall
from scripts.benchmark.report import render, speed_up

ROOT = Path(__file__).parents[2]
REFERENCE = [("a", 9), ("b", 7), ("c", 5), ("d", 5), ("e", 5), ("f", 1)]


@pytest.mark.parametrize(
    ("found", "expected"), [("abc", 1), ("abe", 1), ("abf", 2 / 3), ("cde", 1 / 3), ("", 0)]
)
def test_a_tie_with_the_last_counts_only_for_its_own_place(found, expected):
    assert recall([(docid, 0) for docid in found], REFERENCE, 3) == expected


def test_wrong_results_are_faults():
    checker = Checker([REFERENCE], 2)
    checker.check(Engine("right", Store("pisa", "64"), exact=True), [REFERENCE[:2]])
    checker.check(Engine("wrong", Store("pisa", "64"), exact=True), [[("a", 9), ("b", 6)]])
    checker.check(Engine("tuned", DEFAULT_STORE, {"method": "fast"}), [[("a", 9), ("c", 5)]])
    checker.check(Engine("plain", DEFAULT_STORE, {"method": "fast"}), [[("a", 9), ("d", 5)]])
    assert [fault.split(",")[0] for fault in checker.faults] == ["wrong", "plain"]


def test_a_ratio_is_over_the_same_queries():
    assert speed_up({"query_ms": [1, 1, 100]}, {"query_ms": [10, 30]}) == 20


def test_approximate_search_is_set_against_exact_search():
    def row(engine, found, ms):
        names = {"engine": engine, "group": engine.split()[0], "order": ""}
        latencies = dict.fromkeys(["mean_ms", "p99_ms", "wall_ms"], ms) | {"query_ms": [ms]}
        return names | latencies | {"k": 10, "recall": found, "peak_bytes": 0}

    built = dict.fromkeys(["build_seconds", "build_cpu_seconds", "build_peak_bytes"], 0)
    sizes = {"twogti-tiled": 4e6, "twogti-cells": 10e6}
    collection = {"name": "c", "postings": 2e6, "missing": [], "faults": []}
    collection["indexes"] = {name: built | {"index_bytes": size} for name, size in sizes.items()}
    collection["rows"] = [
        row("exact", 1, 8),
        row("approximate default effort", 0.97, 4),
        row("approximate effort=0.5", 0.94, 1),
        row("approximate effort=0.6", 0.95, 2),
    ]
    text = render({"hardware": "", "method": "", "collections": [collection]})
    assert "adds 6.00 MB, or 3.00 bytes a posting" in text
    assert "| default | approximate default effort | 0.9700 | 4 | 4 | 2.00× |" in text
    assert "| 95% | approximate effort=0.6 | 0.9500 | 2 | 2 | 4.00× |" in text
    assert "| 99% | approximate: not reached |" in text


@pytest.mark.slow
def test_every_peer_beside_twogti(tmp_path):
    # Not imported: stock PISA, which other tests use, crashes in a process that has pyvsag.
    for peer in ("bmp", "ciff_toolkit", "pyterrier_pisa", "pyvsag", "seismic"):
        if importlib.util.find_spec(peer) is None:
            pytest.skip(f"needs {peer}")
    options = (
        "--sizes 300 --workloads unicoil --depths 10 --queries 20 --slow-queries 10 --passes 1 "
        "--efforts 0.5 --bmp-blocks 32 --seismic-postings 300 --query-cuts 20 --heap-factors 0.5"
    )
    command = [sys.executable, "-m", "scripts.benchmark", "speed", "--work", tmp_path]
    subprocess.run([*command, *options.split()], cwd=ROOT, check=True)
    (collection,) = json.loads((tmp_path / "results/speed.json").read_text())["collections"]
    assert collection["missing"] == []
    recalls = {row["group"]: row["recall"] for row in collection["rows"]}
    assert (
        recalls["exact"] == recalls["pisa-maxscore"] == recalls["pisa-bmw"] == recalls["sindi"] == 1
    )
    assert min(recalls["bmp-reordered"], recalls["seismic"]) > 0.8
    assert (tmp_path / "results/recall-unicoil-300-7.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ("cliffs --documents 5000 --shapes constant,outlier --depths 10", 5),
        ("first-pass --workloads unicoil --sizes 300 --methods exact --depths 10 --rounds 1", 1),
        ("updates --documents 300 --parts filters --queries 2 --rounds 1", 9),
    ],
)
def test_a_benchmark_fills_its_table(tmp_path, options, rows):
    command = [sys.executable, "-m", "scripts.benchmark", *options.split(), "--work", tmp_path]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert sum(line.startswith("| ") for line in lines) == rows + 2


def test_demo(tmp_path):
    command = [sys.executable, ROOT / "scripts/demo.py", "--documents", "500", "--folder", tmp_path]
    lines = subprocess.check_output(command, text=True).splitlines()
    rows = {cells[0]: cells[1:] for cells in map(str.split, lines) if len(cells) == 6}
    for method in ("exact", "gti", "accurate", "fast"):
        assert 0.2 < float(rows[method][0]) <= 1
