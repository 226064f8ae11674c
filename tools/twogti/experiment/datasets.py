"""A collection of ir_datasets, in place of files of documents, queries and judgements."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from twogti.errors import InputError, TwogtiError, warn
from twogti.experiment.cache import key_of
from twogti.files.download import Remote, download

_SAMPLED_DOCUMENTS = 1000


@dataclass(frozen=True)
class DatasetPart:
    """ir_datasets fetches a part when it is first read, and keeps it."""

    dataset: str
    kind: Literal["docs", "queries", "qrels"]

    def __str__(self) -> str:
        return f"the {self.kind} of {self.dataset}"

    def exists(self) -> bool:
        return bool(_load(self.dataset).has(self.kind))

    def open(self) -> Iterator[Any]:
        """ir_datasets' own records."""
        with self._failures_named():
            with _downloads_that_resume():
                dataset = _load(self.dataset)
                # BEIR's documents pass through a store that, if a kill cuts it short, looks whole.
                direct = self.kind == "docs" and getattr(dataset.docs_handler(), "_docs_iter", None)
                records = iter((direct or getattr(dataset, f"{self.kind}_iter"))())
                first = list(islice(records, 1))
            yield from first
            yield from records

    def fingerprint(self, digest: Callable[[Path], str]) -> str:
        """Stands for the content. Reading all documents would take as long as indexing."""
        sample = list(islice(self.open(), _SAMPLED_DOCUMENTS if self.kind == "docs" else None))
        return key_of(self, sample, (file := self._file()) and digest(file))

    def _file(self) -> Path | None:
        """The one file that holds the documents, if the collection has such a file."""
        if self.kind == "docs":
            # Each kind of collection has its own way to say that it has none.
            with suppress(Exception):
                if (path := Path(_load(self.dataset).docs_path())).is_file():
                    return path
        return None

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except TwogtiError:
            raise
        except Exception as error:  # its downloads and parsers share no narrower kind
            raise InputError(f"ir_datasets could not read {self}: {error}") from None


def _load(name: str) -> Any:
    try:
        import ir_datasets
    except ImportError:
        raise TwogtiError("`dataset` needs ir_datasets: pip install '.[datasets]'") from None
    try:
        return ir_datasets.load(name)
    except KeyError:
        raise TwogtiError(
            f"ir_datasets has no collection {name!r}; its names look like 'beir/nfcorpus/test'"
        ) from None


@contextmanager
def _downloads_that_resume() -> Iterator[None]:
    """After a kill, ir_datasets starts a download again. So ours puts the file where it looks."""
    from unittest.mock import patch

    from ir_datasets.util.download import Download, LocalDownload, RequestsDownload

    own_path = Download.path

    def path(self: Any, force: bool = True) -> Any:
        target = force and own_path(self, force=False) if getattr(self, "_cache_path", 0) else None
        hosts = [m for m in self.mirrors if type(m) is RequestsDownload and not m.auth]
        copies = [m for m in self.mirrors if type(m) is LocalDownload and m.path(False).exists()]
        if target and hosts and not copies and not Path(target).exists():
            if self.dua:  # the terms of use, which ir_datasets would show
                warn(self.dua)
            remote = Remote([m.url for m in hosts], self.expected_md5, hosts[0].headers or {})
            download(remote, Path(target))
        return own_path(self, force)

    with patch.object(Download, "path", path):
        yield
