from typing import Any

import click

from twogti.cli import options as shared_options
from twogti.exchange.export import FORMATS, SIDES, export_index


@click.command()
@click.argument("index")
@click.option("--format", type=click.Choice(FORMATS), required=True, help="What to write.")
@click.option(
    "-o", "--output", metavar="PATH", required=True, help="A file, or for pisa the files' basename."
)
@click.option(
    "--side",
    type=click.Choice(SIDES),
    help="Which weights to write. merged puts a term count and a learned weight in one number, "
    "nine bits each.  [default: merged for pisa, and otherwise learned; bm25 on an index of "
    "BM25 alone]",
)
@click.option(
    "--rescale",
    is_flag=True,
    help="Shrink weights and counts above 511, so that merged can hold them.",
)
@shared_options.query_files("Also write these queries beside the collection, as .queries.")
@click.option("--query-scale", type=float, help="Multiply query weights by this, and round them.")
@shared_options.text_encoding
def command(index: str, output: str, format: str, **options: Any) -> None:
    """Write an index as a PISA collection, CIFF or JSONL.

    A CIFF or JSONL file named .gz, .bz2, .xz or .zst is compressed, and `-` is standard output.

    \b
    Example:
      twogti export my.index --format pisa --queries queries.jsonl -o out/merged
      twogti export my.index --format ciff --side learned -o learned.ciff.gz
    """
    queries = shared_options.joined_queries(options.pop("queries"), options.pop("text_encoding"))
    click.echo(export_index(index, output, format, queries=queries, **options), err=True)
