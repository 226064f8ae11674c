"""`twogti convert`"""

from typing import Any

import click

from twogti.cli.commands import export, index
from twogti.cli.options import joined_queries
from twogti.exchange.convert import convert

_OF_EXPORT = ("side", "rescale", "queries", "query_scale")


@click.command(
    "convert",
    params=[
        *(option for option in index.command.params if option.name != "output"),
        *(option for option in export.command.params if option.name in _OF_EXPORT),
    ],
)
@click.option(
    "-o", "--output", metavar="BASENAME", required=True, help="What the files' names start with."
)
def command(output: str, **options: Any) -> None:
    """Write a merged PISA collection, from the sources of `twogti index`.

    It writes BASENAME.docs, .freqs and .sizes, the lexicons .termlex and .doclex, and BM25's
    settings as .scorer. `twogti batch -i BASENAME` and the PISA tools run them.

    \b
    Example:
      twogti convert --learned splade.ciff --bm25 bm25.ciff --queries dev.jsonl -o out/merged
    """
    queries = joined_queries(options.pop("queries"), options["text_encoding"])
    built, exported = convert(output, queries=queries, progress=True, **options)
    # The report's first and last lines are the path and the size of an index that is gone.
    lines = [str(exported), *str(built).splitlines()[1:-1]]
    click.echo("\n".join(lines).encode(errors="surrogateescape"))
