"""Reading an index's folder while it may be committed to, or replaced."""

import dataclasses
import errno
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from twogti import _core
from twogti.errors import CorruptIndexError, TwogtiError, UsageError
from twogti.store.manifest import (
    FORMAT,
    MANIFEST_FILE,
    REMEDY,
    TOKENIZER_FILE,
    Manifest,
    damaged,
    parse,
)

_MAX_MANIFEST_BYTES = 4 << 20

T = TypeVar("T")


class Folder:
    """An open index folder. Its files stay those of one version while the path is replaced."""

    def __init__(self, path: str, descriptor: int) -> None:
        self.path = path
        self.descriptor = descriptor

    def __enter__(self) -> "Folder":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self.descriptor)

    def name(self, file: str) -> str:
        return str(Path(self.path, file))

    def open(self, file: str, flags: int = 0) -> int:
        try:
            return os.open(file, os.O_RDONLY | os.O_NONBLOCK | flags, dir_fd=self.descriptor)
        except OSError as error:
            raise self._unreadable(file, error) from None

    def subfolder(self, name: str) -> "Folder":
        return Folder(self.name(name), self.open(name, os.O_DIRECTORY))

    def read(self, file: str, most: int) -> bytes:
        try:
            with os.fdopen(self.open(file), "rb") as stream:
                return stream.read(min(most, os.fstat(stream.fileno()).st_size))
        except OSError as error:
            raise self._unreadable(file, error) from None

    def read_checked(self, file: str, manifest: Manifest) -> bytes:
        content = self.read(file, manifest.files[file]["bytes"])
        if not manifest.vouches_for(file, content):
            raise self.damaged(file, "its checksum does not match")
        return content

    def version(self) -> tuple[int, ...]:
        """It changes with each commit, which puts a new manifest in place."""
        try:
            status = os.stat(MANIFEST_FILE, dir_fd=self.descriptor)
        except OSError:
            return ()
        return status.st_ino, status.st_ctime_ns, status.st_size

    def damaged(self, file: str, cause: str) -> CorruptIndexError:
        return damaged(self.name(file), cause)

    def _unreadable(self, file: str, error: OSError) -> TwogtiError:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EIO):
            return CorruptIndexError(f"{self.name(file)}: {error.strerror}; {REMEDY}")
        return TwogtiError(f"{self.name(file)}: {error.strerror}")

    def manifest(self, *, with_tokenizer: bool = True) -> Manifest:
        usual = (MANIFEST_FILE, "lists.bin", "shard-000")
        if not any(os.access(file, os.F_OK, dir_fd=self.descriptor) for file in usual):
            raise TwogtiError(
                f"{self.path}: not a twogti index, as it has no {MANIFEST_FILE}; "
                "`twogti index` builds one"
            )
        manifest = parse(self.read(MANIFEST_FILE, _MAX_MANIFEST_BYTES), self.path)
        for file, expected in manifest.files.items():
            descriptor = self.open(file)
            size = os.fstat(descriptor).st_size
            os.close(descriptor)
            if size != expected["bytes"]:
                raise self.damaged(file, f"it has {size:,} bytes, not {expected['bytes']:,}")
        if TOKENIZER_FILE not in manifest.files or not with_tokenizer:
            return manifest
        tokenizer = self.read(TOKENIZER_FILE, manifest.files[TOKENIZER_FILE]["bytes"])
        return dataclasses.replace(manifest, tokenizer_json=tokenizer)

    def map_segment(self, manifest: Manifest) -> _core.Segment:
        path = os.fsencode(self.path)
        return _core.Segment(self.descriptor, path, manifest.encoding, manifest.native_bm25())


def in_folder(path: str | os.PathLike[str], work: Callable[[Folder], T]) -> T:
    """Calls `work` on an index's folder, and again if a writer removed its files meanwhile."""
    if not isinstance(path, str | bytes | os.PathLike):
        remedy = "; pass its .path" if hasattr(path, "path") else ""
        raise UsageError(f"expected the path of an index, not {type(path).__name__}{remedy}")
    name = os.fspath(path)
    while True:
        try:
            descriptor = os.open(name, os.O_RDONLY | os.O_DIRECTORY)
        except NotADirectoryError:
            raise TwogtiError(
                f"{name}: not a twogti index, which is a folder; `twogti index` builds one"
            ) from None
        except OSError as error:
            hint = f"; build one with `twogti index --learned {name}`" * name.startswith(
                "pyserini:"
            )
            raise TwogtiError(f"{name}: cannot open the index: {error.strerror}{hint}") from None
        with Folder(name, descriptor) as folder:
            version = folder.version()
            try:
                return work(folder)
            except TwogtiError:
                now = Path(name)
                replaced = now.exists() and not os.path.samestat(os.fstat(descriptor), now.stat())
                if not replaced and folder.version() == version:
                    raise


def read_manifest(path: str | os.PathLike[str]) -> Manifest:
    return in_folder(path, Folder.manifest)


def is_index(path: str | os.PathLike[str]) -> bool:
    """A folder of vectors may have a manifest.json of some other kind."""
    if not (file := Path(path, MANIFEST_FILE)).is_file():
        return False
    with file.open("rb") as opened:
        return f'"{FORMAT}"'.encode() in opened.read(100)
