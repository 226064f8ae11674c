"""Where an output is made: a hidden sibling, `.NAME.partial/`, under a lock.

The lock dies with its process. So two writers cannot mix, and what a killed one leaves is cleared
by the next.
"""

import errno
import fcntl
import os
import re
import shutil
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from twogti.errors import IndexLockedError, TwogtiError
from twogti.files.source import StrPath

NEW, OLD = "new", "old"  # in a workspace: the output to be, and the one that it replaces

_LOCK = "lock"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EINVAL)

_locks: set[int] = set()  # the descriptors that this process holds


class Workspace:
    """A scratch folder. It stays the process's that made it, even through a fork."""

    def __init__(self, path: Path, lock: int | None) -> None:
        self.path = path
        self.is_locked = lock is not None
        self._process = os.getpid()
        self._made = {part: part.stat() for part in (path, path / _LOCK) if part.exists()}

    @property
    def is_inherited(self) -> bool:
        return os.getpid() != self._process

    def is_own(self) -> bool:
        """False too once the folder or its lock is gone, perhaps with a copy in its place."""
        try:
            is_same = all(os.path.samestat(part.stat(), made) for part, made in self._made.items())
        except OSError:
            return False
        return is_same and not self.is_inherited


@contextmanager
def workspace(target: Path, shown: StrPath) -> Iterator[Workspace]:
    """The scratch folder of `target`. Messages call the target `shown`.

    On a file system without locks, each caller gets a folder of its own.
    """
    stem = os.fsdecode(os.fsencode(target.name)[:230])  # a name has 255 bytes at most
    path = target.parent / f".{stem}.partial"
    try:
        if (lock := _lock(path)) is None:
            (path := path.with_suffix(f".{os.urandom(4).hex()}")).mkdir()
    except BlockingIOError:
        raise IndexLockedError(
            f"{shown}: another process is writing it; wait for that, or choose another path"
        ) from None
    except OSError as error:
        raise TwogtiError(f"{shown}: cannot write there: {error.strerror}") from None
    work = Workspace(path, lock)
    try:
        _clear(path, target)
        yield work
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        # A file inside a folder that is itself unfinished goes by that folder's name.
        shown = re.sub(rf"/\.([^/]*)\.partial/{NEW}/.*", r"/\1", os.fspath(shown))
        raise TwogtiError(
            f"{shown}: {error.strerror}, so it is left as it was; free some space and try again"
        ) from None
    finally:
        if work.is_own():
            with suppress(OSError):
                _clear(path, target)
                _give_up(path)
        if lock is not None and not work.is_inherited:
            _locks.remove(lock)
            os.close(lock)


@contextmanager
def tidy_on_sigterm() -> Iterator[None]:
    """SIGTERM still ends the process, but unwinds it first, as Ctrl-C does."""
    process, is_stopped = os.getpid(), False

    def stop(number: int, _: object) -> None:
        nonlocal is_stopped
        is_stopped = True
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != process:
            signal.raise_signal(number)
        raise SystemExit(128 + number)

    # A handler of the program's own stays, and only the main thread may set one.
    with suppress(ValueError):
        if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if is_stopped:
            signal.raise_signal(signal.SIGTERM)
        if signal.getsignal(signal.SIGTERM) is stop:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _lock(path: Path) -> int | None:
    while True:
        path.mkdir(parents=True, exist_ok=True)
        if path.is_symlink():  # clearing it would delete files elsewhere
            raise OSError(errno.ELOOP, f"{path.name} is a symbolic link")
        # The last holder removes the lock as it leaves, perhaps after we have opened it.
        with suppress(FileNotFoundError), ExitStack() as on_failure:
            lock = os.open(path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
            on_failure.callback(os.close, lock)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                with suppress(OSError):
                    _give_up(path)
                return None
            if os.path.samestat(os.fstat(lock), (path / _LOCK).stat()):
                on_failure.pop_all()
                _locks.add(lock)
                return lock


def _clear(path: Path, target: Path) -> None:
    if (path / OLD).exists() and not target.exists():
        (path / OLD).rename(target)
    for entry in path.iterdir():
        if entry.name != _LOCK:
            remove(entry)


def _give_up(path: Path) -> None:
    (path / _LOCK).unlink(missing_ok=True)
    path.rmdir()


def remove(entry: Path) -> None:
    """Removes a file, or a folder with all that is in it."""
    shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()


def _drop_inherited_locks() -> None:
    """Or a child that outlives a killed writer would keep the next one out."""
    while _locks:
        os.close(_locks.pop())


os.register_at_fork(after_in_child=_drop_inherited_locks)
