"""`twogti serve`"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from twogti.search.settings import builtin_presets
from twogti.serving.limits import Limits


def _limit(name: str, help: str) -> Callable[[Any], Any]:
    default = getattr(Limits, name)
    return click.option(
        f"--{name.replace('_', '-')}", default=default, show_default=True, help=help
    )


@click.command()
@click.argument("index")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    default=8000,
    help="0 takes a free port.  [default: 8000]",
)
@click.option(
    "--api-key",
    metavar="KEY",
    envvar="TWOGTI_API_KEY",
    help="Requests must send this key. Prefer TWOGTI_API_KEY, which other users cannot see.",
)
@click.option("--no-api-key", is_flag=True, help="Let other machines in without a key.")
@click.option(
    "--allow-host",
    metavar="NAME",
    multiple=True,
    help="Answer to this Host header too, as behind a proxy; may be repeated.",
)
@click.option(
    "--keep-alive",
    type=click.IntRange(1),
    metavar="SECONDS",
    default=5,
    help="How long an idle connection stays open. Make it longer than a proxy's.  [default: 5]",
)
@click.option("--encoder", metavar="MODEL", help="Encodes text queries, in place of the index's.")
@click.option(
    "--model",
    type=click.Choice(list(builtin_presets()["models"])),
    help="The kind of model behind the index, which sets guided methods' defaults.",
)
@click.option("--threads", type=int, help="Searches at a time.  [default: one for each core]")
@_limit("max_body", "The most bytes in a request's body.")
@_limit("max_k", "The most hits for a query.")
@_limit("max_terms", "The most terms in a query.")
@_limit("max_batch", "The most queries in a batch.")
@_limit("max_pending", "The most requests that may run or wait. More are refused.")
@_limit("timeout", "The seconds after which a request is stopped.")
def command(index: str, **options: Any) -> None:
    """Serve an index over HTTP, with a search page.

    The server only reads the index, and picks up what is added or deleted meanwhile.

    \b
    Example:
      twogti serve my.index --port 8000
      curl localhost:8000/search -d '{"query": "how do bees find flowers"}'
    """
    from twogti.serving.server import serve

    limits = Limits(**{field.name: options.pop(field.name) for field in fields(Limits)})

    def announce(address: str) -> None:
        click.echo(f"Serving {index} at {address}", err=True)

    serve(index, limits=limits, announce=announce, **options)
