"""What the routes answer, from the last snapshot that is warmed up. Nothing here speaks HTTP."""

import time
import warnings
from dataclasses import asdict
from typing import Any, cast

from twogti import _core
from twogti.errors import TwogtiError, TwogtiWarning, UsageError
from twogti.index import Index, searcher_of
from twogti.resources import DEFAULT_MEMORY
from twogti.search.documents import record_of
from twogti.search.explain import explain
from twogti.search.queries import Query, Vector
from twogti.search.results import Hit
from twogti.search.searcher import Plan, Searcher
from twogti.search.settings import Options, builtin_presets
from twogti.serving import schema
from twogti.serving.limits import (
    CHARACTERS_PER_TERM,
    MAX_DOCUMENTS_IN_BATCH,
    MAX_K_WITH_TERMS,
    Limits,
    check_limit,
)
from twogti.serving.terms import terms_of
from twogti.store.folder import in_folder
from twogti.store.integrity import Checksums, describe

Answer = dict[str, Any]

_OPTIONS = frozenset(schema.Options.model_fields)
_WARM_UP_TERMS, _WARM_UP_QUERIES = 16, 4
_PRIVATE_FACTS = ("files", "encoder", "document_encoder")  # an encoder may be a local path


class Clock:
    """A request's deadline, and the time that its search took."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.search_seconds = 0.0

    def left(self) -> float:
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError
        return seconds


class Service:
    """Each answer reads `searcher` once, so it is of one snapshot whatever is committed."""

    def __init__(self, index: Index, limits: Limits, model: str | None) -> None:
        self.limits = limits
        self._index = index
        self._model: Options = {"model": model} if model else {}
        self.searcher = searcher_of(index)
        self._checksums = Checksums()
        in_folder(index.path, self._checksums.check)
        _warm_up(self.searcher, None)

    def load_text_models(self) -> None:
        """Loads the encoder and the tokeniser, for which the first text would otherwise wait."""
        with warnings.catch_warnings(action="ignore", category=TwogtiWarning):
            for method in ("bm25", "exact"):
                self.searcher.vector("warm up", self.searcher.settings(1, method), "text")

    def refresh(self) -> bool:
        """Moves on to the last commit, and says whether there was a new one."""
        in_folder(self._index.path, self._checksums.check)  # or damaged files would stay mapped
        self._index.reload()
        if (latest := searcher_of(self._index)) is self.searcher:
            return False
        in_folder(self._index.path, self._checksums.check)  # a commit may have come in between
        _warm_up(latest, self.searcher)
        self.searcher = latest
        return True

    def search(self, request: schema.Search, clock: Clock) -> Answer:
        searcher, plan, bits = self._prepare(request)
        if request.terms:
            check_limit("with terms, k", request.k, MAX_K_WITH_TERMS)
        vector = self._vector(searcher, request.query, plan)
        start = time.perf_counter()
        hits = searcher.search(vector, plan, bits, clock.left())
        clock.search_seconds = time.perf_counter() - start
        shown = _shown(searcher, hits, request.documents, clock)
        if request.terms:
            docids = [hit.docid for hit in hits]
            found = terms_of(searcher, request.query, vector, docids, plan.settings.gamma)
            for hit, terms in zip(shown, found, strict=True):
                hit["terms"] = terms
                clock.left()
        return {"hits": shown}

    def batch(self, request: schema.Batch, clock: Clock) -> Answer:
        given = request.queries
        check_limit("the number of queries", len(given), self.limits.max_batch)
        searcher, plan, bits = self._prepare(request)
        if request.documents:
            check_limit(
                "with documents, queries × k", len(given) * request.k, MAX_DOCUMENTS_IN_BATCH
            )
        vectors = {}
        for qid, query in given.items() if isinstance(given, dict) else enumerate(given):
            vectors[str(qid)] = self._vector(searcher, query, plan)
            clock.left()
        results = searcher.run(vectors, plan.settings, bits=bits, timeout=clock.left())
        clock.search_seconds = results.elapsed
        return {
            "results": [
                {"qid": qid, "hits": _shown(searcher, hits, request.documents, clock)}
                for qid, hits in results.items()
            ]
        }

    def explain(self, request: schema.Explain, clock: Clock) -> Answer | None:
        searcher, plan, bits = self._prepare(request)
        if searcher.snapshot.find(request.docid) is None:
            return None
        vector = self._vector(searcher, request.query, plan)
        found = explain(searcher, vector, request.docid, plan.settings, bits, clock.left())
        return asdict(found) | {"terms": [term._asdict() for term in found.terms]}

    def document(self, docid: str) -> Answer | None:
        return record_of(self.searcher.snapshot, docid)

    def info(self) -> Answer:
        manifest = self.searcher.manifest
        facts = {k: v for k, v in describe(manifest).items() if k not in _PRIVATE_FACTS}
        if manifest.has_learned and manifest.has_bm25:
            methods = list(builtin_presets()["methods"])
        else:
            methods = ["exact", "approximate"] if manifest.has_learned else ["bm25"]
        name = self._index.path.resolve().name
        return {"name": name, **facts, "methods": methods, "limits": asdict(self.limits)}

    def _prepare(self, request: schema.Common) -> tuple[Searcher, Plan, _core.Filter | None]:
        check_limit("k", request.k, self.limits.max_k)
        searcher = self.searcher
        given = {name: getattr(request, name) for name in request.model_fields_set & _OPTIONS}
        given = {name: value for name, value in given.items() if value is not None}
        plan = searcher.plan(request.k, request.method, cast(Options, given) | self._model)
        return searcher, plan, searcher.bits(request.allow, request.deny, None, request.where)

    def _vector(self, searcher: Searcher, query: Query, plan: Plan) -> Vector:
        most = self.limits.max_terms
        if isinstance(query, str):
            check_limit("the length of a query's text", len(query), most * CHARACTERS_PER_TERM)
            try:
                query.encode()
            except UnicodeEncodeError:
                raise UsageError("a query's text has half a surrogate pair") from None
        try:
            vector = searcher.vector(query, plan.settings)
        except TwogtiError as error:  # such as text, where the encoder is not installed
            raise UsageError(str(error)) from None
        check_limit("the number of a query's terms", len(vector), most)
        return vector


def _shown(searcher: Searcher, hits: list[Hit], documents: bool, clock: Clock) -> list[Answer]:
    shown: list[Answer] = [{"docid": docid, "score": score} for docid, score in hits]
    if documents and searcher.manifest.store:
        for hit in shown:
            clock.left()
            if (record := record_of(searcher.snapshot, hit["docid"])) is not None:
                hit["document"] = record
    return shown


def _warm_up(searcher: Searcher, earlier: Searcher | None) -> None:
    """Does what first uses would: reads and checks new segments, and runs each engine."""
    known = {segment.identity for segment in earlier.snapshot.segments} if earlier else set()
    for segment in searcher.snapshot.segments:
        native = segment.native
        if segment.identity in known:
            continue
        native.check_lists(_core.Job(1, DEFAULT_MEMORY, None))
        if segment.records and native.documents:
            segment.records.record(0)
            for column in segment.records.columns.values():
                column.has_any(b"", b"")
        step = max(1, native.terms // _WARM_UP_TERMS)
        vector = {native.term(number): 1.0 for number in range(0, native.terms, step)}
        for _ in range(_WARM_UP_QUERIES):
            searcher.search(vector, searcher.plan(None, None, {}))
    searcher.snapshot.find("")
