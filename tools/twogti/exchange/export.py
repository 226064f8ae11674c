"""Writes an index out again: as a PISA collection, CIFF or JSONL."""

from __future__ import annotations

import filecmp
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from twogti import _core
from twogti.errors import TwogtiError, UsageError, check_name, warn
from twogti.files.output import atomic_file, atomic_files, is_stream
from twogti.files.source import StrPath
from twogti.search.queries import Queries
from twogti.search.searcher import Searcher
from twogti.sources.pisa_queries import Vectors, whole_weights, write_pisa_queries
from twogti.store.manifest import Manifest

FORMATS = ("pisa", "ciff", "jsonl")
SIDES = ("merged", "learned", "bm25")

_POSTINGS_IN_MEMORY = 1 << 23  # while JSONL is sorted by document, at 24 bytes each
_Counts = tuple[int, int]  # terms and postings


@dataclass(frozen=True)
class ExportReport:
    """What an export holds, and the files that it wrote."""

    side: str
    documents: int
    terms: int
    postings: int
    files: tuple[Path, ...]

    def __str__(self) -> str:
        return (
            f"Exported {self.documents:,} documents, {self.terms:,} terms and {self.postings:,} "
            f"postings ({self.side}) to {', '.join(map(str, self.files))}"
        )


def export_index(
    index: StrPath,
    output: StrPath,
    format: str,
    *,
    side: str | None = None,
    rescale: bool = False,
    queries: Queries | None = None,
    query_scale: float | None = None,
    text_encoding: str | None = None,
) -> ExportReport:
    """Writes an index as "pisa", "ciff" or "jsonl", whole or not at all.

    For "pisa", `output` is a basename, and `side` is by default "merged" (`tf << 9 | impact`).
    What exceeds nine bits is refused, unless `rescale` is set. `queries` are written beside the
    collection in PISA's form; `query_scale` multiplies their weights, and rounds them.
    Every format can hold one side alone: "learned" or "bm25".
    """
    check_call(format, side, rescale, queries, query_scale)
    searcher = Searcher(index)
    manifest = searcher.manifest
    side = side or (
        "bm25" if not manifest.has_learned else "merged" if format == "pisa" else "learned"
    )
    if rescale and side != "merged":
        raise UsageError("--rescale is for the merged PISA format; one side alone always fits")
    if Path(output).resolve().parent.is_relative_to(Path(index).resolve()) and output != "-":
        raise UsageError(f"{output}: this is inside the index; export to another folder")
    vectors = None
    if queries is not None:
        learned = side != "bm25"
        given = searcher.vectorizer.many(queries, learned=learned, text_encoding=text_encoding)
        vectors = whole_weights(given, query_scale)

    exporter = _core.Exporter(
        searcher.snapshot.native, _native_side(index, manifest, side), rescale
    )
    files: tuple[Path, ...] = (Path(output),)
    if format == "pisa":
        scorer = _scorer_flags(manifest, exporter.impact_factor) if side == "merged" else None
        counts, files = _write_pisa(exporter, output, scorer, vectors)
        _warn_of_rescaling(exporter)
    elif format == "ciff":
        description = f"The {side} side of a twogti index"
        counts = _write_stream(output, lambda path: exporter.write_ciff(path, description))
    else:
        counts = _write_stream(output, lambda path: _write_jsonl(exporter, path, Path(output)))
    return ExportReport(side, manifest.engine_documents, *counts, files)


def check_call(
    format: str, side: str | None, rescale: bool, queries: object, query_scale: float | None
) -> None:
    check_name("format", format, FORMATS)
    if side is not None:
        check_name("side", side, SIDES)
    if format != "pisa" and (side == "merged" or rescale or queries is not None):
        raise UsageError("--side merged, --rescale and --queries are for --format pisa")
    if query_scale is not None and (queries is None or not 0 < query_scale < float("inf")):
        raise UsageError("--query-scale needs --queries, and a finite number above 0")


def _native_side(index: StrPath, manifest: Manifest, side: str) -> _core.ExportSide:
    if side != "merged" and not (manifest.has_bm25 if side == "bm25" else manifest.has_learned):
        raise TwogtiError(f"{index}: has no {side} side to export")
    if side == "learned":
        return _core.ExportSide.learned
    if side == "merged":
        if manifest.has_bm25 and not manifest.has_frequencies:
            raise TwogtiError(
                f"{index}: its BM25 weights come from no tf (--fill scaled-weight or "
                "--bm25-impacts), and the merged format holds tf; build the index from tf with "
                "another --fill, or export one --side"
            )
        return _core.ExportSide.merged
    if not manifest.has_frequencies:
        warn(f"{index} keeps no tf, so its BM25 weights are exported as rounded impacts")
        return _core.ExportSide.bm25_impacts
    if manifest.has_learned:
        warn(
            f"{index} holds its BM25 side as aligned with the learned one (fill {manifest.fill}), "
            "and so does the export; for the original postings, export an index of that side alone"
        )
    return _core.ExportSide.frequencies


