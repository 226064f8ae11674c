"""The one way in for users' files: pipes, compression, text encodings and line ends."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import compress
from pathlib import Path
from typing import Any, BinaryIO

from twogti import _core
from twogti.errors import InputError, UsageError, warn
from twogti.files import binary_forms, limits
from twogti.files.compression import CHUNK_BYTES, MAGIC_BYTES, compression_of, unpack
from twogti.files.folders import Part, files_below

StrPath = str | os.PathLike[str]

_SNIFF_BYTES = 1 << 16
_MAX_COMPRESSION_LAYERS = 2  # a web server may compress a compressed file again
_EMPTY_ROWS = re.compile(rb"[\s,;|]*+")
_QUOTED_CELL = re.compile(r'(?<=[\t,;\r])"(?:[^"]|"")*+(?:"|\Z)')
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_FOREIGN = {
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as text",
    rb"(?s:.{257})ustar(\x0000|  \x00)": "a tar archive; unpack it first",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": "an Office file; save it as text",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with `git lfs pull`",
}


class _Chunks:
    """Reads and looks ahead in a stream of chunks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._buffer = b""
        self._start = 0
        self.position = 0

    def peek(self, size: int) -> bytes:
        held = len(self._buffer) - self._start
        if held < size:
            pieces = [self._buffer[self._start :]] if held else []
            while held < size and (piece := next(self._chunks, None)) is not None:
                pieces.append(piece)
                held += len(piece)
            self._buffer, self._start = b"".join(pieces), 0
        return self._buffer[self._start : self._start + size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._start += len(data)
        self.position += len(data)
        return data


class Source:
    """The unpacked bytes of one input.

    Attributes:
        name: what messages call it.
        plain_path: set for an uncompressed regular file, which can be mapped or opened again.
        size: bytes in the file as stored; None for a pipe.
        consumed: how many of those have been read.
        binary_form: which binary file of records it is, if any.
        partition: the fields that the names of its folders give to each of its records.
        files: for a folder of Parquet or Arrow files, all of them. The bytes are the first one's.
    """

    def __init__(
        self, file: BinaryIO, name: str, path: Path | None, text_encoding: str | None
    ) -> None:
        self.name = name
        self.consumed = 0
        self.partition: dict[str, Any] = {}
        self.files: list[Part] = []
        self.size: int | None = None
        self.plain_path: Path | None = None
        self._text_encoding = text_encoding
        if path is not None and stat.S_ISREG((status := os.fstat(file.fileno())).st_mode):
            self.size, self.plain_path = status.st_size, path
        self._stream = self._stored = _Chunks(self._stored_chunks(file))
        for _ in range(_MAX_COMPRESSION_LAYERS):
            if kind := compression_of(self.peek(MAGIC_BYTES)):
                self.plain_path = None
                self._stream = _Chunks(self._bounded(unpack(kind, self._stream.read, name)))
        self.binary_form = binary_forms.binary_form(self.peek)
        for magic, what in _FOREIGN.items():
            if not self.binary_form and re.match(magic, self.peek(512)):
                raise self.error(f"this is {what}")

    @property
    def share_read(self) -> float:
        return self.consumed / self.size if self.size else 0

    def parts(self) -> Iterator["Source"]:
        """Each file of a folder, open; or this source itself."""
        if not self.files:
            yield self
        for file in self.files:
            with open_source(file) as part:
                yield part

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, fewer only at the end, without consuming them."""
        return self._stream.peek(size)

    def read(self, size: int = -1) -> bytes:
        """The next `size` bytes, fewer only at the end; by default all that is left."""
        return self._stream.read(sys.maxsize if size < 0 else size)

    @contextmanager
    def regular_file(self, scratch: Path | None) -> Iterator[Path]:
        """A file with the unpacked bytes: this one, or a copy in `scratch` or the system's own."""
        if self.plain_path is not None:
            yield self.plain_path
            return
        import tempfile

        with tempfile.NamedTemporaryFile(prefix="twogti-", dir=scratch) as copy:
            path = Path(copy.name)
            try:
                with path.open("wb") as file:
                    file.writelines(iter(lambda: self.read(CHUNK_BYTES), b""))
            except OSError as error:
                if scratch is not None:  # it lies beside an output, whose error names that
                    raise
                cause = f"cannot unpack it in {path.parent}: {error.strerror}"
                raise self.error(f"{cause}; name another folder in TMPDIR") from None
            yield path

    @property
    def unit(self) -> str:
        """What a record's place is counted in."""
        return "row" if self.binary_form else "line"

    def error(self, cause: str, place: int | None = None) -> InputError:
        """An error to raise, which names this file and the line or row."""
        return InputError(
            f"{self.name}{'' if place is None else f', {self.unit} {place}'}: {cause}"
        )

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {message}")

    def peek_text(self, size: int = _SNIFF_BYTES) -> str:
        """Roughly the first `size` bytes as text, to tell formats apart. Never fails."""
        encoding, mark = self._encoding()
        return self.peek(size)[mark:].decode(encoding, "replace")

    def first_lines(self) -> list[tuple[int, str]]:
        """The start of `lines`, to guess from, without consuming it. Never fails."""
        text = self.peek_text()
        text = re.sub(r"\r\n?", "\n", text) if self._cr_ends_lines() else text
        lines = [*_numbered(text, 1)]
        return lines[:-1] or lines if len(text) > 1 << 13 else lines  # the last may be cut

    def _cr_ends_lines(self) -> bool:
        """In other files a lone CR is part of a text. A spreadsheet's cell may have LF in any."""
        head = self.peek_text()
        if "\r" not in head[:-1]:
            return False
        outside = _QUOTED_CELL.sub("", head)
        return "\n" not in head or ("\r" in outside and "\n" not in outside)

    def utf8_chunks(self) -> Iterator[bytes]:
        """The text as valid UTF-8 with no mark and LF line ends. A chunk may end inside a line."""
        if self.binary_form:
            raise self.error(
                f"this is {binary_forms.NAMES[self.binary_form]}, where text is needed"
            )
        cr_ends_lines = self._cr_ends_lines()
        held, empty_bytes = b"", 0
        for chunk in self._transcoded():
            empty_bytes = empty_bytes + len(chunk) if _EMPTY_ROWS.fullmatch(chunk) else 0
            if empty_bytes > limits.MAX_EMPTY_BYTES:
                raise self.error(
                    f"it has over {limits.MAX_EMPTY_BYTES >> 20} MiB of empty lines in a row, "
                    "which is the limit; remove them"
                )
            if held or b"\r" in chunk:
                chunk = held + chunk
                held = b"\r" if chunk.endswith(b"\r") else b""
                chunk = chunk.removesuffix(held).replace(b"\r\n", b"\n")
                if cr_ends_lines:
                    chunk = chunk.replace(b"\r", b"\n")
            if chunk:
                yield chunk

    def text(self, most_bytes: int = sys.maxsize, what: str = "") -> str:
        """All of `utf8_chunks`. `what` says what a file of over `most_bytes` cannot be."""
        whole = bytearray()
        for chunk in self.utf8_chunks():
            whole += chunk
            if len(whole) > most_bytes:
                raise self.error(f"it is too large to be {what}")
        return whole.decode()

    def toml(self, most_bytes: int, what: str) -> dict[str, Any]:
        """The table that `text` spells."""
        import tomllib

        text = self.text(most_bytes, what)
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise self.error(f"not {what}: not valid TOML: {error}") from None

    def lines(self) -> Iterator[tuple[int, str]]:
        """(number from 1, text without its line end) for each line that is not blank."""
        number = 1
        unfinished = bytearray()
        for chunk in self.utf8_chunks():
            if b"\0" in chunk:
                line = number + chunk.count(b"\n", 0, chunk.index(b"\0"))
                raise self.error(
                    "a NUL byte, so this is not a text file; if it is UTF-16, "
                    "say so with --text-encoding utf-16-le or utf-16-be",
                    line,
                )
            first_end = chunk.find(b"\n")
            length = len(unfinished) + (len(chunk) if first_end < 0 else first_end)
            if length > limits.MAX_LINE_BYTES:
                raise self.error(
                    f"the line is longer than the limit of {limits.MAX_LINE_BYTES >> 20} MiB; "
                    "write one record on each line",
                    number,
                )
            if first_end < 0:
                unfinished += chunk
                continue
            finished, _, rest = chunk.rpartition(b"\n")
            text = (unfinished + finished).decode()
            yield from _numbered(text, number)
            number += text.count("\n") + 1
            unfinished = bytearray(rest)
        yield from _numbered(unfinished.decode(), number)

    def _stored_chunks(self, file: BinaryIO) -> Iterator[bytes]:
        size = _SNIFF_BYTES
        while chunk := file.read(size):
            self.consumed += len(chunk)
            yield chunk
            size = min(2 * size, CHUNK_BYTES)

    def _bounded(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        unpacked = 0
        for chunk in chunks:
            unpacked += len(chunk)
            earned = limits.MAX_UNPACK_RATIO * self._stored.position
            if unpacked > max(limits.FREE_UNPACKED_BYTES, earned):
                raise self.error(
                    f"it unpacks to over {limits.MAX_UNPACK_RATIO} times its size, which is the "
                    "limit; if that is right, unpack it first or pipe it in"
                )
            yield chunk

    def _encoding(self) -> tuple[str, int]:
        """The text encoding, and the length of the mark that states it."""
        head = self.peek(512)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding, len(mark)
        if self._text_encoding not in (None, "utf-16"):
            return str(self._text_encoding), 0
        # Ids and punctuation are ASCII, which UTF-16 pads with a zero byte on one side.
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 8 + 4 * min(even, odd) or self._text_encoding:
            return ("utf-16-be" if even > odd else "utf-16-le"), 0
        return "utf-8", 0

    def _transcoded(self) -> Iterator[bytes]:
        encoding, mark = self._encoding()
        self.read(mark)
        decoder = codecs.getincrementaldecoder(encoding)()
        line = 1
        while True:
            stored = chunk = self.read(CHUNK_BYTES)
            if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
                try:
                    chunk = decoder.decode(stored, final=not stored).encode()
                except UnicodeDecodeError as error:
                    line += error.object[: error.start].decode(encoding, "replace").count("\n")
                    raise self.error(
                        f"byte 0x{error.object[error.start]:02x} is not {encoding.upper()}, and "
                        "the file's encoding is ambiguous; name it with --text-encoding "
                        "(such as cp1252 or latin-1), or save the file as UTF-8",
                        line,
                    ) from None
                except UnicodeError as error:
                    raise self.error(f"not {encoding} text ({error})", line) from None
            if not stored:
                return
            line += _core.count_line_feeds(chunk)
            yield chunk


def _numbered(text: str, first: int) -> Iterator[tuple[int, str]]:
    lines = [] if text.isspace() else text.split("\n")
    if "\ufeff" in text or "\r" in text:
        # Files joined by `cat` keep their marks, and some Windows programs double the CR.
        lines = [line.lstrip("\ufeff").rstrip("\r") for line in lines]
    return compress(enumerate(lines, first), map(str.strip, lines))


def _codec_name(text_encoding: str) -> str:
    try:
        "a".encode(text_encoding)
    except (LookupError, ValueError):
        raise UsageError(
            f"unknown text encoding {text_encoding!r}; try utf-8, utf-16, cp1252 or latin-1"
        ) from None
    return codecs.lookup(text_encoding).name.removesuffix("-sig")


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return binary_forms.binary_form(file.peek) in ("parquet", "arrow")


@contextmanager
def open_source(path: StrPath, *, text_encoding: str | None = None) -> Iterator[Source]:
    """Opens a file, a pipe, standard input for `-`, or a folder that is one Parquet or Arrow table.

    `text_encoding` is for text that is not UTF-8 and has no byte-order mark; a mark overrides it.
    """
    codec = _codec_name(text_encoding) if text_encoding else None
    name = os.fspath(path)
    if name == "-":
        yield Source(sys.stdin.buffer, "standard input", None, codec)
        return
    with ExitStack() as stack:
        try:
            files = files_below(Path(name)) if Path(name).is_dir() else []
            first = Path(files[0] if files else name)
            if files and not _is_table(first):
                raise InputError(f"{name}: this is a folder; name a file")
            file = stack.enter_context(first.open("rb"))
        except OSError as error:
            raise InputError(f"{name}: cannot read it: {error.strerror}") from None
        source = Source(file, name, first, codec)
        source.files, source.partition = files, path.partition if isinstance(path, Part) else {}
        yield source
