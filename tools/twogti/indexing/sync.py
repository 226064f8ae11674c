"""Comparing a source with an index, by the hash that the index keeps for each document."""

import json
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from twogti import _core
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import Spool
from twogti.indexing.sides import Input
from twogti.store.records import UNTYPED
from twogti.store.snapshot import Snapshot


class SyncCounts(NamedTuple):
    """What `Writer.sync` found, in documents."""

    added: int
    changed: int
    unchanged: int
    deleted: int


class Comparison:
    """Sorts the documents of a source by whether the index has their text and vector already."""

    def __init__(self, snapshot: Snapshot, steps: StepRunner) -> None:
        self.same: set[str] = set()
        self.different: set[str] = set()  # new ones too
        self._snapshot = snapshot
        self._steps = steps

    def differs(self, docid: str, hashed: int) -> bool:
        """A hash of 0 is unknown, and equals no other."""
        place = self._snapshot.find(docid) if hashed else None
        is_same = place and self._snapshot.segments[place[0]].native.hash(place[1]) == hashed
        (self.same if is_same else self.different).add(docid)
        return not is_same

    def select(self, learned: Input, bm25: Input) -> tuple[Input, Input]:
        """Cuts the sides down to the documents that differ."""
        takes_bm25_only = self._snapshot.manifest.keep_bm25_only or not learned.side.documents
        for side in (learned.side, bm25.side)[: 1 + takes_bm25_only]:
            for doc, docid in enumerate(_ids(side)):
                if docid not in self:
                    self.differs(docid, side.hash(doc))
        return self._narrowed(learned), self._narrowed(bm25)

    def __contains__(self, docid: str) -> bool:
        return docid in self.same or docid in self.different

    def other_records(self, spool: Spool | None, times: Collection[str]) -> dict[str, bool]:
        """Of the `same` documents, those whose kept fields differ, and if in more than `times`."""
        if spool is None:
            return {}
        found = {}
        with spool.lines() as line_of:
            # In the order of the segments, each block of records is unpacked once.
            places = sorted((self._snapshot.find(docid) or (0, 0), docid) for docid in self.same)
            for (segment, doc), docid in places:
                records = self._snapshot.segments[segment].records
                assert records is not None
                if (old := records.file.line(doc)) != (new := line_of(docid)):
                    found[docid] = _essence(old, times) != _essence(new, times)
        return found

    def _narrowed(self, whole: Input) -> Input:
        docs = [doc for doc, docid in enumerate(_ids(whole.side)) if docid in self.different]
        if len(docs) == whole.side.documents:
            return whole
        side = _core.subset_side(whole.side, docs) if docs else _core.empty_side()
        return replace(whole, side=side, totals=side.add_up(self._steps.job()))


def _ids(side: _core.Side) -> Iterator[str]:
    return map(side.document_id, range(side.documents))


def _essence(line: bytes, left_out: Collection[str]) -> object:
    fields = {name: value for name, value in json.loads(line).items() if name not in left_out}
    return line.startswith(UNTYPED), json.dumps(fields, sort_keys=True)
