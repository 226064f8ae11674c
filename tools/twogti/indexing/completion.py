"""The last step of every new segment, whether a build, an addition or a merge wrote its lists."""

import dataclasses
from pathlib import Path
from typing import TypeAlias

from twogti import _core
from twogti.indexing.passages import PassageRecords
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import SnapshotRecords, Spool
from twogti.store.folder import in_folder
from twogti.store.integrity import seal
from twogti.store.manifest import Manifest
from twogti.store.passages import PASSAGES_FILE, number_of
from twogti.store.record_file import write_records
from twogti.store.records import write_segment_records

Records: TypeAlias = Spool | PassageRecords | SnapshotRecords


def complete_segment(
    folder: Path, manifest: Manifest, steps: StepRunner, records: Records | None = None
) -> Manifest:
    """Writes what is derived from the lists in `folder`, and then their manifest."""
    segment = in_folder(folder, lambda opened: opened.map_segment(manifest))
    count, id_of = segment.documents, segment.document_id
    if records is not None and (manifest.store or manifest.filter_fields):
        with steps.bar("Writing records"), records.lines() as line_of:
            write_segment_records(folder, count, id_of, line_of, manifest.filter_fields)
    if manifest.passage_tokens:
        assert isinstance(records, PassageRecords | SnapshotRecords)
        with steps.bar("Writing passages"), records.passage_lines() as line_of:
            write_records(folder / PASSAGES_FILE, count, lambda doc: line_of(id_of(doc)))
        documents = sum(number_of(id_of(doc)) == 0 for doc in range(count))
        manifest = dataclasses.replace(manifest, documents=documents)
    with steps.native("Writing aids") as job:
        _core.write_aids(segment, bytes(folder), job)
    if manifest.approximate:
        with steps.native("Writing cells") as job:
            _core.write_cells(segment, bytes(folder), job)
    with steps.bar("Writing checksums"):
        return seal(folder, dataclasses.replace(manifest, shards=[]))


def with_counts(manifest: Manifest, counts: _core.IndexCounts) -> Manifest:
    manifest = manifest.with_engine_documents(counts.documents)
    return dataclasses.replace(manifest, terms=counts.terms, postings=counts.postings)
