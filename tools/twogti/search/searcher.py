"""One snapshot of an index, open for searching, with what is kept between its requests."""

from __future__ import annotations

from pathlib import Path

from twogti import _core
from twogti.errors import warn, warnings_to
from twogti.files.source import StrPath
from twogti.resources import cache_bytes, thread_count
from twogti.search.doubts import suited
from twogti.search.queries import GivenEncoder, Vectorizer
from twogti.search.settings import Options, Settings, resolve
from twogti.store.folder import read_manifest
from twogti.store.snapshot import Snapshot, open_snapshot
from twogti.store.where import Matcher

_MOST_SETTINGS_KEPT = 256


class Searcher:
    """What it answers never changes, and it is safe to share between threads.

    What an `earlier` searcher of the same index has mapped, cached or loaded is taken over where it
    still holds.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        threads: int | None = None,
        encoder: GivenEncoder | None = None,
        cache: int | str | None = None,
        earlier: Searcher | None = None,
    ) -> None:
        self.threads = thread_count(threads)
        self.snapshot: Snapshot = open_snapshot(path, earlier.snapshot if earlier else None)
        self.manifest = self.snapshot.manifest
        self.checksum = self.manifest.checksum
        self.path = Path(path).absolute()
        self.native: _core.Searcher = _core.Searcher(
            self.snapshot.native, earlier.native if earlier else None, cache_bytes(cache)
        )
        self.vectorizer: Vectorizer = Vectorizer(
            self.snapshot, encoder, earlier.vectorizer if earlier else None
        )
        self.matcher = Matcher(self.snapshot)
        self._encoder = encoder
        self._resolved: dict[tuple[object, ...], tuple[Settings, _core.Request, list[str]]] = {}

    def latest(self) -> Searcher:
        """A searcher of the index's last commit: this one, if there has been none since."""
        if read_manifest(self.path).checksum == self.checksum:
            return self
        return Searcher(self.path, threads=self.threads, encoder=self._encoder, earlier=self)

    def settings(
        self, k: int | None, method: str | None, options: Options
    ) -> tuple[Settings, _core.Request]:
        """Resolves names for this index, also into the core's form, and warns of doubtful ones.

        That takes longer than a small search, so each combination is kept, with its warnings.
        """
        key: tuple[object, ...] = (k, method)
        if options:
            preset = options.get("preset")
            key += (*options.items(), preset and _version_of(preset))
        try:
            settings, native, doubts = self._resolved[key]
        except (KeyError, TypeError):
            doubts = []
            with warnings_to(doubts.append):
                default_method = "exact" if self.manifest.has_learned else "bm25"
                has_passages = bool(self.manifest.passage_tokens)
                settings = resolve(k, method, default_method, has_passages, **options)
                settings = suited(self.path, self.snapshot, settings)
            if len(self._resolved) >= _MOST_SETTINGS_KEPT:
                self._resolved.clear()
            self._resolved[key] = settings, (native := settings.request()), doubts
        for doubt in doubts:
            warn(doubt)
        return settings, native


def _version_of(path: StrPath) -> object:
    try:
        status = Path(path).stat()
    except OSError:
        return None  # reading it gives the message
    return status.st_ino, status.st_mtime_ns
