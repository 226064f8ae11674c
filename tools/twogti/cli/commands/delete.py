"""`twogti delete`"""

from typing import Any

import click

from twogti.cli import options


@click.command("delete")
@click.argument("index")
@click.argument("docids", metavar="[ID]...", nargs=-1)
@click.option(
    "--ids", metavar="FILE", multiple=True, help="A file with one document id on each line, or -."
)
@click.option(
    "--where",
    metavar="JSON",
    multiple=True,
    help="In place of ids: delete the documents whose filter fields match, as in `search --where`.",
)
@options.text_encoding
def command(
    index: str,
    docids: tuple[str, ...],
    ids: tuple[str, ...],
    where: tuple[str, ...],
    text_encoding: str | None,
) -> None:
    """Delete documents from an index, by their ids or their fields.

    Searches no longer find them. `twogti compact` frees the space that they took.

    \b
    Examples:
      twogti delete my.index d7 d12
      twogti delete my.index --ids withdrawn.txt
      twogti delete my.index --where '{"year": {"lt": 2020}}'
    """
    from twogti.indexing.writer import Writer
    from twogti.sources.id_lists import read_ids
    from twogti.store.snapshot import open_snapshot
    from twogti.store.where import parse_where

    if bool(docids or ids) == bool(where):
        raise click.UsageError(
            "name the documents: give their ids or a file of them with --ids, or else --where"
        )
    conditions: list[Any] = [*map(parse_where, where)]
    listed = read_ids(ids, schema=open_snapshot(index).schema, text_encoding=text_encoding)
    with Writer(index) as writer:
        count = writer.delete(where=conditions) if where else writer.delete([*docids, *listed])
    click.echo(f"{click.format_filename(index)}: {count:,} deleted, {len(writer):,} in all")
