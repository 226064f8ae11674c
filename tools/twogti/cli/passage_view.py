"""Hits' best passages, with their matching words, for a terminal or a file."""

import re
import sys
import textwrap
from collections.abc import Iterator

import click

from twogti.files.terminal import printable
from twogti.search.marks import marks_in
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.store.passages import Span

_LINES_ON_A_TERMINAL = 4
_INDENT = " " * 6


def passage_views(request: SearchRequest, results: Results, width: int) -> Iterator[str]:
    """For each hit of the first query."""
    ids = results.passage_ids(0)
    texts = [results.snapshot.passage(passage_id).text for passage_id in ids]
    for text, marks in zip(texts, marks_in(request, request.vectors()[0], ids, texts), strict=True):
        yield _view(text, marks, width)


def _view(text: str, marks: list[Span], width: int) -> str:
    """A terminal gets the part with the most matches, in colour. A file gets all, and a list."""
    if not sys.stdout.isatty():
        words = dict.fromkeys(_one_line(text[start:end]) for start, end in marks)
        matches = [f"matches: {', '.join(words)}"] if words else []
        return "\n".join(_INDENT + line for line in (_one_line(text).strip(), *matches))
    room = width - len(_INDENT)
    start, end = _excerpt(text, marks, (room - 10) * _LINES_ON_A_TERMINAL)
    # While the lines are broken, characters that `printable` never leaves stand for the colours.
    shown, at = "... " * (start > 0), start
    for first, last in (mark for mark in marks if start <= mark[0] and mark[1] <= end):
        shown += f"{_one_line(text[at:first])}\1{_one_line(text[first:last])}\2"
        at = last
    shown += _one_line(text[at:end]) + " ..." * (end < len(text))
    lines = textwrap.indent(textwrap.fill(shown.strip(), room), _INDENT)
    return re.sub("\1([^\2]*)\2", lambda found: click.style(found[1], "yellow", bold=True), lines)


def _excerpt(text: str, marks: list[Span], length: int) -> Span:
    """About `length` characters, cut between words, with as many different matches as fit."""

    def variety(start: int) -> int:
        return len({text[a:b].lower() for a, b in marks if start <= a and b <= start + length})

    last = max(0, len(text) - length)
    start = max((0, *(min(last, max(0, at - length // 5)) for at, _ in marks)), key=variety)
    end = start + length
    if start > 0:
        start = max(0, start - 20, text.rfind(" ", 0, start + 1) + 1)
    if end < len(text) and (space := text.find(" ", end, end + 20)) >= 0:
        end = space
    return start, end


def _one_line(text: str) -> str:
    return "".join(map(printable, re.sub(r"\s+", " ", text)))
