"""How a table of documents is laid out: its separator, its header row, and what each column is."""

import re
from dataclasses import dataclass
from itertools import chain

from twogti import _core
from twogti.files.source import Source
from twogti.records import fields
from twogti.records.cells import Line, first_rows, is_filler
from twogti.records.document_fields import Content, text_parts
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import canonical, find_name, shown, spelling_in
from twogti.records.headers import HeaderRule, named_header, usual_words

_IDS = ("id", *fields.DOCUMENT_ID, *fields.OTHER_IDS)
_VECTORS = (*fields.VECTORS, *fields.OTHER_VECTORS)
_TEXTS: tuple[str, ...] = ("title", *fields.BODIES, "document", "doc", "passagetext", "query")
_TEXTS += tuple(map(canonical, fields.EXPANSIONS))
_CONTENTS = (*_TEXTS, *_VECTORS, *fields.OTHER_TEXTS)
_NAME = re.compile(r"(?!(.* ){4})([^\W\d]|[#@])[\w .:#/()-]{0,39}|")
_HEADER = HeaderRule(_IDS, _CONTENTS, _NAME, leans_to_header=True)
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class TableLayout:
    names: list[str]
    id_column: int
    content_columns: list[int]
    header_lines: int
    separator: str  # a space stands for PISA's `id text`
    has_header: bool

    def native(self) -> _core.TableLayout:
        columns = self.names, self.id_column, self.content_columns
        return _core.TableLayout(*columns, self.header_lines, self.separator)


def table_layout(source: Source, content: Content, options: DocumentOptions) -> TableLayout:
    """Works it out from the first lines, and warns of any guess that could be wrong."""
    lines, columns = source.first_lines(), _Columns(source, content, options)
    if header := named_header(
        source, lines, columns.are_known, separators=" ,;|", tabs_mean_rows=True
    ):
        return columns.by_header(*header)
    skipped = sum(number for number, line in lines[:1] if re.fullmatch("sep=.", line))
    lines = [line for line in lines if not is_filler(line[1]) or line[1].startswith("#\t")]
    separator = _separator(source, lines)
    rows = first_rows(lines, separator) or [[""]]
    if separator != " " and _HEADER.is_header(source, rows, separator):
        _warn_of_doubtful_header(source, rows[0], lines[0][0])
        return columns.by_header(separator, rows[0], lines[0][0])
    _warn_of_odd_ids(source, rows, separator)
    names = ["id", "vector" if content == "vector" else "text"]
    names += [f"column{n}" for n in range(3, len(rows[0]) + 1)]
    read = [*range(1, 2 if content == "vector" else len(names))]
    if len(names) == 4 and re.match("https?://", rows[0][1]):  # as MS MARCO's documents are
        names, read = ["id", "url", "title", "body"], [2, 3]
    id_column = names.index(options.id_field) if options.id_field in names else 0
    read = columns.named(names) or [column for column in read if column != id_column] or [0]
    return TableLayout(names, id_column, read, skipped, separator, has_header=False)


