"""The one way out: an output appears whole or not at all.

Work on `NAME` happens in a hidden sibling, `.NAME.partial/`, under a lock that dies with its
process. So two writers cannot mix, and what a killed one leaves is cleared by the next.
"""

import errno
import fcntl
import io
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from twogti.errors import TwogtiError
from twogti.files.source import StrPath

_LOCK, _NEW, _OLD = "lock", "new", "old"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Where to write a file that becomes `path` on success; for writers that need a name."""
    target = Path(path).resolve()
    if target.is_dir():
        raise TwogtiError(f"{path}: this is a folder; name a file to write")
    with workspace(target, path) as work:
        yield work / _NEW
        if target.exists():
            shutil.copymode(target, work / _NEW)
        sync(work / _NEW)
        (work / _NEW).replace(target)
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
    with workspace(target, path) as work:
        _check_target(target, path, replace)
        new = work / _NEW
        new.mkdir()
        yield new
        for entry in [*new.rglob("*"), new]:
            sync(entry)
        _check_target(target, path, replace)
        if not target.exists():
            new.rename(target)
        elif not _exchange(new, target):
            target.rename(work / _OLD)  # `_clear` puts it back if the next step is never reached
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


@contextmanager
def workspace(target: Path, shown: StrPath) -> Iterator[Path]:
    """The locked scratch folder of `target`. Messages call the target `shown`."""
    stem = os.fsdecode(os.fsencode(target.name)[:240])  # a name has 255 bytes at most
    work = target.parent / f".{stem}.partial"
    try:
        lock = _lock(work)
    except BlockingIOError:
        raise TwogtiError(
            f"{shown}: another process is writing it; wait for that, or choose another path"
        ) from None
    except OSError as error:
        raise TwogtiError(f"{shown}: cannot write there: {error.strerror}") from None
    try:
        _clear(work, target)
        yield work
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        # A file inside a folder that is itself unfinished goes by that folder's name.
        shown = re.sub(rf"/\.([^/]*)\.partial/{_NEW}/.*", r"/\1", os.fspath(shown))
        raise TwogtiError(
            f"{shown}: {error.strerror}, so it is left as it was; free some space and try again"
        ) from None
    finally:
        with suppress(OSError):
            _clear(work, target)
            (work / _LOCK).unlink()
            work.rmdir()
        os.close(lock)


def _lock(work: Path) -> int:
    while True:
        work.mkdir(parents=True, exist_ok=True)
        if work.is_symlink():  # clearing it would delete files elsewhere
            raise OSError(errno.ELOOP, f"{work.name} is a symbolic link")
        # The last holder removes the lock as it leaves, perhaps after we have opened it.
        with suppress(FileNotFoundError), ExitStack() as on_failure:
            lock = os.open(work / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
            on_failure.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(lock), (work / _LOCK).stat()):
                on_failure.pop_all()
                return lock


def _clear(work: Path, target: Path) -> None:
    if (work / _OLD).exists() and not target.exists():
        (work / _OLD).rename(target)
    for entry in work.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        elif entry.name != _LOCK:
            entry.unlink()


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
