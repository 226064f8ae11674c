"""Reading one side of a collection from whatever the user has."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from twogti import _core
from twogti.errors import InputError, UsageError, warn
from twogti.files.source import Source, StrPath, open_source
from twogti.indexing.index_source import kept_records, side_of
from twogti.indexing.inverted import InvertedReader
from twogti.indexing.progress import StepRunner
from twogti.indexing.text_copy import TextCopy
from twogti.records.document_fields import Content
from twogti.records.document_options import DocumentOptions
from twogti.records.objects import is_arrow_table
from twogti.records.reader import form_of
from twogti.records.schema import Schema
from twogti.sources import documents, pisa_collection
from twogti.sources.document_reader import DocumentReader, Tap, tap_without
from twogti.sources.fields_read import FieldsRead, check_options_were_used
from twogti.sources.file_folder import FileFolder
from twogti.sources.lucene import is_lucene
from twogti.sources.published import located
from twogti.store.folder import is_index
from twogti.store.manifest import Manifest
from twogti.store.snapshot import Snapshot, open_snapshot
from twogti.text.analysis import Analyzer

# One or more paths, or what `build_index` takes from Python: pairs, records, a table or a matrix.
Documents = StrPath | Iterable[Any]

_NAMED_AS_VECTORS = re.compile(r"\.(jsonl?|ciff|parquet|arrow|npz|csr)\b")


@dataclass(frozen=True)
class Input:
    """A side whose lists have all been read once, and so checked."""

    name: str
    side: _core.Side
    totals: _core.Totals
    has_right_tokens: bool = False  # known to be the learned side's, however few of them match
    origin: Manifest | None = None  # if it was read from a twogti index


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
        self.gaps: list[str] = []  # the paths that were empty, and the parts that were not read
        self._may_be_empty = may_be_empty
        self.encoder: str | None = None  # as the last vectors name it
        self.merged: list[Path] | None = None  # the last source, if it has both sides
        self.lucene_terms: dict[str, int] | None = None  # the commonest, if it is a Lucene index
        self.indexes: dict[Path, Snapshot] = {}  # opened once, so both sides are of one commit
        self._scratch = scratch
        self._scratch_names = (scratch / f"input-{number}" for number in count())
        self._steps = steps
        self._options = options
        self._tap = tap
        self._filter_fields = tuple(filter_fields)
        self._fields: dict[str, FieldsRead] = {}
        paths = (path for source in weights for path in paths_of(source))
        self._pisa_collections = {pisa_collection.find_basename(path) for path in paths} - {None}

    def finish(self) -> dict[str, str]:
        """Checks that no option went unused, and gives the fields that each role's source had."""
        if self.empty:
            raise _no_documents(self.empty[0])
        check_options_were_used(self._options, self._fields.values())
        for role, fields in self._fields.items():
            fields.check_against_schema(replace(self._options, role=role))
        return {role: str(fields) for role, fields in self._fields.items() if str(fields)}

    @property
    def schema(self) -> Schema:
        """The fields that were read; or those of the index that is added to, which stay."""
        read = {role: fields.schema() for role, fields in self._fields.items()}
        return self._options.schema or Schema(read, self._options.named_fields)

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
        inverted = InvertedReader(
            self._scratch_names, self._steps, self._options, len(self._pisa_collections)
        )
        self.merged = self.lucene_terms = None
        inverter = self._inverter(name, counts, scale, None)
        reader = self._reader(inverter, "vector", role, name, self._tap)
        side, origin, paths = None, None, paths_of(source)
        if any(map(is_index, paths)):
            value = "learned" if role == "learned" else "tf" if counts else "impact"
            side, origin = self._read_indexes(name, [*map(Path, paths)], value)
        elif paths:
            paths = [located(path, "indexes") for path in paths]
            side = self._read_weights(paths, role, reader, inverted)
            self.merged, self.lucene_terms = inverted.merged, inverted.lucene_terms
        else:
            reader.read_objects(source)
        if side is None:
            side = inverter.finish()
        elif scale is not None:
            side = _core.scaled_side(side, scale / side.scale, False, self._steps.job())
        checked = self.checked(name, side, origin)
        if counts and inverted.ciff_total > side.documents:
            warn(
                f"{name}: its header's total_docs is {inverted.ciff_total:,}, but it has only "
                f"{side.documents:,} documents. BM25's idf and mean length come from those, since "
                "an index's statistics are its own documents'; index all parts together"
            )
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
        """With `copy`, the text comes from there, since `copy_text` has read the source."""
        name = _name(source, "text")
        inverter = self._inverter(name, True, None, analyzer)
        if copy is None:
            self._read_corpus(source, inverter, self._tap_without_vectors())
        else:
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

    def copy_text(
        self,
        source: Documents,
        take: Callable[[list[tuple[str, str]], list[tuple[str, bytes]]], None],
    ) -> None:
        """`take` gets texts and their records, in parts. The tap gets no later source's records."""
        tap, self._tap = self._tap, None
        name = _name(source, "text")
        collector = _core.TextCollector(os.fsencode(name))

        def after_each_part(records: list[tuple[str, bytes]]) -> None:
            take(collector.take(), records)
            if tap is not None:
                tap(records)

        self._read_corpus(source, collector, after_each_part)
        take(collector.take(), [])
        self._check_not_empty(name, collector.documents)

    def _tap_without_vectors(self) -> Tap | None:
        """One file may give both sides, and reading its text would bring its vectors back."""
        read = [name for fields in self._fields.values() for name in fields.vectors]
        return tap_without(self._tap, [path for name in read for path in name.split(" and ")])

    def checked(self, name: str, side: _core.Side, origin: Manifest | None = None) -> Input:
        self._check_not_empty(name, side.documents)
        with self._steps.native(f"Checking {name}") as job:
            return Input(name, side, side.add_up(job), origin=origin)

    def _check_not_empty(self, name: str, documents: int) -> None:
        if documents == 0:
            if not self._may_be_empty:
                raise _no_documents(name)
            self.empty.append(name)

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
        options, memory = replace(self._options, role=role), self._steps.memory
        return DocumentReader(sink, content, options, fields, tap, self._scratch, memory)

    def _read_indexes(
        self, name: str, paths: list[Path], value: str
    ) -> tuple[_core.Side, Manifest]:
        if not all(map(is_index, paths)):
            raise InputError(f"{name}: only some are twogti indexes; give the rest to `twogti add`")
        for path in (path for path in paths if path not in self.indexes):
            snapshot = self.indexes[path] = open_snapshot(path)
            if self._tap:
                for records in kept_records(snapshot):
                    self._tap(records)
        snapshots = [self.indexes[path] for path in paths]
        origin = snapshots[0].manifest
        self.encoder, self.merged = origin.encoder, paths if origin.has_bm25 else None
        with self._steps.native(f"Reading {name}") as job:
            return side_of(name, snapshots, value, job), origin

    def _read_weights(
        self, paths: list[StrPath], role: str, reader: DocumentReader, inverted: InvertedReader
    ) -> _core.Side | None:
        """A side that is inverted already; or None, if the documents went to `reader`."""
        sides: list[_core.Side] = []
        records: list[str] = []
        for path in paths:
            if is_lucene(Path(path)):
                sides.append(inverted.read_lucene(path, role, reader.fields))
            elif basename := pisa_collection.find_basename(path):
                sides.append(inverted.read_pisa(basename, role, reader.fields))
            else:
                self._read_files(path, reader, inverted, sides, records)
        name, self.encoder = reader.fields.source, reader.fields.encoder
        if sides and records:
            raise InputError(
                f"{name}: it has both CIFF files or other indexes and vectors, as in {records[0]}; "
                "index one kind, and give the other to `twogti add`"
            )
        if inverted.merged and len(inverted.merged) < len(sides):
            raise InputError(f"{name}: only some of these are merged collections; give one kind")
        if len(sides) > 1:
            return _core.joined_side(os.fsencode(name), sides, self._steps.job())
        return sides[0] if sides else None

    def _read_files(
        self,
        path: StrPath,
        reader: DocumentReader,
        inverted: InvertedReader,
        ciffs: list[_core.Side],
        records: list[str],
    ) -> None:
        """Adds to the sides of CIFF files, and to the names of the files that went to `reader`."""
        is_folder, skipped = Path(path).is_dir(), []
        with self._sources(path) as sources:
            for source, show in sources:
                form = form_of(source)
                if form == "ciff":
                    ciffs.append(inverted.read_ciff(source, show))
                elif form == "binary" or (
                    form == "table" and not documents.has_vectors_in_cells(source)
                ):
                    if not is_folder or _NAMED_AS_VECTORS.search(source.name):
                        raise _not_weights(source, form)
                    skipped.append(source.name)
                elif form != "empty":
                    records.append(source.name)
                    for share in reader.read_file(source, form):
                        show(share)
        if skipped:
            warn(f"{path}: skipped {len(skipped):,} files without vectors, such as {skipped[0]}")
        self.gaps += skipped

    def _read_corpus(self, source: Documents, sink: _core.BatchSink, tap: Tap | None) -> None:
        reader = self._reader(sink, "text", "text", _name(source, "text"), tap)
        self._read_text(source, reader)
        self.gaps += source.unreadable if isinstance(source, FileFolder) else []
        known = self._options.known
        is_as_before = {name for part in known.text for name in part} == {*reader.fields.text}
        if self._options.text_names:
            if reader.fields.ids:
                reader.fields.check_text_fields(self._options)
        elif isinstance(source, FileFolder):
            reader.fields.unread.clear()  # only the paths, which are no text
        elif not (self._options.known_text_is_named and is_as_before):
            reader.fields.warn_of_unread([*self._filter_fields, *known.others])

    def _read_text(self, corpus: Documents, reader: DocumentReader) -> None:
        if not (paths := paths_of(corpus)):
            reader.read_objects(corpus)
        for path in (located(path, "text") for path in paths):
            if is_lucene(Path(path)) or is_index(path) or pisa_collection.find_basename(path):
                raise InputError(f"{path}: this is an index, not text; pass it with --bm25")
            with self._sources(path) as sources:
                for source, show in sources:
                    for share in reader.read_file(source, documents.form_of_text(source)):
                        show(share)

    @contextmanager
    def _sources(self, path: StrPath) -> Iterator[Iterator[tuple[Source, Callable[[float], None]]]]:
        """Each file of a path, open, with a function that shows what share of it has been read."""
        files = documents.document_files(path, self.gaps)

        def each(show: Callable[[float], None]) -> Any:
            has_content = False  # Spark writes empty parts, so one of those is no gap
            for number, file in enumerate(files):
                with open_source(file, text_encoding=self._options.text_encoding) as source:
                    has_content |= bool(source.peek(1))
                    yield source, lambda share, number=number: show((number + share) / len(files))
            self.gaps += [] if has_content else [f"{path}: it is empty"]

        with self._steps.bar(f"Reading {path}") as show:
            sources = each(show)
            try:
                yield sources
            finally:
                sources.close()


