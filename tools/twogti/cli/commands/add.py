"""`twogti add`"""

from typing import Any

import click

from twogti.cli import index_options


@click.command("add")
@click.argument("index")
@index_options.sources
@click.option(
    "--encode",
    is_flag=True,
    help="Make the learned side from --text, with the index's model. An index that was built with "
    "--encode does so by itself.",
)
@click.option(
    "--encoder",
    metavar="MODEL",
    help="The model for --encode, if it has moved or the index names none.",
)
@index_options.running_a_model
@index_options.weighing(is_addition=True)
@index_options.resources
@index_options.reading
def command(index: str, threads: int | None, memory: str | None, **sources: Any) -> None:
    """Add documents to an index. One whose id is there already replaces the old.

    The sources are those of `twogti index`. Give the same kinds as when the index was built:
    vectors, text, or both. --vocab, --analyzer, --fill and --scale are rarely needed, and must
    agree with the index.

    \b
    Examples:
      twogti add my.index --learned new-vectors.jsonl --text new-texts.jsonl
      twogti add bm25.index --text new.tsv
    """
    from twogti.indexing.writer import Writer

    with Writer(index, threads=threads, memory=memory, progress=True) as writer:
        before = len(writer)
        count = writer.add(**sources)
    new = len(writer) - before
    counts = f"{new:,} added, {count - new:,} replaced, {len(writer):,} in all"
    click.echo(f"{click.format_filename(index)}: {counts}")
