import json
from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.options import remove_query
from twogti.cli.session import open_request
from twogti.search.explain import explain
from twogti.search.request import SearchRequest


@click.command()
@click.argument("index")
@click.argument("queries", required=False)
@click.option("--qid", metavar="ID", help="Which of the QUERIES, if there are several.")
@click.option("-q", "--query", metavar="TEXT", help="The query, as text or as a JSON vector.")
@click.option(
    "--doc",
    "--docid",
    "docids",
    metavar="ID",
    multiple=True,
    help="A document to explain; may be repeated.  [default: the first hit]",
)
@options.traversal
@options.passages
@remove_query
@options.reading
@click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, with an object for each document."
)
def command(
    index: str,
    queries: str | None,
    qid: str | None,
    query: str | None,
    docids: tuple[str, ...],
    as_json: bool,
    **rest: Any,
) -> None:
    """Show why a document got its score, or why it was missed.

    \b
    Example:
      twogti explain my.index queries.jsonl --qid 17 --doc 8412 --method fast
      twogti explain my.index --query "how do bees find flowers"
    """
    if bool(queries) == (query is not None):
        raise click.UsageError("give either a file of QUERIES, or --query")
    given = queries or options.one_query(qid or "1", query or "")
    with open_request(index, given, **rest) as request:
        request = _of_one_query(request, qid)
        docids = docids or tuple(request.run().rankings.docids()[:1])
        found = [explain(request, docid) for docid in docids]
    if as_json:
        click.echo(json.dumps([explanation.as_dict() for explanation in found], indent=2))
    else:
        click.echo("\n\n".join(map(str, found)) or "No hits.")


def _of_one_query(request: SearchRequest, qid: str | None) -> SearchRequest:
    vectors = request.queries
    if qid is None and len(vectors) == 1:
        return request
    if qid is None or qid not in vectors:
        problem = "there are several" if qid is None else f"none has the id {qid!r}"
        raise click.UsageError(
            f"of the queries, {problem}; choose one, as with --qid {next(iter(vectors))}"
        )
    return request.asking({qid: vectors[qid]})
