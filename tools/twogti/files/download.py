"""Downloads that go on after a cut or a kill, and appear only when they are whole and checked."""

import fcntl
import hashlib
import os
import shutil
import tarfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPException, IncompleteRead
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from twogti.errors import InputError, TwogtiError
from twogti.files.progress import Progress
from twogti.files.source import open_source

PAUSES = (1, 2, 5, 15)  # seconds before each new try; getting further starts the count again

_TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 1 << 20
_ALGORITHMS = {32: "md5", 64: "sha256"}  # by the length in hexadecimal
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Remote:
    """A file at any of some addresses, with its MD5 or SHA-256 if the publisher gives one."""

    urls: Sequence[str]
    checksum: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return PurePosixPath(urlsplit(self.urls[0]).path).name

    @property
    def wanted_checksum(self) -> str | None:
        """A mirror may hold other bytes. The user then lists their checksums, as md5sum does."""
        if listing := os.environ.get("TWOGTI_CHECKSUMS"):
            with open_source(listing) as source:
                for number, line in source.lines():
                    checksum, _, name = line.strip().partition(" ")
                    if len(checksum) not in _ALGORITHMS:
                        raise source.error("expected an MD5 or SHA-256, and a file's name", number)
                    if PurePosixPath(name.lstrip(" *")).name == self.name:
                        return checksum.lower()
        return self.checksum


def mirrored(url: str) -> str:
    """With TWOGTI_MIRROR set, https://HOST/PATH is at MIRROR/HOST/PATH, as `wget -x` saves it."""
    mirror = os.environ.get("TWOGTI_MIRROR", "").rstrip("/")
    return f"{mirror}/{url.partition('://')[2]}" if mirror and not url.startswith(mirror) else url


def download(remote: Remote, target: Path) -> Path:
    """Makes `target` unless it is there. What has come so far is kept as `target`.part."""
    if not target.exists():
        with _one_at_a_time(target):
            if not target.exists():
                _fetch(remote, target)
    return target


def download_folder(remote: Remote, target: Path, mark: str) -> Path:
    """Makes `target` of the folder in a tar archive that has a file like the pattern `mark`."""
    if target.exists():
        return target
    with _one_at_a_time(target):
        if not target.exists():
            archive, scratch = (target.with_name(f".{target.name}.{end}") for end in ("tar", "new"))
            if not archive.exists():
                _fetch(remote, archive)
            shutil.rmtree(scratch, ignore_errors=True)  # a kill may have left it
            try:
                _unpack(archive, scratch, remote.name)
                if (found := min(scratch.rglob(mark), default=None)) is None:
                    raise InputError(f"{remote.name}: the archive has no file like {mark}")
                found.parent.rename(target)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
            archive.unlink()
    return target


