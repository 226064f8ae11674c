"""Finding the header row of a table, for documents, queries, runs, judgements and ids alike."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

from twogti.files.source import Source
from twogti.records.cells import Line, first_rows
from twogti.records.fields import canonical, find_name, shown

MOST_LINES_ABOVE = 20  # a title, a date, Excel's `sep=;`

_NUMBERED_NAME = re.compile(r"(?i)(|_?c|col|column|field)[ _]?\d\d?")  # as pandas and Spark give
_DIGIT = re.compile(r"\d")


class Header(NamedTuple):
    separator: str
    names: list[str]
    line: int


def named_header(
    source: Source,
    lines: Sequence[Line],
    are_known: Callable[[list[str]], bool],
    *,
    tabs_mean_rows: bool = False,
) -> Header | None:
    """The first of the `lines` whose cells `are_known` names. Those above it are titles.

    Any words may be a row of free text, so `tabs_mean_rows` stops at the first line with cells.
    """
    for at, (number, line) in enumerate(lines[: MOST_LINES_ABOVE + 1]):
        separator = "\t" if "\t" in line else max(",;|", key=line.count)
        names = _cells(line.removeprefix("# "), separator)
        if line.startswith("# ") and not any(separator in text for _, text in lines[at + 1 :][:1]):
            continue  # NumPy writes a header as a comment, but this is none
        if are_known(names):
            above = (_cells(text, separator) for _, text in lines[:at] if text[0] != "#")
            if rows := [row for row in above if len(row) == len(names) > 1 and all(row)]:
                source.warn(f"{shown(separator.join(rows[0]))} is taken for a title, and left out")
            return Header(separator, names, number)
        if tabs_mean_rows and separator == "\t" and line[0] != "#" and sum(map(bool, names)) > 1:
            break
    return None


@dataclass(frozen=True)
class HeaderRule:
    """How to tell a header of unusual names from the first row of ids and their contents.

    Attributes:
        name: what the name of a column may look like.
        id_name: further names of the ids' column, as `canonical` spells them.
        leans_to_header: in doubt, a row of names is a header, or at least draws a warning.
    """

    ids: Sequence[str]
    contents: Sequence[str]
    name: re.Pattern[str]
    id_name: re.Pattern[str] | None = None
    leans_to_header: bool = False

    def id_column(self, names: list[str]) -> int | None:
        like = (
            at
            for at, n in enumerate(names)
            if self.id_name and self.id_name.fullmatch(canonical(n))
        )
        return next(like, None) if (column := find_name(names, self.ids)) is None else column

    def is_header(self, source: Source, rows: list[list[str]], separator: str) -> bool:
        first, *rest = rows
        column = self.id_column(first)
        if column == 0 and canonical(first[0]).endswith("id"):
            return True
        if len(first) < 2:
            return False
        if _count_up(first) and any(re.search(r"[^\d\s]", "".join(row)) for row in rest):
            return True
        # Ids nearly always hold a digit, and the name of their column does not.
        ids = ["".join(row[column or 0 :][:1]) for row in rest]
        are_numbered = bool(ids) and all(map(_DIGIT.search, ids))
        are_names = all(map(self.name.fullmatch, first)) and any(first[1:])
        are_names = are_names and not _DIGIT.search(first[0])
        is_known = (
            column == 0 or not first[0] or find_name(first, (*self.ids, *self.contents)) is not None
        )
        if self.leans_to_header:
            is_likely = are_numbered or separator != "\t"
        else:
            is_likely = are_numbered and (column is not None or len(first[0]) > 2)
        if are_names and (is_known or is_likely):
            return True
        is_short = bool(rest) and most_words(first) < median_high(map(most_words, rest))
        shape, shapes = _shape(first[0]), {*map(_shape, ids)}
        is_odd = are_numbered and shape not in shapes
        is_odd = is_odd and ("0" not in shape or (len(shapes) == 1 and is_short))
        if self.leans_to_header and ((are_names and is_short) or is_odd):
            source.warn(
                f"the first row, {shown(separator.join(first))}, is read as a document. If it is a "
                "header row, name its columns with --id-field and --text-fields"
            )
        return False


def most_words(row: list[str]) -> int:
    """In any cell but the first."""
    return max((len(cell.split()) for cell in row[1:]), default=0)


def _cells(line: str, separator: str) -> list[str]:
    """A space before the line keeps a column that is called `#` from making it a comment."""
    rows = first_rows([(0, " " * line.startswith("#") + line)], separator)
    return rows[0] if rows else []


def _count_up(names: list[str]) -> bool:
    if not all(map(_NUMBERED_NAME.fullmatch, filter(None, names))):
        return False
    numbers = [int(re.sub(r"\D", "", name)) for name in names if name]
    return len(numbers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])


def _shape(docid: str) -> str:
    return re.sub(r"\d+", "0", docid)
