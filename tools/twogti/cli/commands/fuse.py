"""`twogti fuse`."""

from typing import Any

import click

from twogti.cli import options as shared_options
from twogti.evaluation.fusion import METHODS, fused_rankings
from twogti.sources.run_writer import write_run


def _numbers(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[float] | None:
    try:
        return [float(part) for written in given for part in written.split(",")] or None
    except ValueError:
        raise click.BadParameter("give numbers with commas between, such as 0.7,0.3") from None


@click.command("fuse")
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="rrf",
    show_default=True,
    help="rrf adds up reciprocal ranks. linear adds up scores, after scaling each run's to lie "
    "between 0 and 1.",
)
@click.option(
    "--weights",
    metavar="W,W",
    multiple=True,
    callback=_numbers,
    help="One for each run.  [default: all 1]",
)
@click.option("-k", type=int, help="Hits to keep for each query.  [default: all]")
@click.option(
    "--rrf-k", type=float, default=60, show_default=True, help="A hit counts 1 / (this + its rank)."
)
@shared_options.writing(tag="fused")
@shared_options.text_encoding
def command(
    runs: tuple[str, ...], output: str | None, tag: str, as_json: bool, **options: Any
) -> None:
    """Combine several runs into one.

    The runs are for the same queries and documents, such as a sparse model's and a dense one's.

    \b
    Example:
      twogti fuse sparse.trec dense.trec -o hybrid.trec
      twogti fuse sparse.trec dense.trec --method linear --weights 0.7,0.3 -k 100
    """
    write_run(output or "-", fused_rankings(runs, **options), tag, as_json=as_json)
