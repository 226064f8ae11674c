"""`pyserini:NAME`, by the installed Pyserini's tables, with NFCorpus served from loopback."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

from scripts import stand_in
from twogti import InputError
from twogti.cli import main
from twogti.files import download
from twogti.sources.published import Published, located

pytest.importorskip("jnius_config")
pytestmark = pytest.mark.slow

INDEX = Published("pyserini:beir-v1.0.0-nfcorpus.splade-v3", "indexes")
TOPICS = Published("pyserini:beir-v1.0.0-nfcorpus.test.splade-v3", "topics")
QRELS = Published("pyserini:beir-v1.0.0-nfcorpus-test", "qrels")
COMMANDS = [
    ["index", "--learned", INDEX.name, "-o", "index"],
    ["search", "index", TOPICS.name, "-o", "run"],
    ["eval", "run", "--qrels", QRELS.name, "-m", "nDCG@10", "--json"],
]


@pytest.fixture(scope="module")
def server(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    with stand_in.standing_in(data, [INDEX, TOPICS, QRELS], folder) as running:
        yield running


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0,))


def test_an_index_without_pyserinis_checksum_is_refused(server, monkeypatch):
    monkeypatch.delenv("TWOGTI_CHECKSUMS")
    with pytest.raises(InputError, match=f"not the published {INDEX.remote().checksum}"):
        INDEX.open()
    assert not [
        *Path(os.environ["PYSERINI_CACHE"]).glob(f"indexes/[!.]*{INDEX.remote().checksum}*")
    ]


def test_from_three_names_to_the_published_figure(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server.cut.clear()
    for command in COMMANDS:
        done = CliRunner().invoke(main, command)
        assert done.exit_code == 0, done.output
    assert round(json.loads(done.stdout)["run"]["nDCG@10"], 4) == 0.3624
    assert any(start for path, start in server.requests if path.endswith(INDEX.remote().name))
    # It lies where Pyserini looks for it, and is not asked for again.
    server.requests.clear()
    folder = INDEX.remote().name.replace("tar.gz", INDEX.remote().wanted_checksum)
    assert INDEX.open() == Path(os.environ["PYSERINI_CACHE"], "indexes", folder)
    assert not server.requests


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        (
            "beir-v1.0.0-nfcorpus.splade-v4",
            "indexes",
            "no sparse index.*mean beir-v1.0.0-nfcorpus.splade-v3",
        ),
        ("../nothing", "topics", "no topics of that name"),
        ("", "qrels", "no judgements of that name"),
        ("beir-v1.0.0-nfcorpus.flat", "text", "indexes, not text"),
    ],
)
def test_an_unknown_name(server, name, kind, message):
    with pytest.raises(InputError, match=message):
        located(f"pyserini:{name}", kind)


def test_a_file_of_that_name_is_still_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pyserini:dl20").touch()
    assert located("pyserini:dl20", "topics") == "pyserini:dl20"


def test_pyserini_2_downloads_its_tables(data, other_python, tmp_path):
    python = other_python("pyserini2")
    with stand_in.standing_in(data, [INDEX, TOPICS, QRELS], tmp_path) as server:
        for command in COMMANDS:
            done = subprocess.run(
                [python, "-m", "twogti", *command], cwd=tmp_path, capture_output=True
            )
            assert done.returncode == 0, done.stderr
    assert round(json.loads(done.stdout)["run"]["nDCG@10"], 4) == 0.3624
    assert any(path.endswith("/qrels.json") for path, _ in server.requests)
