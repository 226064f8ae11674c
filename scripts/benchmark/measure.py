"""Measures a set of engines on one collection, into plain data that can be stored as JSON."""

import sys
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from scripts.benchmark.catalogue import DEFAULT_STORE, Engine, Store
from scripts.benchmark.checks import Checker, reference_depth
from scripts.benchmark.collection import Collection, read_queries
from scripts.benchmark.passes import Trial, Workers, run_passes
from scripts.benchmark.processes import ChildFailed
from scripts.benchmark.stores import ensure_built, postings_of
from twogti.search.timing import latency_summary, medians


def _gamma(engine: Engine) -> float:
    return float(engine.options.get("gamma", 0))


def _reference(gamma: float) -> Engine:
    """The exact ranking that an engine's recall is measured against."""
    return Engine("reference", DEFAULT_STORE, {"method": "linear", "gamma": gamma})


@dataclass(frozen=True)
class Extent:
    depths: list[int]
    queries: int
    slow_queries: int
    passes: int


def build_all(collection: Collection, stores: list[Store]) -> dict[str, Any]:
    """Builds one index after another. One that cannot be built is reported, not fatal."""
    indexes, missing = {}, []
    for store in dict.fromkeys(stores):
        try:
            indexes[store.name] = ensure_built(collection, store)
        except ChildFailed as error:
            missing.append(f"{store.name}: {error}")
    ours = [store for store in stores if store.driver == "twogti" and store.name in indexes]
    return {
        "name": collection.name,
        "indexes": indexes,
        "postings": postings_of(collection, ours[0]) if ours else None,
        "missing": missing,
        "faults": [],
        "rows": [],
    }


def measure(collection: Collection, engines: list[Engine], extent: Extent) -> dict[str, Any]:
    result = build_all(collection, [DEFAULT_STORE, *(engine.store for engine in engines)])
    engines = [engine for engine in engines if engine.store.name in result["indexes"]]
    queries = read_queries(collection)[: extent.queries]
    counts = {False: len(queries), True: min(len(queries), extent.slow_queries)}
    with closing(Workers(collection, queries)) as workers:
        # Loading a large index can push another, already warm, out of the page cache.
        for engine in engines:
            workers.search(engine, extent.depths[0], 1)
        for k in extent.depths:
            print(f"{collection.name}, k = {k}: warming up and checking", file=sys.stderr)
            checkers = {
                gamma: Checker(
                    workers.search(_reference(gamma), reference_depth(k), len(queries)), k
                )
                for gamma in set(map(_gamma, engines))
            }
            trials = [Trial(engine, k, counts[engine.slow]) for engine in engines]
            recalls = [
                checkers[_gamma(t.engine)].check(t.engine, workers.search(t.engine, k, t.count))
                for t in trials
            ]
            run_passes(workers, trials, extent.passes)
            result["faults"] += [fault for each in checkers.values() for fault in each.faults]
            for trial, trial_recalls in zip(trials, recalls, strict=True):
                row = _summarise(trial) | {"recall": float(np.mean(trial_recalls))}
                result["rows"].append(row | {"peak_bytes": workers.peak_bytes(trial.engine)})
    return result


def _summarise(trial: Trial) -> dict[str, Any]:
    milliseconds = np.array(trial.seconds) * 1000
    typical = medians(trial.seconds)
    return {
        "engine": trial.engine.name,
        "group": trial.engine.group,
        "index": trial.engine.store.name,
        "order": trial.engine.store.order,
        "k": trial.k,
        **latency_summary(typical),
        "wall_ms": float(np.mean(trial.wall_seconds)) * 1000 / trial.count,
        "queries_per_second": trial.count / float(np.mean(trial.native_seconds)),
        "pass_ms": milliseconds.mean(axis=1).tolist(),
        "query_ms": (typical * 1000).round(5).tolist(),
    }
