"""`twogti copy`"""

import click

from twogti.cli import index_options


@click.command("copy")
@click.argument("index")
@index_options.output("PATH")
def command(index: str, output: str, replace: bool) -> None:
    """Copy an index safely, to back it up or to deploy it.

    It takes one whole commit while writers go on, and checks every byte. Those who search PATH see
    the old index or the new one, and never a mixture.

    \b
    Examples:
      twogti copy my.index -o backup.index
      twogti copy new.index -o live.index --replace
    """
    from twogti.store.copying import copy_index

    manifest = copy_index(index, output, replace=replace)
    click.echo(f"{click.format_filename(output)}: copied, {manifest.documents:,} in all")
