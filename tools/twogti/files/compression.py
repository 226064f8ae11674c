"""Streaming decompression, chosen by a file's first bytes.

The standard library's file classes drop a damaged later stream in silence, and zstandard's reader
takes a cut file for a whole one, so all four formats share the stricter loop below.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from twogti.errors import InputError

CHUNK_BYTES = 1 << 20
MAGIC_BYTES = 10

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # or a skippable frame
}
# zstd's decoder has no cap on its output, but four bytes of input give 128 KiB at most.
_ZSTD_FEED_BYTES = 2048
_FEED_BYTES = 1 << 15


def compression_of(head: bytes) -> str | None:
    """The name of the compression that a file starting with `head` uses, if any."""
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def unpacked_name(name: str) -> str:
    return re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", name)


def unpack(kind: str, read: Callable[[int], bytes], name: str) -> Iterator[bytes]:
    """The content of all the concatenated streams that `read` gives, in pieces of bounded size."""
    new_decoder, damage = _codec(kind)
    feed_bytes = _ZSTD_FEED_BYTES if kind == "zstd" else _FEED_BYTES
    decoder = None
    data = b""
    while data := data or read(feed_bytes):
        if decoder is None:
            data = data.lstrip(b"\0")  # padding between streams
            if not data:
                continue
            decoder = new_decoder()
        try:
            yield from _drain(kind, decoder, data)
        except damage as error:
            raise InputError(
                f"{name}: the {kind} data is damaged ({error}); fetch or compress the file again"
            ) from None
        data = b""
        if decoder.eof:
            data, decoder = decoder.unused_data, None
    if decoder is not None:
        raise InputError(f"{name}: the {kind} data is cut short; fetch or compress the file again")


def _drain(kind: str, decoder: Any, data: bytes) -> Iterator[bytes]:
    if kind == "zstd":
        yield decoder.decompress(data)
    elif kind == "gzip":
        while not decoder.eof and (piece := decoder.decompress(data, CHUNK_BYTES)):
            yield piece
            data = decoder.unconsumed_tail
    else:
        yield decoder.decompress(data, CHUNK_BYTES)
        while not decoder.eof and not decoder.needs_input:
            yield decoder.decompress(b"", CHUNK_BYTES)


def _codec(kind: str) -> tuple[Callable[[], Any], type[Exception]]:
    """A maker of decoders, and what they raise on damaged data."""
    if kind == "gzip":
        return lambda: zlib.decompressobj(zlib.MAX_WBITS | 16), zlib.error
    if kind == "bz2":
        import bz2

        return bz2.BZ2Decompressor, OSError
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor, lzma.LZMAError
    import zstandard

    # The window of `zstd --long=31`, which large collections are often packed with.
    return zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj, zstandard.ZstdError
