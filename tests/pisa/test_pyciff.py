"""Conversions between CIFF and PISA's files, against pyciff, the PISA project's own converter."""

import subprocess

import pytest

import twogti
from helpers.pisa_files import read_lexicon

SUFFIXES = ("docs", "freqs", "sizes", "termlex", "doclex")


@pytest.fixture(scope="module")
def pyciff(other_python):
    python = other_python("pyciff")

    def call(function, *arguments):
        plain = [value if isinstance(value, bool) else str(value) for value in arguments]
        subprocess.run([python, "-c", f"import pyciff; pyciff.{function}(*{plain!r})"], check=True)

    return call


@pytest.fixture(scope="module", params=["nfcorpus", "anserini"])
def index(request, data, tmp_path_factory):
    """An index. Beside it is source.ciff, which another program wrote."""
    folder = tmp_path_factory.mktemp("pyciff")
    if request.param == "nfcorpus":
        unpacked = subprocess.check_output(["zcat", data / "nfcorpus/splade-v3/docs.ciff.gz"])
    else:
        unpacked = (data / "samples/toy-complete-20200309.ciff").read_bytes()
    (folder / "source.ciff").write_bytes(unpacked)
    twogti.build_index(folder / "index", learned=folder / "source.ciff")
    return folder / "index"


def assert_same_collection(ours, theirs):
    for suffix in SUFFIXES:
        ours_file, their_file = (stem.with_suffix(f".{suffix}") for stem in (ours, theirs))
        assert ours_file.read_bytes() == their_file.read_bytes(), suffix


@pytest.mark.parametrize("ciff", ["source.ciff", "exported.ciff"])
def test_ciff_to_pisa(pyciff, index, ciff, tmp_path):
    twogti.export_index(index, index.parent / "exported.ciff", "ciff")
    twogti.export_index(index, tmp_path / "ours", "pisa", side="learned")
    pyciff("ciff_to_pisa", index.parent / ciff, tmp_path / "theirs", True)
    assert_same_collection(tmp_path / "ours", tmp_path / "theirs")


def test_pisa_to_ciff(pyciff, index, tmp_path):
    """pyciff reads our collection, and we read its CIFF back to the same collection."""
    ours = tmp_path / "ours"
    twogti.export_index(index, ours, "pisa", side="learned")
    names = [tmp_path / "terms.txt", tmp_path / "documents.txt"]
    for path, suffix in zip(names, (".termlex", ".doclex"), strict=True):
        lines = [f"{name}\n" for name in read_lexicon(ours.with_suffix(suffix))]
        path.write_text("".join(lines), "utf-8")
    pyciff("pisa_to_ciff", ours, *names, tmp_path / "theirs.ciff", "")
    twogti.build_index(tmp_path / "again.index", learned=tmp_path / "theirs.ciff")
    twogti.export_index(tmp_path / "again.index", tmp_path / "again", "pisa", side="learned")
    assert_same_collection(ours, tmp_path / "again")
