"""A segment's records: a line for each document, in compressed blocks that share a dictionary."""

from __future__ import annotations

import os
import struct
import zlib
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from twogti import _core
from twogti.errors import CorruptIndexError
from twogti.locks import cached

if TYPE_CHECKING:
    import zstandard

# Reading one record unpacks its whole block. The dictionary makes up for blocks this small.
_BLOCK_BYTES = 4096
_LEVEL = 3
_DICTIONARY_BYTES = 110 << 10
_SAMPLE_BYTES = 40 * _DICTIONARY_BYTES
_LEAST_SAMPLE_BYTES = 64 << 10  # with less, a dictionary takes more room than it saves
_SAMPLED_DOCUMENTS = 20_000
_SAMPLE_STRIDE = 2_654_435_761  # a prime, so that its multiples visit the documents in no order
_TRAILER = struct.Struct("<QQ")  # the number of blocks, and the dictionary's size
_CRC = struct.Struct("<I")


def write_records(
    path: Path, count: int, line_of: Callable[[int], bytes], lines: Iterable[bytes] | None = None
) -> None:
    """No line may hold a line feed. `lines`, if given, are those of `line_of` in their order."""
    import zstandard

    sample = (n * _SAMPLE_STRIDE % count for n in range(min(count, _SAMPLED_DOCUMENTS)))
    dictionary = _train(filter(None, map(line_of, sample)))
    compressor = zstandard.ZstdCompressor(_LEVEL, dictionary, write_dict_id=False)
    starts, firsts, checksums = array("Q", [0]), array("I", [0]), array("I")
    with path.open("wb") as file:
        for block in _blocks(lines or map(line_of, range(count))):
            packed = compressor.compress(b"\n".join(block))
            file.write(packed)
            starts.append(starts[-1] + len(packed))
            firsts.append(firsts[-1] + len(block))
            checksums.append(zlib.crc32(packed))
        shared = dictionary.as_bytes() if dictionary else b""
        trailer = _TRAILER.pack(len(checksums), len(shared))
        footer = b"".join((starts, firsts, checksums, shared, trailer))
        file.write(footer + _CRC.pack(zlib.crc32(footer)))


def _blocks(lines: Iterable[bytes]) -> Iterator[list[bytes]]:
    block: list[bytes] = []
    size = 0
    for line in lines:
        if block and size + len(line) > _BLOCK_BYTES:
            yield block
            block, size = [], 0
        block.append(line)
        size += len(line) + 1
    if block:
        yield block


def _train(lines: Iterable[bytes]) -> zstandard.ZstdCompressionDict | None:
    import zstandard

    sample: list[bytes | bytearray | memoryview] = []
    size = 0
    for line in lines:
        sample.append(line[:_BLOCK_BYTES])
        if (size := size + len(sample[-1])) >= _SAMPLE_BYTES:
            break
    if size < _LEAST_SAMPLE_BYTES:
        return None
    try:
        # Given k and d, it trains once, and does not search for the best pair.
        room = size * _DICTIONARY_BYTES // _SAMPLE_BYTES
        return zstandard.train_dictionary(room, sample, k=200, d=8, steps=1, level=_LEVEL)
    except zstandard.ZstdError:
        return None  # too few samples


class _Directory(NamedTuple):
    starts: array[int]  # of each block in the file, and the end of the last
    firsts: array[int]  # each block's first document, and the number of documents
    checksums: array[int]
    dictionary: zstandard.ZstdCompressionDict | None


class RecordFile:
    """It is mapped at once, read on first use, and safe to share between threads."""

    def __init__(self, directory: int, name: str, path: str, documents: int) -> None:
        self._file = _core.MappedFile(directory, name, os.fsencode(path))
        self._path = path
        self._documents = documents
        self._last: tuple[int, list[bytes]] = (-1, [])  # a merge reads neighbours in turn

    def line(self, document: int) -> bytes:
        firsts = self._directory.firsts
        block = bisect_right(firsts, document) - 1
        last = self._last
        if last[0] != block:
            last = self._last = block, self._unpack(block)
        return last[1][document - firsts[block]]

    def damaged(self) -> CorruptIndexError:
        return CorruptIndexError(f"{self._path}: damaged; copy or build the index again")

    def _unpack(self, block: int) -> list[bytes]:
        import zstandard

        starts, firsts, checksums, dictionary = self._directory
        packed = self._file.read(starts[block], starts[block + 1])
        if zlib.crc32(packed) != checksums[block]:
            raise self.damaged()
        try:
            lines = zstandard.ZstdDecompressor(dictionary).decompress(packed).split(b"\n")
        except zstandard.ZstdError:
            raise self.damaged() from None
        if len(lines) != firsts[block + 1] - firsts[block]:
            raise self.damaged()
        return lines

    @cached
    def _directory(self) -> _Directory:
        import zstandard

        end = len(self._file) - _CRC.size
        if end < _TRAILER.size:
            raise self.damaged()
        blocks, shared = _TRAILER.unpack(self._file.read(end - _TRAILER.size, end))
        first_at = 8 * (blocks + 1)
        checksum_at = first_at + 4 * (blocks + 1)
        shared_at = checksum_at + 4 * blocks
        size = shared_at + shared + _TRAILER.size
        if size > end:
            raise self.damaged()
        footer = self._file.read(end - size, end)
        firsts = array("I", footer[first_at:checksum_at])
        intact = _CRC.pack(zlib.crc32(footer)) == self._file.read(end, len(self._file))
        if not intact or (firsts[0], firsts[-1]) != (0, self._documents):
            raise self.damaged()
        dictionary = None
        if shared:
            dictionary = zstandard.ZstdCompressionDict(footer[shared_at : shared_at + shared])
        checksums = array("I", footer[checksum_at:shared_at])
        return _Directory(array("Q", footer[:first_at]), firsts, checksums, dictionary)
