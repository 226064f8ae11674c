import json
from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.session import open_request, write_run
from twogti.search.timing import bench

_SHOWN = (
    *("method", "k", "alpha", "beta", "gamma", "algorithm", "isa", "threads", "queries"),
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
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    index: str, queries: str, passes: int, output: str | None, as_json: bool, **rest: Any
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
    with open_request(index, queries, **rest) as request:
        report, _ = bench(request, passes)
        if output is not None:
            write_run(request, output)
    if as_json:
        click.echo(json.dumps(report, indent=2))
        return
    for name in _SHOWN:
        if (value := report.get(name)) is not None:
            if isinstance(value, float):
                value = f"{value:.1f}" if value >= 100 else f"{value:.4g}"
            click.echo(f"{name:<20}{value}")
