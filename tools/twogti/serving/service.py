"""What the routes answer, from the last snapshot that is warmed up. Nothing here speaks HTTP."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from twogti import _core
from twogti.errors import TwogtiError, UsageError
from twogti.resources import DEFAULT_MEMORY
from twogti.search.documents import stored_record
from twogti.search.explain import UnknownDocument, explain
from twogti.search.marks import marks_in
from twogti.search.queries import Query, Vector
from twogti.search.request import SearchRequest, make_request
from twogti.search.results import Results
from twogti.search.searcher import Searcher
from twogti.search.settings import builtin_presets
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

_KEYWORDS = frozenset(schema.Common.model_fields)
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

    def __init__(self, searcher: Searcher, limits: Limits, model: str | None) -> None:
        self.limits = limits
        self._model = model
        self.searcher = searcher
        self._checksums = Checksums()
        in_folder(searcher.path, self._checksums.check)
        _warm_up(searcher, None)

    def load_text_models(self) -> None:
        """Loads the encoder and the tokeniser, for which the first text would otherwise wait."""
        for learned in (False, True):
            self.searcher.vectorizer.load(learned=learned)

    def refresh(self) -> bool:
        """Moves on to the last commit, and says whether there was a new one."""
        path = self.searcher.path
        in_folder(path, self._checksums.check)  # or damaged files would stay mapped
        if (latest := self.searcher.latest()) is self.searcher:
            return False
        in_folder(path, self._checksums.check)  # a commit may have come in between
        _warm_up(latest, self.searcher)
        self.searcher = latest
        return True

    def search(self, body: schema.Search, clock: Clock) -> Answer:
        request = self._request(body, clock)
        if body.terms:
            check_limit("with terms, k", body.k, MAX_K_WITH_TERMS)
        request = request.asking({"": self._vector(request, body.query)})
        results = request.run()
        clock.search_seconds = results.elapsed
        [shown] = _shown(request, results, documents=body.documents, passages=True)
        if body.terms:
            for hit, terms in zip(shown, terms_of(request, body.query, results), strict=True):
                hit["terms"] = terms
                clock.left()
        return {"hits": shown}

    def batch(self, body: schema.Batch, clock: Clock) -> Answer:
        given = body.queries
        check_limit("the number of queries", len(given), self.limits.max_batch)
        if body.documents:
            check_limit("with documents, queries × k", len(given) * body.k, MAX_DOCUMENTS_IN_BATCH)
        queries = given if isinstance(given, dict) else {str(n): q for n, q in enumerate(given)}
        with self._reading(*queries.values()):
            request = self._request(body, clock, queries)
        self._check_terms(*request.queries.values())
        results = request.run()
        clock.search_seconds = results.elapsed
        shown = _shown(request, results, documents=body.documents, passages=body.documents)
        return {
            "results": [{"qid": q, "hits": hits} for q, hits in zip(queries, shown, strict=True)]
        }

    def explain(self, body: schema.Explain, clock: Clock) -> Answer | None:
        request = self._request(body, clock)
        request = request.asking({"": self._vector(request, body.query)})
        try:
            return explain(request, body.docid).as_dict()
        except UnknownDocument:
            return None

    def document(self, docid: str) -> Answer | None:
        return stored_record(self.searcher.snapshot, docid)

    def info(self) -> Answer:
        manifest = self.searcher.manifest
        facts = {k: v for k, v in describe(manifest).items() if k not in _PRIVATE_FACTS}
        if manifest.has_learned and manifest.has_bm25:
            methods = list(builtin_presets()["methods"])
        else:
            methods = ["exact", "approximate"] if manifest.has_learned else ["bm25"]
        name = self.searcher.path.resolve().name
        return {"name": name, **facts, "methods": methods, "limits": asdict(self.limits)}

    def without_paths(self, message: str) -> str:
        """Where the index and its model lie is not a client's business."""
        searcher = self.searcher
        message = message.removeprefix(f"{searcher.manifest.encoder}: ")
        return message.replace(str(searcher.path), "the index")

    def _request(
        self, body: schema.Common, clock: Clock, queries: dict[str, Any] | None = None
    ) -> SearchRequest:
        check_limit("k", body.k, self.limits.max_k)
        keywords = {name: getattr(body, name) for name in body.model_fields_set & _KEYWORDS}
        return make_request(
            *(self.searcher, queries),
            model=self._model,
            deadline=clock.deadline,
            advance=lambda *_: clock.left(),
            **keywords,
        )

    def _vector(self, request: SearchRequest, query: Query) -> Vector:
        with self._reading(query):
            vector = request.vector(query)
        self._check_terms(vector)
        return vector

    @contextmanager
    def _reading(self, *queries: Query) -> Iterator[None]:
        """Bounds texts before the work of encoding them, and blames its failure on the request."""
        most = self.limits.max_terms * CHARACTERS_PER_TERM
        for text in (query for query in queries if isinstance(query, str)):
            check_limit("the length of a query's text", len(text), most)
            try:
                text.encode()
            except UnicodeEncodeError:
                raise UsageError("a query's text has half a surrogate pair") from None
        try:
            yield
        except TwogtiError as error:  # such as text, where the encoder is not installed
            raise UsageError(str(error)) from None

    def _check_terms(self, *vectors: Vector) -> None:
        longest = max(map(len, vectors), default=0)
        check_limit("the number of a query's terms", longest, self.limits.max_terms)


def _shown(
    request: SearchRequest, results: Results, *, documents: bool, passages: bool
) -> Iterator[list[Answer]]:
    """Each query's hits. The flags say whether they get what the index has of either."""
    snapshot = request.searcher.snapshot
    for query, vector in enumerate(request.vectors()):
        pairs = results.rankings.hits(query, tuple)
        hits: list[Answer] = [{"docid": docid, "score": score} for docid, score in pairs]
        if documents and snapshot.manifest.store:
            for hit, record in zip(hits, results.records(query), strict=True):
                request.seconds_left()
                if record is not None:
                    hit["document"] = record
        if passages and snapshot.manifest.passage_tokens:
            ids = results.passage_ids(query)
            for hit, passage_id in zip(hits, ids, strict=True):
                request.seconds_left()
                hit["passage"] = snapshot.passage(passage_id)._asdict()
            texts = [hit["passage"]["text"] for hit in hits]
            for hit, marks in zip(hits, marks_in(request, vector, ids, texts), strict=True):
                request.seconds_left()
                hit["passage"]["marks"] = marks
        yield hits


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
            make_request(searcher).search(vector)
    searcher.snapshot.find("")
