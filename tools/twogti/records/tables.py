"""Rows of delimited text, as scripts write them and as spreadsheets save them.

These are the tables of queries, runs, judgements and ids, which are held in memory whole.
"""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby, islice

from twogti.errors import InputError
from twogti.files import limits
from twogti.files.source import Source, StrPath, open_source
from twogti.records.fields import DOCUMENT_ID, QUERY_ID, find_name, is_number

Line = tuple[int, str]
Row = tuple[int, list[str]]
Block = tuple[Sequence[int], Sequence[Sequence[str]]]  # rows of one width: their lines and columns

# Also Excel's note of its delimiter, and the fence of a block that was pasted from Markdown.
_COMMENT = re.compile(r"#+(\s|$)|sep=.$|```\w*$")
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_OPEN_CELL = re.compile(r'(?:^|\t)"(?:[^"\t]|"")*+$')
_INSIDE_CELL = re.compile(r'(?:[^"\t]|"")*+')
_END_OF_CELL = re.compile(r'(?:[^"\t]|"")*+"(?=\t|$)')
_FIELD = re.compile(r"[^ \t]+")
_NTCIR_GRADE = re.compile(r"L\d+")
_MOST_HEADINGS = 5
_BLOCK_LINES = 2048
_WINDOW_LINES = 100_000
_FEWEST_DISTINCT_LINES = 200  # in a window; pretty-printed JSON repeats many


@contextmanager
def open_held(path: StrPath, text_encoding: str | None) -> Iterator[Source]:
    """Opens a file whose content will be held in memory."""
    with open_source(path, text_encoding=text_encoding) as source:
        if source.plain_path is None:
            # Unpacking is far quicker than parsing, so meet the limit on it first.
            source.peek(limits.FREE_UNPACKED_BYTES + 1)
        yield source


def error_at(source: Source, cause: str, place: int) -> InputError:
    """An error at a line of a text file, or at a row of a binary one."""
    if source.binary_form:
        return InputError(f"{source.name}, row {place}: {cause}")
    return source.error(cause, place)


def varied_lines(source: Source) -> Iterator[Line]:
    """The lines that are not blank. A file that only repeats a few would take minutes to read."""
    hashes = set()
    for count, line in enumerate(source.lines(), 1):
        hashes.add(hash(line[1]))
        if count % _WINDOW_LINES == 0:
            if len(hashes) < _FEWEST_DISTINCT_LINES:
                raise source.error(
                    f"the {_WINDOW_LINES:,} lines up to here only repeat {len(hashes):,} lines; "
                    "is this the right file? If so, remove the repeats",
                    line[0],
                )
            hashes.clear()
        yield line


def is_filler(line: str) -> bool:
    """Whether a line is a comment, or a spreadsheet's empty row."""
    return line[0] in '#s`,;"' and bool(_COMMENT.match(line) or not line.strip(',;"\t '))


def unquoted(cell: str) -> str:
    """A tab-separated cell without a spreadsheet's quotes. A `"` on its own is a token."""
    if not cell.startswith('"') or not _QUOTED.fullmatch(cell):
        return cell
    inner = cell[1:-1]
    if '""' not in inner and "\n" not in inner and (inner.startswith(" ") or inner.endswith(" ")):
        return cell
    return inner.replace('""', '"')


def tab_rows(lines: Iterable[Line]) -> Iterator[Row]:
    """Rows whose quoted cells may span lines. A stray quote is text, which `csv` cannot allow."""
    remaining = iter(lines)
    ahead: deque[Line] = deque()
    while entry := ahead.popleft() if ahead else next(remaining, None):
        number, line = entry
        if is_filler(line):
            continue
        last = line
        while '"' in last and _OPEN_CELL.search(last) and (rest := _rest_of_cell(ahead, remaining)):
            line, last = "\n".join([line, *rest]), _END_OF_CELL.sub("", rest[-1], count=1)
        yield number, _trimmed([unquoted(cell) for cell in line.split("\t")])


