"""Builds each index once, in a child process, and keeps what that cost beside it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from scripts.benchmark import drivers
from scripts.benchmark.catalogue import DEFAULT_STORE, Store
from scripts.benchmark.collection import Collection
from scripts.benchmark.drivers import terms
from scripts.benchmark.processes import TWOGTI, Child, Watch

_RECORD = "build.json"


def folder_of(collection: Collection, store: Store) -> Path:
    return collection.work / "indexes" / collection.name / store.name


def ensure_built(collection: Collection, store: Store) -> dict[str, Any]:
    """Returns the record of the build, which is written last and so marks a whole index."""
    folder = folder_of(collection, store)
    if not (folder / _RECORD).exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            job = _prepare(collection, store, Path(scratch))
            print(f"{collection.name}: building {store.name}", file=sys.stderr)
            record = _measure_build(store.driver, job)
        files = (path for path in folder.rglob("*") if path.is_file())
        record["index_bytes"] = sum(
            f.stat().st_size for f in files if f.name not in terms.FILE_NAMES
        )
        (folder / _RECORD).write_text(json.dumps(record, indent=1))
    stored: dict[str, Any] = json.loads((folder / _RECORD).read_text())
    return stored


def postings_of(collection: Collection, store: Store) -> int:
    """Of a built index of twogti's. Every engine holds the same postings."""
    manifest = folder_of(collection, store) / "index" / "manifest.json"
    return int(json.loads(manifest.read_text())["postings"])


def _prepare(collection: Collection, store: Store, scratch: Path) -> drivers.Job:
    learned, arguments = collection.learned(store.shuffled), []
    if store.driver == "twogti":
        arguments = collection.bm25_arguments(store.shuffled) + ["--reorder"] * store.reordered
    elif store.reordered:  # a peer gets twogti's order, and is not charged for finding it
        ours = replace(DEFAULT_STORE, shuffled=store.shuffled, reordered=True)
        ensure_built(collection, ours)
        index, learned = folder_of(collection, ours) / "index", scratch / "learned.ciff"
        export = ["export", str(index), "--format", "ciff", "--side", "learned", "-o", str(learned)]
        subprocess.run([*TWOGTI, *export], check=True, stdout=sys.stderr)
    return drivers.Job(learned, folder_of(collection, store), store.variant, arguments)


def _measure_build(driver: str, job: drivers.Job) -> dict[str, Any]:
    child = Child(_build, driver, job)
    with Watch(child.pid) as watch:
        record: dict[str, Any] = child.receive()
    child.close()
    return record | {"build_peak_bytes": watch.peak_bytes}


def _build(connection: Connection, driver: str, job: drivers.Job) -> None:
    module = drivers.load(driver, threads=os.cpu_count() or 1)
    start, cpu_start = time.perf_counter(), time.process_time()
    not_charged = module.build(job) or 0.0
    connection.send(
        {
            "build_seconds": time.perf_counter() - start - not_charged,
            "build_cpu_seconds": time.process_time() - cpu_start - not_charged,
        }
    )
