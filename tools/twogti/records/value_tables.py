"""Tables that have a number in each row, as runs and judgements do. Spaces may part the cells."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice

from twogti.files.source import Source
from twogti.records.cells import Line, Row, first_rows, is_filler, split_rows, trimmed, unquoted
from twogti.records.fields import DOCUMENT_ID, QUERY_ID, find_name, is_number
from twogti.records.headers import named_header
from twogti.records.reader import varied_lines

Block = tuple[Sequence[int], Sequence[Sequence[str]]]  # rows of one width: their lines and columns

_FIELD = re.compile(r"[^ \t]+")
_NTCIR_GRADE = re.compile(r"L\d+")
_MOST_HEADINGS = 5
_BLOCK_LINES = 256  # few enough to stay in the processor's cache


def is_value(cell: str) -> bool:
    """Whether a cell could be a score, a rank or a grade. NTCIR writes grades as L0, L1, ..."""
    return is_number(cell) or bool(_NTCIR_GRADE.fullmatch(cell))


def value_blocks(source: Source) -> tuple[list[str] | None, Iterator[Block]]:
    """The header and the rows of a table that has a number in each row.

    Spaces, tabs, commas, semicolons or `|` part the cells. Lines of titles above it are left out.
    """
    rest = varied_lines(source)
    head = list(islice(_without_comments(rest), _MOST_HEADINGS + 1))
    start = _first_row(source, head)
    if start == len(head):
        return None, iter(())
    first, lines = head[start][1], chain(head[max(start - 1, 0) :], rest)
    delimiter = max(";,|", key=first.count)
    words = _FIELD.findall(re.sub(f" *[{delimiter}] *", delimiter, first))
    is_csv = len(first.split(delimiter)) >= 3 and (
        len(words) < 3 or ("\t" not in first and not any(map(is_value, words[2:])))
    )
    if is_csv:
        rows = split_rows(source, _without_comments(lines), delimiter)
        return next(rows)[1] if start else None, _blocks(rows)
    tab_width = _tab_width(first)
    header = next(_spaced_rows(lines, tab_width))[1] if start else None
    return header, _spaced_blocks(lines, tab_width)


def _without_comments(lines: Iterable[Line]) -> Iterator[Line]:
    """trec_eval takes any line that starts with # for a comment; we keep one that may be a row."""
    for number, line in lines:
        if not is_filler(line) and (line[0] != "#" or any(map(is_number, line.split()[2:]))):
            yield number, line


def _blocks(rows: Iterable[Row]) -> Iterator[Block]:
    for _, alike in groupby(rows, lambda row: len(row[1])):
        while block := list(islice(alike, _BLOCK_LINES)):
            numbers, cells = zip(*block, strict=True)
            yield numbers, list(zip(*cells, strict=True))


def _spaced_blocks(lines: Iterator[Line], tab_width: int) -> Iterator[Block]:
    """A run has millions of plain lines. Many of those are split in one call."""
    while block := list(islice(lines, _BLOCK_LINES)):
        numbers, texts = zip(*block, strict=True)
        text = "\0 " + " \0 ".join(texts)  # a NUL, which no line holds, is a cell before each row
        cells = text.split()
        step = len(cells) // len(texts)
        is_even = len(cells) == step * len(texts) and set(cells[::step]) == {"\0"}
        is_plain = text.isascii() and not any(map(text.__contains__, ('"', "\0 #", "\0 ,", "\0 ;")))
        by_tabs = not tab_width or (step == tab_width + 1 and " " not in "".join(texts))
        if is_even and is_plain and by_tabs and step > 3:
            yield numbers, [cells[at::step] for at in range(1, step)]
        else:
            yield from _blocks(_spaced_rows(_without_comments(block), tab_width))


def _first_row(source: Source, lines: list[Line]) -> int:
    """How many lines are titles or the header. A damaged row must not pass for one of those."""
    if header := named_header(
        source, lines, lambda cells: _is_header(cells) or _is_header(" ".join(cells).split())
    ):
        return sum(number <= header.line for number, _ in lines)
    return next((at for at, (_, line) in enumerate(lines) if re.search(r"\d", line)), 0)


def _is_header(cells: list[str]) -> bool:
    has_names = all(
        find_name(cells, names) is not None for names in ((*QUERY_ID, "query"), DOCUMENT_ID)
    )
    return has_names and not any(map(is_value, cells))


def _tab_width(first: str) -> int:
    """How many cells the first row has if tabs alone part them, so that ids may hold spaces."""
    cells = trimmed(next(iter(first_rows([(0, first)], "\t")), []))
    spaces_part_cells = any(re.match(r"(\S+ +)?Q?0( |$)", cell) for cell in cells if " " in cell)
    return 0 if spaces_part_cells or not any(map(is_value, cells)) or len(cells) < 3 else len(cells)


def _spaced_rows(lines: Iterable[Line], tab_width: int) -> Iterator[Row]:
    for number, line in lines:
        cells = line.split() if line.isascii() else _FIELD.findall(line)
        if tab_width and (" " in line or len(cells) != tab_width):
            tabbed = trimmed(line.split("\t"))
            cells = tabbed if len(tabbed) == tab_width else cells
        yield number, [unquoted(cell) for cell in cells] if '"' in line else cells
