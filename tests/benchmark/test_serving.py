"""The benchmark of the server, on a tiny collection."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_serving_under_load_during_commits(tmp_path):
    pytest.importorskip("fastapi")
    options = "serving --workload unicoil --documents 300 --rounds 1 --clients 8 --seconds 1"
    command = [sys.executable, "-m", "scripts.benchmark", *options.split(), "--work", tmp_path]
    report = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert "| errors | 0 |\n| wrong answers | 0 |" in report
