"""The user's cache, for what is slow to work out from a model's files."""

import functools
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from twogti.errors import InputError, TwogtiError, warn
from twogti.files.output import sync
from twogti.resources import cache_folder

_SECONDS_KEPT_UNUSED = 30 * 24 * 3600
_QUICK_TO_HASH = 1 << 22
_COARSEST_FILE_TIME = 2  # seconds


def cached_folder(key: object, fill: Callable[[Path], object]) -> Path:
    """The folder for this key. If there is none, `fill` is given an empty one first."""
    name = hashlib.sha256(repr(key).encode(errors="replace")).hexdigest()[:32]
    try:
        return _entry(cache_folder() / "prepared" / name, fill)
    except (OSError, RuntimeError) as error:  # the second is for a user without a home
        cause = getattr(error, "strerror", error)
    try:
        return _entry(Path(_stand_in(str(cause)).name, name), fill)
    except OSError as error:
        raise TwogtiError(
            f"cannot prepare the model in the user's cache ({cause}) or in a temporary folder "
            f"({error.strerror}); set TWOGTI_CACHE to a folder with room"
        ) from None


def file_digest(path: Path) -> str:
    """A file's SHA-256. That of a large file is remembered until the file changes."""

    def digest() -> str:
        try:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None

    status = path.stat()
    # A file that has just been written could change again without its times showing it.
    if status.st_size < _QUICK_TO_HASH or time.time() - status.st_ctime < _COARSEST_FILE_TIME:
        return digest()
    key = path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    folder = cached_folder(key, lambda empty: (empty / "sha256").write_text(digest()))
    with suppress(OSError, ValueError):
        if len(remembered := bytes.fromhex((folder / "sha256").read_text())) == 32:
            return remembered.hex()
    shutil.rmtree(folder, ignore_errors=True)
    return digest()


def fill_once(folder: Path, fill: Callable[[Path], object]) -> None:
    """Makes the folder appear whole. Of processes that race, each fills one, and the first wins."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        (new := Path(scratch, "new")).mkdir()
        fill(new)
        for file in new.rglob("*"):
            sync(file)
        try:
            new.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise


def _entry(folder: Path, fill: Callable[[Path], object]) -> Path:
    if not folder.is_dir():
        fill_once(folder, fill)
        for other in folder.parent.iterdir():
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _SECONDS_KEPT_UNUSED:
                    shutil.rmtree(other)
    with suppress(OSError):
        os.utime(folder)
    return folder


@functools.cache
def _stand_in(cause: str) -> tempfile.TemporaryDirectory[str]:
    warn(
        f"cannot write to the user's cache ({cause}), so each run prepares the model anew; set "
        "TWOGTI_CACHE to a folder that can be written"
    )
    return tempfile.TemporaryDirectory(prefix="twogti-")
