import csv
import json
from contextlib import ExitStack
from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.session import open_request, write_run
from twogti.files.output import atomic_text
from twogti.files.terminal import as_cell
from twogti.search.timing import bench

_SHOWN = (
    *("method", "k", "alpha", "beta", "gamma", "prune", "algorithm"),
    *("isa", "threads", "queries"),
    *("mean_ms", "p50_ms", "p95_ms", "p99_ms", "queries_per_second"),
    *("first_pass_ms", "cached_mb"),
    *("visited", "finished", "pruned"),
)


@click.command()
@click.argument("index")
@click.argument("queries")
@options.searching
@click.option("--threads", type=int, default=1, show_default=True, help="How many threads search.")
@click.option(
    "--passes",
    type=click.IntRange(1),
    default=3,
    show_default=True,
    help="Timed passes over the queries, after the first.",
)
@click.option("-o", "--output", metavar="RUN", help="Also write the run.")
@click.option(
    "--per-query",
    metavar="FILE",
    help="Also write each query's time, as a table of qid and ms with tabs between them.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    index: str,
    queries: str,
    passes: int,
    output: str | None,
    per_query: str | None,
    as_json: bool,
    **rest: Any,
) -> None:
    """Measure the latency of a query set.

    A query's time runs from its terms to its hits' ids, and leaves out reading and encoding.
    first_pass_ms is the mean over the first pass, which is what one `twogti search` gets. For the
    other times, each query counts with its median over the warm passes after it. The textbook
    algorithms, such as --algorithm maxscore, also count the documents that they visit.

    \b
    Example:
      twogti bench my.index queries.jsonl -k 10 --method fast
    """
    with ExitStack() as stack:
        # A path that cannot be written shows before the passes, and not after them.
        table = None if per_query is None else stack.enter_context(atomic_text(per_query))
        request = stack.enter_context(open_request(index, queries, **rest))
        report, seconds = bench(request, passes)
        if output is not None:
            write_run(request, output)
        if table is not None:
            rows = csv.writer(table, delimiter="\t", lineterminator="\n")
            rows.writerow(("qid", "ms"))
            for query_id, taken in zip(request.queries, seconds, strict=True):
                rows.writerow((as_cell(query_id), f"{1000 * taken:.6f}"))
    if as_json:
        click.echo(json.dumps(report, indent=2))
        return
    for name in _SHOWN:
        if (value := report.get(name)) is not None:
            if isinstance(value, float):
                value = f"{value:.1f}" if value >= 100 else f"{value:.4g}"
            click.echo(f"{name:<20}{value}")
