"""The command line. It parses and prints; the work is done by the packages before it."""

import importlib
import os
import pkgutil
import sys
import warnings

import click

from twogti.cli import commands
from twogti.errors import TwogtiError, TwogtiWarning, UsageError
from twogti.files.workspace import tidy_on_sigterm


class _LazyGroup(click.Group):
    """Imports only the command that runs, so that `search` never waits for pandas."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name for m in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        with tidy_on_sigterm(), warnings.catch_warnings():
            warnings.simplefilter("default", TwogtiWarning)  # each once, whatever -W says
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except UsageError as error:
                raise click.UsageError(str(error)) from None
            except TwogtiError as error:
                raise click.ClickException(str(error)) from None
            except MemoryError:
                raise click.ClickException("out of memory") from None
            except BrokenPipeError:
                # The reader has left, as `head` does; Python's last flush must not complain.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                ctx.exit(1)
            except OSError as error:
                place = f"{error.filename}: " if error.filename else ""
                raise click.ClickException(f"{place}{error.strerror or error}") from None


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="twogti")
def main() -> None:
    """Index, search and evaluate learned sparse retrieval.

    \b
    Example:
      twogti index --learned docs.ciff -o my.index
      twogti search my.index queries.jsonl -o run.trec
      twogti eval run.trec --qrels qrels.txt
    """
