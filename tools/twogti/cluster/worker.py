"""What runs on a worker: its share of a batch, on the snapshot that the client has open."""

from dataclasses import dataclass
from pathlib import Path

from twogti import _core
from twogti.errors import TwogtiError
from twogti.locks import new_lock
from twogti.search.queries import Vector
from twogti.search.settings import Settings
from twogti.store.snapshot import Snapshot, open_snapshot

_SNAPSHOTS_OF_AN_INDEX = 4  # clients reload at different times

# By the index's path, then by checksum, the newest last.
_opened: dict[Path, dict[str, tuple[Snapshot, _core.Searcher]]] = {}
_lock = new_lock()


@dataclass
class Job:
    path: Path
    checksum: str
    queries: list[Vector]
    settings: Settings
    bits: _core.Filter | None
    excluded: list[list[str]]
    timeout: float | None


def search(job: Job, segments: list[int], threads: int) -> _core.Rankings:
    return searcher_for(job.path, job.checksum).search_all(
        *(job.queries, job.settings.request(), job.bits, threads),
        excluded=job.excluded,
        timeout=job.timeout,
        segments=segments,
    )


def hold(path: Path, checksum: str) -> None:
    """Maps a snapshot now, before a commit can remove its files."""
    searcher_for(path, checksum)


def searcher_for(path: Path, checksum: str) -> _core.Searcher:
    """It maps every segment, but reads the lists of only those that it is asked to search."""
    with _lock:
        known = _opened.setdefault(path, {})
        if checksum not in known:
            if not path.exists():
                raise TwogtiError(f"{path}: a worker cannot see it; put it on a shared disk")
            last, last_searcher = next(reversed(known.values()), (None, None))
            snapshot = open_snapshot(path, last)
            if snapshot.manifest.checksum != checksum:
                raise TwogtiError(
                    f"{path}: a worker finds a later commit or another index there; call reload(), "
                    "or open it again"
                )
            known[checksum] = snapshot, _core.Searcher(snapshot.native, last_searcher)
            if len(known) > _SNAPSHOTS_OF_AN_INDEX:
                del known[next(iter(known))]
        return known[checksum][1]
