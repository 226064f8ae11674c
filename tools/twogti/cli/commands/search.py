from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.hit_table import hit_table
from twogti.cli.options import remove_query
from twogti.cli.session import open_request, write_run
from twogti.sources.run_writer import run_writer


@click.command()
@click.argument("index")
@click.argument("queries", required=False)
@click.option("-q", "--query", metavar="TEXT", help="One query, as text or as a JSON vector.")
@options.searching
@remove_query
@options.threads
@options.writing
def command(
    index: str,
    queries: str | None,
    query: str | None,
    output: str | None,
    tag: str,
    as_json: bool,
    **rest: Any,
) -> None:
    """Search an index, and write a TREC run.

    QUERIES is a file of text, tokens or vectors, a BEIR folder, or `-` for standard input.
    With --query in its place, the hits are printed as a table: with their text if the index stores
    it, or with their best passage. Quotes, + and - in a text are ignored.

    \b
    Example:
      twogti search my.index queries.jsonl -k 1000 --method fast -o run.trec
      twogti search my.index --query "how do bees find flowers"
    """
    if bool(queries) == (query is not None):
        raise click.UsageError("give either a file of QUERIES, or --query")
    if query is not None:
        if rest["remove_query"]:
            raise click.UsageError("--remove-query goes by a query's id, so it needs QUERIES")
        rest["remove_query"] = False
    given = queries or options.one_query("1", query or "")
    with open_request(index, given, **rest) as request:
        if query is not None and as_json:
            with run_writer(output or "-", tag, as_json=True) as writer:
                writer.add("1", request.run().hits(0))
        elif query is None or output is not None:
            write_run(request, output or "-", tag=tag, as_json=as_json)
        else:
            click.echo(hit_table(request))
