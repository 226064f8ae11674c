"""The configs of the paper's study: that their names exist, and that they run on the stand-in."""

import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from scripts import stand_in
from twogti.experiment.config import read_study
from twogti.sources.published import pyserini_table

pytest.importorskip("jnius_config")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
CONFIGS = {path.stem: path for path in (ROOT / "configs").glob("*.toml")}
PUBLISHED = ["beir", "msmarco-document", "msmarco-passage"]


def config_of(name):
    return tomllib.loads(CONFIGS[name].read_text())


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    """Nothing is served, so whatever is found is in the installed catalogues."""
    folder = tmp_path_factory.mktemp("catalogues")
    (folder / "document/expanded").mkdir(parents=True)
    (folder / "document/expanded/0.jsonl").touch()
    with stand_in.serving({}) as server, pytest.MonkeyPatch.context() as patch:
        for name in ("PYSERINI_CACHE", "IR_DATASETS_HOME", "MSMARCO"):
            patch.setenv(name, str(folder))
        patch.setenv("TWOGTI_MIRROR", server.address)
        yield server


def test_no_other_config_names_what_is_published():
    naming = [
        name for name, path in CONFIGS.items() if re.search("pyserini:|hf:", path.read_text())
    ]
    assert sorted(naming) == PUBLISHED


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_name_is_in_the_installed_catalogues(name, offline):
    pytest.importorskip("ir_datasets")
    config = config_of(name)
    names = stand_in.published_names(config)
    assert {named.name for named in names} == {
        *re.findall('pyserini:[^"]+', CONFIGS[name].read_text())
    }
    for named in names:
        assert named.name.removeprefix("pyserini:") in pyserini_table(named.kind)
    # Reading the config looks each dataset up, and each of the paper's figures needs its setting.
    study = read_study(CONFIGS[name], [each["name"] for each in config["collections"]])
    stated = [len(q.get("paper", ())) for each in config["collections"] for q in each["queries"]]
    assert [len(q.paper) for each in study.collections for q in each.query_sets] == stated
    assert not offline.requests


def command(config, output):
    return [sys.executable, "-m", "scripts.stand_in", config, "-o", output]


def test_beir_from_nothing_to_a_report_through_a_kill(data, tmp_path):
    options = {"cwd": ROOT, "env": os.environ | {"TWOGTI_DATA": str(data)}, "text": True}
    run = command(CONFIGS["beir"], tmp_path)
    with subprocess.Popen(run, stderr=subprocess.PIPE, start_new_session=True, **options) as first:
        assert re.search("needs about.*downloads.*disk.*memory.*hours", first.stderr.readline())
        assert any("building the index" in line for line in first.stderr)
        os.killpg(first.pid, signal.SIGKILL)
    done = subprocess.run(run, capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    results = pd.read_csv(tmp_path / "results.csv").query("k == 10").set_index("method")
    assert round(results.loc["exact", "nDCG@10"], 4) == 0.3624
    assert results.loc["fast", "nDCG@10"] == pytest.approx(0.3647, abs=0.002)
    assert "No index of it is published" in (tmp_path / "report.html").read_text()


def test_msmarco_with_expansions_and_the_pisa_tools(data, tmp_path):
    # Without the sweeps, which take minutes.
    text = (
        CONFIGS["msmarco-passage"]
        .read_text()
        .replace("depths = [10, 1000]", "depths = 10\npasses = 1")
    )
    tables = re.split(r"(?m)^(?=\[\[)", text)
    kept = [t for t in tables if not re.match(r".*(tables|sweeps)\]", t)]
    (tmp_path / "config.toml").write_text("".join(kept))
    done = subprocess.run(
        command(tmp_path / "config.toml", tmp_path / "out"),
        cwd=ROOT,
        env=os.environ | {"TWOGTI_DATA": str(data)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    results = pd.read_csv(tmp_path / "out/results.csv").set_index("method")
    assert results.loc["exact", "RR@10"] == pytest.approx(0.5698, abs=1e-4)
    assert (results[["mean_ms", "plain_mean_ms"]] > 0).all(axis=None)
    report = (tmp_path / "out/report.html").read_text()
    assert "BT-SPLADE-L has no published index" in report
    assert "PISA tools" in report
    assert "1 tf are lowered to 511" in done.stderr
    assert re.match("The study needs about.*downloads.*disk.*memory.*hours", done.stderr)
