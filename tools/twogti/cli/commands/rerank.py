from typing import Any

import click

from twogti.cli import search_options as options
from twogti.cli.session import open_request
from twogti.search.rerank import rerank
from twogti.sources.run_writer import run_writer
from twogti.sources.runs import read_run


@click.command()
@click.argument("index")
@click.argument("queries")
@click.argument("run")
@click.option("-k", type=int, help="Hits to keep for each query.  [default: all]")
@options.scoring
@options.passages
@options.reading
@options.threads
@options.writing
def command(
    index: str,
    queries: str,
    run: str,
    k: int | None,
    output: str | None,
    tag: str,
    as_json: bool,
    **rest: Any,
) -> None:
    """Score the documents of a run, and rank them again.

    \b
    Example:
      twogti rerank my.index queries.jsonl bm25.trec -o reranked.trec
    """
    with run_writer(output or "-", tag, as_json=as_json) as writer:
        candidates = read_run(run, text_encoding=rest["text_encoding"], ordered=False)
        with open_request(index, queries, **rest) as request:
            results = rerank(request, candidates, k=k)
        writer.add_native(results.query_ids, results.rankings)
