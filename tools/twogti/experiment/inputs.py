"""A collection's indexes, queries and judgements, each made or read when it is first needed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twogti.build import build_index
from twogti.errors import InputError
from twogti.evaluation.measures import warn_of_missing_queries
from twogti.evaluation.topic_ids import judgements_for
from twogti.experiment.build_keys import MODELS, WITHOUT_EFFECT
from twogti.experiment.cache import key_of
from twogti.experiment.datasets import DatasetPart
from twogti.experiment.design import Collection, Input, QuerySet, Variant, file_name
from twogti.experiment.machine import build_digest
from twogti.experiment.sections import files_of
from twogti.experiment.workshop import Workshop
from twogti.index import Index, request_for
from twogti.records.fields import shown
from twogti.search.doubts import bm25_note
from twogti.search.queries import Vector
from twogti.search.request import SearchRequest
from twogti.search.settings import Settings
from twogti.sources.id_lists import read_ids
from twogti.sources.published import Published
from twogti.sources.qrels import Qrels, read_qrels
from twogti.sources.queries_by_id import QueriesById
from twogti.sources.query_objects import gather
from twogti.sources.query_records import Query
from twogti.store.cells import has_cells
from twogti.store.folder import read_manifest
from twogti.store.manifest import MANIFEST_FILE
from twogti.text.encoder import model_fingerprint
from twogti.text.model_names import TOKENS_ONLY
from twogti.workload import generate_workload

_HISTOGRAM_BINS = 50


class Topics(NamedTuple):
    queries: QueriesById[Query]
    bm25_queries: QueriesById[Query]
    qrels: Qrels


class Inputs:
    def __init__(self, collection: Collection, shop: Workshop, text_encoding: str | None) -> None:
        self.collection = collection
        self.folder = file_name(collection.name)
        self.shop = shop
        self._cache = shop.cache
        self._on_hub = cache(model_fingerprint)  # asked once, so that all steps have one answer
        self._text_encoding = text_encoding
        self._indexes: dict[Variant, Index] = {}
        self._index_keys: dict[Variant, str] = {}
        self._fingerprints: dict[DatasetPart | Published, str] = {}
        self._topics: dict[QuerySet, Topics] = {}
        self._vectors: dict[tuple[QuerySet, bool, bool], QueriesById[Vector]] = {}

    def check(self) -> None:
        """Reads the queries and judgements, so that their mistakes show at once."""
        for query_set in self.collection.query_sets:
            if not any(map(_is_generated, self._query_files(query_set))):
                self.topics(query_set)

    def announce(self, work: str) -> None:
        self.shop.announce(f"{self.collection.name}: {work}")

    def index(self, variant: Variant) -> Index:
        if variant not in self._indexes:
            path = self._ready(variant) or self._built(variant)[0]
            self._indexes[variant] = Index(path, **{"threads": 1, **self.collection.opening})
        return self._indexes[variant]

    def search_key(self, variant: Variant) -> str:
        """Stands for an index, its filters, and the model that encodes its queries."""
        model = self.collection.opening.get("encoder") or self.index_facts(variant)["encoder"]
        filters = [(name, self._stand_in(value)) for name, value in self.collection.filters.items()]
        return key_of(self._index_key(variant), filters, model and self._model_key(model))

    def queries_key(self, query_set: QuerySet) -> str:
        """Stands for the queries that are searched."""
        judgements = query_set.qrels if query_set.judged_only else None
        files = self._stand_in([query_set.path, query_set.bm25_queries, judgements])
        how = (query_set.limit, query_set.query_format, query_set.remove_query)
        return key_of(files, how, self._text_encoding)

    def checksums(self) -> Iterator[tuple[str, str, str]]:
        """For each input: its role, its name, and what identifies its content."""
        collection = self.collection
        given = list(collection.build.items())
        for one in collection.query_sets:
            files = {"queries": one.path, "as text": one.bm25_queries, "judgements": one.qrels}
            given += [(f"{one.name}: {role}", file) for role, file in files.items()]
        if collection.index is not None:  # its manifest has the checksums of its other files
            given.insert(0, ("index", collection.index / MANIFEST_FILE))
        for role, value in given:
            for source in value if isinstance(value, list) else [value]:
                if role in MODELS:
                    yield role, source, self._model_key(source)
                elif _is_generated(source):
                    yield role, f"generated {source}", self._cache.digest(self._located(source))
                elif isinstance(source, Input):
                    yield role, str(source), str(self._stand_in(source))

    def topics(self, query_set: QuerySet) -> Topics:
        """With judgements, only the judged queries: BEIR keeps all of its splits in one file."""
        if query_set not in self._topics:
            self._topics[query_set] = self._read_topics(query_set)
        return self._topics[query_set]

    def request(self, query_set: QuerySet, variant: Variant, settings: Settings) -> SearchRequest:
        """The queries are encoded once for all the indexes that take them alike."""
        topics, key = self.topics(query_set), (query_set, variant.bm25_only, settings.uses_learned)
        queries, query_format = topics.queries, query_set.query_format
        if variant.bm25_only and query_set.bm25_queries:
            queries, query_format = topics.bm25_queries, "auto"
        request = request_for(
            self.index(variant),
            self._vectors.get(key, queries),
            method=None if settings.uses_learned else "bm25",
            query_format=query_format,
            remove_query=query_set.remove_query,
            **self._filters(variant),
        )
        self._vectors[key] = request.queries
        # A search may drop a factor that does not pay. A study is there to measure it.
        request = request.using(replace(settings, factor=1.0))
        return request.step(replace(request.settings, factor=settings.factor))

    def query_facts(self, query_set: QuerySet) -> dict[str, list[Any]]:
        """For each query: its id, its terms, the sum of its weights, and its stop words."""
        main, stop_words = self.collection.main_trial, self.collection.stop_words

        def make() -> dict[str, list[Any]]:
            vectors = self.request(query_set, main.variant, main.settings).queries
            return {
                "qid": list(vectors),
                "terms": [len(vector) for vector in vectors.values()],
                "weight": [sum(vector.values()) for vector in vectors.values()],
                "stop_word": [not stop_words.isdisjoint(vector) for vector in vectors.values()],
            }

        name = f"{self.folder}/query-facts/{file_name(query_set.name)}"
        key = key_of(self.queries_key(query_set), self.search_key(main.variant), sorted(stop_words))
        facts: dict[str, list[Any]] = self._cache.step(name, key, make)
        return facts

    def index_facts(self, variant: Variant) -> dict[str, Any]:
        """Counts, size, and for each side its weights' histogram."""

        def make() -> dict[str, Any]:
            snapshot = request_for(self.index(variant)).searcher.snapshot
            manifest = snapshot.manifest
            bm25, learned = np.sum([s.native.weight_counts() for s in snapshot.segments], axis=0)
            sides = {"bm25": bm25} if manifest.has_bm25 else {}
            sides |= {"learned": learned} if manifest.has_learned else {}
            return {
                "documents": manifest.documents,
                "terms": manifest.terms,
                "postings": manifest.postings,
                "index_bytes": manifest.size,
                "filled": manifest.filled if manifest.fill else None,
                "build_seconds": None if self._ready(variant) else self._built(variant)[1],
                "encoder": manifest.encoder,
                "has_cells": has_cells(snapshot),
                "bm25_note": bm25_note(manifest),
                "weights": {side: _histogram(counts) for side, counts in sides.items()},
            }

        name = f"{self.folder}/index-facts/{variant.name}"
        facts: dict[str, Any] = self._cache.step(name, self._index_key(variant), make)
        return facts

    def close_indexes(self) -> None:
        while self._indexes:
            self._indexes.popitem()[1].close()

    def release(self) -> None:
        """Lets go of the memory, before the next collection."""
        self.close_indexes()
        self._topics.clear()
        self._vectors.clear()

    def _filters(self, variant: Variant) -> dict[str, Any]:
        filters = dict(self.collection.filters)
        for name in filters.keys() & ("allow", "deny"):
            schema = request_for(self.index(variant)).searcher.snapshot.schema
            filters[name] = read_ids(
                filters[name], schema=schema, text_encoding=self._text_encoding
            )
        return filters

    def _ready(self, variant: Variant) -> Path | None:
        return None if variant.prune else self.collection.index

    def _built(self, variant: Variant) -> tuple[Path, float]:
        """An index, and the seconds that it took to build."""
        path = self.shop.folder / "indexes" / self.folder / variant.name

        def make() -> float:
            given = self.collection.build_arguments(variant)
            arguments = {name: self._located(value) for name, value in given.items()}
            self.announce(f"building the index {variant.name}")
            arguments.setdefault("text_encoding", self._text_encoding)
            return build_index(path, **arguments, replace=True).seconds

        name = f"{self.folder}/indexes/{variant.name}"
        return path, self._cache.step(name, self._index_key(variant), make, [path])

    def _index_key(self, variant: Variant) -> str:
        if variant not in self._index_keys:
            if self.collection.index is not None:
                content: object = read_manifest(self.collection.index).checksum, variant.prune
            else:
                content = [
                    (name, self._model_key(value) if name in MODELS else self._stand_in(value))
                    for name, value in sorted(self.collection.build_arguments(variant).items())
                    if name not in WITHOUT_EFFECT
                ] + _names_below(self.collection.build.get("files", []))
            self._index_keys[variant] = key_of(content, build_digest(), self._text_encoding)
        return self._index_keys[variant]

    def _model_key(self, name: str) -> str:
        path = Path(name.removeprefix(TOKENS_ONLY))
        return self._cache.digest(path) if path.exists() else self._on_hub(name)

    def _stand_in(self, value: object) -> object:
        """What stands for an argument in a key: for a file, its content."""
        if isinstance(value, list):
            return list(map(self._stand_in, value))
        if isinstance(value, DatasetPart | Published):
            if value not in self._fingerprints:
                self._fingerprints[value] = value.fingerprint(self._cache.digest)
            return self._fingerprints[value]
        if not isinstance(value, Path):
            return value
        return (
            self._cache.digest(value) if value.is_absolute() else (self.collection.workload, value)
        )

    def _located(self, source: Any) -> Any:
        """For an input, its path or its records. Any other argument stays as it is."""
        if isinstance(source, list):
            return list(map(self._located, source))
        if isinstance(source, DatasetPart | Published):
            return source.open()
        return self._workload_folder / source if _is_generated(source) else source

    @cached_property
    def _workload_folder(self) -> Path:
        workload, folder = self.collection.workload, self.shop.folder / "workloads" / self.folder

        def make() -> bool:
            assert workload is not None
            self.announce("generating the workload")
            generate_workload(
                workload.profile, workload.documents, folder, seed=workload.seed, replace=True
            )
            return True

        key = key_of(workload, build_digest())
        self._cache.step(f"{self.folder}/workload", key, make, [folder])
        return folder

    def _query_files(self, query_set: QuerySet) -> list[Input]:
        return [path for path in (query_set.path, query_set.qrels, query_set.bm25_queries) if path]

    def _read_topics(self, query_set: QuerySet) -> Topics:
        encoding = self._text_encoding
        queries = gather(
            self._located(query_set.path), encoding, is_pisa=query_set.query_format == "pisa"
        )
        qrels: Qrels = {}
        if query_set.qrels is not None:
            qrels = read_qrels(self._located(query_set.qrels), text_encoding=encoding)
            qrels = judgements_for(str(query_set.path), queries, qrels)
            if qrels.keys().isdisjoint(queries):
                raise InputError(
                    f"none of the {len(queries):,} queries in {query_set.path}, such as "
                    f"{shown(next(iter(queries)))}, is judged in {query_set.qrels}"
                )
            if query_set.limit is None:
                warn_of_missing_queries(str(query_set.path), queries, qrels)
            if query_set.judged_only:
                queries = queries.holding({key: queries[key] for key in queries if key in qrels})
        if query_set.limit is not None:
            queries = queries.holding(dict(islice(queries.items(), query_set.limit)))
            qrels = {key: grades for key, grades in qrels.items() if key in queries}
        if query_set.bm25_queries is None:
            return Topics(queries, queries, qrels)
        texts = gather(self._located(query_set.bm25_queries), encoding)
        if missing := [key for key in queries if key not in texts]:
            raise InputError(
                f"{query_set.bm25_queries} lacks {len(missing):,} of the queries in "
                f"{query_set.path}, such as {shown(missing[0])}; give the same queries in both"
            )
        return Topics(queries, texts.holding({key: texts[key] for key in queries}), qrels)


def _names_below(folders: Path | list[Path]) -> list[Any]:
    """A digest knows only the files' content, but the paths of `files` are the documents' ids."""
    listed = folders if isinstance(folders, list) else [folders]
    return [str(file.relative_to(folder)) for folder in listed for file in files_of(folder)]


def _is_generated(source: Input) -> bool:
    return isinstance(source, Path) and not source.is_absolute()


def _histogram(counts: Any) -> dict[str, list[float]]:
    """Even bins of whole weights, with each one's share of the postings."""
    largest = int(np.flatnonzero(counts).max(initial=0))
    width = largest // _HISTOGRAM_BINS + 1
    starts = np.arange(0, largest + 1, width)
    shares = np.add.reduceat(counts, starts) / max(counts.sum(), 1)
    return {"edges": [*starts.tolist(), int(starts[-1]) + width], "shares": shares.tolist()}
