"""The encoder's benchmark, on a few texts."""

import pytest
from click.testing import CliRunner

from scripts.benchmark import encoding

pytestmark = pytest.mark.slow


def test_each_table_gets_its_rows(data):
    pytest.importorskip("sentence_transformers")
    options = ["--models", "tiny", "--passages", "2", "--rounds", "1", "--batch-sizes", "2"]
    done = CliRunner().invoke(encoding.command, [*options, "--data", data], catch_exceptions=False)
    assert done.output.count("\n| tiny |") == 5
    assert "| BM25 |" in done.output
