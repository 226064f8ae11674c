import shutil
from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.options import remove_query
from twogti.cli.session import open_request, write_run
from twogti.files.terminal import format_table, printable
from twogti.search.documents import record_of, text_to_show
from twogti.search.results import Hit
from twogti.store.snapshot import Snapshot

_LEAST_TEXT, _WIDTH_OF_A_FILE = 40, 200  # in characters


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
    With --query in its place, the hits are printed as a table, with their text if
    the index stores it.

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
    given = queries or {"1": options.parse_query(query or "")}
    with open_request(index, given, **rest) as request:
        if query is None or output is not None or as_json:
            write_run(request, output or "-", tag=tag, as_json=as_json)
        else:
            hits = request.run().hits(0)
            click.echo(_table(hits, request.searcher.snapshot) if hits else "No hits.")


def _table(hits: list[Hit], snapshot: Snapshot) -> str:
    header = ["rank", "docid", "score"]
    rows = [[str(n), hit.docid, f"{hit.score:.10g}"] for n, hit in enumerate(hits, 1)]
    if snapshot.manifest.store:
        taken = len(format_table(header, rows).partition("\n")[0]) + 2
        room = max(_LEAST_TEXT, shutil.get_terminal_size((_WIDTH_OF_A_FILE, 0)).columns - taken)
        header.append("text")
        for row, hit in zip(rows, hits, strict=True):
            text = printable(text_to_show(record_of(snapshot, hit.docid) or {}))
            row.append(text if len(text) <= room else f"{text[: room - 3]}...")
    return format_table(header, rows, left={1, 3})
