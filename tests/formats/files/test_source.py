import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zlib

import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from twogti import TwogtiError, UsageError
from twogti.files import limits, source
from twogti.files.source import Source, open_source

TEXT = "1\tcafé\n2\t東京 😀\n"
LINES = [(1, "1\tcafé"), (2, "2\t東京 😀")]
PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}


def lines(data, text_encoding=None):
    return list(Source(io.BytesIO(data), "in.txt", None, text_encoding).lines())


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(encoding, end):
    assert lines(TEXT.replace("\n", end).encode(encoding)) == LINES


def test_blank_lines_keep_their_numbers_and_the_last_needs_no_end():
    assert lines(b"\n a\n \t\r\n\nb") == [(2, " a"), (5, "b")]


def test_only_line_feeds_end_lines():
    assert lines("a\u2028b\x85c\rd\x0ce\nf".encode()) == [(1, "a\u2028b\x85c\rd\x0ce"), (2, "f")]


def test_marks_of_joined_files_are_dropped():
    assert lines("a\n".encode("utf-8-sig") + "b\n".encode("utf-8-sig")) == [(1, "a"), (2, "b")]


@given(st.lists(st.text("aé東😀 ")), st.sampled_from(["utf-8", "utf-16"]), st.integers(1, 7))
def test_chunk_borders_change_nothing(texts, encoding, chunk_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "CHUNK_BYTES", chunk_bytes)
        found = lines("\r\n".join(texts).encode(encoding))
    assert found == [(number, text) for number, text in enumerate(texts, 1) if text.strip()]


def test_an_ambiguous_encoding_is_named_and_the_option_settles_it():
    data = "1\ta\n2\tcafé\n".encode("cp1252")
    with pytest.raises(TwogtiError, match=r"in.txt, line 2: byte 0xe9.*ambiguous.*--text-encoding"):
        lines(data)
    assert lines(data, "cp1252")[1] == (2, "2\tcafé")
    assert lines(TEXT.encode("utf-16"), "cp1252") == LINES


@pytest.mark.parametrize("name", ["klingon", "base64", "rot13"])
def test_unknown_text_encodings(name):
    with pytest.raises(UsageError, match=name), open_source("x", text_encoding=name):
        pass


@pytest.mark.parametrize("kind", PACKERS)
def test_compression_is_known_by_content(kind, tmp_path):
    pack, data = PACKERS[kind], TEXT.encode()
    path = tmp_path / "données 1.txt"
    path.write_bytes(pack(data[:7]) + pack(data[7:]))
    with open_source(path) as opened:
        assert (opened.plain_path, opened.peek(3)) == (None, b"1\tc")
        assert list(opened.lines()) == LINES
        assert opened.consumed == opened.size == path.stat().st_size
    assert lines(gzip.compress(pack(data))) == LINES


@pytest.mark.parametrize("kind", PACKERS)
def test_large_compressed_content_is_whole(kind):
    data = b"x" * 3_000_000 + os.urandom(200_000)
    assert Source(io.BytesIO(PACKERS[kind](data)), "in", None, None).read() == data


@pytest.mark.parametrize("kind", PACKERS)
def test_cut_or_damaged_compression_is_never_taken_as_whole(kind):
    packed = PACKERS[kind](TEXT.encode() * 20)
    for size in range(10, len(packed)):
        with pytest.raises(TwogtiError, match=f"in.txt: the {kind} data is cut short"):
            lines(packed[:size])
    with pytest.raises(TwogtiError, match="damaged"):
        lines(packed + b"a later stream that has lost its header")


def test_a_file_that_unpacks_without_end_is_refused_early(monkeypatch):
    monkeypatch.setattr(limits, "FREE_UNPACKED_BYTES", 4 << 20)
    bomb = bz2.compress(b"\n" * (1 << 20)) * 100_000
    with pytest.raises(TwogtiError, match="unpacks to over 1000 times"):
        lines(bomb)


def test_a_line_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2 << 20)
    assert len(lines(b"a\n" + b"x" * (2 << 20))) == 2
    with pytest.raises(TwogtiError, match="line 2: the line is longer than the limit of 2 MiB"):
        lines(zlib.compress(b"a\n" + b"x" * ((2 << 20) + 1), wbits=31))


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[gzip.compress(TEXT.encode())])
    writer.start()
    with open_source(pipe) as opened:
        assert (opened.plain_path, opened.size, list(opened.lines())) == (None, None, LINES)
    writer.join()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing", "No such file"), (".", "is a folder"), ("a.tgz", "tar archive"), ("b", "NUL")],
)
def test_what_is_no_text_file(name, cause, tmp_path):
    (tmp_path / "b").write_bytes(b"\x01\x02\x00\x00\x03" * 9)
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(tmp_path / "b")
    with pytest.raises(TwogtiError, match=cause), open_source(tmp_path / name) as opened:
        list(opened.lines())
