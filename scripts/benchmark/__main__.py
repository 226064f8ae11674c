import click

from scripts.benchmark import cliffs, encoding, first_pass, fit, paired, serving, speed, updates


@click.group(
    commands=[
        speed.command,
        paired.command,
        fit.command,
        first_pass.command,
        cliffs.command,
        encoding.command,
        updates.command,
        serving.command,
    ],
    context_settings={"show_default": True},
)
def main() -> None:
    """twogti's benchmarks. Each prints Markdown tables; run them on an idle machine."""


if __name__ == "__main__":
    main()
