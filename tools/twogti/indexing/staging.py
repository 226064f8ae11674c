"""The snapshot that a writer is preparing: each change gives a new one, and alters no old file."""

import dataclasses
import shutil
from collections.abc import Iterable, Sequence
from itertools import chain, count
from pathlib import Path

from twogti import _core
from twogti.indexing import report
from twogti.indexing.completion import Records, complete_segment, with_counts
from twogti.indexing.layout import join_sides, lay_out
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import SnapshotRecords
from twogti.indexing.sides import Input
from twogti.store.commit import segment_name
from twogti.store.folder import in_folder
from twogti.store.manifest import Manifest
from twogti.store.snapshot import Segment, Snapshot, open_segment

# A segment merges with all later ones once they hold half as many documents as it does. So there
# are few segments, and each document is rewritten only a few times.
_MERGE_RATIO = 2
_MOST_MERGED = 500_000  # documents; larger segments wait for `compact`, so no commit takes long


def without(snapshot: Snapshot, docids: Iterable[str]) -> Snapshot:
    """Deletes those of the documents that there are."""
    live = {docid for docid in docids if snapshot.find(docid)}
    if not live:
        return snapshot
    manifest = dataclasses.replace(
        snapshot.manifest, documents=snapshot.manifest.documents - len(live)
    )
    return _snapshot_of(manifest, snapshot.segments, _marked(snapshot, live, snapshot.deleted))


class Stage:
    """Writes new segments into a scratch folder, from which a commit moves them into the index."""

    def __init__(self, scratch: Path, steps: StepRunner) -> None:
        self._scratch = scratch
        self._steps = steps
        self._numbers = count()

    def add(
        self, snapshot: Snapshot, learned: Input, bm25: Input, records: Records | None = None
    ) -> tuple[Snapshot, int]:
        """Adds a segment, and deletes the older documents with its ids. Gives its size too."""
        folder = self._new_folder(snapshot)
        manifest = _of_segment(snapshot.manifest)
        own, join = join_sides(folder, learned, bm25, manifest, self._steps, snapshot)
        if own.fill:
            report.warn_of_poor_join(learned, bm25, join)
        if own.fill and own.documents == learned.side.documents:
            report.warn_of_documents_left_out(learned, bm25, bm25.side.documents - join.documents)
        if own.has_learned and snapshot.manifest.terms and join.new_terms == own.terms:
            report.warn_of_foreign_terms(learned, own.terms)
        return self._appended(snapshot, folder, own, join.new_terms, records)

    def renew_records(
        self, snapshot: Snapshot, docids: Iterable[str], records: Records | None
    ) -> Snapshot:
        """Gives documents other records. Their postings move to a new segment as they are."""
        marked = zip(
            snapshot.segments,
            _marked(snapshot, docids, [b""] * len(snapshot.segments)),
            strict=True,
        )
        others = [(segment, bytes(255 - byte for byte in bits)) for segment, bits in marked if bits]
        folder = self._new_folder(snapshot)
        chosen = Snapshot(snapshot.manifest, *zip(*others, strict=True))
        own = self._combine(chosen, folder, snapshot.manifest, is_whole=False)
        return self._appended(snapshot, folder, own, 0, records)[0]

    def merge_small(self, snapshot: Snapshot) -> Snapshot:
        """Merges the last segments, if they are due. Shards stay as they were cut."""
        sizes, first, later = snapshot.live_counts, len(snapshot.segments), 0
        for number in reversed(range(len(snapshot.manifest.shards), len(sizes))):
            if later + sizes[number] > _MOST_MERGED:
                break
            if later and sizes[number] <= _MERGE_RATIO * later:
                first = number
            later += sizes[number]
        if first == len(sizes):
            return snapshot
        tail = Snapshot(snapshot.manifest, snapshot.segments[first:], snapshot.deleted[first:])
        folder = self._new_folder(snapshot)
        own = self._combine(tail, folder, snapshot.manifest, is_whole=first == 0)
        complete_segment(folder, own, self._steps, SnapshotRecords(tail))
        manifest = _renewed(snapshot.manifest, own) if first == 0 else snapshot.manifest
        segments = [*snapshot.segments[:first], _open(folder)]
        return _snapshot_of(manifest, segments, [*snapshot.deleted[:first], b""])

    def compact(self, snapshot: Snapshot, *, approximate: bool) -> Snapshot:
        """Rewrites the live documents as a fresh build would lay them out."""
        manifest = dataclasses.replace(snapshot.manifest, approximate=approximate)
        if manifest.documents == 0:
            return _snapshot_of(dataclasses.replace(manifest, shards=[], terms=0), [], [])
        folder = self._new_folder(snapshot)
        shards = min(max(1, len(manifest.shards)), manifest.documents)

        def write_lists(target: Path, _: Manifest) -> Manifest:
            return self._combine(snapshot, target, manifest, is_whole=True)

        own = lay_out(
            folder,
            write_lists,
            _of_segment(manifest),
            shards,
            self._steps,
            records=SnapshotRecords(snapshot),
        )
        folders = [(folder / name).replace(self._new_folder(snapshot)) for name in own.shards]
        manifest = dataclasses.replace(_renewed(manifest, own), shards=[f.name for f in folders])
        segments = [_open(each) for each in folders or [folder]]
        return _snapshot_of(manifest, segments, [b""] * len(segments))

    def keep_only(self, snapshot: Snapshot) -> None:
        """Removes all scratch files but the snapshot's new segments."""
        names = {segment.name for segment in snapshot.segments}
        for entry in self._scratch.iterdir():
            if entry.is_dir() and entry.name not in names:
                shutil.rmtree(entry, ignore_errors=True)

    def _appended(
        self,
        snapshot: Snapshot,
        folder: Path,
        own: Manifest,
        new_terms: int,
        records: Records | None,
    ) -> tuple[Snapshot, int]:
        own = complete_segment(folder, own, self._steps, records)
        segment = _open(folder)
        kept = without(snapshot, Snapshot(own, [segment], [b""]).ids())
        manifest = dataclasses.replace(
            kept.manifest,
            documents=kept.manifest.documents + own.documents,
            terms=kept.manifest.terms + new_terms if kept.segments else own.terms,
            built_whole=False,
        )
        return _snapshot_of(
            manifest, [*kept.segments, segment], [*kept.deleted, b""]
        ), own.documents

    def _combine(
        self, snapshot: Snapshot, folder: Path, manifest: Manifest, *, is_whole: bool
    ) -> Manifest:
        with self._steps.native("Merging segments") as job:
            counts, average = _core.combine_segments(snapshot.native, bytes(folder), is_whole, job)
        return dataclasses.replace(
            with_counts(_of_segment(manifest), counts), average_length=average
        )

    def _new_folder(self, snapshot: Snapshot) -> Path:
        folder = self._scratch / segment_name(snapshot.manifest.generation + 1, next(self._numbers))
        folder.mkdir()
        return folder


