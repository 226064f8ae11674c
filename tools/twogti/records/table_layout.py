"""How a table of documents is laid out: its separator, its header row, and what each column is."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

from twogti.errors import warn
from twogti.files.source import Source
from twogti.records import document_fields as names_of
from twogti.records.document_fields import Content
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import DOCUMENT_ID, canonical, find_name, shown

_IDS = ("id", *DOCUMENT_ID, *names_of.OTHER_IDS)
_VECTORS = (*names_of.VECTORS, *names_of.OTHER_VECTORS)
_TEXTS: tuple[str, ...] = ("title", *names_of.BODIES, "document", "doc", "passagetext", "query")
_TEXTS += tuple(map(canonical, names_of.EXPANSIONS))

_LINES_ABOVE_A_HEADER = 20  # a title, a date, Excel's `sep=;`
_SAMPLED_ROWS = 50
_NAME = re.compile(r"([^\W\d]|[#@])[\w .:#/()-]{0,39}|")
_NUMBERED_NAME = re.compile(r"(?i)(|_?c|col|column|field)[ _]?\d\d?")  # as pandas and Spark give
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class TableLayout:
    separator: str  # a space stands for PISA's `id text`
    names: list[str]
    id_column: int
    content_columns: list[int]
    header_lines: int


def table_layout(source: Source, content: Content, options: DocumentOptions) -> TableLayout:
    """Works it out from the first lines, and warns of any guess that could be wrong."""
    lines = _head_lines(source)
    named = options.text_names if content == "text" else []
    named = [options.vector_field] if content == "vector" and options.vector_field else named
    columns = _Columns(source, content, options.id_field, named)
    for number, line in enumerate(lines[:_LINES_ABOVE_A_HEADER], 1):
        separator = "\t" if "\t" in line else max(" ,;|", key=lambda c: c != " " and line.count(c))
        [cells] = _rows([line], separator) or [[]]
        if columns.are_known(cells):
            return columns.layout(separator, cells, number)
        if separator == "\t" and sum(map(bool, cells)) > 1:
            break
    skipped = next((i for i, line in enumerate(lines) if _has_content(line)), 0)
    lines = lines[skipped:]
    separator = _separator(source, [line for line in lines if _has_content(line)])
    first, *rest = _rows(lines, separator) or [[""]]
    if separator != " " and _is_header(source, first, rest, separator):
        _warn_of_doubtful_header(source, first, skipped + 1)
        return columns.layout(separator, first, skipped + 1)
    _warn_of_odd_ids(source, [first, *rest], separator)
    # MS MARCO's documents are id, URL, title and body.
    if len(first) == 4 and re.match("https?://", first[1]):
        return columns.layout(separator, ["id", "url", "title", "body"], skipped)
    more = [f"column{n}" for n in range(3, len(first) + 1)]
    names = ["id", "vector" if content == "vector" else "text", *more]
    return columns.layout(separator, names, skipped, read_all=True)


def first_row(source: Source) -> list[str]:
    """Its cells by any separator, to see whether a name is among them."""
    line = next(filter(_has_content, _head_lines(source)), "")
    return [cell.strip(' "') for cell in re.split("[\t,;|]", line)]


@dataclass(frozen=True)
class _Columns:
    """Chooses columns by their names."""

    source: Source
    content: Content
    id_field: str | None
    named: list[str]

    def are_known(self, names: list[str]) -> bool:
        id_column = self._id(names)
        has_named = self.id_field in names or any(name in names for name in self.named)
        has_usual = id_column is not None and bool(self._usual(names, id_column))
        return len(names) > 1 and (has_usual or has_named)

    def layout(
        self, separator: str, names: list[str], header_lines: int, *, read_all: bool = False
    ) -> TableLayout:
        id_column = self._id(names)
        if id_column is None:
            id_column = self._likely_id(names)
            _warn(
                self.source,
                f"line {header_lines} is read as a header row, and the ids as those of column "
                f"{id_column + 1}, {shown(names[id_column])}; --id-field names the ids' column",
            )
        others = [i for i, name in enumerate(names) if i != id_column and name]
        if missing := [name for name in self.named if name not in names]:
            raise self.source.error(f"it has no column {missing[0]!r}, only {', '.join(names)}")
        chosen = [names.index(name) for name in self.named]
        chosen = chosen or (others if read_all else self._usual(names, id_column) or others)
        if not chosen:
            raise self.source.error(f"it has no column but the ids', {shown(names[id_column])}")
        names = [name or f"column{number}" for number, name in enumerate(names, 1)]
        chosen = chosen[:1] if self.content == "vector" else chosen
        return TableLayout(separator, names, id_column, chosen, header_lines)

    def _id(self, names: list[str]) -> int | None:
        return names.index(self.id_field) if self.id_field in names else find_name(names, _IDS)

    def _likely_id(self, names: list[str]) -> int:
        """The one column with a name such as `review_id`, or else the first that is not text."""
        texts = (*_TEXTS, *_VECTORS, *names_of.OTHER_TEXTS)
        free = [i for i, n in enumerate(names) if canonical(n) not in texts and n not in self.named]
        if not free:
            raise self.source.error(
                f"it has no ids, only the columns {', '.join(names)}; add a column `id`, or name "
                "one with --id-field"
            )
        by_name = [i for i in free if re.search(r"([-_ .][Ii]d|[a-z]Id|ID)$", names[i])]
        # pandas writes its row numbers first, without a name.
        skips = len(names) > 2 and not names[0] and 1 in free
        return by_name[0] if len(by_name) == 1 else 1 if skips else free[0]

    def _usual(self, names: list[str], id_column: int) -> list[int]:
        usual = _VECTORS if self.content == "vector" else _TEXTS
        found = [i for i, name in enumerate(names) if i != id_column and canonical(name) in usual]
        return sorted(found, key=lambda column: canonical(names[column]) != "title")


def _head_lines(source: Source) -> list[str]:
    text = source.peek_text()
    lines = re.split(r"\r\n?|\n" if source.cr_ends_lines() else r"\r*\n", text.lstrip("\ufeff"))
    return lines[:-1] or lines if len(text) > 1 << 13 else lines  # the last may be cut


def _has_content(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not re.fullmatch("sep=.", line)


def _rows(lines: Sequence[str], separator: str) -> list[list[str]]:
    """The first rows, roughly: this is a sample to guess from, and nothing is indexed from it."""
    if separator in " \t":
        rows = (line.split("\t") if separator == "\t" else line.split(None, 1) for line in lines)
    else:
        texts = (re.sub("[\r\0]", " ", line) + "\n" for line in lines)
        rows = (row for row in csv.reader(texts, delimiter=separator, skipinitialspace=True))
    cells = ([cell.strip(' "\r\n') for cell in row] for row in rows)
    return list(islice(filter(any, cells), _SAMPLED_ROWS))


def _separator(source: Source, lines: list[str]) -> str:
    if not lines or "\t" in lines[0] or 2 * sum("\t" in line for line in lines) > len(lines):
        return "\t"
    words = [word for line in lines for word in line.split(None, 1)[:1]]
    has_spaces = any(" " in line.strip() for line in lines)
    if has_spaces and all(_DIGIT.search(word) and not re.search("[,;|]", word) for word in words):
        return " "
    if mark := re.match(r'\s*(?:"[^"]*"|[^\s,;|]*)([,;|])', lines[0]):
        return mark[1]
    for separator in ",;|":
        widths = {len(row) for row in _rows(lines, separator)}
        if len(widths) == 1 and widths != {1}:
            return separator
    if len(set(words)) < len(words) or not has_spaces:
        raise source.error(
            f"expected an id and text with a tab between them, not {shown(lines[0])}; "
            "a corpus is JSONL, Parquet, CSV, or lines of an id and its text",
            1,
        )
    return " "


def _is_header(source: Source, first: list[str], rest: list[list[str]], separator: str) -> bool:
    """Whether a first row without the usual names is a header all the same."""
    if len(first) < 2:
        return False
    are_names = all(_NAME.fullmatch(cell) and cell.count(" ") < 4 for cell in first)
    are_names = are_names and any(first[1:]) and not _DIGIT.search(first[0])
    if all(map(_NUMBERED_NAME.fullmatch, filter(None, first))) and rest:
        numbers = [int(re.sub(r"\D", "", cell)) for cell in first if cell]
        if len(numbers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)]):
            return True
    if (
        are_names
        and find_name(first, (*_IDS, *_TEXTS, *_VECTORS, *names_of.OTHER_TEXTS)) is not None
    ):
        return True
    shapes = {_shape(row[0]) for row in rest}
    are_numbered = bool(rest) and all("0" in shape for shape in shapes)
    if are_names and (are_numbered or separator != "\t" or not first[0]):
        return True
    is_short = bool(rest) and _most_words(first) < median_high(map(_most_words, rest))
    is_odd = are_numbered and _shape(first[0]) not in shapes
    is_odd = is_odd and ("0" not in _shape(first[0]) or (len(shapes) == 1 and is_short))
    if (are_names and is_short) or is_odd:
        _warn(
            source,
            f"the first row, {shown(separator.join(first))}, is read as a document. If it is a "
            "header row, name its columns with --id-field and --text-fields",
        )
    return False


def _warn_of_doubtful_header(source: Source, names: list[str], line: int) -> None:
    """A word such as `doc` may name the ids' column, or be the first document's id."""
    column = find_name(names, _IDS)
    if column is None or canonical(names[column]).endswith(("id", "no")):
        return
    others = names[:column] + names[column + 1 :]
    if find_name(others, (*_TEXTS, *_VECTORS, *names_of.OTHER_TEXTS)) is None:
        _warn(
            source,
            f"line {line} is read as a header row. If it is a document, put a header row above it",
        )


def _warn_of_odd_ids(source: Source, rows: list[list[str]], separator: str) -> None:
    ids = [row[0] for row in rows]
    if separator == "\t":
        are_odd = median_high(len(cell.split()) for cell in ids) > max(
            2, median_high(map(_most_words, rows))
        )
    else:
        are_odd = not all(map(_DIGIT.search, ids))
    if are_odd:
        part = "word" if separator == " " else "cell"
        _warn(
            source,
            f"the first {part} of each line, such as {shown(ids[0])}, is read as its id. If it is "
            "not, put an id and a tab before each line",
        )


def _shape(docid: str) -> str:
    return re.sub(r"\d+", "0", docid)


def _most_words(row: list[str]) -> int:
    return max((len(cell.split()) for cell in row[1:]), default=0)


def _warn(source: Source, message: str) -> None:
    warn(f"{source.name}: {message}")
