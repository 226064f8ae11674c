import click

from scripts.benchmark import (
    cliffs,
    encoding,
    engine,
    first_pass,
    growth,
    reading,
    serving,
    sharding,
    speed,
    startup,
    updates,
    where,
)


@click.group(
    commands=[
        speed.command,
        first_pass.command,
        cliffs.command,
        engine.command,
        startup.command,
        encoding.command,
        growth.command,
        sharding.command,
        updates.command,
        reading.command,
        where.command,
        serving.command,
    ],
    context_settings={"show_default": True},
)
def main() -> None:
    """twogti's benchmarks. Each prints Markdown tables; run them on an idle machine."""


if __name__ == "__main__":
    main()
