"""Sources whose lists are inverted already: Lucene's indexes, CIFF files and PISA collections."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from twogti import _core
from twogti.files.compression import CHUNK_BYTES
from twogti.files.source import Source, StrPath
from twogti.indexing.progress import StepRunner
from twogti.records.document_options import DocumentOptions
from twogti.sources import pisa_collection, pisa_lexicons
from twogti.sources.fields_read import FieldsRead
from twogti.sources.lucene import read_lucene


@dataclass
class InvertedReader:
    """Reads the parts of one source, and notes what they say besides their lists."""

    _scratch_names: Iterator[Path]
    _steps: StepRunner
    _options: DocumentOptions
    _pisa_collections: int  # in the whole build

    merged: list[Path] | None = None  # the parts, if they have both sides
    lucene_terms: dict[str, int] | None = None  # the commonest
    ciff_total: int = 0  # the collection's documents, as the headers have it

    def read_lucene(self, path: StrPath, role: str, fields: FieldsRead) -> _core.Side:
        folder = next(self._scratch_names)
        folder.mkdir()
        if role == "learned":
            named = [self._options.vector_field] if self._options.vector_field else []
            option, read = "--vector-field", fields.vectors
        else:
            named, option, read = self._options.text_names, "--text-fields", fields.text
        with self._steps.bar(f"Reading {path}"):
            export = read_lucene(Path(path), folder, named, option)
            read.update(export.fields)
            self.lucene_terms = export.commonest_terms
            return self._map_ciff(export.ciff, os.fspath(path))

    def read_ciff(self, source: Source, show: Callable[[float], None]) -> _core.Side:
        total = _core.ciff_total_documents(source.peek(CHUNK_BYTES))
        self.ciff_total = max(self.ciff_total, total or 0)
        if source.plain_path is not None:
            return self._map_ciff(source.plain_path, source.name)
        # The documents come last and the lists in any order, so a stream has to be kept.
        copy = next(self._scratch_names)
        with copy.open("wb") as file:
            while chunk := source.read(CHUNK_BYTES):
                file.write(chunk)
                show(source.share_read)
        side = self._map_ciff(copy, source.name)
        copy.unlink()  # its space is free as soon as the side is dropped
        return side

    def read_pisa(self, basename: Path, role: str, fields: FieldsRead) -> _core.Side:
        with self._steps.native(f"Reading {basename}") as job:
            merged = pisa_collection.has_merged_freqs(basename, self._options.pisa_freqs, job)
        if merged:
            self.merged = [*(self.merged or ()), basename]
        value = "whole" if not merged else "impact" if role == "learned" else "tf"
        side = pisa_collection.open_side(basename, value)
        terms = self._lexicon(basename, "terms", side.list_count, fields)
        side.name_terms(bytes(terms.file), terms.lines)
        ids = self._lexicon(basename, "documents", side.document_count, fields)
        side.name_documents(bytes(ids.file), ids.lines, self._steps.job())
        return side

    def _map_ciff(self, file: Path, name: str) -> _core.Side:
        return _core.ciff_side(bytes(file), os.fsencode(name), self._steps.job())

    def _lexicon(
        self, basename: Path, what: pisa_lexicons.Named, count: int, fields: FieldsRead
    ) -> pisa_lexicons.Names:
        file = self._options.termlex if what == "terms" else self._options.doclex
        if not file or (self._pisa_collections > 1 and pisa_lexicons.own_lexicon(basename, what)):
            file = pisa_lexicons.find_lexicon(basename, what)
        if file:
            fields.name_files["terms" if what == "terms" else "ids"] = str(file)
        return pisa_lexicons.read_lexicon(basename, file, what, count, self._options.text_encoding)
