"""Synthetic collections shaped like MS MARCO's passages under a learned sparse model."""

from pathlib import Path

from twogti import _core
from twogti.errors import TwogtiError, UsageError
from twogti.files.limits import MAX_DOCUMENTS
from twogti.files.output import atomic_directory
from twogti.files.source import StrPath

PROFILES = ("splade", "splade-paper", "unicoil", "deepimpact")
_FILES = {"learned.ciff", "bm25.ciff", "queries.jsonl", "qrels.txt"}


def generate_workload(
    profile: str,
    documents: int,
    output: StrPath,
    *,
    seed: int = 1,
    shuffle: bool = False,
    replace: bool = False,
) -> None:
    """Writes learned.ciff, bm25.ciff, queries.jsonl and qrels.txt into the folder `output`.

    `shuffle` changes the order of the documents and nothing else.
    """
    if profile not in PROFILES:
        raise UsageError(f"there is no profile {profile!r}; choose from {', '.join(PROFILES)}")
    if not 1 <= documents <= MAX_DOCUMENTS:
        raise UsageError(f"the number of documents must be from 1 to {MAX_DOCUMENTS:,}")
    if not 0 <= seed < 2**64:
        raise UsageError("the seed must be from 0 to 2^64 - 1")
    if others := sorted({entry.name for entry in Path(output).glob("*")} - _FILES):
        raise TwogtiError(f"{output}: it holds other files, such as {others[0]}; name a new folder")
    with atomic_directory(output, replace=replace) as folder:
        _core.generate_workload(profile, documents, seed, shuffle, folder)
