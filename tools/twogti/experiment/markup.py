"""Tables as Markdown, LaTeX, HTML and CSV. Every cell and title is text, and is escaped."""

import html
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from twogti.files.terminal import as_cell

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\, these would start its argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "–": "--",
}
# A page 1,400 pixels wide has room for this many characters of a table, padding included.
_PAGE_CHARACTERS = 150
_PADDING_CHARACTERS = 2
_WRAPPED_CHARACTERS = 30


class Cell(NamedTuple):
    text: str
    mark: str = ""  # set as a superscript
    noise: str = ""  # follows the text, less boldly

    @property
    def whole(self) -> str:
        return f"{self.text} {self.noise}".strip()


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: int = 1  # the first ones, aligned to the left
    note: str = ""


def text_table(
    title: str, header: Sequence[str], rows: Iterable[Iterable[str]], note: str = ""
) -> Table:
    return Table(title, header, [list(map(Cell, row)) for row in rows], len(header), note)


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", " ".join(text.split()))
    return html.escape(escaped, quote=False)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()))


def to_markdown(table: Table) -> str:
    def cell(cell: Cell) -> str:
        return markdown_text(cell.whole) + (f"<sup>{cell.mark}</sup>" if cell.mark else "")

    rule = ["---" if at < table.text_columns else "---:" for at in range(len(table.header))]
    rows = [map(markdown_text, table.header), rule, *(map(cell, row) for row in table.rows)]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = [f"## {markdown_text(table.title)}", lines, markdown_text(table.note)]
    return "\n\n".join(filter(None, parts)) + "\n"


def to_latex(table: Table) -> str:
    def cell(cell: Cell) -> str:
        mark = rf"\textsuperscript{{{latex_text(cell.mark)}}}" if cell.mark else ""
        return latex_text(cell.whole) + mark

    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    caption = latex_text(f"{table.title}. {table.note}")
    lines = [
        r"\begin{table*}",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        r"\resizebox{\ifdim\width>\textwidth\textwidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        " & ".join(map(latex_text, table.header)) + r" \\",
        r"\hline",
        *(" & ".join(map(cell, row)) + r" \\" for row in table.rows),
        r"\hline",
        r"\end{tabular}}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def to_html(table: Table) -> str:
    """A table that is too wide for the page continues below, with its first columns again."""
    blocks = "".join(_html_block(table, columns) for columns in _column_blocks(table))
    note = f"<p class=note>{html.escape(table.note)}</p>" if table.note else ""
    return f"<h3>{html.escape(table.title)}</h3>\n{blocks}{note}"


def _column_blocks(table: Table) -> list[list[int]]:
    def width(at: int) -> int:
        cells = [len(row[at].whole + row[at].mark) for row in table.rows]
        longest = max([*cells, *map(len, table.header[at].split())], default=0)
        return min(longest, _WRAPPED_CHARACTERS) + _PADDING_CHARACTERS

    names = list(range(min(table.text_columns, len(table.header))))
    values = range(len(names), len(table.header))
    room = max(_PAGE_CHARACTERS - sum(map(width, names)), _PAGE_CHARACTERS // 3)
    total = sum(map(width, values))
    # Even blocks read better than a full one and a stub.
    share = total / max(1, math.ceil(total / room))
    blocks, used = [names.copy()], 0
    for at in values:
        if used >= share or used + width(at) > room:
            blocks.append(names.copy())
            used = 0
        blocks[-1].append(at)
        used += width(at)
    return blocks


def _html_block(table: Table, columns: list[int]) -> str:
    def row(tag: str, cells: Sequence[Cell]) -> str:
        inner = "".join(
            f"<{tag}{' class=text' * (at < table.text_columns)}>{html.escape(cells[at].text)}"
            + (f"<sup>{html.escape(cells[at].mark)}</sup>" if cells[at].mark else "")
            + (
                f"<small>{html.escape(cells[at].noise)}</small>"
                if tag == "td" and at in noisy
                else ""
            )
            + f"</{tag}>"
            for at in columns
        )
        return f"<tr>{inner}</tr>\n"

    noisy = {at for at in columns if any(cells[at].noise for cells in table.rows)}
    head = row("th", [Cell(name) for name in table.header])
    body = "".join(row("td", cells) for cells in table.rows)
    return f"<div class=wide><table>\n<thead>{head}</thead>\n<tbody>{body}</tbody></table></div>"


def to_csv(frame: pd.DataFrame) -> str:
    cells = frame.apply(pd.Series.map, args=(lambda v: as_cell(v) if isinstance(v, str) else v,))
    return cells.to_csv(index=False, lineterminator="\n")
