"""Reading one side of a collection from whatever the user has."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from twogti import _core
from twogti.errors import TwogtiError, UsageError, warn
from twogti.files.compression import CHUNK_BYTES
from twogti.files.source import Source, StrPath, open_source
from twogti.indexing.progress import StepRunner
from twogti.indexing.text_copy import TextCopy
from twogti.records.document_fields import Content
from twogti.records.document_options import DocumentOptions
from twogti.records.objects import without_fields
from twogti.records.schema import Schema
from twogti.sources import documents, pisa_collection, pisa_lexicons
from twogti.sources.document_reader import DocumentReader, Tap
from twogti.sources.fields_read import FieldsRead, check_options_were_used
from twogti.sources.lucene import is_lucene, read_lucene
from twogti.sources.published import located
from twogti.text.analysis import Analyzer

# A path, or what `build_index` takes from Python: pairs, records, a table or a matrix.
Documents = StrPath | Iterable[Any]

_NAMED_AS_VECTORS = re.compile(r"\.(jsonl?|ciff|parquet|arrow|npz|csr)\b")


@dataclass(frozen=True)
class Input:
    """A side whose lists have all been read once, and so checked."""

    name: str
    side: _core.Side
    totals: _core.Totals
    has_right_tokens: bool = False  # known to be the learned side's, however few of them match


class SideReader:
    """Makes sides, with its scratch files in one folder.

    `weights` are the sources of weights that it will be given. It needs them beforehand to tell
    which of two PISA collections `doclex` and `termlex` are meant for. `tap` gets the documents'
    records. An empty source is refused, unless `may_be_empty`.
    """

    def __init__(
        self,
        scratch: Path,
        steps: StepRunner,
        options: DocumentOptions,
        weights: Iterable[Documents | None] = (),
        tap: Tap | None = None,
        *,
        may_be_empty: bool = False,
        filter_fields: Iterable[str] = (),
    ) -> None:
        self.empty: list[str] = []  # the names of the sources that had no documents
        self._may_be_empty = may_be_empty
        self.encoder: str | None = None  # as the last vectors name it
        self.merged: Path | None = None  # the last source, if it is a merged PISA collection
        self.lucene_terms: dict[str, int] | None = None  # the commonest, if it is a Lucene index
        self._scratch = scratch
        self._scratch_names = (scratch / f"input-{number}" for number in count())
        self._steps = steps
        self._options = options
        self._tap = tap
        self._filter_fields = tuple(filter_fields)
        self._fields: dict[str, FieldsRead] = {}
        paths = (source for source in weights if isinstance(source, str | os.PathLike))
        self._pisa_collections = {pisa_collection.find_basename(path) for path in paths} - {None}

    def finish(self) -> dict[str, str]:
        """Checks that no option went unused, and gives the fields that each role's source had."""
        if self.empty:
            raise _no_documents(self.empty[0])
        check_options_were_used(self._options, self._fields.values())
        return {role: str(fields) for role, fields in self._fields.items() if str(fields)}

    @property
    def schema(self) -> Schema:
        """The fields that were read. Of an index that is added to, it keeps what that knew."""
        earlier = self._options.schema or Schema(named=self._options.named_fields)
        read = {role: fields.schema() for role, fields in self._fields.items() if fields.ids}
        return Schema({**read, **earlier.sources}, earlier.named)

    def nothing(self) -> Input:
        side = _core.empty_side()
        return Input("", side, side.add_up(self._steps.job()))

    def weights(
        self,
        source: Documents,
        role: str,
        *,
        counts: bool,
        scale: float | None = None,
    ) -> Input:
        """Impacts, or with `counts` term frequencies. A `scale` applies to whole numbers too."""
        name = _name(source, role)
        self.merged = self.lucene_terms = None
        inverter = self._inverter(name, counts, scale, None)
        reader = self._reader(inverter, "vector", role, name, self._tap)
        side = None
        if isinstance(source, str | os.PathLike):
            side = self._read_weights(located(source, "indexes"), role, reader)
        else:
            reader.read_objects(source)
        if side is None:
            side = inverter.finish()
        elif scale is not None:
            side = _core.scaled_side(side, scale, False, self._steps.job())
        checked = self.checked(name, side)
        # Lucene keeps no lengths in an impact index, and some writers leave them out.
        if counts and side.longest <= 1:
            side.sum_lengths(self._steps.job())
        return checked

    def text(
        self,
        source: Documents,
        expansions: Documents | None,
        analyzer: Analyzer,
        copy: TextCopy | None = None,
    ) -> Input:
        """With `copy`, the documents are kept there too, without their expansions."""
        name = _name(source, "text")
        inverter = self._inverter(name, True, None, analyzer)
        if copy is None:
            self._read_corpus(source, inverter, self._tap_without_vectors())
        else:
            self.copy_text(source, copy)
            DocumentReader(inverter, "text", DocumentOptions(), FieldsRead(name)).read_objects(copy)
        if expansions is not None:
            shown = _name(expansions, "expansions")
            self._read_text(expansions, self._reader(inverter, "expansion", "expansions", shown))
            if unmatched := inverter.unmatched_expansions:
                warn(
                    f"{shown}: {unmatched:,} expansions have an id that is not in {name}, "
                    "and are left out"
                )
        return self.checked(name, inverter.finish())

    def copy_text(self, source: Documents, copy: TextCopy) -> None:
        """For a model to encode. The tap gets these records, and not the vectors that follow."""
        tap, self._tap = self._tap, None
        collector = _core.TextCollector(os.fsencode(_name(source, "text")))

        def after_each_part(records: list[tuple[str, bytes]]) -> None:
            copy.extend(collector.take())
            if tap is not None:
                tap(records)

        self._read_corpus(source, collector, after_each_part)
        copy.extend(collector.take())

    def _tap_without_vectors(self) -> Tap | None:
        """One file may give both sides, and reading its text would bring its vectors back."""
        read = [name for fields in self._fields.values() for name in fields.vectors]
        paths = [path for name in read for path in name.split(" and ")]
        if (tap := self._tap) is None or not paths:
            return tap
        return lambda batch: tap([(docid, without_fields(line, paths)) for docid, line in batch])

    def checked(self, name: str, side: _core.Side) -> Input:
        if side.documents == 0:
            if not self._may_be_empty:
                raise _no_documents(name)
            self.empty.append(name)
        with self._steps.native(f"Checking {name}") as job:
            return Input(name, side, side.add_up(job))

    def _inverter(
        self, name: str, counts: bool, scale: float | None, analyzer: Analyzer | None
    ) -> _core.Inverter:
        return _core.Inverter(
            os.fsencode(name),
            bytes(next(self._scratch_names)),
            counts,
            scale,
            analyzer.tokenize if analyzer else None,
            analyzer.by_words if analyzer else True,
            self._steps.job(),
        )

    def _reader(
        self, sink: _core.BatchSink, content: Content, role: str, name: str, tap: Tap | None = None
    ) -> DocumentReader:
        fields = self._fields[role] = FieldsRead(name)
        memory = self._steps.memory
        return DocumentReader(sink, content, self._options, fields, tap, self._scratch, memory)

    def _read_weights(self, path: StrPath, role: str, reader: DocumentReader) -> _core.Side | None:
        """A side that is inverted already; or None, if the documents went to `reader`."""
        if is_lucene(Path(path)):
            return self._read_lucene(path, role, reader.fields)
        if basename := pisa_collection.find_basename(path):
            return self._read_pisa(basename, role, reader.fields)
        is_folder, has_records = Path(path).is_dir(), False
        ciffs, skipped = [], []
        with self._sources(path) as sources:
            for source, show in sources:
                kind = documents.kind_of(source)
                if kind == "ciff":
                    ciffs.append(self._read_ciff(source, show))
                elif kind == "binary" or (
                    kind == "table" and not documents.has_vectors_in_cells(source)
                ):
                    if not is_folder or _NAMED_AS_VECTORS.search(source.name):
                        raise _not_weights(source, kind)
                    skipped.append(source.name)
                elif kind != "empty":
                    if not has_records:
                        self.encoder = documents.stated_encoder(source) if kind == "json" else None
                    has_records = True
                    for share in reader.read_file(source, kind):
                        show(share)
        documents.warn_of_skipped(path, skipped)
        if ciffs and has_records:
            raise TwogtiError(f"{path}: the folder has both CIFF files and vectors; name one kind")
        if len(ciffs) > 1:
            return _core.joined_side(os.fsencode(path), ciffs, self._steps.job())
        return ciffs[0] if ciffs else None

    def _read_corpus(self, source: Documents, sink: _core.BatchSink, tap: Tap | None) -> None:
        reader = self._reader(sink, "text", "text", _name(source, "text"), tap)
        self._read_text(source, reader)
        chosen = self._options.schema and self._options.schema.named.get("text_fields")
        if self._options.text_names:
            if reader.fields.ids:
                reader.fields.check_text_fields(self._options)
        elif not chosen or {*chosen} != {*reader.fields.text}:
            reader.fields.warn_of_unread(self._filter_fields)

    def _read_text(self, corpus: Documents, reader: DocumentReader) -> None:
        if not isinstance(corpus, str | os.PathLike):
            reader.read_objects(corpus)
            return
        corpus = located(corpus, "text")
        if is_lucene(Path(corpus)) or pisa_collection.find_basename(corpus):
            raise TwogtiError(f"{corpus}: this is an index, not text; pass it with --bm25")
        with self._sources(corpus) as sources:
            for source, show in sources:
                for share in reader.read_file(source, documents.kind_of_text(source)):
                    show(share)

    @contextmanager
    def _sources(self, path: StrPath) -> Iterator[Iterator[tuple[Source, Callable[[float], None]]]]:
        """Each file of a path, open, with a function that shows what share of it has been read."""
        files = documents.document_files(path)

        def each(show: Callable[[float], None]) -> Any:
            for number, file in enumerate(files):
                with open_source(file, text_encoding=self._options.text_encoding) as source:
                    yield source, lambda share, number=number: show((number + share) / len(files))

        with self._steps.bar(f"Reading {path}") as show:
            sources = each(show)
            try:
                yield sources
            finally:
                sources.close()

    def _read_lucene(self, path: StrPath, role: str, fields: FieldsRead) -> _core.Side:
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

    def _read_ciff(self, source: Source, show: Callable[[float], None]) -> _core.Side:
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

    def _map_ciff(self, file: Path, name: str) -> _core.Side:
        return _core.ciff_side(bytes(file), os.fsencode(name), self._steps.job())

    def _read_pisa(self, basename: Path, role: str, fields: FieldsRead) -> _core.Side:
        sizes = Path(f"{basename}.sizes")
        files = bytes(basename), bytes(sizes) if sizes.exists() else b""
        side = _core.PisaSide(*files, "whole")
        if self._options.pisa_freqs == "auto":
            with self._steps.native(f"Reading {basename}") as job:
                merged = pisa_collection.is_merged(basename, side.profile(job))
        else:
            merged = self._options.pisa_freqs == "merged"
        if merged:
            self.merged = basename
            side = _core.PisaSide(*files, "impact" if role == "learned" else "tf")
        terms = self._lexicon(basename, "terms", side.list_count, fields)
        side.name_terms(bytes(terms.file), terms.lines)
        ids = self._lexicon(basename, "documents", side.document_count, fields)
        side.name_documents(bytes(ids.file), ids.lines, self._steps.job())
        return side

    def _lexicon(
        self, basename: Path, what: pisa_lexicons.Named, count: int, fields: FieldsRead
    ) -> pisa_lexicons.Names:
        file = self._options.termlex if what == "terms" else self._options.doclex
        if not file or (
            len(self._pisa_collections) > 1 and pisa_lexicons.own_lexicon(basename, what)
        ):
            file = pisa_lexicons.find_lexicon(basename, what)
        if file:
            fields.name_files["terms" if what == "terms" else "ids"] = str(file)
        return pisa_lexicons.read_lexicon(basename, file, what, count, self._options.text_encoding)


def _name(source: Documents, role: str) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    has_documents = isinstance(source, Iterable) or hasattr(source, "docs_iter")
    if isinstance(source, bytes) or not (has_documents or documents.is_arrow_table(source)):
        raise UsageError(f"{role} must be a path or an iterable, not {type(source).__name__}")
    return role


def _no_documents(name: str) -> TwogtiError:
    return TwogtiError(f"{name}: it has no documents; check the path and the file")


def _not_weights(source: Source, kind: str) -> TwogtiError:
    if kind == "table" and "\t" in source.peek_text():
        return source.error("this looks like text, not vectors; pass a corpus with --text")
    return source.error(
        "not a CIFF file (or one cut in its header), vectors in JSONL, Parquet or a matrix file, "
        "a PISA collection or a Pyserini index; check the path, or copy the file again"
    )
