"""The ids of a matrix file's rows and the terms of its columns, which lie in files beside it."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from twogti.errors import InputError
from twogti.files.source import Source, StrPath, open_source

_SEISMIC_IDS = {"documents.bin": "doc_ids.npy", "queries.bin": "queries_ids.npy"}
_SEISMIC_TERMS = "token_to_id_mapping.json"


class NameFiles(NamedTuple):
    """Without a file, the rows or the columns are named by their numbers, from 0."""

    ids: StrPath | None
    terms: StrPath | None


def name_files(
    source: Source, ids: StrPath | None = None, terms: StrPath | None = None
) -> NameFiles:
    """Those given, or else those that lsr-benchmark and Seismic write beside their vectors."""
    path = Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", source.name))
    if path.name.endswith("-embeddings.npz") and not ids:
        ids = path.with_name(path.name.replace("-embeddings.npz", "-ids.txt"))
        if not ids.is_file():
            raise source.error(f"its ids are missing; copy {ids.name} to the same folder")
    if path.name in _SEISMIC_IDS:
        found = path.with_name(_SEISMIC_IDS[path.name]), path.with_name(_SEISMIC_TERMS)
        beside = [file if file.is_file() else None for file in found]
        ids, terms = ids or beside[0], terms or beside[1]
    return NameFiles(ids, terms)


def read_names(path: StrPath, text_encoding: str | None = None) -> list[str]:
    """Names in order: one to a line, NumPy's array, or a JSON object from name to number."""
    with open_source(path, text_encoding=text_encoding) as source:
        try:
            if source.peek(6) == b"\x93NUMPY":
                import numpy as np

                with source.regular_file(None) as file:
                    return [str(name) for name in np.load(file).ravel().astype(str).tolist()]
            is_json = re.match(r'\s*\{\s*"(?:[^"\\\n]|\\.)*"\s*:', source.peek_text())
            text = b"".join(source.utf8_chunks()).decode()
            if not is_json:
                return names_on_lines(text)
            numbers = json.loads(text)
            if sorted(numbers.values()) != list(range(len(numbers))):
                raise ValueError("it must give each number once, from 0")
            return sorted(numbers, key=numbers.__getitem__)
        except (ValueError, TypeError, EOFError, RecursionError) as error:
            raise InputError(f"{source.name}: not a list of names: {error}") from None


def names_on_lines(text: str) -> list[str]:
    """Spaces at the ends of lines are dropped, unless they tell two names apart."""
    lines = text.removesuffix("\n").split("\n") if text else []
    if not re.search(r"[ \t](\n|\Z)", text):
        return lines
    trimmed = [line.rstrip(" \t") or line for line in lines]
    return trimmed if len(set(trimmed)) == len(set(lines)) else lines


class RowIds:
    """Gives out the ids of a matrix's rows, and checks that each row has one."""

    def __init__(self, source: Source, file: StrPath | None, text_encoding: str | None) -> None:
        self._source, self._file = source, file
        self._ids = None if file is None else read_names(file, text_encoding)
        self._taken = 0

    def take(self, count: int) -> list[str]:
        first, self._taken = self._taken, self._taken + count
        if self._ids is None:
            return [str(row) for row in range(first, self._taken)]
        if self._taken > len(self._ids):
            raise self._mismatch("more")
        return self._ids[first : self._taken]

    def check_all_taken(self) -> None:
        if self._ids is not None and any(map(str.strip, self._ids[self._taken :])):
            raise self._mismatch("fewer")

    def _mismatch(self, how: str) -> InputError:
        return self._source.error(
            f"it has {how} rows than the {len(self._ids or ()):,} ids of {self._file}; "
            "are they of the same collection?"
        )
