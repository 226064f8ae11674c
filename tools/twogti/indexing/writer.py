"""Adding, deleting and compacting."""

import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn, Self

from twogti.errors import TwogtiError, UsageError, warn, warnings_once
from twogti.files.source import StrPath
from twogti.indexing.addition import Addition
from twogti.indexing.keywords import with_keywords_of
from twogti.indexing.options import SOURCES, SourceOptions, check_approximate
from twogti.indexing.progress import StepRunner
from twogti.indexing.staging import Stage, without
from twogti.indexing.sync import Comparison, SyncCounts
from twogti.resources import memory_bytes, thread_count
from twogti.sources.file_folder import TIME_FIELD
from twogti.sources.id_lists import as_ids
from twogti.store.cells import has_cells
from twogti.store.commit import check_held, publish, sweep, write_lock
from twogti.store.folder import read_manifest
from twogti.store.manifest import FORMAT_VERSION
from twogti.store.snapshot import Snapshot, open_snapshot
from twogti.store.where import Matcher, Where

_ONE_PROCESS = (
    "the writer of {} works only in the process that opened it, and not in a forked child or a "
    "worker; send the documents to that process"
)


class Writer:
    """Changes an index. There is one writer at a time, and it never holds up a reader.

    Changes apply in the order of the calls, and no one sees them before `commit`. As a context
    manager, it commits at the end, or drops the changes after an exception. A call that fails
    changes nothing. `threads`, `memory` and `progress` are as for `build_index`.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        threads: int | None = None,
        memory: int | str | None = None,
        progress: bool = False,
    ) -> None:
        self._steps = StepRunner(thread_count(threads), memory_bytes(memory), progress)
        read_manifest(path)  # locking a folder that is no index would leave files in it
        self.path = Path(path).resolve()  # a link may be pointed elsewhere while the lock is held
        with ExitStack() as held:
            self._work = held.enter_context(write_lock(self.path))
            if not self._work.is_locked:
                raise TwogtiError(
                    f"{path}: its file system has no locks (flock), without which two writers "
                    "could ruin it; change a copy on another disk, and bring that back with "
                    "`twogti copy --replace`"
                )
            self._committed = self._staged = open_snapshot(self.path)
            sweep(self.path)
            self._held: ExitStack | None = held.pop_all()
        self._stage = Stage(self._work.path, self._steps)
        self._turn = threading.RLock()

    @with_keywords_of(SourceOptions)
    def add(self, options: SourceOptions) -> int:
        """Adds documents, and returns how many. One whose id is there already replaces the old.

        The sources and options are those of `build_index`, and the documents need the sides that
        the index has. `vocab`, `analyzer`, `fill` and `scale` are the index's own: they may be
        left out, and other values are refused. Ids, text and vectors come from the fields that
        gave them in the first build, unless others are named.

        `encode` makes the learned side from `text`, with the index's model and its options; an
        index that was built so does that by itself. `encoder` names the model if it has moved, or
        if the index names none.
        """
        with self._reading(options) as batch:
            if batch.is_empty:
                if batch.reader.empty[0] not in SOURCES:  # an object goes by its keyword
                    warn(f"{batch.reader.empty[0]} holds no documents")
                return 0
            grown, count = self._grown(self._staged, batch)
            self._staged = self._stage.merge_small(grown)
        return count

    @with_keywords_of(SourceOptions)
    def sync(self, options: SourceOptions) -> SyncCounts:
        """Makes the index equal to its source. It takes what `add` takes.

        Only documents whose text is new or changed are encoded. Those that the source lacks are
        deleted, unless it is empty or could not be read whole.
        """
        with self._change():
            before = self._staged
            comparison = Comparison(before, self._steps)
            with self._reading(options, comparison) as batch:
                if batch.is_empty:
                    warn(f"{batch.reader.empty[0]} holds no documents, so nothing is deleted")
                    return SyncCounts(0, 0, 0, 0)
                gone = [docid for docid in before.ids() if docid not in comparison]
                if gone and batch.reader.gaps:
                    warn(
                        f"the source was not read whole ({batch.reader.gaps[0]}), so the "
                        f"{len(gone):,} documents that it lacks are not deleted"
                    )
                    gone = []
                staged = without(before, gone)
                if comparison.different:
                    staged, _ = self._grown(staged, batch)
                times = () if options.files is None else [TIME_FIELD]
                if renewed := comparison.other_records(batch.spool, times):
                    if batch.passages:
                        batch.passages.add(
                            (docid, *before.text_and_spans(docid)) for docid in renewed
                        )
                    records = batch.passages or batch.spool
                    staged = self._stage.renew_records(staged, renewed, records)
                self._staged = before if staged is before else self._stage.merge_small(staged)
        added = sum(before.find(docid) is None for docid in comparison.different)
        changed = len(comparison.different) - added + sum(renewed.values())
        return SyncCounts(added, changed, len(comparison.same) - sum(renewed.values()), len(gone))

    def delete(self, docids: Iterable[str] | None = None, *, where: Where | None = None) -> int:
        """Deletes the documents with these ids, or those that match `where`. Returns how many.

        It warns of unknown ids.
        """
        if (docids is None) == (where is None):
            raise UsageError("name the documents to delete either by their ids or by `where`")
        with self._change():
            before = self._staged
            ids = [] if where is None else _matching(before, where)
            if docids is not None:
                ids = list(dict.fromkeys(map(str, as_ids(docids, "delete", before.schema))))
            if unknown := [docid for docid in ids if before.find(docid) is None]:
                warn(
                    f"{len(unknown):,} of the {len(ids):,} ids to delete, such as {unknown[0]!r}, "
                    f"are not in {self.path}"
                )
            self._staged = without(before, ids)
        return len(ids) - len(unknown)

    def compact(self, *, approximate: bool | None = None) -> None:
        """Rewrites the index without its deleted documents, and brings BM25 up to date.

        It then has one segment, or as many as it has shards. `approximate` adds what fast
        approximate search needs, or with False removes it.
        """
        with self._change():
            manifest = self._staged.manifest
            approximate = manifest.approximate if approximate is None else bool(approximate)
            if approximate:
                check_approximate(manifest.encoding, has_learned=manifest.has_learned)
            is_compact = manifest.built_whole and not manifest.deleted
            is_current = manifest.format_version == FORMAT_VERSION
            has_wanted_cells = has_cells(self._staged) if approximate else not manifest.approximate
            if not (is_compact and is_current and has_wanted_cells):
                self._staged = self._stage.compact(self._staged, approximate=approximate)

    def commit(self) -> None:
        """Makes the changes so far visible and durable, all at once.

        If it fails, the writer is closed, and the index has all of the changes or none.
        """
        with self._change():
            if self._staged is self._committed:
                return
            try:
                self._staged = publish(self.path, self._work, self._committed, self._staged)
                self._committed = self._staged
            except BaseException:
                self.close()
                raise
            sweep(self.path)

    def close(self) -> None:
        """Drops what is not committed, and lets another writer in."""
        if self._work.is_inherited:
            return
        with self._turn:
            if self._held is not None:
                with self._held:
                    self._held = None
                    if self._work.is_own():
                        sweep(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and self._held is not None and not self._work.is_inherited:
                self.commit()
        finally:
            self.close()

    def __len__(self) -> int:
        """The number of documents, with the changes so far."""
        return self._staged.manifest.documents

    def __reduce__(self) -> NoReturn:
        raise UsageError(_ONE_PROCESS.format(self.path))

    def _grown(self, snapshot: Snapshot, batch: Addition) -> tuple[Snapshot, int]:
        manifest = replace(snapshot.manifest, schema=batch.reader.schema.to_json())
        records = batch.passages or batch.spool
        return self._stage.add(replace(snapshot, manifest=manifest), *batch.sides, records)

    @contextmanager
    def _reading(
        self, options: SourceOptions, comparison: Comparison | None = None
    ) -> Iterator[Addition]:
        with self._change(), warnings_once(), ExitStack() as finishing:
            scratch = Path(tempfile.mkdtemp(dir=self._work.path))
            yield Addition(
                options, self._staged, self.path, scratch, self._steps, finishing, comparison
            )

    @contextmanager
    def _change(self) -> Iterator[None]:
        if self._work.is_inherited:
            raise UsageError(_ONE_PROCESS.format(self.path))
        with self._turn:
            if self._held is None:
                raise UsageError(f"the writer of {self.path} is closed; open another")
            try:
                check_held(self.path, self._work)
                yield
            except OSError as error:
                raise TwogtiError(
                    f"{self.path}: cannot be changed: {error.strerror or error}"
                ) from None
            finally:
                if self._held is not None and self._work.is_own():
                    self._stage.keep_only(self._staged)
                else:
                    self.close()


def _matching(snapshot: Snapshot, where: Where) -> list[str]:
    """A `where` that a program left without conditions must not empty the index."""
    bits = Matcher(snapshot).bits(where, snapshot.live)
    if bits is snapshot.live:
        raise UsageError("this `where` has no condition, and would delete every document")
    return [*snapshot.ids(bits)]
