"""How an index of passages keeps its documents.

The engine knows only passages, named `ID#N` with N from 0. Every document has a passage 0, which
holds its record. In passages.bin, the line of that passage says where each passage starts and ends,
and what the document's text is made of. The lines of the others are empty.
"""

import json
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

from twogti.store.records import Record, to_line

PASSAGES_FILE = "passages.bin"
SEPARATOR = "#"

Span: TypeAlias = tuple[int, int]  # a passage's first character, and the one after its last
Place: TypeAlias = list[str | int]  # the keys and positions that lead to a string of a record

_SHORTEST_SHARED = 16  # characters; a shorter string takes less room than its place


class Passage(NamedTuple):
    """`text` is the characters from `start` to `end` of its document's text."""

    text: str
    start: int
    end: int


def passage_id(docid: str, number: int) -> str:
    return f"{docid}{SEPARATOR}{number}"


def document_of(passage: str) -> str:
    return passage.rpartition(SEPARATOR)[0]


def number_of(passage: str) -> int:
    return int(passage.rpartition(SEPARATOR)[2])


def passages_line(text: str, spans: Sequence[Span], stored: Record) -> bytes:
    """What the `stored` record holds of the text is pointed to, so that it is kept only once."""
    found, cursor = [], 0
    for place, value in strings_of(stored):
        if len(value) >= _SHORTEST_SHARED:
            # Going on from the last find keeps a long list of paragraphs linear.
            at = text.find(value, cursor)
            if at >= 0 or (at := text.find(value)) >= 0:
                found.append((at, cursor := at + len(value), place))
    pieces: list[str | Place] = []
    cursor = 0
    for start, end, place in sorted(found, key=lambda each: (each[0], -each[1])):
        if start >= cursor:
            pieces += [text[cursor:start], place]
            cursor = end
    return to_line({"spans": spans, "text": [*filter(None, [*pieces, text[cursor:]])]})


def text_and_spans(line: bytes, stored: Any) -> tuple[str, list[Span]]:
    kept = json.loads(line)
    pieces = (p if isinstance(p, str) else reduce(getitem, p, stored) for p in kept["text"])
    return "".join(pieces), kept["spans"]


def strings_of(value: Any, *place: str | int) -> Iterator[tuple[Place, str]]:
    if isinstance(value, str):
        yield [*place], value
    elif isinstance(value, list | dict):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from strings_of(inner, *place, key)