def _scorer_flags(manifest: Manifest, impact_factor: float) -> str:
    """B shrinks with rescaled impacts, so that α, β and γ keep their meaning."""
    return (
        f"--bm25-k1 {manifest.k1} --bm25-b {manifest.b} --idf {manifest.idf} "
        f"--bm25-scale {manifest.bm25_scale * impact_factor}\n"
    )


def _warn_of_rescaling(exporter: _core.Exporter) -> None:
    if exporter.impact_factor != 1:
        warn(f"to fit nine bits, every impact is multiplied by {exporter.impact_factor:.6g}")
    if exporter.lowered_frequencies:
        warn(f"to fit nine bits, {exporter.lowered_frequencies:,} tf are lowered to 511")


def pisa_basename(output: StrPath) -> str:
    basename = os.fspath(output).removesuffix(".docs")
    if basename.rpartition("/")[2] in ("", ".", "..", "-"):
        raise UsageError(f"{output}: a PISA collection needs a basename, such as out/merged")
    return basename


def _write_pisa(
    exporter: _core.Exporter, output: StrPath, scorer: str | None, vectors: Vectors | None
) -> tuple[_Counts, tuple[Path, ...]]:
    basename = pisa_basename(output)
    suffixes = [".freqs", ".sizes", ".termlex", ".doclex"]
    with (
        atomic_files(basename, ".docs", outdated=[".scorer"]) as staged,
        _named_as(staged.parent, basename),
    ):
        counts = exporter.write_pisa(os.fsencode(staged))
        if scorer is not None:
            suffixes.append(".scorer")
            staged.with_suffix(".scorer").write_text(scorer)
        lexicon, old_lexicon = staged.with_suffix(".termlex"), Path(f"{basename}.termlex")
        if vectors is not None:
            suffixes.append(".queries")
            write_pisa_queries(staged.with_suffix(".queries"), vectors, lexicon)
        elif Path(f"{basename}.queries").exists() and not (
            old_lexicon.exists() and filecmp.cmp(lexicon, old_lexicon, shallow=False)
        ):
            warn(
                f"{basename}.queries numbers its terms by an earlier lexicon; give --queries again"
            )
    return counts, tuple(Path(basename + suffix) for suffix in (".docs", *suffixes))


@contextmanager
def _named_as(scratch: Path, shown: str) -> Iterator[None]:
    """A native writer's message names its scratch file, which means nothing to the user."""
    try:
        yield
    except TwogtiError as error:
        if not str(error).startswith(str(scratch)):
            raise
        cause = str(error).rpartition(": ")[2]
        raise TwogtiError(f"{shown}: {cause}, so it is left as it was") from None


def _write_stream(output: StrPath, write: Callable[[bytes], _Counts]) -> _Counts:
    """Leads a native writer through a pipe, so that its output may be compressed or a stream."""

    def drain(descriptor: int, out: BinaryIO) -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            shutil.copyfileobj(pipe, out, 1 << 20)

    with atomic_file(output) as out, ThreadPoolExecutor(1) as pool:
        reading, writing = os.pipe()
        draining = pool.submit(drain, reading, out)
        try:
            return write(f"/dev/fd/{writing}".encode())
        finally:
            os.close(writing)
            draining.result()  # if it failed, that is why the writer did


def _write_jsonl(exporter: _core.Exporter, path: bytes, output: Path) -> _Counts:
    # The output's disk has room for as much again, which the system's scratch folder may not.
    folder = None if is_stream(output) or output.parent == Path("/dev") else output.parent
    with tempfile.TemporaryFile(dir=folder) as scratch:
        try:
            return exporter.write_jsonl(path, scratch.fileno(), _POSTINGS_IN_MEMORY)
        except TwogtiError as error:
            if not str(error).startswith("the scratch file"):
                raise
            remedy = "" if folder else ", or name another folder in TMPDIR"
            raise TwogtiError(
                f"{folder.absolute() if folder else tempfile.gettempdir()}: {error}; free some "
                f"space there{remedy}"
            ) from None
