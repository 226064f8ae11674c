"""Rows of delimited text. The core's `RowSplitter` splits them, as it does those of a corpus."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from twogti import _core
from twogti.errors import warn
from twogti.files.source import Source

Line = tuple[int, str]
Row = tuple[int, list[str]]

# Also Excel's note of its delimiter, and the fence of a block that was pasted from Markdown.
_COMMENT = re.compile(r"#+(\s|$)|sep=.?$|```\w*$")
_BLOCK_CHARACTERS = 1 << 18
_SAMPLED_ROWS = 50
_QUOTE_JOINS = "a quote opens on this line and closes on a later one, and the lines are read as"
_DOUBTS = {
    "joined": _QUOTE_JOINS + " one {row}{more}. If that is wrong, save it as CSV or JSONL",
    "apart": _QUOTE_JOINS + " a {row} each{more}. If that is wrong, save it as CSV or JSONL",
    "stray_quote": "a cell starts with a quote and does not end with one, so the quote is read as "
    "text{more}. Is the file cut, or written without CSV's quoting?",
    "comment": "the line starts with `# `, and is left out as a comment{more}. If it is a "
    "row, put its first cell in quotes",
}


def is_filler(line: str) -> bool:
    """Whether a line is a comment, or a spreadsheet's empty row."""
    return line[0] in '#s`,;|"' and bool(_COMMENT.match(line) or not line.strip(',;|"\t '))


def split_rows(
    source: Source, lines: Iterable[Line], separator: str, id_column: int = 0
) -> Iterator[Row]:
    """Each row with its first line, without comments, empty rows, or empty cells at its end."""
    layout = _core.TableLayout([], id_column, [], 0, separator, quote_may_be_token=True)
    held: list[Line] = []
    doubts: list[tuple[int, _core.Doubt]] = []
    room = _BLOCK_CHARACTERS
    for line in chain(lines, [None]):
        if line is not None:
            held.append(line)
            if (room := room - len(line[1])) > 0:
                continue
        found, used, doubted, error = _core.split_rows(_text(held), line is None, layout)
        yield from ((held[at][0], trimmed(cells)) for at, cells in found)
        if error:
            raise source.error(error, held[used][0])
        doubts += [(held[at][0], kind) for at, kind in doubted if kind != _core.Doubt.comment]
        del held[:used]
        room = _BLOCK_CHARACTERS + len(_text(held))  # doubling keeps a long row's time linear
    warn_of_doubts(f"{source.name}, line ", doubts)


def first_rows(lines: Iterable[Line], separator: str) -> list[list[str]]:
    """A sample to guess from. A first column that is called `#` makes no comment."""
    lines = [(number, " " * line.startswith("#\t") + line) for number, line in lines]
    layout = _core.TableLayout([], 0, [], 0, separator)
    found = _core.split_rows(_text(lines), True, layout)[0]
    return [[cell.strip(' "\r\n') for cell in cells] for _, cells in islice(found, _SAMPLED_ROWS)]


def unquoted(cell: str) -> str:
    """One cell without a spreadsheet's quotes."""
    if cell[:1] != '"' or not re.fullmatch(r'"(?:[^"]|"")*+"', cell):
        return cell
    return cell[1:-1].replace('""', '"')


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(" \n") for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def warn_of_doubts(prefix: str, doubts: list[tuple[int, _core.Doubt]], row: str = "row") -> None:
    for name, message in _DOUBTS.items():
        if lines := [line for line, kind in doubts if kind.name == name]:
            more = f", here and in {len(lines) - 1:,} more places" if lines[1:] else ""
            warn(f"{prefix}{lines[0]}: {message.format(row=row, more=more)}")


def _text(lines: Iterable[Line]) -> str:
    return "".join(f"{line}\n" for _, line in lines)
