"""Finished pieces of a long job, kept on disk so that the next try need not redo them."""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_HEADER = struct.Struct("<32sQ")  # the digest of a piece's input, and its packed size


class Journal:
    """Pieces are read, and then written, in the same order on each try.

    From the first piece whose input has changed, or that a kill cut short, all is done again.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._unread = os.fstat(file.fileno()).st_size
        file.seek(0)

    def read(self, given: bytes) -> bytes | None:
        """The next piece, if an earlier try made it from the input `given`."""
        start = self._file.tell()
        if (kept := self._read(hashlib.sha256(given).digest())) is None:
            self._unread = 0
            self._file.truncate(self._file.seek(start))
        return kept

    def write(self, given: bytes, piece: bytes) -> None:
        packed = zlib.compress(piece, 1)
        self._file.write(_HEADER.pack(hashlib.sha256(given).digest(), len(packed)) + packed)
        self._file.flush()

    def _read(self, digest: bytes) -> bytes | None:
        if self._unread < _HEADER.size:
            return None
        stored_digest, size = _HEADER.unpack(self._file.read(_HEADER.size))
        self._unread -= _HEADER.size + size
        if stored_digest != digest or self._unread < 0:
            return None
        try:
            return zlib.decompress(self._file.read(size))
        except zlib.error:
            return None


@contextmanager
def journal_beside(output: Path) -> Iterator[Journal]:
    """Its file stays only if the job fails with something done. The caller must lock `output`."""
    path = output.with_name(f".{output.name}.resume")
    with path.open("a+b") as file:
        try:
            yield Journal(file)
        except BaseException:
            if os.fstat(file.fileno()).st_size == 0:
                path.unlink(missing_ok=True)
            raise
    path.unlink(missing_ok=True)
