"""Finding the files of a collection, and what they hold."""

import re
from pathlib import Path

from twogti.errors import InputError
from twogti.files.folders import files_below
from twogti.files.source import Source, StrPath
from twogti.records.reader import Form, form_of

# Beside these lie queries or lists of ids: lsr-benchmark's file, and Seismic's.
_MATRICES = ("doc-embeddings.npz", "doc/doc-embeddings.npz", "documents.bin")
_NO_TEXT = {
    "ciff": "this is a CIFF index, not text; pass it with --bm25",
    "matrix": "this is a matrix, not text; pass it with --learned or --bm25",
    "binary": "it has control bytes, so it is not text; a corpus is JSONL, Parquet, CSV or TSV",
}


def document_files(path: StrPath, gaps: list[str] | None = None) -> list[StrPath]:
    """The file itself, or the files under a folder, with numbers in their names in order."""
    folder = Path(path)
    if str(path) == "-" or not folder.is_dir():
        return [path]
    corpus = [*folder.glob("corpus.jsonl*"), *folder.glob("collection.tsv*")]
    if len(corpus) == 1 and any(folder.glob("q*")):  # BEIR's and MS MARCO's have queries too
        return [corpus[0]]
    if matrix := next((folder / name for name in _MATRICES if (folder / name).is_file()), None):
        return [matrix]
    files = files_below(folder, gaps)
    if any(folder.glob("queries*")):  # as on Hugging Face: corpus-00000-of-00001.parquet
        in_corpus = [f for f in files if re.match(r"corpus\b", f.path.relative_to(folder).parts[0])]
        files = in_corpus or files
    if not files:
        raise InputError(f"{path}: the folder has no files of documents")
    return [*files]


def form_of_text(source: Source) -> Form:
    """That of a corpus."""
    if (form := form_of(source)) in _NO_TEXT:
        raise source.error(_NO_TEXT[form])
    return form


def has_vectors_in_cells(source: Source) -> bool:
    """Whether a table has vectors as JSON, as in `d1<TAB>{"cat": 2}`."""
    return bool(re.search(r'[\t\n,;|] *"?(\{ *"|\[ *[\[{])', source.peek_text()))
