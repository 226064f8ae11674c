"""Queries as lines of text: tables of ids and queries, and PISA's query files."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from twogti.files.source import Source
from twogti.records.cells import Line, first_rows, is_filler, split_rows, trimmed
from twogti.records.fields import QUERY_ID, canonical, find_name, record_of, shown
from twogti.records.headers import Header, HeaderRule, named_header
from twogti.records.json_records import NOT_JSON_YET
from twogti.records.reader import varied_lines
from twogti.sources.query_records import TEXT, VECTOR

FORMS = "write `id<TAB>text`, `id:terms`, JSON lines with `id` and `vector`, or TREC topics"

_SAMPLED_LINES = 200
_SAMPLED_CHARACTERS = 10_000  # of a line
_MOST_TITLES = 3
_QUERY_COLUMNS = (*VECTOR, *TEXT, "terms")
_HEADER = HeaderRule(
    QUERY_ID,
    _QUERY_COLUMNS,
    name=re.compile(r"[^\d?!]{0,40}"),
    id_name=re.compile(r"(query|question|topic|search|q)?(id|no|nr|num|number|key|name|code)\.?"),
)
_NAME_OF_TEXT = re.compile("query|question|text|search|keyword|title|topic|string")
_BARE_ID = re.compile(r"[^\s:,;\d]*\d[^\s:,;]* *")
_PIPE_ID = re.compile(r'\s*(?:"[^"]*"|[^\s:,;|]+) ?\|')
_PISA_ID = re.compile(r"\s*([^\s:,;]+) ?:")
_CSV_ID = re.compile(r'\s*(?:"[^"]*"|[^\s,;]*(?: id| no\.?| number)?) ?([,;])', re.IGNORECASE)
_NUMERALS = re.compile(r"[0-9 \t]+")


class QueryLines(NamedTuple):
    """Each record has an `id` and a `text`, and may have other fields."""

    records: Iterator[tuple[int, dict[str, Any]]]
    is_pisa: bool = False
    has_ids: bool = True


def read_query_lines(source: Source, *, is_pisa: bool = False) -> QueryLines:
    """Tells the form from the first lines, unless `is_pisa` says it."""
    lines = varied_lines(source)
    head: list[Line] = []
    sample: list[str] = []
    for entry in lines:
        head.append(entry)
        if not is_filler(entry[1]):
            sample.append(entry[1][:_SAMPLED_CHARACTERS])
            if len(sample) == _SAMPLED_LINES:
                break
    lines = chain(head, lines)
    if not is_pisa and any(re.match(r'\s*\{\s*"\w+"\s*:', line) for line in sample[:2]):
        raise source.error(NOT_JSON_YET, head[0][0])
    if sample and not is_pisa:
        starts = [(number, line[:_SAMPLED_CHARACTERS]) for number, line in head]
        if header := named_header(source, starts, _are_known, tabs_mean_rows=True):
            return QueryLines(_table_records(source, lines, header, []))
        titles = _titles(source, sample)
        if (delimiter := _delimiter(sample[titles:])) is not None:
            _warn_if_all_numerals(source, sample)
            starts = [line for line in starts if not is_filler(line[1])][titles:]
            rows = first_rows(starts, delimiter)
            names = rows.pop(0) if rows and _HEADER.is_header(source, rows, delimiter) else []
            header = Header(delimiter, names, starts[0][0] - (not names))
            return QueryLines(_table_records(source, lines, header, rows))
        _check_pisa_guess(source, sample)
    has_ids = all(map(_PISA_ID.match, sample))
    return QueryLines(_pisa_records(lines), is_pisa=True, has_ids=has_ids)


def _titles(source: Source, sample: list[str]) -> int:
    """How many lines stand above a table without a header, such as a sheet's title."""
    for at, line in enumerate(sample[: _MOST_TITLES + 1]):
        cells = [cell.strip(' "') for cell in re.split("[\t,;]", line.rstrip('\t,;" '))]
        starts_with_id = _BARE_ID.fullmatch(re.split("[ :]", cells[0])[0])
        if len(cells) > 1 and at and starts_with_id and " " not in cells[0]:
            source.warn(f"{shown(sample[0].strip())} is taken for a title, and left out")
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
    # An id may hold a `|` too, but then every line has another mark after it.
    has_others = all(re.match(r"[\w|.-]+ ?[,;:]\S", line) for line in sample)
    if all(map(_PIPE_ID.match, sample)) and not has_others:
        return "|"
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
    has_header = find_name(sample[0].split("\t"), QUERY_ID) is not None
    ragged = max(widths) > 2 or any("\t" not in line for line in sample)
    return ragged and not has_header and not any(map(_BARE_ID.fullmatch, firsts))


