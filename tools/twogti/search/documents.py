"""The stored records of hits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from twogti.errors import UsageError, warn
from twogti.records.fields import canonical
from twogti.store.passages import strings_of
from twogti.store.records import Record, field_of
from twogti.store.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd

_OWN_COLUMNS = ("qid", "query", "docid", "docno", "rank", "score")
_TEXT_FIELDS = ("title", "text", "contents", "content", "passage", "body", "abstract")


def require_store(snapshot: Snapshot) -> None:
    if not snapshot.manifest.store:
        raise UsageError("the index keeps no documents; build it with --store")


def stored_record(snapshot: Snapshot, docid: str) -> Record | None:
    """None if the index keeps no records, or lacks the document."""
    place = snapshot.find(docid) if snapshot.manifest.store else None
    records = place and snapshot.segments[place[0]].records
    return records.record(place[1]) if place and records else None


def strings_in(value: Any) -> Iterator[str]:
    return (text for _, text in strings_of(value))


def text_to_show(record: Record) -> str:
    """A record's title and text on one line. If no field is named so, its longest string."""
    named = {canonical(name): value for name, value in record.items()}
    texts = [text for name in _TEXT_FIELDS for text in strings_in(named.get(name)) if text]
    longest = max(strings_in(record), key=len, default="")
    if not texts or ("title" in named and len(texts) == 1 and longest not in texts):
        texts.append(longest)
    return " ".join(" | ".join(texts).split())


def field_names(snapshot: Snapshot, fields: str | Iterable[str]) -> list[str]:
    require_store(snapshot)
    names = [fields] if isinstance(fields, str) or not isinstance(fields, Iterable) else [*fields]
    if not all(isinstance(name, str) for name in names):
        raise UsageError(f"fields takes the names of stored fields, not {fields!r}")
    return list(dict.fromkeys(names))


def fields_of(snapshot: Snapshot, docids: list[str], names: Sequence[str]) -> list[Record]:
    """The named fields of each document, with None for one that it lacks."""
    values: dict[str, Record] = {}
    example: Record = {}
    # In the order of the segments, each block of records is unpacked once.
    for docid in sorted(set(docids), key=lambda docid: snapshot.find(docid) or (0, 0)):
        record = stored_record(snapshot, docid) or {}
        example = example or record
        values[docid] = {name: field_of(record, name) for name in names}
    for name in names:
        if values and all(fields[name] is None for fields in values.values()):
            known = f"; one has the fields {', '.join(example)}" if example else ""
            warn(f"no hit has the field {name!r}{known}")
    return [values[docid] for docid in docids]


def with_fields(hits: pd.DataFrame, stored: list[Record], names: Sequence[str]) -> pd.DataFrame:
    """Adds a column for each field. One that is called as a hit's column gets `document.` first."""
    import pandas as pd

    for name in names:
        column = [fields[name] for fields in stored]
        label = f"document.{name}" if name in _OWN_COLUMNS else name
        # Left to itself, pandas would round integers that stand among floats or gaps.
        is_of_one_kind = len(set(map(type, column))) == 1
        hits[label] = pd.Series(column, hits.index, None if is_of_one_kind else object)
    return hits
