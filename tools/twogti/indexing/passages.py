"""Making documents into passages, and giving each passage its lines in a segment's files."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path

from twogti.indexing.records import Spool
from twogti.store.passages import Span, document_of, number_of, passages_line, strings_of
from twogti.store.records import UNTYPED, field_of, to_line

_LONGEST_TITLE = 500  # characters
_CUTS_AT_ONCE = 1000


def title_length(text: str, record: bytes) -> int:
    """How much of the indexed text stands before the record's body, if that is only a title."""
    try:
        strings = [value for _, value in strings_of(json.loads(record, strict=False))]
    except (ValueError, RecursionError):
        return 0
    body = max((len(value) for value in strings if text.endswith(value)), default=0)
    title = text[: len(text) - body]
    return len(title) if len(title) <= _LONGEST_TITLE and title.removesuffix(" ") in strings else 0


def within_body(spans: Sequence[Span], title: int) -> list[Span]:
    """A passage that is all title shows the start of the body."""
    clipped = [(max(0, start - title), end - title) for start, end in spans if end > title]
    return (clipped or [(0, 0)])[:1] * (len(spans) - len(clipped)) + clipped


class PassageRecords:
    """Holds what new documents' passages need, on the disk. It can be pickled, as a `Spool` can."""

    def __init__(self, scratch: Path, records: Spool | None, fields: Sequence[str]) -> None:
        self._cuts = Spool(scratch / "passages.sqlite", True, ())
        self._cuts.index_ids()
        self._records = records
        self._fields = fields

    def add(self, cuts: Iterable[tuple[str, str, list[Span]]]) -> None:
        """Each is a document's id, its text, and its passages' places in that."""
        lines = ((docid, to_line({"cut": [text, spans]})) for docid, text, spans in cuts)
        while some := [*islice(lines, _CUTS_AT_ONCE)]:
            self._cuts.add(some)

    @contextmanager
    def lines(self) -> Iterator[Callable[[str], bytes]]:
        """The first passage has the record. The others have its filter fields, for the columns."""
        assert self._records is not None
        with self._records.lines() as record_of:

            @lru_cache(maxsize=1 << 14)
            def filter_fields(docid: str) -> bytes:
                record = json.loads(line := record_of(docid) if self._fields else b"{}")
                values = {field: field_of(record, field) for field in self._fields}
                return to_line(values, untyped=line.startswith(UNTYPED))

            yield lambda name: (filter_fields if number_of(name) else record_of)(document_of(name))

    @contextmanager
    def passage_lines(self) -> Iterator[Callable[[str], bytes]]:
        with self._cuts.lines() as cut_of, (self._records or self._cuts).lines() as record_of:

            def line_of(name: str) -> bytes:
                if number_of(name):
                    return b""
                text, spans = json.loads(cut_of(docid := document_of(name)))["cut"]
                stored = json.loads(record_of(docid)) if self._records else {}
                return passages_line(text, spans, stored)

            yield line_of
