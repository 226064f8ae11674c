"""Cutting a merged index into shards, which keep every weight and so every score."""

import dataclasses
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from twogti import _core
from twogti.indexing.completion import Records, complete_segment, with_counts
from twogti.indexing.progress import StepRunner
from twogti.store.folder import in_folder
from twogti.store.manifest import Manifest

RunShards = Callable[[Sequence[Callable[[], None]]], object]

_SHARDS_PER_PASS = 32  # each has files and buffers open


@dataclass(frozen=True)
class ShardJob:
    """Writes some shards. It can be pickled to a machine with the same paths, and run twice."""

    whole: Path
    manifest: Manifest  # of the whole, with the encoding that it is stored in
    order: Path | None
    ranges: dict[Path, tuple[int, int]]
    encoding: str
    steps: StepRunner
    records: Records | None = None

    def __call__(self) -> None:
        # A run that dies leaves only scratch, and one that loses a race changes nothing.
        work = Path(tempfile.mkdtemp(dir=self.whole.parent))
        for target in self.ranges:
            (work / target.name).mkdir()
        parts = [(bytes(work / target.name), *bounds) for target, bounds in self.ranges.items()]
        index = in_folder(self.whole, lambda folder: folder.map_segment(self.manifest))
        with self.steps.native("Writing shards") as job:
            order = os.fsencode(self.order or "")
            written = _core.rewrite_index(index, order, parts, self.encoding, job)
        for target, counts in zip(self.ranges, written, strict=True):
            own = dataclasses.replace(with_counts(self.manifest, counts), encoding=self.encoding)
            complete_segment(work / target.name, own, self.steps, self.records)
            try:
                (work / target.name).rename(target)
            except OSError:
                if not target.is_dir():
                    raise
        shutil.rmtree(work)


def write_shards(whole: ShardJob, folder: Path, shards: int, run: RunShards | None) -> list[str]:
    """Runs copies of the job `whole` for equal ranges of documents. Returns the shards' names."""
    documents, digits = whole.manifest.engine_documents, max(3, len(str(shards - 1)))
    ranges = [
        (folder / f"shard-{i:0{digits}}", (documents * i // shards, documents * (i + 1) // shards))
        for i in range(shards)
    ]
    if run is None:  # one pass over the lists serves many shards
        for first in range(0, shards, _SHARDS_PER_PASS):
            dataclasses.replace(whole, ranges=dict(ranges[first : first + _SHARDS_PER_PASS]))()
    else:
        unseen = dataclasses.replace(whole.steps, visible=False)
        run([dataclasses.replace(whole, ranges=dict([one]), steps=unseen) for one in ranges])
    return [target.name for target, _ in ranges]