def _rest_of_cell(ahead: deque[Line], remaining: Iterator[Line]) -> list[str]:
    """The lines up to an open cell's closing quote. None are taken if a new row comes first."""
    seen = []
    while entry := ahead.popleft() if ahead else next(remaining, None):
        seen.append(entry)
        if _END_OF_CELL.match(entry[1]):
            return [line for _, line in seen]
        if not _INSIDE_CELL.fullmatch(entry[1]):
            break
    ahead.extendleft(reversed(seen))
    return []


def csv_rows(source: Source, lines: Iterable[Line], delimiter: str) -> Iterator[Row]:
    """Rows by the rules of CSV, where a quoted cell may span lines."""
    numbers: list[int] = []

    def texts() -> Iterator[str]:
        for number, line in lines:
            if numbers or not is_filler(line):  # inside a cell, nothing is a comment
                numbers.append(number)
                yield line + "\n"

    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_BYTES))
    try:
        for cells in csv.reader(texts(), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield numbers[0], _trimmed(cells)
            numbers.clear()
    except csv.Error as error:
        raise source.error(f"not valid CSV ({error}); check the quotes", numbers[0]) from None


def is_value(cell: str) -> bool:
    """Whether a cell could be a score, a rank or a grade. NTCIR writes grades as L0, L1, ..."""
    return is_number(cell) or bool(_NTCIR_GRADE.fullmatch(cell))


def value_blocks(source: Source) -> tuple[list[str] | None, Iterator[Block]]:
    """The header and the rows of a table that has a number in each row.

    Spaces, tabs, commas or semicolons part the cells. Lines of titles above it are left out.
    """
    rest = varied_lines(source)
    head = list(islice(_without_comments(rest), _MOST_HEADINGS + 1))
    start = _first_row([line for _, line in head])
    if start == len(head):
        return None, iter(())
    first, lines = head[start][1], chain(head[max(start - 1, 0) :], rest)
    delimiter = max(";,", key=first.count)
    words = _FIELD.findall(re.sub(f" *{delimiter} *", delimiter, first))
    is_csv = len(first.split(delimiter)) >= 3 and (
        len(words) < 3 or ("\t" not in first and not any(map(is_value, words[2:])))
    )
    if is_csv:
        rows = csv_rows(source, _without_comments(lines), delimiter)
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


def _first_row(lines: list[str]) -> int:
    """How many lines are titles or the header. A damaged row must not pass for one of those."""
    for at, line in enumerate(lines):
        if any(_is_header(re.split(marks, line.replace('"', ""))) for marks in ("[\t,;]", " +")):
            return at + 1
    return next((at for at, line in enumerate(lines) if re.search(r"\d", line)), 0)


def _is_header(cells: list[str]) -> bool:
    has_names = all(
        find_name(cells, names) is not None for names in ((*QUERY_ID, "query"), DOCUMENT_ID)
    )
    return has_names and not any(map(is_value, cells))


def _tab_width(first: str) -> int:
    """How many cells the first row has if tabs alone part them, so that ids may hold spaces."""
    [(_, cells)] = tab_rows([(0, first)])
    spaces_part_cells = any(re.match(r"(\S+ +)?Q?0( |$)", cell) for cell in cells if " " in cell)
    return 0 if spaces_part_cells or not any(map(is_value, cells)) or len(cells) < 3 else len(cells)


def _spaced_rows(lines: Iterable[Line], tab_width: int) -> Iterator[Row]:
    for number, line in lines:
        cells = line.split() if line.isascii() else _FIELD.findall(line)
        if tab_width and (" " in line or len(cells) != tab_width):
            tabbed = _trimmed(line.split("\t"))
            cells = tabbed if len(tabbed) == tab_width else cells
        yield number, [unquoted(cell) for cell in cells] if '"' in line else cells


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(" \n") for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells
