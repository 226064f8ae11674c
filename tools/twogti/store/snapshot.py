"""An index at one moment: its mapped segments, and which of their documents are deleted."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, takewhile

from twogti import _core
from twogti.files.source import StrPath
from twogti.locks import cached
from twogti.records.schema import Schema
from twogti.store.folder import Folder, in_folder
from twogti.store.manifest import MANIFEST_FILE, ROOT, SEGMENT_FILES, Manifest
from twogti.store.passages import (
    PASSAGES_FILE,
    Passage,
    Span,
    document_of,
    number_of,
    passage_id,
    text_and_spans,
)
from twogti.store.record_file import RecordFile
from twogti.store.records import RECORDS_FILE, SegmentRecords

_RECORDS_FOR_SCHEMA = 100


@dataclass(frozen=True)
class Segment:
    """A segment's files. All are mapped on opening, since a later commit may remove them."""

    name: str  # of its folder within the index
    native: _core.Segment
    postings: int
    identity: tuple[object, ...]  # equal for segments with the same files and settings
    records: SegmentRecords | None = None
    passages: RecordFile | None = None

    @cached
    def first_passages(self) -> int:
        """A bit for each passage that stands for its document."""
        names = map(self.native.document_id, reversed(range(self.native.documents)))
        return int("".join("0" if number_of(name) else "1" for name in names), 2)


@dataclass(frozen=True)
class Snapshot:
    """It never changes: a commit makes another, which shares the segments that stay.

    Its methods speak of documents. In an index of passages, `native` knows only the passages.
    """

    manifest: Manifest
    segments: Sequence[Segment]
    deleted: Sequence[bytes]  # for each segment, a bit for each document; empty if none is set

    @cached
    def native(self) -> _core.Snapshot:
        members = [(s.native, bits) for s, bits in zip(self.segments, self.deleted, strict=True)]
        return _core.Snapshot(members, self.manifest.built_whole)

    @cached
    def live(self) -> _core.Filter:
        return self.native.filter(None, ())[0]

    @cached
    def live_counts(self) -> list[int]:
        return [
            segment.native.documents - int.from_bytes(bits).bit_count()
            for segment, bits in zip(self.segments, self.deleted, strict=True)
        ]

    @cached
    def schema(self) -> Schema:
        """The fields that documents are read by. An older index tells by its stored records."""
        if self.manifest.schema:
            return Schema.from_json(self.manifest.schema)
        stored = (
            (segment.native.document_id(doc), segment.records.record(doc))
            for segment in self.segments
            if self.manifest.store and segment.records
            for doc in range(segment.native.documents)
        )
        sample = [*islice(stored, _RECORDS_FOR_SCHEMA)]
        return Schema.of_older_index(self.manifest.named_fields, sample)

    def places(self, bits: _core.Filter) -> Iterator[tuple[int, int]]:
        """The segment of each document in `bits`, and its number there."""
        for segment, members in enumerate(self._members(bits)):
            for found in re.finditer("1", f"{members:b}"[::-1]):
                yield segment, found.start()

    def count(self, bits: _core.Filter) -> int:
        return sum(members.bit_count() for members in self._members(bits))

    def _members(self, bits: _core.Filter) -> Iterator[int]:
        """A bitmap runs on past its segment's last document, and the bits there mean nothing."""
        for segment, bitmap in zip(self.segments, _core.bitmaps_of(bits), strict=True):
            members = int.from_bytes(bitmap, "little") & ((1 << segment.native.documents) - 1)
            yield members & segment.first_passages if members and segment.passages else members

    def find(self, docid: str) -> tuple[int, int] | None:
        """The live document's segment, by its place in `segments`, and its number there."""
        return self.place_of(passage_id(docid, 0) if self.manifest.passage_tokens else docid)

    def engine_ids(self, docid: str) -> list[str]:
        """What the engine calls a document, or each of its passages. Empty if it is not live."""
        passages = (passage_id(docid, number) for number in count())
        return [*takewhile(self.place_of, passages if self.manifest.passage_tokens else [docid])]

    def ids(self, bits: _core.Filter | None = None) -> Iterator[str]:
        """The live documents, or those of them in `bits`."""
        for segment, doc in self.places(self.live if bits is None else bits):
            name = self.segments[segment].native.document_id(doc)
            yield document_of(name) if self.manifest.passage_tokens else name

    def passage(self, engine_id: str) -> Passage:
        text, spans = self.text_and_spans(document_of(engine_id))
        start, end = spans[number_of(engine_id)]
        return Passage(text[start:end], start, end)

    def text_and_spans(self, docid: str) -> tuple[str, list[Span]]:
        place = self.find(docid)
        assert place is not None
        segment, doc = self.segments[place[0]], place[1]
        assert segment.passages is not None
        stored = segment.records.record(doc) if segment.records else {}
        return text_and_spans(segment.passages.line(doc), stored)

    def place_of(self, engine_id: str) -> tuple[int, int] | None:
        try:
            return self.native.find(engine_id)
        except TypeError:  # half a surrogate pair, which no stored id has
            return None


def open_snapshot(path: StrPath, earlier: Snapshot | None = None) -> Snapshot:
    """The last commit. Segments that an `earlier` snapshot has are not mapped again."""
    return in_folder(path, lambda folder: snapshot_in(folder, earlier))


def snapshot_in(folder: Folder, earlier: Snapshot | None = None) -> Snapshot:
    manifest = folder.manifest()
    known = () if earlier is None else earlier.segments
    segments = []
    for name in manifest.subfolders:
        with folder.subfolder(name) as subfolder:
            own = subfolder.manifest(with_tokenizer=False)
            if own.checksum != manifest.files[f"{name}/{MANIFEST_FILE}"]["checksum"]:
                raise folder.damaged(name, "it is not this index's segment")
            segments.append(open_segment(subfolder, name, own, known))
    if ROOT in manifest.segments:  # the first build wrote it, so it comes first
        postings = manifest.postings - sum(segment.postings for segment in segments)
        segments.insert(0, open_segment(folder, ROOT, replace(manifest, postings=postings), known))
    deleted = [
        folder.read_checked(manifest.deletions[name], manifest)
        if name in manifest.deletions
        else b""
        for name in manifest.segments
    ]
    snapshot = Snapshot(manifest, segments, deleted)
    if sum(snapshot.live_counts) != manifest.engine_documents:
        raise folder.damaged(MANIFEST_FILE, "its counts are not those of the files")
    return snapshot


def open_segment(
    folder: Folder, name: str, manifest: Manifest, known: Sequence[Segment] = ()
) -> Segment:
    """The segment whose files are in `folder`, and are listed in `manifest`."""
    m = manifest
    hashes = [m.files[file]["sha256"] for file in SEGMENT_FILES if file in m.files]
    identity = (name, *hashes, m.encoding, m.k1, m.b, m.bm25_scale, m.average_length, m.idf)
    identity += tuple(m.filter_fields)
    for segment in known:
        if segment.identity == identity:
            return segment
    native, records, passages = folder.map_segment(manifest), None, None
    if PASSAGES_FILE in m.files:
        shown = folder.name(PASSAGES_FILE)
        passages = RecordFile(folder.descriptor, PASSAGES_FILE, shown, native.documents)
    if RECORDS_FILE in m.files:
        records = SegmentRecords(folder.descriptor, folder.path, native.documents, m.filter_fields)
    return Segment(name, native, manifest.postings, identity, records, passages)
