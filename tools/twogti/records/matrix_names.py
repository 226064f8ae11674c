"""The ids of a matrix's rows and the terms of its columns, from Python or from files beside it."""

import json
import re
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from twogti.errors import InputError
from twogti.files.compression import unpacked_name
from twogti.files.source import Source, StrPath, open_source
from twogti.records.fields import BadField
from twogti.records.matrix_files import Rows, csr_blocks, read_matrix
from twogti.records.named_rows import Block, NamedRows
from twogti.records.vectors import as_csr, name_of
from twogti.resources import DEFAULT_MEMORY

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
    path = Path(unpacked_name(source.name))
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
            text = source.text()
            return _in_order(json.loads(text)) if is_json else names_on_lines(text)
        except (BadField, ValueError, TypeError, EOFError, RecursionError) as error:
            raise InputError(f"{source.name}: not a list of names: {error}") from None


def names_on_lines(text: str) -> list[str]:
    """Spaces at the ends of lines are dropped, unless they tell two names apart."""
    lines = text.removesuffix("\n").split("\n") if text else []
    if not re.search(r"[ \t](\n|\Z)", text):
        return lines
    trimmed = [line.rstrip(" \t") or line for line in lines]
    return trimmed if len(set(trimmed)) == len(set(lines)) else lines


def named_file(
    source: Source,
    files: NameFiles,
    text_encoding: str | None = None,
    scratch: Path | None = None,
    memory: int = DEFAULT_MEMORY,
) -> NamedRows:
    ids, terms = (read_names(file, text_encoding) if file else None for file in files)

    def mismatch(how: str) -> InputError:
        return source.error(
            f"it has {how} rows than the {len(ids or ()):,} ids of {files.ids}; "
            "are they of the same collection?"
        )

    return NamedRows(terms, _with_ids(read_matrix(source, scratch, memory), ids, mismatch))


def named_matrix(matrix: Any, ids: Any = None, terms: Any = None, *more: object) -> NamedRows:
    """A matrix in memory. Raises `BadField` if the names do not fit it."""
    height, width = matrix.shape
    ids = None if ids is None else [name_of(docid, "id") for docid in ids]
    terms = _in_order(terms) if isinstance(terms, Mapping) else terms
    terms = None if terms is None else [name_of(term, "term") for term in terms]
    counts = height if ids is None else len(ids), width if terms is None else len(terms)
    if more or counts != (height, width):
        raise BadField(
            f"the matrix has the shape {(height, width)}, but there are {counts[0]:,} ids and "
            f"{counts[1]:,} terms; pass (matrix, ids, terms), with a row for each id and a "
            "column for each term"
        )
    return NamedRows(terms, _with_ids(csr_blocks(as_csr(matrix)), ids, BadField))


def _with_ids(
    blocks: Iterable[Rows], ids: list[str] | None, mismatch: Callable[[str], Exception]
) -> Generator[Block, None, None]:
    end = 0
    for block in blocks:
        first, end = end, end + len(block.starts) - 1
        if ids is not None and end > len(ids):
            raise mismatch("more")
        yield [*map(str, range(first, end))] if ids is None else ids[first:end], *block
    if ids and any(map(str.strip, ids[end:])):
        raise mismatch("fewer")


def _in_order(numbers: Mapping[Any, Any]) -> list[Any]:
    if sorted(numbers.values()) != list(range(len(numbers))):
        raise BadField("a mapping of names must give each number once, from 0")
    return sorted(numbers, key=numbers.__getitem__)
