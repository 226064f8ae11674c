"""Writing segments: two sides joined into one, and one cut into shards or reordered."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path

from twogti import _core
from twogti.errors import UsageError
from twogti.indexing import report
from twogti.indexing.completion import Records, complete_segment, with_counts
from twogti.indexing.progress import StepRunner
from twogti.indexing.shards import RunShards, ShardJob, write_shards
from twogti.indexing.sides import Input
from twogti.store.folder import in_folder
from twogti.store.integrity import seal
from twogti.store.manifest import Manifest
from twogti.store.snapshot import Snapshot


def join_sides(
    folder: Path,
    learned: Input,
    bm25: Input,
    manifest: Manifest,
    steps: StepRunner,
    earlier: Snapshot | None = None,
) -> tuple[Manifest, _core.JoinCounts]:
    """Writes a segment's lists, and adds what that finds out to the manifest.

    Documents that are added to an `earlier` snapshot take the manifest's statistics.
    """
    with steps.native("Merging") as job:
        result = _core.merge_sides(
            bytes(folder),
            learned.side,
            learned.totals,
            bm25.side,
            bm25.totals,
            manifest.fill or "zero",
            manifest.keep_bm25_only,
            manifest.bm25_impacts,
            manifest.native_bm25(),
            manifest.encoding,
            job,
            earlier.native if earlier else None,
            manifest.fill_ratio,
        )
    manifest = dataclasses.replace(
        with_counts(manifest, result.index),
        average_length=result.average_length,
        fill_ratio=result.fill_ratio,
        alignment=report.alignment_counts(learned, bm25, result.join),
    )
    return manifest, result.join


def lay_out(
    folder: Path,
    write_lists: Callable[[Path, Manifest], Manifest],
    manifest: Manifest,
    shards: int,
    steps: StepRunner,
    run_shards: RunShards | None = None,
    records: Records | None = None,
) -> Manifest:
    """Makes a complete index in `folder`, reordered if the manifest says so, and in `shards`.

    `write_lists` writes all documents as one segment. The folder's parent takes scratch files.
    """
    if not manifest.reordered and shards == 1:
        return complete_segment(folder, write_lists(folder, manifest), steps, records)
    whole, encoding = folder.with_name("whole"), manifest.encoding
    whole.mkdir()
    # This copy is read several times, and `tiled` is the quicker to read.
    stored = write_lists(whole, dataclasses.replace(manifest, encoding="tiled"))
    manifest = dataclasses.replace(stored, encoding=encoding)
    if shards > manifest.documents:
        raise UsageError(f"{shards} shards are more than the {manifest.documents} documents")
    segment = in_folder(whole, lambda opened: opened.map_segment(stored))
    order = whole / "order.bin" if manifest.reordered else None
    if order:
        with steps.native("Reordering") as job:
            _core.write_bisection_order(segment, bytes(order), job)
    if shards > 1:
        template = ShardJob(whole, stored, order, {}, encoding, steps, records)
        names = write_shards(template, folder, shards, run_shards)
        return seal(folder, dataclasses.replace(manifest, shards=names))
    with steps.native("Renumbering") as job:
        parts = [(bytes(folder), 0, segment.documents)]
        _core.rewrite_index(segment, os.fsencode(order or ""), parts, encoding, job)
    return complete_segment(folder, manifest, steps, records)
