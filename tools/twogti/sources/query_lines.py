"""Queries as lines of text: tables of ids and queries, and PISA's query files."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from twogti.errors import warn
from twogti.files.source import Source
from twogti.records import tables
from twogti.records.fields import QUERY_ID, canonical, find_name, shown
from twogti.records.json_records import NOT_JSON_YET
from twogti.sources.query_records import EXCLUDED, TEXT, VECTOR

FORMS = "write `id<TAB>text`, `id:terms`, JSON lines with `id` and `vector`, or TREC topics"

_SAMPLED_LINES = 200
_SAMPLED_CHARACTERS = 10_000  # of a line
_MOST_TITLES = 3
_QUERY_COLUMNS = (*VECTOR, *TEXT, "terms")
_NAME = re.compile(r"[^\d?!]{0,40}")
_NAME_OF_ID = re.compile(r"(query|question|topic|search|q)?(id|no|nr|num|number|key|name|code)\.?")
_NAME_OF_TEXT = re.compile("query|question|text|search|keyword|title|topic|string")
_BARE_ID = re.compile(r"[^\s:,;\d]*\d[^\s:,;]* *")
_PISA_ID = re.compile(r"\s*([^\s:,;]+) ?:")
_CSV_ID = re.compile(r'\s*(?:"[^"]*"|[^\s,;]*(?: id| no\.?| number)?) ?([,;])', re.IGNORECASE)
_NUMERALS = re.compile(r"[0-9 \t]+")


class QueryLines(NamedTuple):
    """Each record has an `id` and a `text`, and may have other fields."""

    records: Iterator[tuple[int, dict[str, str]]]
    is_pisa: bool = False
    has_ids: bool = True


class _Columns(NamedTuple):
    id: int = 0
    text: int = 1
    width: int = 2
    excluded: int | None = None


def read_query_lines(source: Source, *, is_pisa: bool = False) -> QueryLines:
    """Tells the form from the first lines, unless `is_pisa` says it."""
    lines = tables.varied_lines(source)
    head: list[tables.Line] = []
    sample: list[str] = []
    for entry in lines:
        head.append(entry)
        if not tables.is_filler(entry[1]):
            sample.append(entry[1][:_SAMPLED_CHARACTERS])
            if len(sample) == _SAMPLED_LINES:
                break
    lines = chain(head, lines)
    if not is_pisa and any(re.match(r'\s*\{\s*"\w+"\s*:', line) for line in sample[:2]):
        raise source.error(NOT_JSON_YET, head[0][0])
    if sample and not is_pisa:
        titles = _titles(source, sample)
        if (delimiter := _delimiter(sample[titles:])) is not None:
            if delimiter == "\t":
                _warn_if_all_numerals(source, sample)
                rows = tables.tab_rows(lines)
            else:
                rows = tables.csv_rows(source, lines, delimiter)
            return QueryLines(_table_records(source, islice(rows, titles, None), delimiter))
        _check_pisa_guess(source, sample)
    has_ids = all(map(_PISA_ID.match, sample))
    return QueryLines(_pisa_records(lines), is_pisa=True, has_ids=has_ids)


def _titles(source: Source, sample: list[str]) -> int:
    """How many lines stand above the table, such as a sheet's title."""
    for at, line in enumerate(sample[: _MOST_TITLES + 1]):
        cells = [cell.strip(' "') for cell in re.split("[\t,;]", line.rstrip('\t,;" '))]
        if len(cells) > 1 and None not in _named(cells):
            return at
        starts_with_id = _BARE_ID.fullmatch(re.split("[ :]", cells[0])[0])
        if len(cells) > 1 and at and starts_with_id and " " not in cells[0]:
            _warn(source, f"{shown(sample[0].strip())} is taken for a title, and left out")
            return at
        if starts_with_id or "\t" in line.rstrip():
            break
    return 0


def _delimiter(sample: list[str]) -> str | None:
    """What parts a table's id from its query; None for PISA's lines."""
    if any("\t" in line for line in sample):
        first = next(line for line in sample if not _BARE_ID.fullmatch(line))
        if "\t" in first or not (_PISA_ID.match(first) or _CSV_ID.match(first)):
            return None if _tabs_part_terms(sample) else "\t"
    # A query with no terms may be a bare id, which shows no form.
    rows = [line for line in sample if not _BARE_ID.fullmatch(line)]
    if not rows or _PISA_ID.match(rows[0]):
        return None
    # One comma in a file of bare questions does not make it a table.
    most_have_ids = 2 * sum(bool(_CSV_ID.match(row)) for row in rows) > len(rows)
    if (mark := _CSV_ID.match(rows[0])) and (most_have_ids or '"' in "".join(rows)):
        return mark[1]
    # A header's names may hold spaces.
    second = _CSV_ID.match(rows[1]) if len(rows) > 1 else None
    return second[1] if second and second[1] in rows[0] and re.search(r"\d", second[0]) else None


def _tabs_part_terms(sample: list[str]) -> bool:
    """PISA takes a tab for a space, so `5<TAB>8<TAB>9` has three terms and no id."""
    firsts = [line.partition("\t")[0] for line in sample]
    if all(map(_NUMERALS.fullmatch, sample)) and any(" " in first.strip() for first in firsts):
        return True
    if any(" " in line.strip() or '"' in line for line in sample):
        return False
    ids = {match[1] for first in firsts if (match := _PISA_ID.match(first))}
    if len(ids) == len(sample) and all(map(_BARE_ID.fullmatch, ids)):
        return True
    distinct = len(set(firsts)) == len(firsts)
    if all(map(_NUMERALS.fullmatch, sample)):
        return not distinct or any("\t" not in line or len(line.split()) > 2 for line in sample)
    widths = {len(line.split()) for line in sample}
    has_header = _named(sample[0].split("\t"))[0] is not None
    ragged = max(widths) > 2 or any("\t" not in line for line in sample)
    return ragged and not has_header and not any(map(_BARE_ID.fullmatch, firsts))


