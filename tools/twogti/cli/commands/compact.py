"""`twogti compact`"""

import click

from twogti.cli import index_options


@click.command("compact")
@click.argument("index")
@click.option(
    "--approximate/--no-approximate",
    default=None,
    help="Add, or remove, what fast approximate search needs.  [default: as it is]",
)
@index_options.resources
def command(index: str, approximate: bool | None, threads: int | None, memory: str | None) -> None:
    """Rewrite an index after additions and deletions.

    It merges the parts that were added, frees the space of deleted documents, and brings BM25's
    statistics up to date. Searches go on meanwhile. The disk needs room for a second copy.

    \b
    Example:
      twogti compact my.index
    """
    from twogti.indexing.writer import Writer

    with Writer(index, threads=threads, memory=memory, progress=True) as writer:
        writer.compact(approximate=approximate)
    click.echo(f"{click.format_filename(index)}: compacted, {len(writer):,} in all")
