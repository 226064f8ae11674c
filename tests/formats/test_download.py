"""Downloads, from a server on loopback that cuts each large file short once."""

import hashlib
import io
import os
import random
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from scripts import stand_in
from twogti import InputError, TwogtiError
from twogti.files import download as downloads
from twogti.files.download import Remote, download, download_folder
from twogti.sources.published import located

BODY = random.Random(1).randbytes(300_000)
MD5 = hashlib.md5(BODY).hexdigest()


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with stand_in.serving({".*/file": BODY}) as running:
        yield running


def remote(server, checksum=MD5, name="file"):
    return Remote([f"{server.address}/{name}"], checksum)


def starts(server):
    return [start for _, start in server.requests]


def visible(folder):
    return [path.name for path in folder.iterdir() if path.suffix != ".lock"]


@pytest.mark.parametrize("checksum", [MD5, hashlib.sha256(BODY).hexdigest(), None])
def test_a_cut_download_goes_on_from_the_cut(server, tmp_path, checksum):
    for _ in range(2):
        assert download(remote(server, checksum), tmp_path / "file").read_bytes() == BODY
    assert starts(server) == [0, 150_000]
    assert visible(tmp_path) == ["file"]


def test_the_next_call_goes_on_from_where_one_gave_up(server, tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "PAUSES", ())
    with pytest.raises(InputError, match=r"cut after 150,000 of 300,000.*150,000 bytes are kept"):
        download(remote(server), tmp_path / "file")
    assert visible(tmp_path) == ["file.part"]
    assert download(remote(server), tmp_path / "file").read_bytes() == BODY
    assert starts(server) == [0, 150_000]


@pytest.mark.parametrize(
    ("left", "checksum", "asked"),
    [
        (BODY[:7], MD5, [7]),
        (BODY, MD5, [300_000]),
        (b"damaged", MD5, [7, 0]),
        (BODY + b"more", MD5, [300_004, 0]),
        (b"damaged", None, [0]),
    ],
    ids=["a start", "all", "damaged", "too long", "no checksum"],
)
def test_what_a_kill_left(server, tmp_path, left, checksum, asked):
    server.cut.add("/file")
    (tmp_path / "file.part").write_bytes(left)
    assert download(remote(server, checksum), tmp_path / "file").read_bytes() == BODY
    assert starts(server) == asked


def test_a_server_that_cannot_start_in_the_middle(server, tmp_path, monkeypatch):
    monkeypatch.setattr(server.RequestHandlerClass, "_start", lambda _: 0)
    assert download(remote(server, None), tmp_path / "file").read_bytes() == BODY


def test_a_wrong_checksum_is_refused_and_nothing_is_kept(server, tmp_path):
    with pytest.raises(InputError, match=f"its checksum is {MD5}, not the published 0+,"):
        download(remote(server, "0" * 32), tmp_path / "file")
    assert not visible(tmp_path)


def test_each_address_is_tried_and_named(server, tmp_path):
    urls = [f"{server.address}/gone", "file:///file"]
    with pytest.raises(InputError, match=r"gone: HTTP 404.*file:///file: the address must"):
        download(Remote(urls), tmp_path / "file")
    assert not visible(tmp_path)
    assert (
        download(Remote([*urls, f"{server.address}/file"]), tmp_path / "file").read_bytes() == BODY
    )


def test_a_mirror_with_checksums_of_its_own(server, tmp_path, monkeypatch):
    (tmp_path / "sums").write_text(f"{'1' * 32}  other\r\n{MD5.upper()} *some/folder/file\r\n")
    monkeypatch.setenv("TWOGTI_MIRROR", f"{server.address}/")
    monkeypatch.setenv("TWOGTI_CHECKSUMS", str(tmp_path / "sums"))
    download(Remote(["https://127.0.0.1/a/file"], "0" * 32), tmp_path / "file")
    assert server.requests[0] == ("/127.0.0.1/a/file", 0)


def test_two_at_once_download_once(server, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        paths = [*pool.map(lambda _: download(remote(server), tmp_path / "file"), range(2))]
    assert [path.read_bytes() for path in paths] == [BODY, BODY]
    assert starts(server) == [0, 150_000]


def test_too_little_room_is_said_before_the_transfer(server, tmp_path, monkeypatch):
    usage = downloads.shutil.disk_usage(tmp_path)._replace(free=10)
    monkeypatch.setattr(downloads.shutil, "disk_usage", lambda _: usage)
    with pytest.raises(TwogtiError, match=f"{tmp_path}: cannot keep a download there: it needs"):
        download(remote(server), tmp_path / "file")


def test_an_archive_becomes_the_folder_that_has_the_mark(server, tmp_path):
    server.files["/a"] = stand_in.tar_of({"./x/y/segments_1": b"1", "x/y/b": b"2", "._x": b""})
    (tmp_path / ".index.new/x").mkdir(parents=True)  # as a kill leaves it
    folder = download_folder(remote(server, None, "a"), tmp_path / "index", "segments_*")
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
        "segments_1": b"1",
        "b": b"2",
    }
    assert visible(tmp_path) == ["index"]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("../out", tarfile.REGTYPE),
        ("{}/out", tarfile.REGTYPE),
        ("link", tarfile.SYMTYPE),
        ("link", tarfile.LNKTYPE),
        ("pipe", tarfile.FIFOTYPE),
    ],
)
def test_an_archive_makes_only_plain_files_in_its_folder(server, tmp_path, name, kind):
    member, archive = tarfile.TarInfo(name.format(tmp_path)), io.BytesIO()
    member.type, member.linkname = kind, os.fspath(tmp_path)
    with tarfile.open(fileobj=archive, mode="w") as tar:
        tar.addfile(member)
    server.files["/a"] = archive.getvalue()
    with pytest.raises(InputError, match="no plain file inside its folder"):
        download_folder(remote(server, None, "a"), tmp_path / "index", "*")
    assert not visible(tmp_path)


def test_a_file_that_is_no_whole_archive(server, tmp_path):
    server.files["/a"] = stand_in.tar_of({"a": BODY})[:-9000]
    for name in ("a", "file"):
        with pytest.raises(InputError, match="the archive can't be unpacked"):
            download_folder(remote(server, None, name), tmp_path / "index", "*")
    assert not visible(tmp_path)


def test_a_file_of_a_data_set_on_the_hub(server, tmp_path, monkeypatch):
    monkeypatch.setenv("TWOGTI_MIRROR", server.address)
    monkeypatch.setenv("TWOGTI_CACHE", str(tmp_path / "twogti"))
    assert located("hf://datasets/o/n@v1/a/file", "text").read_bytes() == BODY
    assert server.requests[0][0].endswith("/datasets/o/n/resolve/v1/a/file")
    with pytest.raises(InputError, match="hub does not serve it"):
        located("hf://datasets/o/n/gone", "text")
    for name in ("hf://o/n/file", "hf://datasets/o/n/../../file"):
        with pytest.raises(InputError, match="hf://datasets/OWNER/NAME/FILE"):
            located(name, "text")
