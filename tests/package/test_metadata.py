"""What the package says of itself, and what it asks of the environment that it joins."""

import subprocess
import sys
import tomllib

import pyarrow as pa
import pytest
from click.testing import CliRunner
from pyarrow import parquet

import twogti
from scripts import requirements
from scripts.manual import ROOT
from twogti.cli import main

PYPROJECT = (ROOT / "pyproject.toml").read_text("utf-8")


def test_the_version_is_that_of_pyproject():
    version = tomllib.loads(PYPROJECT)["project"]["version"]
    assert twogti.__version__ == version
    assert CliRunner().invoke(main, ["--version"]).output.split()[-1] == version


def test_the_version_is_read_only_when_it_is_asked_for():
    probe = "import sys; had = set(sys.modules); import twogti; print(*set(sys.modules) - had)"
    imported = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert "twogti" in imported
    assert "importlib.metadata" not in imported


@pytest.mark.parametrize(
    ("requirement", "pin"),
    [
        ("pandas>=2.0.3", "pandas==2.0.3"),
        ("dask[distributed]>=2024.1,<2027", "dask[distributed]==2024.1"),
        ("uvloop>=0.17,!=0.18; sys_platform == 'linux'", "uvloop==0.17; sys_platform == 'linux'"),
    ],
)
def test_a_bound_becomes_a_pin(requirement, pin):
    assert requirements.pinned_to_bound(requirement) == pin


def test_a_dependency_without_a_bound_cannot_slip_past_the_lowest_tests():
    with pytest.raises(ValueError, match="pandas does not begin with a lower bound"):
        requirements.pinned_to_bound("pandas")


def test_a_pyarrow_that_cannot_start_is_named_with_the_remedy(tmp_path, monkeypatch):
    parquet.write_table(pa.table({"id": ["d1"], "text": ["bees"]}), tmp_path / "c.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(twogti.TwogtiError, match="beside NumPy 1, run pip install 'pyarrow<26'"):
        twogti.build_index(tmp_path / "index", text=tmp_path / "c.parquet")
