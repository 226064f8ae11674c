"""JSON objects from lines, from an array, or pretty-printed one after another."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from twogti.files import limits
from twogti.files.source import Source
from twogti.records.fields import record_of, shown

Record = dict[str, Any]

NOT_JSON_YET = "JSON follows this line, which is not JSON; remove it"

_COMMENT_BEFORE_JSON = re.compile(r'(\s*+)(?:(?://|#|```)[^\t\n]*+\n\s*+)++\[?\s*+\{\s*+"')
_BETWEEN_RECORDS = re.compile(r"[\s,]*")
_TOO_DEEP = f"the JSON is nested deeper than the limit of {limits.MAX_JSON_DEPTH} levels"


class Numeral(str):
    """A JSON number as written, so that the id 1.10 or 1e5 stays itself."""


def refuse_comment_before_json(source: Source) -> None:
    """Read as a table, such a file would fail with a misleading cause, or not at all."""
    if found := _COMMENT_BEFORE_JSON.match(source.peek_text()):
        raise source.error(NOT_JSON_YET, found[1].count("\n") + 1)


def json_records(source: Source, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, Record]]:
    """Each object in the source's `lines`, with the line on which it starts."""
    for number, line in lines:
        text = line.strip()
        if text[0] == "{":
            try:
                record, end = _decode(source, text, 0, number)
            except json.JSONDecodeError as error:
                if error.pos < len(text):
                    raise _invalid(source, error, number, number) from None
            else:
                if end == len(text):
                    yield number, record
                    continue
        yield from _spread_records(source, _joined(chain([(number, line)], lines)))


def first_record(source: Source) -> Record:
    """Without consuming it. It is empty if it is faulty: the core's parser will then say how."""
    head = source.peek_text(1 << 20)
    try:
        return dict(json.JSONDecoder().raw_decode(head, head.index("{"))[0])
    except (ValueError, RecursionError):
        return {}


def _joined(lines: Iterable[tuple[int, str]]) -> str:
    """The lines as one text, in which each keeps its number."""
    text = io.StringIO()
    last = 1
    for number, line in lines:
        text.write("\n" * (number - last) + line)
        last = number
    return text.getvalue()


def _spread_records(source: Source, text: str) -> Iterator[tuple[int, Record]]:
    position = counted = 0
    line = 1
    in_array = False
    while (gap := _BETWEEN_RECORDS.match(text, position)) and (position := gap.end()) < len(text):
        line += text.count("\n", counted, position)
        counted = position
        if text[position] == ("]" if in_array else "["):
            in_array = not in_array
            position += 1
        elif text[position] == "{":
            try:
                record, position = _decode(source, text, position, line)
            except json.JSONDecodeError as error:
                raise _invalid(source, error, line, error.lineno) from None
            yield line, record
        else:
            found = shown(text[position : position + 30])
            raise source.error(f"found {found}; each record must be a JSON object, {{...}}", line)
    if in_array:
        raise source.error("the JSON array has no closing ]; is the file cut short?", line)


def _invalid(source: Source, error: json.JSONDecodeError, start: int, line: int) -> Exception:
    place = f"column {error.colno}" if line == start else f"line {line}, column {error.colno}"
    cause = error.msg.removesuffix(" at")
    return source.error(f"not valid JSON ({cause} at {place}); repair or remove the record", start)


def _decode(source: Source, text: str, position: int, line: int) -> tuple[Record, int]:
    try:
        record, end = DECODER.raw_decode(text, position)
    except RecursionError:
        raise source.error(_TOO_DEEP, line) from None
    brackets = text.count("{", position, end) + text.count("[", position, end)
    if brackets > limits.MAX_JSON_DEPTH and _depth(record) > limits.MAX_JSON_DEPTH:
        raise source.error(_TOO_DEEP, line)
    return record, end


def _depth(record: Record) -> int:
    depth = 0
    level: list[Any] = [record]
    while level:
        depth += 1
        inner = chain.from_iterable(x.values() if isinstance(x, dict) else x for x in level)
        level = [value for value in inner if isinstance(value, dict | list)]
    return depth


DECODER = json.JSONDecoder(
    object_pairs_hook=record_of, parse_int=Numeral, parse_float=Numeral, parse_constant=Numeral
)