@contextmanager
def _one_at_a_time(target: Path) -> Iterator[None]:
    """A second process waits, and then finds the work done."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.with_name(f".{target.name}.lock").open("a") as lock:
            with suppress(OSError):  # some shared disks have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            yield
    except OSError as error:
        raise TwogtiError(
            f"{target.parent}: cannot keep a download there: {error.strerror or error}. "
            "The same command goes on from where it stopped"
        ) from None


def _fetch(remote: Remote, target: Path) -> None:
    part, checksum = target.with_name(f"{target.name}.part"), remote.wanted_checksum
    failures = []
    for url in map(mirrored, remote.urls):
        # Without a checksum, nothing would show that the earlier bytes were another file's.
        if not checksum:
            part.unlink(missing_ok=True)
        has_earlier_bytes = part.exists() and part.stat().st_size > 0
        failure = _transfer(url, remote.headers, part)
        if not failure and checksum and (failure := _mismatch(part, checksum)):
            part.unlink()
            if has_earlier_bytes:  # those may have been the damaged ones
                failure = _transfer(url, remote.headers, part)
                if not failure and (failure := _mismatch(part, checksum)):
                    part.unlink()
        if not failure:
            part.replace(target)
            return
        failures.append(f"{url}: {failure}")
    if part.exists() and checksum and (kept := part.stat().st_size):
        failures.append(f"{kept:,} bytes are kept, and the same command goes on from there")
    else:
        part.unlink(missing_ok=True)
    raise InputError(f"cannot download {remote.name}. {'; '.join(failures)}")


def _mismatch(path: Path, checksum: str) -> str | None:
    with path.open("rb") as file:
        algorithm = _ALGORITHMS[len(checksum)]
        digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
    if (found := digest.hexdigest()) == checksum:
        return None
    return f"its checksum is {found}, not the published {checksum}, so it is thrown away"


class _Cut(Exception):
    """The network failed, which another try may get past. A failing disk stays an `OSError`."""


def _transfer(url: str, headers: Mapping[str, str], part: Path) -> str | None:
    """Appends the rest of the file to `part`. Gives why that failed, if it did."""
    if urlsplit(url).scheme not in ("http", "https"):
        return "the address must start with http:// or https://"
    pauses, furthest = iter(PAUSES), 0
    with part.open("ab") as file:
        while True:
            try:
                _append(url, headers, file)
                file.flush()
                os.fsync(file.fileno())
                return None
            except HTTPError as error:
                if error.code == 416 and file.tell():  # there is nothing after what we have
                    return None
                failure = f"HTTP {error.code} {error.reason}"
                if error.code not in _WORTH_RETRYING:
                    return failure
            except _Cut as cut:
                failure = str(cut)
            if file.tell() > furthest:
                pauses, furthest = iter(PAUSES), file.tell()
            if (pause := next(pauses, None)) is None:
                return failure
            time.sleep(pause)


def _append(url: str, headers: Mapping[str, str], file: BinaryIO) -> None:
    wanted = {"Range": f"bytes={file.tell()}-"} if file.tell() else {}
    request = Request(url, headers={"User-Agent": "twogti", **headers, **wanted})
    with _on_the_network(urlopen, request, timeout=_TIMEOUT_SECONDS) as response:
        if not response.headers.get("Content-Range", "").startswith(f"bytes {file.tell()}-"):
            file.truncate(file.seek(0))  # the server starts from the beginning
            if response.status == 206:
                raise _Cut("the server sent another part of the file")
        size = None if response.length is None else file.tell() + response.length
        _check_room(Path(file.name).parent, response.length or 0)
        with closing(Progress(f"Downloading {url.rpartition('/')[2]}", "MB")) as advance:
            while chunk := _on_the_network(response.read1, _CHUNK_BYTES):
                file.write(chunk)
                advance(file.tell() // 10**6, size and size // 10**6)
    if size is not None and file.tell() < size:
        raise _Cut(f"the connection was cut after {file.tell():,} of {size:,} bytes")


def _on_the_network(call: Any, *arguments: object, **keywords: object) -> Any:
    try:
        return call(*arguments, **keywords)
    except HTTPError:
        raise
    except IncompleteRead:
        raise _Cut("the connection was cut") from None
    except (OSError, HTTPException) as error:
        raise _Cut(getattr(error, "reason", error)) from None


def _check_room(folder: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(folder).free):
        raise OSError(f"it needs {size / 1e9:.1f} GB more, and {free / 1e9:.1f} GB are free")


def _unpack(archive: Path, folder: Path, name: str) -> None:
    """Only plain files are made, and only below `folder`: no links, devices or permissions."""
    try:
        with tarfile.open(archive, "r|*", bufsize=_CHUNK_BYTES) as members:
            for member in members:
                path = PurePosixPath(member.name)
                if (
                    path.is_absolute()
                    or ".." in path.parts
                    or not (member.isfile() or member.isdir())
                ):
                    raise tarfile.TarError(f"{member.name!r} is no plain file inside its folder")
                if content := members.extractfile(member):
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    _check_room(folder, member.size)
                    with (folder / path).open("wb") as file:
                        shutil.copyfileobj(content, file, _CHUNK_BYTES)
                        os.fsync(file.fileno())
    except (tarfile.TarError, EOFError) as error:
        archive.unlink()
        raise InputError(f"{name}: the archive can't be unpacked: {error}") from None
