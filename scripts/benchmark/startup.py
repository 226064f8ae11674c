"""How long a user waits for one query."""

import json
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import click

from scripts.benchmark.catalogue import DEFAULT_STORE
from scripts.benchmark.collection import Workload, read_queries
from scripts.benchmark.markdown import hardware, table, times
from scripts.benchmark.options import list_option, seed_option, work_option
from scripts.benchmark.processes import TWOGTI, run_quietly
from scripts.benchmark.stores import ensure_built, folder_of
from scripts.benchmark.turns import median_seconds

_BASELINE = "import numpy, click"
_TIME_OPENING = """
import sys, time, twogti
Index, start = twogti.Index, time.perf_counter()
Index(sys.argv[1])
print(time.perf_counter() - start)
"""


@click.command("startup")
@work_option
@list_option("--sizes", int, "10000,1000000", "Numbers of splade documents.")
@seed_option
@click.option("--rounds", default=15, help="Interleaved; the median is reported.")
def command(work: Path, sizes: list[int], seed: int, rounds: int) -> None:
    """A one-query `twogti search` beside Python's start, and the time to open an index."""
    commands = {_BASELINE: [sys.executable, "-c", _BASELINE]}
    opening: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        query_file = Path(scratch, "query.jsonl")
        for size in sizes:
            workload, name = Workload(work, "splade", size, seed), f"search, {size:,} documents"
            ensure_built(workload, DEFAULT_STORE)
            index = str(folder_of(workload, DEFAULT_STORE) / "index")
            if not query_file.exists():
                query_file.write_text(json.dumps({"id": "q", "vector": read_queries(workload)[0]}))
            commands[name] = [*TWOGTI, "search", index, str(query_file)]
            opening[name] = statistics.median(_opening_ms(index) for _ in range(rounds))
        jobs = {name: partial(run_quietly, arguments) for name, arguments in commands.items()}
        median = {name: 1000 * seconds for name, seconds in median_seconds(jobs, rounds).items()}
    rows = [[n, ms, times(ms / median[_BASELINE]), opening.get(n, "")] for n, ms in median.items()]
    click.echo(f"{hardware()}\n")
    click.echo(table(["command", "ms", "against the import", "opening the index, ms"], rows))


def _opening_ms(index: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _TIME_OPENING, index])) * 1000
