"""Writes a study's results: CSV files, tables, figures, and one page that holds them all."""

import html
import json
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from twogti.experiment import markup
from twogti.experiment.design import Study, file_name
from twogti.experiment.figures import Plot, comparison_plots, group_plots, weight_plot
from twogti.experiment.guide import guide
from twogti.experiment.machine import hardware, versions
from twogti.experiment.markup import Table, text_table
from twogti.experiment.results import (
    Outcome,
    average_frame,
    query_class_frame,
    results_frame,
)
from twogti.experiment.tables import comparison_table, group_tables, overview_tables
from twogti.files.output import atomic_directory, atomic_text

_INPUT_COLUMNS = ("collection", "role", "source", "checksum")
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 1340px; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 2em; border-bottom: 2px solid #1a1a1a; }
h3 { margin: 1.8em 0 .4em; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .5em; text-align: right; }
td:not(.text) { white-space: nowrap; }
td small { display: inline-block; min-width: 3.3em; color: #666; font-size: 11px; }
p { max-width: 62em; }
.wide + .wide { margin-top: .8em; }
th { border-bottom: 1px solid #1a1a1a; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f4f4f4; }
sup { color: #b04000; line-height: 0; }
figure { margin: 1.5em 0; }
svg { width: 100%; min-width: 800px; max-width: 1150px; height: auto; }
.text { text-align: left; }
td.text:nth-child(n+3) { overflow-wrap: anywhere; }
.note { color: #555; font-size: 13px; margin: .4em 0; }
.wide, figure, pre { overflow-x: auto; }
"""


def report_files(study: Study, output: Path) -> list[Path]:
    names = ["results.csv", "query_classes.csv", "tables.md", "tables.tex", "report.html"]
    names += ["record.json", "figures", *["average.csv"] * study.average]
    return [output / name for name in names]


def write_report(
    study: Study, outcomes: list[Outcome], checksums: Sequence[Sequence[str]], output: Path
) -> None:
    """`checksums` has, for each input, the cells of `_INPUT_COLUMNS`."""
    average = average_frame(outcomes) if study.average else None
    sections: list[tuple[str, list[Table | Plot | str]]] = [
        ("Overview", [*_left_out(study), *overview_tables(outcomes, average)]),
        *_comparisons(outcomes),
        *((outcome.title, list(_parts(outcome))) for outcome in outcomes),
    ]
    tables = [part for _, parts in sections for part in parts if isinstance(part, Table)]
    plots = [part for _, parts in sections for part in parts if isinstance(part, Plot)]
    sections[0][1][:0] = guide(outcomes)  # for the page alone: a paper explains itself
    facts = _facts(study)
    inputs = [dict(zip(_INPUT_COLUMNS, row, strict=True)) for row in checksums]
    record = {**facts, "inputs": inputs, "left out": study.left_out, "config": study.config}
    sections.append(("Record", [*_record_tables(facts, checksums)]))
    texts = {
        "record.json": json.dumps(record, indent=2, ensure_ascii=False, default=str) + "\n",
        "results.csv": markup.to_csv(results_frame(outcomes)),
        "query_classes.csv": markup.to_csv(query_class_frame(outcomes)),
        "tables.md": "\n".join(
            [f"# {markup.markdown_text(study.title)}\n", *map(markup.to_markdown, tables)]
        ),
        "tables.tex": "\n".join([r"% Needs \usepackage{graphicx}.", *map(markup.to_latex, tables)]),
        "report.html": _page(study, sections),
    }
    if average is not None:
        texts["average.csv"] = markup.to_csv(average)
    for name, text in texts.items():
        with atomic_text(output / name) as file:
            file.write(text)
    with atomic_directory(output / "figures", replace=True) as folder:
        for plot in plots:
            (folder / f"{file_name(plot.title)}.svg").write_text(plot.svg, "utf-8")
            (folder / f"{file_name(plot.title)}.pdf").write_bytes(plot.pdf)


def _left_out(study: Study) -> Iterator[Table]:
    if study.left_out:
        yield text_table("Left out", ["name", "why"], study.left_out.items())


def _comparisons(outcomes: list[Outcome]) -> Iterator[tuple[str, list[Table | Plot | str]]]:
    for outcome in outcomes:
        if len(peers := outcome.peers) > 1 and outcome is peers[0]:
            title = f"{outcome.title} and the collections compared with it"
            yield title, [comparison_table(title, peers), *comparison_plots(title, peers)]


def _parts(outcome: Outcome) -> Iterator[Table | Plot | str]:
    collection = outcome.collection
    if collection.workload is not None:
        yield "A synthetic collection: its relevance figures say nothing about real models."
    if collection.note:
        yield collection.note
    for group in collection.groups:
        yield from group_tables(outcome, group)
        yield from group_plots(outcome, group)
    if outcome.query_set is collection.query_sets[0]:
        yield weight_plot(outcome)


def _facts(study: Study) -> dict[str, str]:
    timing = (
        f"each query's median of {study.passes} passes after a warm-up ({study.plain_passes} for "
        "the plain times); the settings of one depth take turns"
    )
    return {
        "written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "engine": study.engine,
        "engine of the plain times": study.plain_engine,
        "timing": f"one thread; {timing}",
        **hardware(),
        **versions(),
    }


def _record_tables(facts: dict[str, str], checksums: Sequence[Sequence[str]]) -> Iterator[Table]:
    yield text_table("Hardware and versions", ["item", "value"], facts.items())
    note = (
        "A file's checksum is its SHA-256. That of a folder is the SHA-256 of its files' checksums."
    )
    yield text_table("Inputs", _INPUT_COLUMNS, checksums, note)


def _page(study: Study, sections: list[tuple[str, list[Table | Plot | str]]]) -> str:
    title = html.escape(study.title)
    links, body = [], []
    for number, (heading, parts) in enumerate(sections):
        links.append(f'<a href="#part{number}">{html.escape(heading)}</a>')
        body += [f'<h2 id="part{number}">{html.escape(heading)}</h2>', *map(_html, parts)]
    config = html.escape(json.dumps(study.config, indent=2, ensure_ascii=False, default=str))
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">",
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
        f"<nav>{' · '.join(links)}</nav>",
        *body,
        f"<details><summary>The config</summary><pre>{config}</pre></details>\n</html>\n",
    ]
    return "\n".join(lines)


def _html(part: Table | Plot | str) -> str:
    if isinstance(part, Table):
        return markup.to_html(part)
    if isinstance(part, str):
        return f"<p>{html.escape(part)}</p>"
    # Inside HTML, SVG needs neither its prologue nor its namespaces.
    opening, _, rest = part.svg[part.svg.index("<svg") :].partition(">")
    opening = re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening)
    return f'<figure>{opening} role="img" aria-label="{html.escape(part.title)}">{rest}</figure>'
