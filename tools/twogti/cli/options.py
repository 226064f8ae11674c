"""Options that unrelated commands share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import click

from twogti.errors import InputError

_Command = TypeVar("_Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


text_encoding = click.option(
    "--text-encoding",
    metavar="NAME",
    help="The encoding of input that is not UTF-8 or UTF-16, such as cp1252.",
)

remove_query = click.option(
    "--remove-query/--keep-query",
    default=None,
    help="Leave out the document that has the query's own id, as is usual for ArguAna and Quora. "
    "[default: keep it, and warn if many queries find themselves]",
)


def writing(tag: str) -> Callable[[Any], Any]:
    """The options of a command that writes a run. `tag` is the default."""
    output = click.option(
        "-o", "--output", metavar="RUN", help="The run to write.  [default: standard output]"
    )
    name = click.option("--tag", default=tag, show_default=True, help="The run's last column.")
    as_json = click.option(
        "--json", "as_json", is_flag=True, help="Write JSON lines, whose ids may hold spaces."
    )
    return lambda command: output(name(as_json(command)))


def query_files(help: str) -> Callable[[Any], Any]:
    return click.option("--queries", metavar="FILE", multiple=True, help=help)


def joined_queries(paths: Sequence[str], text_encoding: str | None) -> Mapping[str, Any] | None:
    """The queries of all the files of `query_files`, or None without any."""
    if not paths:
        return None
    from twogti.sources.query_objects import gather

    joined = gather(paths[0], text_encoding)
    for path in paths[1:]:
        more = gather(path, text_encoding)
        if (again := next((key for key in more if key in joined), None)) is not None:
            raise InputError(f"{path}: the query id {again!r} is in an earlier --queries file too")
        joined.update(more)
    return joined