def _marked(snapshot: Snapshot, docids: Iterable[str], bitmaps: Sequence[bytes]) -> list[bytes]:
    """The segments' bitmaps, with the bits of these documents set, or of all their passages."""
    changed: dict[int, bytearray] = {}
    names = chain.from_iterable(map(snapshot.engine_ids, docids))
    for number, doc in filter(None, map(snapshot.place_of, names)):
        if number not in changed:
            size = (snapshot.segments[number].native.documents + 7) // 8
            changed[number] = bytearray(bitmaps[number] or size)
        changed[number][doc // 8] |= 1 << doc % 8
    return [bytes(changed.get(number, bits)) for number, bits in enumerate(bitmaps)]


def _snapshot_of(
    manifest: Manifest, segments: Sequence[Segment], deleted: Sequence[bytes]
) -> Snapshot:
    """Brings the manifest's counts up to date, and drops segments that have lost all documents."""
    live = Snapshot(manifest, segments, deleted).live_counts
    kept = [n for n, segment in enumerate(segments) if live[n] or segment.name in manifest.shards]
    segments, deleted = [segments[n] for n in kept], [deleted[n] for n in kept]
    manifest = dataclasses.replace(
        manifest.with_engine_documents(sum(live)),
        deleted=sum(segment.native.documents for segment in segments) - sum(live),
        terms=manifest.terms if segments else 0,
        postings=sum(segment.postings for segment in segments),
        segments=[segment.name for segment in segments],
    )
    return Snapshot(manifest, segments, deleted)


def _renewed(manifest: Manifest, whole: Manifest) -> Manifest:
    """After a merge of all segments, no statistic lags."""
    return dataclasses.replace(
        manifest, terms=whole.terms, average_length=whole.average_length, built_whole=True
    )


def _of_segment(manifest: Manifest) -> Manifest:
    """The index keeps the tokeniser, so that a small segment does not carry a copy."""
    return dataclasses.replace(manifest, tokenizer=None, tokenizer_json=None)


def _open(folder: Path) -> Segment:
    return in_folder(folder, lambda opened: open_segment(opened, folder.name, opened.manifest()))
