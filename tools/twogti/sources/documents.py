"""Finding the files of a collection, and telling the forms of documents apart."""

import re
from pathlib import Path
from typing import Literal

from twogti import _core
from twogti.errors import InputError, warn
from twogti.files.folders import files_below
from twogti.files.source import Source, StrPath
from twogti.records import vectors
from twogti.records.json_records import refuse_comment_before_json

# "table" is delimited text, and "columns" is Parquet or Arrow.
Kind = Literal["ciff", "json", "table", "columns", "matrix", "empty", "binary"]

_CIFF_HEADER_BYTES = 1 << 20
# Beside these lie queries or lists of ids: lsr-benchmark's file, and Seismic's.
_MATRICES = ("doc-embeddings.npz", "doc/doc-embeddings.npz", "documents.bin")


def document_files(path: StrPath) -> list[StrPath]:
    """The file itself, or the files under a folder, with numbers in their names in order."""
    folder = Path(path)
    if str(path) == "-" or not folder.is_dir():
        return [path]
    corpus = [*folder.glob("corpus.jsonl*"), *folder.glob("collection.tsv*")]
    if len(corpus) == 1 and any(folder.glob("q*")):  # BEIR's and MS MARCO's have queries too
        return [corpus[0]]
    if matrix := next((folder / name for name in _MATRICES if (folder / name).is_file()), None):
        return [matrix]
    files = files_below(folder)
    if any(folder.glob("queries*")):  # as on Hugging Face: corpus-00000-of-00001.parquet
        in_corpus = [f for f in files if re.match(r"corpus\b", f.path.relative_to(folder).parts[0])]
        files = in_corpus or files
    if not files:
        raise InputError(f"{path}: the folder has no files of documents")
    return [*files]


def kind_of(source: Source) -> Kind:
    head = source.peek(_CIFF_HEADER_BYTES)
    # A CIFF's first byte is a length, and may be any character; its second is no printable one.
    if re.search(rb"[\x08\x10\x18]", head[:4]) and _core.starts_as_ciff(head):
        return "ciff"
    if source.binary_form:
        return "columns" if source.binary_form in ("parquet", "arrow") else "matrix"
    text = source.peek_text().lstrip("\ufeff \t\r\n")
    if not text:
        return "empty" if len(head) < 1 << 16 else "json"
    if re.search(r"[\x00-\x08]", text[:64]):
        return "binary"
    refuse_comment_before_json(source)
    return "json" if re.match(r'\{[^\t]|\{\s*("|$)|\[\s*(\{|\]|$)', text) else "table"


def kind_of_text(source: Source) -> Kind:
    """That of a corpus."""
    kind = kind_of(source)
    if kind == "ciff":
        raise source.error("this is a CIFF index, not text; pass it with --bm25")
    if kind == "matrix":
        raise source.error("this is a matrix, not text; pass it with --learned or --bm25")
    if kind == "binary":
        raise source.error("this is not text; a corpus is JSONL, Parquet, CSV or id<TAB>text lines")
    return kind


def has_vectors_in_cells(source: Source) -> bool:
    """Whether a table has vectors as JSON, as in `d1<TAB>{"cat": 2}`."""
    return bool(re.search(r'[\t\n,;|] *"?(\{ *"|\[ *[\[{])', source.peek_text()))


def is_matrix_with_names(given: object) -> bool:
    """Whether this is a matrix, alone or first in a tuple with its ids and terms."""
    return vectors.is_matrix(given[0] if isinstance(given, tuple) and given else given)


def is_arrow_table(given: object) -> bool:
    """Whether this is a table of pyarrow's, Polars' or DuckDB's. pandas' cells can be anything."""
    is_pandas = hasattr(given, "items")
    return hasattr(given, "__arrow_c_stream__") and not is_pandas


def stated_encoder(source: Source) -> str | None:
    """The model that `twogti encode` names in its first record."""
    import json

    first = source.peek_text().lstrip().partition("\n")[0]
    match = re.search(r'[{,]\s*"encoder":\s*("(?:[^"\\]|\\["\\/]|\\u[0-9a-f]{4})*")', first)
    return str(json.loads(match[1], strict=False)) if match else None


def warn_of_skipped(folder: StrPath, skipped: list[str]) -> None:
    if skipped:
        warn(
            f"{folder}: skipped {len(skipped):,} files that hold no documents, such as {skipped[0]}"
        )
