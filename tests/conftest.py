"""Fixtures that every area's tests share."""

import os
import shutil
import subprocess
import sys
from functools import partialmethod
from pathlib import Path

import pytest
from click.testing import CliRunner, Result
from hypothesis import settings

from scripts import environments

ROOT = Path(__file__).parent.parent

pytest_plugins = ["selection"]

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Before 8.2, click's runner mixes standard error into standard output unless it is told not to.
if hasattr(CliRunner(), "mix_stderr"):
    CliRunner.__init__ = partialmethod(CliRunner.__init__, mix_stderr=False)
    Result.output = property(lambda result: result.stderr + result.stdout)


@pytest.fixture(scope="session", autouse=True)
def model_cache(tmp_path_factory):
    """The tests' models stay out of the user's cache."""
    os.environ["TWOGTI_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def data():
    """The folder of public test data; CONTRIBUTING.md says what it holds."""
    folder = Path(os.environ.get("TWOGTI_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"no test data in {folder}: set TWOGTI_DATA")
    return folder


@pytest.fixture(scope="session")
def program():
    """`program("chromium")` is that program's path. The test skips if it is not installed."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="session")
def other_python():
    """`other_python("pyciff")` is the Python that has tests/environments/pyciff.txt installed."""

    def find(name):
        if not environments.is_ready(name):
            pytest.skip(f"there is no environment for {name}: `make test-all` makes it")
        return environments.python_of(name)

    return find


@pytest.fixture(scope="session")
def cli():
    """Runs `twogti ARGS` in a process of its own, and expects the exit status `status`.

    `input` is text or bytes, `env` adds to the environment, and other options go to
    `subprocess.run`. The result's `stdout` and `stderr` are text.
    """

    def run(*args, status=0, input=b"", env=None, **options):
        done = subprocess.run(
            [sys.executable, "-m", "twogti", *map(str, args)],
            input=input.encode() if isinstance(input, str) else input,
            env=os.environ | (env or {}),
            capture_output=True,
            **options,
        )
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback (most recent call last)" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def nfcorpus_index(data, cli, tmp_path_factory):
    """NFCorpus under SPLADE-v3, with its text as the BM25 side. Shared: do not change it."""
    path = tmp_path_factory.mktemp("nfcorpus") / "index"
    learned, text = data / "nfcorpus/splade-v3/docs.ciff.gz", data / "nfcorpus/corpus.jsonl.gz"
    cli(
        "index",
        "--learned",
        learned,
        "--text",
        text,
        "--vocab",
        data / "bert-vocab.txt",
        "-o",
        path,
    )
    return path
