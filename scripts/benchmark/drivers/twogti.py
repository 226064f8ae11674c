"""twogti, built by its command line and timed as `twogti bench` times it."""

import time
from pathlib import Path
from typing import Any

import twogti
from scripts.benchmark.collection import Query
from scripts.benchmark.drivers import Job, Pass
from twogti.cli import main
from twogti.index import request_for


def build(job: Job) -> None:
    kind = ["--approximate"] if job.variant == "cells" else ["--encoding", job.variant]
    arguments = ["--learned", str(job.learned), *kind, *job.arguments]
    main(["index", *arguments, "-o", str(job.folder / "index")], standalone_mode=False)


class Searcher:
    def __init__(self, folder: Path, variant: str) -> None:
        self._index = twogti.Index(folder / "index")

    def run(self, queries: list[Query], k: int, threads: int = 1, **options: Any) -> Pass:
        request = request_for(self._index, None, k, threads=threads, **options)
        request = request.asking({str(number): query for number, query in enumerate(queries)})
        start = time.perf_counter()
        results = request.run()
        found = [hits for _, hits in results.items()]
        wall_seconds = time.perf_counter() - start
        return Pass(
            results.seconds.tolist(),
            results.elapsed,
            wall_seconds,
            lambda: [[(hit.docid, hit.score) for hit in hits] for hits in found],
        )
