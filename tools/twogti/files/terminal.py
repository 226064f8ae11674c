"""Small tables for a terminal, without the wait for pandas."""

from collections.abc import Container, Iterable, Sequence


def printable(text: str) -> str:
    """Ids and terms come from users' files, and must not drive the terminal."""
    return text if text.isprintable() else repr(text)[1:-1]


def as_cell(text: str) -> str:
    """A spreadsheet would run a name that starts like a formula, so it gets a leading quote."""
    return f"'{text}" if text.lstrip().startswith(("-", "=", "+", "@")) else text


def format_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Container[int] = ()
) -> str:
    """Columns are aligned to the right, except those numbered in `left`."""
    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if number in left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in table
    )
