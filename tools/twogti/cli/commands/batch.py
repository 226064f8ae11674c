"""`twogti batch`."""

import shlex
from typing import Any

import click
from click.core import ParameterSource

from twogti.cli import options as shared_options
from twogti.cli.commands import bench
from twogti.errors import warn

_OPTIONS = "twogti.batch.options"


class _WithOptions(click.Command):
    """Sets aside what follows `--`, which click would take for more query sets."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_OPTIONS] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def _words(_: click.Context, parameter: click.Parameter, lists: tuple[str, ...]) -> list[Any]:
    words = " ".join(lists).replace(",", " ").split()
    if lists and not words:
        raise click.BadParameter("the list is empty, so there is nothing to run")
    if parameter.name == "depths":
        return [click.INT(word, parameter) for word in words]
    return words


def _given_options(words: list[str]) -> dict[str, Any]:
    """The options of `twogti bench` that `words` set."""
    options: list[click.Parameter] = [
        p for p in bench.command.params if isinstance(p, click.Option)
    ]
    parser = shared_options.remove_query(click.Command("bench", params=options))
    parsed = parser.make_context("twogti bench", list(words))
    given = {
        name: value
        for name, value in parsed.params.items()
        if parsed.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }
    given.pop("as_json", None)
    if any([given.pop("output", None), given.pop("per_query", None)]):
        warn("a batch names its own files, so -o and --per-query after -- are left out")
    return given


@click.command("batch", cls=_WithOptions)
@click.argument("queries", metavar="QUERIES... [-- OPTION...]", nargs=-1, required=True)
@click.option(
    "-i",
    "--index",
    "indexes",
    metavar="INDEX",
    required=True,
    multiple=True,
    help="An index, or a merged PISA collection; repeat to compare several.",
)
@click.option(
    "-o", "--output", metavar="DIR", required=True, help="Gets runs/, latencies/ and table.tsv."
)
@click.option(
    "-m",
    "--methods",
    metavar="LIST",
    multiple=True,
    callback=_words,
    help="Methods, parted by spaces or commas.  [default: exact fast]",
)
@click.option(
    "-k",
    "--depths",
    metavar="LIST",
    multiple=True,
    callback=_words,
    help="Numbers of hits.  [default: 10 1000]",
)
@click.option(
    "-r",
    "--qrels",
    metavar="FILE",
    multiple=True,
    help="Judgements: once, or once for each query set.",
)
@click.option(
    "--measure",
    "measures",
    metavar="MEASURE",
    multiple=True,
    help="As for eval; repeat for several.  [default: RR@10, nDCG@10, R@1000]",
)
@click.option("-l", "--library", "use_library", is_flag=True, help="Search without the PISA tools.")
@click.pass_context
def command(
    ctx: click.Context,
    /,
    queries: tuple[str, ...],
    indexes: tuple[str, ...],
    output: str,
    methods: list[str | None],
    depths: list[int | None],
    **rest: Any,
) -> None:
    """Run query sets through the PISA tools, into one table.

    It runs every query set on every index, by every method and at every depth. The table has the
    latencies, and with -r the measures too. Each row is compared with the first one of the same
    queries and depth. OPTION... are those of `twogti bench`, and --remove-query.

    What is already done is skipped. Runs with other options are kept beside the earlier ones.

    \b
    Example:
      twogti batch -i my.index -o results -m "exact gti fast" -k 10 -r qrels.txt dev.jsonl
      twogti batch -i merged -o results dev.jsonl dl19.tsv -- --model unicoil --algorithm vbmw
    """
    from twogti.experiment.batch import BatchOptions, run_batch

    given = _given_options(words := ctx.meta[_OPTIONS])
    # A preset names its own method and depth.
    methods = [given.pop("method")] if "method" in given else methods
    depths = [given.pop("k")] if "k" in given else depths
    table = run_batch(
        indexes,
        queries,
        output,
        methods=methods or ([None] if "preset" in given else ["exact", "fast"]),
        depths=depths or ([None] if "preset" in given else [10, 1000]),
        options=BatchOptions(given, shlex.join(words)),
        tell=lambda line: click.echo(line, err=True),
        **rest,
    )
    click.echo(table, nl=False)