def _warn_if_all_numerals(source: Source, sample: list[str]) -> None:
    """Two columns of numerals may be PISA's terms, unless the first counts up."""
    if all(re.fullmatch(r"[0-9]{1,20}\t[0-9]+", line) for line in sample):
        ids = [int(line.partition("\t")[0]) for line in sample]
        if ids[0] > 1 or ids != list(range(ids[0], ids[0] + len(ids))):
            _warn(
                source,
                "the first column is read as the queries' ids; if both columns are terms, as in "
                "PISA's files, say --query-format pisa",
            )


def _check_pisa_guess(source: Source, sample: list[str]) -> None:
    """PISA's lines need no ids, so almost any text would pass for them."""
    bare = [line for line in sample if not _PISA_ID.match(line)]
    if not bare:
        return
    if not all(map(_NUMERALS.fullmatch, bare)) and _start_with_ids(bare):
        raise source.error(
            f"{shown(bare[0])} seems to start with an id; put a tab after it. For lines without "
            "ids, say --query-format pisa"
        )
    _warn(
        source,
        f"lines such as {shown(bare[0])} have no id, so they are numbered by their place from 0, "
        "blank lines included, as in PISA. For ids of your own, write `id<TAB>text`",
    )


def _start_with_ids(lines: list[str]) -> bool:
    firsts = [line.split()[0] for line in lines]
    return len(set(firsts)) == len(firsts) and all(map(_BARE_ID.fullmatch, firsts))


def _pisa_records(lines: Iterable[tables.Line]) -> Iterator[tuple[int, dict[str, str]]]:
    for number, line in lines:
        if tables.is_filler(line):
            continue
        if named := _PISA_ID.match(line):
            query_id, line = named[1], line[named.end() :]
        else:
            query_id = str(number - 1)
        yield number, {"id": query_id, "text": line.replace("\t", " ").strip(" ")}


def _table_records(
    source: Source, rows: Iterator[tables.Row], delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    head = list(islice(rows, _SAMPLED_LINES))
    header = _header(source, [cells for _, cells in head])
    columns = header or _Columns()
    if header:
        del head[0]
    elif all(len(cells) > 2 for _, cells in head):
        _warn(
            source,
            "every row has over two columns, and all after the id are read as the query; to "
            "choose, add a header row that names `id` and `text`",
        )
    for line, cells in chain(head, rows):
        if len(cells) == 1 and " " in cells[0]:
            mark = "a tab" if delimiter == "\t" else f"`{delimiter}`"
            raise source.error(f"{shown(cells[0])} is one column; put {mark} after the id", line)
        if len(cells) > columns.width:
            if columns.text != columns.width - 1:
                raise source.error(
                    f"{len(cells)} columns where the header has {columns.width}; put quotes "
                    "around the query",
                    line,
                )
            joint = " " if delimiter == "\t" else f"{delimiter} "
            cells[columns.text :] = [
                tables.unquoted(joint.join(filter(None, cells[columns.text :])))
            ]
        cells += [""] * (columns.width - len(cells))
        if not header and " " in cells[0]:
            raise source.error(
                f"the first column holds {shown(cells[0])}, which has whitespace; if that is an "
                "id, add the header row `id<TAB>text`",
                line,
            )
        record = {"id": cells[columns.id], "text": cells[columns.text]}
        if columns.excluded is not None:
            record[EXCLUDED[0]] = cells[columns.excluded]
        yield line, record


def _named(names: list[str]) -> tuple[int | None, int | None]:
    """The columns of the id and of the query, where they have their usual names."""
    return find_name(names, QUERY_ID), find_name(names, _QUERY_COLUMNS)


def _header(source: Source, rows: list[list[str]]) -> _Columns | None:
    """The columns that the first row names, or None if it is a query."""
    names, body = [name[:_SAMPLED_CHARACTERS] for name in rows[0]], rows[1:]
    id_at, text_at = _named(names)
    excluded = find_name(names, EXCLUDED)
    if id_at is not None and text_at is not None:
        return _Columns(id_at, text_at, len(names), excluded)
    if len(names) < 2 or not all(map(_NAME.fullmatch, names)):
        return _Columns() if id_at == 0 else None
    spelled = list(map(canonical, names))
    if id_at is None:
        id_at = next((at for at, name in enumerate(spelled) if _NAME_OF_ID.fullmatch(name)), None)
    # Ids nearly always hold a digit, and no name here does.
    ids = ["".join(cells[id_at or 0 :][:1]) for cells in body]
    if id_at != 0 and not (ids and all(re.search(r"\d", written) for written in ids)):
        return None
    is_sure = id_at is not None or text_at is not None
    if not is_sure and 0 < len(names[0]) < 3:  # more likely an id than a name
        return None
    id_at = id_at or 0
    others = [at for at in range(len(names)) if at != id_at and names[at]]
    if text_at is None or text_at == id_at:
        likely = [at for at in others if _NAME_OF_TEXT.search(spelled[at])] or others
        text_at = max(likely, key=lambda at: sum(len("".join(row[at : at + 1])) for row in body))
        is_sure = is_sure and len(likely) == 1
    if not is_sure:
        _warn(
            source,
            f"the first row is taken for a header, with ids under {shown(names[id_at])} and "
            f"queries under {shown(names[text_at])}; to be sure, name them `id` and `text`",
        )
    return _Columns(id_at, text_at, len(names), excluded)


def _warn(source: Source, message: str) -> None:
    warn(f"{source.name}: {message}")
