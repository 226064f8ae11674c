"""The last step of every new segment, whether a build, an addition or a merge wrote its lists."""

import dataclasses
from pathlib import Path

from twogti import _core
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import Records
from twogti.store.folder import in_folder
from twogti.store.integrity import seal
from twogti.store.manifest import Manifest
from twogti.store.records import write_segment_records


def complete_segment(
    folder: Path, manifest: Manifest, steps: StepRunner, records: Records | None = None
) -> Manifest:
    """Writes what is derived from the lists in `folder`, and then their manifest."""
    if records is not None and (manifest.store or manifest.filter_fields):
        segment = in_folder(folder, lambda opened: opened.map_segment(manifest))
        with steps.bar("Writing records"), records.lines() as line_of:
            write_segment_records(
                folder,
                segment.documents,
                segment.document_id,
                line_of,
                manifest.filter_fields,
            )
    if manifest.approximate:
        segment = in_folder(folder, lambda opened: opened.map_segment(manifest))
        with steps.native("Writing cells") as job:
            _core.write_cells(segment, bytes(folder), job)
    with steps.bar("Writing checksums"):
        return seal(folder, dataclasses.replace(manifest, shards=[]))


def with_counts(manifest: Manifest, counts: _core.IndexCounts) -> Manifest:
    return dataclasses.replace(
        manifest, documents=counts.documents, terms=counts.terms, postings=counts.postings
    )