def _warn_if_all_numerals(source: Source, sample: list[str]) -> None:
    """Two columns of numerals may be PISA's terms, unless the first counts up."""
    if all(re.fullmatch(r"[0-9]{1,20}\t[0-9]+", line) for line in sample):
        ids = [int(line.partition("\t")[0]) for line in sample]
        if ids[0] > 1 or ids != list(range(ids[0], ids[0] + len(ids))):
            source.warn(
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
    source.warn(
        f"lines such as {shown(bare[0])} have no id, so they are numbered by their place from 0, "
        "blank lines included, as in PISA. For ids of your own, write `id<TAB>text`",
    )


def _start_with_ids(lines: list[str]) -> bool:
    firsts = [line.split()[0] for line in lines]
    return len(set(firsts)) == len(firsts) and all(map(_BARE_ID.fullmatch, firsts))


def _pisa_records(lines: Iterable[Line]) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in lines:
        if is_filler(line):
            continue
        if named := _PISA_ID.match(line):
            query_id, line = named[1], line[named.end() :]
        else:
            query_id = str(number - 1)
        yield number, {"id": query_id, "text": line.replace("\t", " ").strip(" ")}


def _table_records(
    source: Source, lines: Iterator[Line], header: Header, sample: list[list[str]]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The rows below the `header`, which may have no names."""
    delimiter, names, text = header.separator, ["id", "text"], 1
    if header.names:
        names, text = _columns(source, trimmed(header.names), sample)
    elif all(len(trimmed(cells)) > 2 for cells in sample):
        source.warn(
            "every row has over two columns, and all after the id are read as the query; to "
            "choose, add a header row that names `id` and `text`",
        )
    below = (line for line in lines if line[0] > header.line)
    for line, cells in split_rows(source, below, delimiter, find_name(names, QUERY_ID) or 0):
        if len(cells) == 1 and " " in cells[0]:
            mark = "a tab" if delimiter == "\t" else f"`{delimiter}`"
            raise source.error(f"{shown(cells[0])} is one column; put {mark} after the id", line)
        if len(cells) > len(names):
            if text != len(names) - 1:
                raise source.error(
                    f"{len(cells)} columns where the header has {len(names)}; put quotes around "
                    "the query",
                    line,
                )
            joint = " " if delimiter == "\t" else f"{delimiter} "
            cells[text:] = [joint.join(filter(None, cells[text:]))]
        if not header.names and " " in cells[0]:
            raise source.error(
                f"the first column holds {shown(cells[0])}, which has whitespace; if that is an "
                "id, add the header row `id<TAB>text`",
                line,
            )
        yield line, record_of([*zip_longest(names, cells, fillvalue="")])


def _are_known(names: list[str]) -> bool:
    return None not in (find_name(names, QUERY_ID), find_name(names, _QUERY_COLUMNS))


def _columns(source: Source, names: list[str], rows: list[list[str]]) -> tuple[list[str], int]:
    """The header, with usual names for the ids and the queries; and the queries' column."""
    id_at, text_at = _HEADER.id_column(names), find_name(names, _QUERY_COLUMNS)
    is_sure = id_at is not None or text_at is not None
    names, id_at = (
        names + ["text"] * (len(names) == 1),
        int(text_at == 0) if id_at is None else id_at,
    )
    if text_at is None or text_at == id_at:
        others = [at for at, name in enumerate(names) if at != id_at and name]
        likely = [at for at in others if _NAME_OF_TEXT.search(canonical(names[at]))] or others
        text_at = max(likely, key=lambda at: sum(len("".join(row[at : at + 1])) for row in rows))
        is_sure = is_sure and len(likely) == 1
    if not is_sure:
        source.warn(
            f"the first row is taken for a header, with ids under {shown(names[id_at])} and "
            f"queries under {shown(names[text_at])}; to be sure, name them `id` and `text`",
        )
    usual = {} if find_name(names, QUERY_ID) == id_at else {id_at: "id"}
    usual |= {} if find_name(names, (*VECTOR, *TEXT)) == text_at else {text_at: "text"}
    return [usual.get(at, name) for at, name in enumerate(names)], text_at
