"""Options that the searching commands share. Their names are those that `open_request` takes."""

from collections.abc import Callable
from typing import Any

import click

from twogti.cli import options as shared_options
from twogti.cli.options import together
from twogti.records.fields import BadField
from twogti.search.queries import QUERY_FORMATS
from twogti.search.settings import ALGORITHMS, builtin_presets
from twogti.sources.pruning import RULES
from twogti.sources.queries_by_id import QueriesById
from twogti.sources.query_objects import as_query
from twogti.sources.query_records import Query, query_of
from twogti.store.where import parse_where


def _flag(name: str, help: str) -> Callable[[Any], Any]:
    """None when absent, so that a preset's value stands."""
    return click.option(name, is_flag=True, default=None, help=help)


def _parse_wheres(_: click.Context, __: click.Parameter, written: tuple[str, ...]) -> object:
    return [parse_where(text) for text in written] or None


scoring = together(
    click.option(
        "--method",
        type=click.Choice(list(builtin_presets()["methods"])),
        help="exact gives the true top k by the learned weights, and approximate most of it, "
        "sooner. linear mixes a little BM25 into the score. accurate and fast also let BM25 decide "
        "what to skip (2GTI). gt, gti and r2 are the 2GTI paper's baselines.  "
        "[default: exact, or bm25 on an index of BM25 alone]",
    ),
    click.option(
        "--model",
        type=click.Choice(list(builtin_presets()["models"])),
        help="The kind of model that made the index. It sets the defaults of --beta and --gamma. "
        "[default: splade]",
    ),
    click.option("--preset", metavar="FILE", help="Settings written by `twogti tune`."),
    click.option("--gamma", type=float, help="BM25's share in the final score, 0 to 1."),
    click.option("--prune", metavar="RULE", help=f"Drop a query's lighter terms: {RULES}."),
)

traversal = together(
    click.option("-k", type=int, help="Hits for each query.  [default: 10]"),
    scoring,
    click.option(
        "--alpha", type=float, help="BM25's share in choosing which documents to visit, 0 to 1."
    ),
    click.option(
        "--beta",
        type=float,
        help="BM25's share in choosing when to give up on a visited document, 0 to 1.",
    ),
    click.option(
        "--factor",
        type=float,
        help="Multiplies the score that a document must promise in order not to be skipped. "
        "Above 1 skips more, and may miss hits.  [default: 1]",
    ),
    click.option(
        "--effort",
        type=float,
        help="How hard the approximate method looks, above 0 and up to 1. Lower is faster, and 1 "
        "is exact.  [default: 0.75]",
    ),
    _flag(
        "--complete",
        "Score every hit in full. Otherwise a method that BM25 guides may give a partial score.",
    ),
    click.option(
        "--allow",
        metavar="FILE",
        multiple=True,
        help="Find only these documents: an id on each line. Given again, those of either file.",
    ),
    click.option(
        "--deny", metavar="FILE", multiple=True, help="Never find these; may be repeated."
    ),
    click.option(
        "--where",
        metavar="JSON",
        multiple=True,
        callback=_parse_wheres,
        help="""Find only documents whose filter fields match, as in
        '{"lang": "fr", "tag": ["a", "b"], "year": {"gte": 2020, "lt": 2025}}'. Given again, all
        must hold.""",
    ),
)

query_format = click.option(
    "--query-format",
    type=click.Choice(QUERY_FORMATS),
    default="auto",
    help="Whether the queries are raw text or an encoder's tokens. pisa reads the file as PISA "
    "does, where a line needs no id.  [default: auto]",
)

maxp_separator = click.option(
    "--maxp-separator",
    metavar="TEXT",
    help="What follows the document's id in a passage's id, as in doc#3.  [default: #]",
)

passages = together(
    click.option(
        "--maxp/--no-maxp",
        default=None,
        help="Rank k documents, each by its best passage.  [default: only if the index was built "
        "with --passages]",
    ),
    _flag(
        "--regroup", "Like --maxp, but give the documents of the top k passages, as in the paper."
    ),
    maxp_separator,
)

threads = click.option(
    "--threads", type=int, help="How many threads search.  [default: one for each core]"
)

reading = together(
    query_format,
    click.option(
        "--encoder", metavar="MODEL", help="Encodes text queries, in place of the index's model."
    ),
    shared_options.text_encoding,
)

searching = together(
    traversal,
    click.option(
        "--algorithm",
        type=click.Choice(ALGORITHMS),
        help="auto (the default) is twogti's fast engine. The others are the textbook algorithms.",
    ),
    passages,
    reading,
    click.option(
        "--cache",
        metavar="SIZE",
        help="The most memory for the aids to search that an index does not store.  [default: 2G]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Search the shards on this Dask cluster."),
    _flag("--via-pisa", "Export the index, and search it with the tools of `twogti pisa`."),
    click.option(
        "--pisa-dir",
        metavar="DIR",
        help="Like --via-pisa, and keep the export in DIR for next time.",
    ),
)

writing = shared_options.writing(tag="twogti")


def one_query(query_id: str, written: str) -> QueriesById[Query]:
    """The value of `--query`, a JSON vector or else text, as a set that needs no reader."""
    query: Query = written
    if written.lstrip().startswith('{"'):
        try:
            if isinstance(query := query_of(written.strip()), str):
                raise BadField("not a JSON vector, which ends in }")
        except BadField as error:
            raise click.BadParameter(str(error), param_hint="--query") from None
    return QueriesById().holding({query_id: as_query(query, "--query")})
