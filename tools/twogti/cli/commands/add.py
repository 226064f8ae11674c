"""`twogti add`"""

from typing import Any

import click

from twogti.cli import index_options


@click.command("add")
@click.argument("index")
@index_options.sources
@click.option(
    "--sync",
    is_flag=True,
    help="Make the index equal to the source: encode only new and changed documents, and delete "
    "those that are gone.",
)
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
def command(
    index: str, sync: bool, threads: int | None, memory: str | None, **sources: Any
) -> None:
    """Add documents to an index. One whose id is there already replaces the old.

    The sources are those of `twogti index`. Give the same kinds as when the index was built:
    vectors, text, or both. --vocab, --analyzer, --fill and --scale are rarely needed, and must
    agree with the index.

    \b
    Examples:
      twogti add my.index --learned new-vectors.jsonl --text new-texts.jsonl
      twogti add bm25.index --text new.tsv
      twogti add bm25.index --text corpus.tsv --sync
    """
    from twogti.indexing.writer import Writer

    with Writer(index, threads=threads, memory=memory, progress=True) as writer:
        if sync:
            counts = writer.sync(**sources)._asdict()
        else:
            before, count = len(writer), writer.add(**sources)
            counts = {"added": len(writer) - before, "replaced": count - len(writer) + before}
    shown = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    click.echo(f"{click.format_filename(index)}: {shown}, {len(writer):,} in all")
