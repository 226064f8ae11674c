"""Interleaved passes. Every index is open in a process of its own, and one searches at a time."""

import gc
import os
import sys
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from scripts.benchmark import drivers
from scripts.benchmark.catalogue import Engine, Store
from scripts.benchmark.collection import Collection, Query
from scripts.benchmark.processes import Child, memory_bytes
from scripts.benchmark.stores import folder_of
from twogti.search.timing import in_turns


class Workers:
    """One process for each index and instruction set, started on first use."""

    def __init__(self, collection: Collection, queries: list[Query]) -> None:
        self._collection, self._queries = collection, queries
        self._children: dict[tuple[Store, str | None], Child] = {}

    def search(self, engine: Engine, k: int, count: int) -> list[drivers.Hits]:
        hits: list[drivers.Hits] = self._ask(engine, k, count, want_hits=True)
        return hits

    def time(self, engine: Engine, k: int, count: int) -> tuple[list[float], float, float]:
        seconds, native, wall = self._ask(engine, k, count, want_hits=False)
        return seconds, native, wall

    def peak_bytes(self, engine: Engine) -> int:
        """The most that was resident, mapped files and the interpreter included."""
        return memory_bytes(self._child(engine).pid, "VmHWM")

    def close(self) -> None:
        for child in self._children.values():
            child.close()

    def _ask(self, engine: Engine, k: int, count: int, want_hits: bool) -> Any:
        child = self._child(engine)
        child.send((k, count, engine.options, want_hits))
        return child.receive()

    def _child(self, engine: Engine) -> Child:
        key = engine.store, engine.isa
        if key not in self._children:
            folder = folder_of(self._collection, engine.store)
            self._children[key] = Child(_serve, *key, folder, self._queries)
        return self._children[key]


def _serve(
    connection: Connection, store: Store, isa: str | None, folder: Path, queries: list[Query]
) -> None:
    if isa:
        os.environ["TWOGTI_ISA"] = isa
    searcher = drivers.load(store.driver, threads=1).Searcher(folder, store.variant)
    gc.disable()  # a collection would be charged to whichever query it fell in
    while True:
        k, count, options, want_hits = connection.recv()
        done = searcher.run(queries[:count], k, **options)
        connection.send(
            done.hits() if want_hits else (done.seconds, done.native_seconds, done.wall_seconds)
        )


@dataclass
class Trial:
    """One engine at one depth, over the first `count` queries."""

    engine: Engine
    k: int
    count: int
    seconds: list[list[float]] = field(default_factory=list)  # by pass, then by query
    native_seconds: list[float] = field(default_factory=list)
    wall_seconds: list[float] = field(default_factory=list)


def run_passes(workers: Workers, trials: list[Trial], passes: int) -> None:
    def time(trial: Trial, number: int) -> tuple[list[float], float, float]:
        if trial is trials[0]:
            print(f"k = {trial.k}: pass {number + 1} of {passes}", file=sys.stderr)
        return workers.time(trial.engine, trial.k, trial.count)

    for trial, done in zip(trials, in_turns(trials, passes, time), strict=True):
        for seconds, native, wall in done:
            trial.seconds.append(seconds)
            trial.native_seconds.append(native)
            trial.wall_seconds.append(wall)
