"""Fixtures for the tests that write small files and index them."""

from itertools import count

import pytest

import twogti


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes under a name, and gives the path."""

    def save(content, name="docs"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def build(tmp_path):
    """Builds an index in a new folder, and gives the path."""
    numbers = count()
    return lambda **options: twogti.build_index(tmp_path / f"{next(numbers)}.index", **options).path
