"""The one way out: an output appears whole or not at all."""

import errno
import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from twogti.errors import TwogtiError
from twogti.files.source import StrPath
from twogti.files.workspace import NEW, OLD, workspace

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Where to write a file that becomes `path` on success; for writers that need a name."""
    target = Path(path).resolve()
    if target.is_dir():
        raise TwogtiError(f"{path}: this is a folder; name a file to write")
    with workspace(target, path) as work:
        yield (new := work.path / NEW)
        if target.exists():
            shutil.copymode(target, new)
        sync(new)
        try:
            new.replace(target)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            shutil.copyfile(new, target)  # a file that is mounted, as into a container, must stay
        sync(target.parent)


@contextmanager
def atomic_files(basename: str, main: str, *, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """A basename to write several files under, which on success take `basename` in its place.

    Several files cannot change in one step. So the one with the suffix `main` is the first to go
    and the last to come, and old and new files never pass for one set. Old files with an
    `outdated` suffix go even if no new one comes.
    """
    with ExitStack() as held, atomic_path(basename + main) as last:
        staged = last.with_name("staged")
        yield staged
        files = sorted(last.parent.glob(f"{staged.name}.*"))
        for file in files:
            sync(file)
            # Freeing a large file is slow. Held open, the old ones are freed after the last rename.
            with suppress(FileNotFoundError):
                held.enter_context(Path(basename + file.suffix).open("rb"))
        Path(basename + main).resolve().unlink(missing_ok=True)
        for suffix in outdated:
            Path(basename + suffix).unlink(missing_ok=True)
        for file in files:
            shutil.move(file, last if file.suffix == main else basename + file.suffix)


def is_stream(path: StrPath) -> bool:
    """Whether this is standard output, a pipe or a device, which cannot be replaced."""
    target = Path(path)
    is_special = target.exists() and not target.is_file() and not target.is_dir()
    return is_special or os.fspath(path) in ("-", "/dev/stdout")


@contextmanager
def atomic_file(path: StrPath) -> Iterator[BinaryIO]:
    """A binary file that becomes `path` on success.

    A name ending in .gz, .bz2, .xz or .zst is compressed. Standard output (`-`), a pipe or a device
    cannot be replaced, so it is written as it is.
    """
    if os.fspath(path) in ("-", "/dev/stdout"):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    path = Path(path)
    with ExitStack() as stack:
        file = (path if is_stream(path) else stack.enter_context(atomic_path(path))).open("wb")
        stack.enter_context(file)
        packer = _packer(path.suffix, file)
        yield file if packer is None else stack.enter_context(packer)


@contextmanager
def atomic_text(path: StrPath) -> Iterator[TextIO]:
    """`atomic_file` for UTF-8 text with LF line ends."""
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="\n")
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def atomic_directory(path: StrPath, *, replace: bool = False) -> Iterator[Path]:
    """An empty folder that becomes `path` on success. Its parent is free for scratch files.

    Without `replace`, `path` must be missing or empty. A process that has the old folder's files
    open keeps them.
    """
    target = Path(path).resolve()
    if _is_mount_point(target):
        raise TwogtiError(
            f"{path}: this is a mount point, which cannot be replaced in one step; name a folder "
            f"inside it, such as {Path(path, 'index')}"
        )
    with workspace(target, path) as work:
        _check_target(target, path, replace)
        new = work.path / NEW
        new.mkdir()
        yield new
        for entry in [*new.rglob("*"), new]:
            sync(entry)
        _check_target(target, path, replace)
        if not target.exists():
            new.rename(target)
        elif not _exchange(new, target):
            target.rename(work.path / OLD)  # it is put back if the next step is never reached
            new.rename(target)
        sync(target.parent)


@contextmanager
def locked(path: StrPath) -> Iterator[None]:
    """Keeps other writers of `path` out, for work that updates a folder piece by piece."""
    with workspace(Path(path).resolve(), path):
        yield


def _check_target(target: Path, shown: StrPath, replace: bool) -> None:
    if target.exists() and not target.is_dir():
        raise TwogtiError(f"{shown}: this is a file; name a folder to write")
    if not replace and target.exists() and any(target.iterdir()):
        raise TwogtiError(f"{shown}: it already exists; choose another path, or pass --replace")


def _is_mount_point(folder: Path) -> bool:
    """`ismount` misses a folder that is bound from the same disk. A rename across it tells."""
    nothing = os.urandom(8).hex()
    try:
        (folder / nothing).rename(folder.parent / nothing)
    except OSError as error:
        return error.errno == errno.EXDEV or os.path.ismount(folder)
    return False


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two paths in one step, where the system and the file system can."""
    import ctypes

    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    return (
        renameat2 is not None
        and renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
    )


def sync(path: Path) -> None:
    """Waits until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def _packer(suffix: str, file: BinaryIO) -> Any:
    if suffix == ".gz":
        import gzip

        return gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
    if suffix == ".bz2":
        import bz2

        return bz2.BZ2File(file, "wb")
    if suffix == ".xz":
        import lzma

        return lzma.LZMAFile(file, "wb")
    if suffix == ".zst":
        import zstandard

        return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)
    return None