@dataclass(frozen=True)
class _Columns:
    """Chooses columns by their names."""

    source: Source
    content: Content
    options: DocumentOptions

    def are_known(self, names: list[str]) -> bool:
        id_column = self._id(names)
        known, named = self.options.known, [self.options.id_field, *self._named()]
        if self.options.schema and self.options.schema.named:
            named += {*known.id, *known.vector, *chain(*known.text)} - {*_IDS, *_CONTENTS}
        has_usual = id_column is not None and bool(self._usual(names, id_column))
        return len(names) > 1 and (has_usual or any(name in names for name in named))

    def by_header(self, separator: str, names: list[str], line: int) -> TableLayout:
        id_column = self._id(names)
        if id_column is None:
            id_column = self._likely_id(names)
            self.source.warn(
                f"line {line} is read as a header row, and the ids as those of column "
                f"{id_column + 1}, {shown(names[id_column])}; --id-field names the ids' column",
            )
        others = [i for i, name in enumerate(names) if name and name != names[id_column]]
        chosen = self.named(names) or self._usual(names, id_column) or others
        if not chosen:
            raise self.source.error(f"it has no column but the ids', {shown(names[id_column])}")
        chosen = chosen[:1] if self.content == "vector" else chosen
        for column in [id_column, *chosen[: self.content == "vector"]]:
            if names[column] and names.count(names[column]) > 1:
                self.source.warn(f"of its columns named {shown(names[column])}, the first is read")
        names = [name or f"column{number}" for number, name in enumerate(names, 1)]
        return TableLayout(names, id_column, chosen, line, separator, has_header=True)

    def named(self, names: list[str]) -> list[int]:
        """The columns that an option asks for."""
        if missing := [name for name in self._named() if not spelling_in(names, [name])]:
            raise self.source.error(f"it has no column {missing[0]!r}, only {', '.join(names)}")
        return _all_called(names, [[name] for name in self._named()])

    def _named(self) -> list[str]:
        vector = [*filter(None, [self.options.vector_field])]
        return {"text": self.options.text_names, "vector": vector}.get(self.content, [])

    def _id(self, names: list[str]) -> int | None:
        return find_name(
            names, filter(None, (self.options.id_field, *self.options.known.id, *_IDS))
        )

    def _likely_id(self, names: list[str]) -> int:
        """The one column with a name such as `review_id`, or else the first that is not text."""
        taken = [*_CONTENTS, *self._named()]
        free = [i for i, name in enumerate(names) if not spelling_in(taken, [name])]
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
        """The columns that the index has, or else all that have a usual name."""
        known, is_vector = self.options.known, self.content == "vector"
        if is_vector and (found := _all_called(names, [known.vector])):
            return found
        if not is_vector and any(spelling_in(names, part) for part in known.text):
            return _all_called(names, text_parts(names, self.options))
        usual = _VECTORS if is_vector else _TEXTS
        found = [i for i, name in enumerate(names) if i != id_column and canonical(name) in usual]
        return sorted(found, key=lambda column: canonical(names[column]) != "title")


def _all_called(names: list[str], parts: list[list[str]]) -> list[int]:
    """For each part, every column that has the best of its names."""
    best = [spelling_in(names, part) for part in parts]
    return [column for wanted in best for column, name in enumerate(names) if name == wanted]


def _separator(source: Source, numbered: list[Line]) -> str:
    lines = [line for _, line in numbered]
    if not lines or "\t" in lines[0] or 2 * sum("\t" in line for line in lines) > len(lines):
        return "\t"
    words = [word for line in lines for word in line.split(None, 1)[:1]]
    has_spaces = any(" " in line.strip() for line in lines)
    if has_spaces and all(_DIGIT.search(word) and not re.search("[,;|]", word) for word in words):
        return " "
    if mark := re.match(r'\s*(?:"[^"]*"|[^\s,;|]*)([,;|])', lines[0]):
        return mark[1]
    for separator in ",;|":
        widths = {len(row) for row in first_rows(numbered, separator)}
        if len(widths) == 1 and widths != {1}:
            return separator
    if len(set(words)) < len(words) or not has_spaces:
        raise source.error(
            f"expected an id and text with a tab between them, not {shown(lines[0])}; "
            "a corpus is JSONL, Parquet, CSV, or lines of an id and its text",
            1,
        )
    return " "


def _warn_of_doubtful_header(source: Source, names: list[str], line: int) -> None:
    """A word such as `doc` may name the ids' column, or be the first document's id."""
    column = find_name(names, _IDS)
    if column is None or canonical(names[column]).endswith(("id", "no")):
        return
    others = names[:column] + names[column + 1 :]
    if find_name(others, _CONTENTS) is None:
        source.warn(
            f"line {line} is read as a header row. If it is a document, put a header row above it",
        )


def _warn_of_odd_ids(source: Source, rows: list[list[str]], separator: str) -> None:
    ids = [row[0] for row in rows]
    if separator == "\t":
        are_odd = usual_words(rows, slice(1)) > max(2, usual_words(rows))
    else:
        are_odd = not all(map(_DIGIT.search, ids))
    if are_odd:
        part = "word" if separator == " " else "cell"
        source.warn(
            f"the first {part} of each line, such as {shown(ids[0])}, is read as its id. If it is "
            "not, put an id and a tab before each line",
        )
