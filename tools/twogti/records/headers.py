"""Finding the header row of a table, for documents, queries, runs, judgements and ids alike."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from twogti.files.source import Source
from twogti.records.cells import Line, first_rows
from twogti.records.fields import canonical, find_name, shown

MOST_LINES_ABOVE = 20  # a title, a date, Excel's `sep=;`

_NUMBERED_NAME = re.compile(r"(?i)(|_?c|col|column|field)[ _]?\d\d?")  # as pandas and Spark give
_BUT_THE_FIRST = slice(1, None)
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
    separators: str = ",;|",
    tabs_mean_rows: bool = False,
) -> Header | None:
    """The first of the `lines` whose cells `are_known` names. Those above it are titles.

    Any words may be a row of free text, so `tabs_mean_rows` stops at the first line with cells.
    """
    for at, (number, line) in enumerate(lines[: MOST_LINES_ABOVE + 1]):
        separator = "\t" if "\t" in line else max(separators, key=line.replace(" ", "").count)
        [names] = first_rows([(0, line.removeprefix("# "))], separator) or [[]]
        if line.startswith("# ") and not any(separator in text for _, text in lines[at + 1 :][:1]):
            continue  # NumPy writes a header as a comment, but this is none
        if are_known(names):
            above = first_rows(lines[:at], separator)
            if rows := [row for row in above if len(row) == len(names) and _DIGIT.search(row[0])]:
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
        has_known = find_name(first, (*self.ids, *self.contents)) is not None
        if self.leans_to_header:
            is_likely = has_known or are_numbered or separator != "\t"
        else:
            is_likely = column is not None if has_known else column == 0
            is_likely |= are_numbered and (has_known or column is not None or len(first[0]) > 2)
        if are_names and (is_likely or not first[0]):
            return True
        is_short = bool(rest) and usual_words([first]) < usual_words(rest)
        shape, shapes = _shape(first[0]), {*map(_shape, ids)}
        is_odd = are_numbered and shape not in shapes
        is_odd = is_odd and ("0" not in shape or (len(shapes) == 1 and is_short))
        if self.leans_to_header and ((are_names and is_short) or is_odd):
            source.warn(
                f"the first row, {shown(separator.join(first))}, is read as a document. If it is a "
                "header row, name its columns with --id-field and --text-fields"
            )
        return False


def usual_words(rows: list[list[str]], cells: slice = _BUT_THE_FIRST) -> int:
    """The median, over the rows, of the most words in one of these cells."""
    counts = [max((len(cell.split()) for cell in row[cells]), default=0) for row in rows]
    return sorted(counts)[len(counts) // 2]


def _count_up(names: list[str]) -> bool:
    if not all(map(_NUMBERED_NAME.fullmatch, filter(None, names))):
        return False
    numbers = [int(re.sub(r"\D", "", name)) for name in names if name]
    return len(numbers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])


def _shape(docid: str) -> str:
    return re.sub(r"\d+", "0", docid)
