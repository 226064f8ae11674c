"""`twogti eval`."""

import json
from typing import Any

import click

from twogti.cli import options as shared_options


@click.command("eval")
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "-r",
    "--qrels",
    metavar="FILE",
    required=True,
    multiple=True,
    help="Judgements, or a BEIR folder that has them; repeat to join several.",
)
@click.option(
    "-m",
    "--measure",
    "measures",
    metavar="MEASURE",
    multiple=True,
    help="As ir-measures or trec_eval names it; repeat for several. "
    "[default: RR@10, nDCG@10, R@1000]",
)
@click.option(
    "--baseline",
    metavar="RUN",
    help="Add p(MEASURE): a two-sided paired t-test against this run, uncorrected.",
)
@click.option("--per-query", is_flag=True, help="Give the measures of each judged query.")
@click.option("--json", "as_json", is_flag=True, help="Print {run: {measure: value}}.")
@shared_options.remove_query
@shared_options.text_encoding
def command(
    runs: tuple[str, ...],
    qrels: tuple[str, ...],
    measures: tuple[str, ...],
    baseline: str | None,
    per_query: bool,
    as_json: bool,
    remove_query: bool | None,
    text_encoding: str | None,
) -> None:
    """Measure runs against relevance judgements.

    The figures are those of `trec_eval -c`: ties are ordered by falling document id, and a judged
    query without hits counts as zero. A RUN of - is standard input.

    \b
    Example:
      twogti eval exact.trec fast.trec --qrels qrels.txt -m nDCG@10 -m 'R(rel=2)@1000'
      twogti eval fast.trec gti.trec --qrels qrels.txt --baseline exact.trec
    """
    from twogti.evaluation.evaluate import evaluate

    table = evaluate(
        runs,
        qrels,
        measures,
        baseline=baseline,
        per_query=per_query,
        remove_query=remove_query,
        text_encoding=text_encoding,
    )
    if not as_json:
        formats: Any = {name: "{:.4g}".format for name in table if str(name)[2:-1] in table}
        shown: Any = {"float_format": "{:.4f}".format, "formatters": formats, "na_rep": "-"}
        click.echo(table.to_string(**shown, index_names=False))
    elif per_query:
        runs_rows = table.groupby("run", sort=False)
        by_run = {str(run): rows.droplevel("run").to_dict("index") for run, rows in runs_rows}
        click.echo(json.dumps(by_run, indent=2))
    else:
        rows = table.astype(object).where(table.notna(), None)  # JSON has no NaN
        click.echo(json.dumps(rows.to_dict("index"), indent=2))
