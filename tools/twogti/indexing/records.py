"""Where a new segment's records come from: the sources that were just read, or older segments."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from twogti.errors import InputError, TwogtiError, warn
from twogti.records.fields import DOCUMENT_ID, canonical, record_of
from twogti.store.keys import spelled_by
from twogti.store.record_file import RecordFile
from twogti.store.records import UNTYPED, Record, field_of, to_line
from twogti.store.snapshot import Snapshot


class SnapshotRecords:
    """The records of a snapshot's live documents, for a merge."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @contextmanager
    def lines(self) -> Iterator[Callable[[str], bytes]]:
        yield partial(self._line, "records.file")

    @contextmanager
    def passage_lines(self) -> Iterator[Callable[[str], bytes]]:
        yield partial(self._line, "passages")

    def _line(self, file: str, engine_id: str) -> bytes:
        place = self._snapshot.place_of(engine_id)
        assert place is not None
        lines: RecordFile = attrgetter(file)(self._snapshot.segments[place[0]])
        return lines.line(place[1])


class Spool:
    """Holds records from when they are read until their documents have places in segments.

    It is a scratch database, so that memory does not grow with the collection. It can be pickled,
    for the workers that write shards.
    """

    def __init__(self, path: Path, store: bool, fields: Sequence[str]) -> None:
        self._path, self._store, self._fields = path, store, fields
        self._unseen = set(fields)
        self._example: Record | None = None
        with self._database() as database:
            database.execute("CREATE TABLE records (id TEXT, line BLOB)")

    def add(self, batch: list[tuple[str, bytes]]) -> None:
        """The readers' `Tap`. Where an id comes again, the later fields win."""
        rows = [(docid, self._line(docid, written)) for docid, written in batch]
        with self._database() as database, database:
            database.executemany("INSERT INTO records VALUES (?, ?)", rows)

    def index_ids(self) -> None:
        with self._database() as database:
            database.execute("CREATE INDEX by_id ON records (id)")

    def finish(self, *, is_first: bool) -> None:
        """`is_first` is for an index's first build, where a source without records is a mistake."""
        self.index_ids()
        if self._example is None:
            flag = "--store" if self._store else "--filter-fields"
            problem = f"{flag} needs records, and a CIFF, PISA or Lucene index has none"
            if is_first:
                raise TwogtiError(f"{problem}; give the corpus too, with --text")
            warn(f"{problem}, so these documents have no fields")
            return
        for field in sorted(self._unseen):
            warn(
                f"no record has the filter field {field!r}; the first has the fields "
                f"{', '.join(self._example)}"
            )

    @contextmanager
    def lines(self) -> Iterator[Callable[[str], bytes]]:
        """Gives the function from an id to its line in a record file."""
        with self._database() as database:
            database.execute("BEGIN")  # or each look-up would check whether the file has changed

            def line_of(docid: str) -> bytes:
                query = "SELECT line FROM records WHERE id = ? ORDER BY rowid"
                return self._joined(docid, [line for (line,) in database.execute(query, (docid,))])

            yield line_of

    def _line(self, docid: str, written: bytes) -> bytes:
        try:
            record: Record = _DECODER.decode(written.decode(errors="replace"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"document {docid!r}: its record cannot be kept: {error}") from None
        _keep_spelling_of_id(record, docid)
        if self._example is None:
            self._example = record
        if self._unseen:
            self._unseen = {field for field in self._unseen if field_of(record, field) is None}
        if not self._store:
            values = ((field, field_of(record, field)) for field in self._fields)
            record = {field: value for field, value in values if value is not None}
        return to_line(record, untyped=written.startswith(UNTYPED))

    def _joined(self, docid: str, lines: list[bytes]) -> bytes:
        if len(lines) == 1:
            return lines[0]
        record: Record = {}
        for line in lines:
            # An earlier record is a vector's, whose own id and empty `contents` would add nothing.
            kept = {
                name: value
                for name, value in record.items()
                if name in self._fields or not _says_nothing(name, value, docid)
            }
            record = _merged(kept, json.loads(line))
        return to_line(record, untyped=any(line.startswith(UNTYPED) for line in lines))

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        try:
            uri = f"{self._path.absolute().as_uri()}?nolock=1"  # shared disks may have no locks
            with closing(sqlite3.connect(uri, uri=True)) as database:
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
                yield database
        except sqlite3.Error as error:
            raise TwogtiError(f"{self._path}: cannot keep the records there: {error}") from None


def spool_in(scratch: Path, store: bool, fields: Sequence[str]) -> Spool | None:
    """None for an index that keeps nothing of its records."""
    return Spool(scratch / "records.sqlite", store, fields) if store or fields else None


_DECODER = json.JSONDecoder(strict=False, object_pairs_hook=record_of)


def _keep_spelling_of_id(record: Record, docid: str) -> None:
    """The id 1.10 becomes a string, since as a number it would come back as 1.1."""
    if isinstance(number := spelled_by(docid), float) and repr(number) != docid:
        names = [name for name, value in record.items() if value == number]
        for name in [name for name in names if _is_id(name)] or names[:1]:
            record[name] = docid


def _is_id(name: str) -> bool:
    return canonical(name) in ("id", *DOCUMENT_ID)


def _says_nothing(name: str, value: Any, docid: str) -> bool:
    is_id = _is_id(name) and str(value) == docid
    return is_id or value == "" or name == "encoder"  # `twogti encode` names its model once


def _merged(earlier: Any, later: Any) -> Any:
    if isinstance(earlier, dict) and isinstance(later, dict):
        both = {name: _merged(earlier.get(name), value) for name, value in later.items()}
        return both | {name: value for name, value in earlier.items() if name not in later}
    return earlier if later is None else later
