"""`twogti info`"""

import json
from typing import Any

import click

from twogti.cli import options


@click.command("info")
@click.argument("index")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with each file's checksum.")
@options.query_files(
    "Also give these queries' FLOPS, the terms in a document and a query, and the lists' lengths."
)
@options.text_encoding
def command(index: str, as_json: bool, queries: tuple[str, ...], text_encoding: str | None) -> None:
    """Show an index's counts, size and build settings.

    \b
    Example:
      twogti info my.index --json
      twogti info my.index --queries queries.jsonl
    """
    from twogti.store.integrity import describe_index

    facts = describe_index(index)
    if not as_json:
        del facts["files"]
        facts |= facts.pop("alignment")
    if (given := options.joined_queries(queries, text_encoding)) is not None:
        from twogti.evaluation.sparsity import sparsity

        facts |= sparsity(index, given)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    kinds = facts.pop("filter_kinds")
    if cells := facts.pop("cells"):
        facts |= _lines_on_cells(cells)
    elif facts["approximate"]:
        facts["cells"] = "of an older format, and unused until `twogti compact`"
    for role, fields in facts.pop("schema").get("sources", {}).items():
        text = [name for part in fields["text"] for name in part]
        read = {"id": fields["id"], "vector": fields["vector"], "text": text}
        if parts := [f"{what}: {_shown(names)}" for what, names in read.items() if names]:
            facts[f"{role} source"] = "; ".join(parts)
    for name, value in facts.items():
        click.echo(f"{name.replace('_', ' '):<20}{_shown(value)}")
    for name, counts in kinds.items():
        click.echo(f"{f'filter {name}':<19} {_shown(counts)}")


def _lines_on_cells(cells: dict[str, Any]) -> dict[str, str]:
    lines = {
        "cells": f"{cells['members']:.1%} of the postings are members, "
        f"and {cells['reachable']:.1%} of a sample's top 10"
    }
    for row in cells["efforts"]:
        depths = row["reached_at"]
        how = f"which cells reached at k = {_shown(depths)}" if depths else "so search is exact"
        lines[f"effort {row['effort']:g}"] = f"aims at {row['recall']:.0%} of the hits, {how}"
    return lines


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_shown(part)}" for name, part in value.items()) or "none"
    return "none" if value is None else str(value)