def paths_of(source: Documents | None) -> list[StrPath]:
    """None of them for documents that Python holds."""
    listed: list[Any] = (
        [*source]
        if isinstance(source, list | tuple) and source and isinstance(source[0], str | os.PathLike)
        else [source]
    )
    return listed if all(isinstance(path, str | os.PathLike) for path in listed) else []


def _name(source: Documents, role: str) -> str:
    if isinstance(source, FileFolder):
        return source.name
    if paths := paths_of(source):
        return " and ".join("standard input" if path == "-" else os.fspath(path) for path in paths)
    has_documents = isinstance(source, Iterable) or hasattr(source, "docs_iter")
    if isinstance(source, bytes) or not (has_documents or is_arrow_table(source)):
        raise UsageError(f"{role} must be a path or an iterable, not {type(source).__name__}")
    return role


def _no_documents(name: str) -> InputError:
    return InputError(f"{name}: it has no documents; check the path and the file")


def _not_weights(source: Source, form: str) -> InputError:
    if form == "table" and "\t" in source.peek_text():
        return source.error("this looks like text, not vectors; pass a corpus with --text")
    return source.error(
        "not a CIFF file (or one cut in its header), vectors in JSONL, Parquet or a matrix file, "
        "a PISA collection or a Pyserini index; check the path, or copy the file again"
    )
