"""The queries and judgements in a collection's folder, as BEIR lays it out."""

import os
from pathlib import Path

from twogti.errors import InputError, warn
from twogti.files.source import StrPath

_SPLITS = ("test", "dev", "validation", "train")
_QUERIES = (
    *("queries.jsonl*", "queries.tsv*", "queries.parquet", "queries/*.parquet"),
    *("query-embeddings.npz", "query/query-embeddings.npz"),  # lsr-benchmark's
)


def is_folder(path: StrPath) -> bool:
    return os.fspath(path) != "-" and Path(path).is_dir()


def is_table(folder: StrPath) -> bool:
    """Whether the folder may be one table in many files, as Spark and Hugging Face write it."""
    return any(Path(folder).rglob("*.parquet")) or any(Path(folder).glob("*.arrow"))


def queries_in(folder: StrPath) -> Path | None:
    """None if the folder itself is their table."""
    for pattern in _QUERIES:
        if len(found := list(Path(folder).glob(pattern))) > 1:
            raise InputError(f"{folder}: several files match {pattern}; name one")
        if found:
            return found[0]
    if is_table(folder):
        return None
    raise InputError(f"{folder}: this is a folder without queries.jsonl; name a file of queries")


def judgements_in(folder: StrPath) -> Path | None:
    """The test split's, or else the first split's that is there. `folder` may be `qrels/`."""
    folder = Path(folder)
    inner = folder / "qrels" if (folder / "qrels").is_dir() else folder
    found = [file for split in _SPLITS for file in sorted(inner.glob(f"{split}.*"))]
    found = [file for file in found if inner.name == "qrels" or ".tsv" in file.suffixes]
    found = found or sorted(folder.glob("qrels.*"))
    if len(found) > 1:
        warn(
            f"{folder} has {len(found)} files of judgements, and {found[0].relative_to(folder)} "
            "is the one used; for another split, name its files in place of the folder"
        )
    return found[0] if found else None
