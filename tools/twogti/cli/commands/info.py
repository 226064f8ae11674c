"""`twogti info`"""

import json

import click


@click.command("info")
@click.argument("index")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with each file's checksum.")
def command(index: str, as_json: bool) -> None:
    """Show an index's counts, size and build settings.

    \b
    Example:
      twogti info my.index --json
    """
    from twogti.store.integrity import describe_index

    facts = describe_index(index)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    del facts["files"]
    facts |= facts.pop("alignment")
    kinds = facts.pop("filter_kinds")
    for name, value in facts.items():
        click.echo(f"{name.replace('_', ' '):<20}{_shown(value)}")
    for name, counts in kinds.items():
        click.echo(f"{f'filter {name}':<19} {_shown(counts)}")


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_shown(part)}" for name, part in value.items()) or "none"
    return "none" if value is None else str(value)
