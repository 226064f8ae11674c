"""Inputs that are named rather than given: `pyserini:NAME`, and `hf://datasets/OWNER/NAME/FILE`."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from twogti.errors import InputError, TwogtiError
from twogti.resources import cache_folder

if TYPE_CHECKING:
    from twogti.files.download import Remote

Kind = Literal["indexes", "topics", "qrels", "text"]
_Given = TypeVar("_Given")

PYSERINI, HUB = "pyserini:", "hf://"

# Up to Pyserini 2.3, topics and judgements are sought in a folder that has since moved. These are
# its last commit, and the last one before BEIR's encoded queries were taken out of it.
_OLD_FOLDER = "https://raw.githubusercontent.com/castorini/eval/{}/topics-and-qrels/{}"
_LAST_COMMIT = "04cd1df032ad078a0a7cb2a9aa84eb743c2eaa25"
_BEIR_COMMIT = "b6a89ced27a9742f45ac51ffb4397664cee98e9d"
_ENCODED_BEIR = re.compile(r"beir-v1\.0\.0-[\w-]+\.test\.splade-(v3|pp-ed)")
_HUB_FILE = re.compile(r"hf://datasets/([\w.-]+/[\w.-]+)(?:@([\w.-]+))?/(.+)")
_NOUNS = {"indexes": "sparse index", "topics": "topics", "qrels": "judgements"}


def is_published(given: object) -> bool:
    """A file that really has such a name is still that file."""
    is_named = isinstance(given, str) and given.startswith((PYSERINI, HUB))
    return is_named and not Path(str(given)).exists()


def located(given: _Given, kind: Kind) -> _Given | Path:
    """Where a published input is on this machine, downloaded if need be. Others stay as given."""
    return Published(str(given), kind).open() if is_published(given) else given


@dataclass(frozen=True)
class Published:
    name: str
    kind: Kind

    def __str__(self) -> str:
        return self.name

    def remote(self) -> "Remote":
        """Where it is published. For Pyserini's, that is known without a download."""
        return _hub_remote(self.name) if self.name.startswith(HUB) else self._entry()[0]

    def check(self) -> None:
        """Refuses an unknown name."""
        _hub_path(self.name) if self.name.startswith(HUB) else self._entry()

    def open(self) -> Path:
        from twogti.files.download import download, download_folder

        if self.name.startswith(HUB):
            path = _hub_path(self.name)
            return path if path.exists() else download(self.remote(), path)
        remote, path = self._entry()
        if self.kind == "indexes":
            return download_folder(remote, path, "segments_*")
        return download(remote, path)

    def fingerprint(self, digest: Callable[[Path], str]) -> str:
        """Stands for the content. An index has a checksum, and needs no download for it."""
        if self.name.startswith(PYSERINI) and (checksum := self.remote().wanted_checksum):
            return f"md5:{checksum}"
        return digest(self.open())

    def _entry(self) -> "tuple[Remote, Path]":
        """The address, and the place in Pyserini's cache, which the two programs then share."""
        from twogti.files.download import Remote

        if self.kind == "text":
            raise InputError(f"{self}: Pyserini publishes indexes, not text; pass one with --bm25")
        name, table = self.name.removeprefix(PYSERINI), pyserini_table(self.kind)
        commits = [_LAST_COMMIT, _BEIR_COMMIT]
        entry: dict[str, Any]
        if self.kind == "topics" and _ENCODED_BEIR.fullmatch(name):
            entry, commits = {"urls": [], "file": f"topics.{name}.tsv.gz"}, [_BEIR_COMMIT]
        elif (entry := table.get(name, {})) == {}:
            import difflib

            close = " or ".join(difflib.get_close_matches(name, table, 3))
            hint = f"did you mean {close}?" if close else "its guides list the names"
            raise InputError(f"{self}: Pyserini has no {_NOUNS[self.kind]} of that name; {hint}")
        urls = entry["urls"] or [_OLD_FOLDER.format(commit, entry["file"]) for commit in commits]
        remote = Remote(urls, entry.get("md5"))
        file = Path(entry["file"] or remote.name).name
        if self.kind == "indexes":
            file = re.sub(r"\.tar(\.gz)?$", "", file) + f".{remote.wanted_checksum}"
        return remote, _pyserini_cache() / (
            self.kind if entry["urls"] else "topics-and-qrels"
        ) / file


def pyserini_table(kind: str) -> dict[str, dict[str, Any]]:
    """The installed Pyserini's names of that kind. They are kept, to need no network again."""
    from importlib import metadata

    from twogti.files.output import atomic_text
    from twogti.sources.lucene import run_with_pyserini

    try:
        version = metadata.version("pyserini")
    except metadata.PackageNotFoundError:
        version = "unknown"
    path = _pyserini_cache() / "twogti" / f"{kind}-{version}.json"
    try:
        table: dict[str, dict[str, Any]] = json.loads(path.read_bytes())
    except (OSError, ValueError):
        printed, failure = run_with_pyserini(f"{PYSERINI}NAME", "pyserini_tables", kind)
        if failure:
            raise InputError(
                f"cannot read Pyserini {version}'s table of {kind}: {failure}"
            ) from None
        table = json.loads(printed.splitlines()[-1])
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_text(path) as file:
                json.dump(table, file)
        except (OSError, TwogtiError):
            pass  # the cache is shared, or cannot be written; the table is only read again
    return table


def _pyserini_cache() -> Path:
    return Path(os.environ.get("PYSERINI_CACHE") or Path.home() / ".cache" / "pyserini")


def _hub_parts(name: str) -> tuple[str, str, str]:
    match = _HUB_FILE.fullmatch(name)
    if match is None or {"", ".", ".."} & {*f"{match[1]}/{match[2]}/{match[3]}".split("/")}:
        raise InputError(f"{name}: write a data set's file as hf://datasets/OWNER/NAME/FILE")
    return match[1], match[2] or "main", match[3]


def _hub_path(name: str) -> Path:
    return cache_folder().joinpath("datasets", *_hub_parts(name))


def _hub_remote(name: str) -> "Remote":
    """The hub's own downloader checks no checksum, so it is asked only for that."""
    import huggingface_hub as hub

    from twogti.files.download import Remote, mirrored

    repository, revision, file = _hub_parts(name)
    url = hub.hf_hub_url(repository, file, repo_type="dataset", revision=revision)
    try:
        tag = hub.get_hf_file_metadata(mirrored(url), token=False).etag or ""
    except Exception as error:  # its kinds change with its HTTP library
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{name}: Hugging Face's hub does not serve it: {cause}") from None
    # A large file's tag is its SHA-256. A small one's is Git's hash.
    return Remote([url], tag if re.fullmatch("[0-9a-f]{64}", tag) else None)
