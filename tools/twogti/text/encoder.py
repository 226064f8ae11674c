"""One interface over every kind of model: a network on either backend, and a table of weights."""

from __future__ import annotations

import heapq
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from twogti.errors import InputError, UsageError, warn
from twogti.locks import new_lock
from twogti.text.backends import Running
from twogti.text.model_files import NeedsTorch, at_commit, commit_of
from twogti.text.model_names import TOKENS_ONLY, Model
from twogti.text.model_tokenizer import ModelTokenizer
from twogti.text.model_version import find_version, version_at_hand, version_of
from twogti.text.routes import Route, find_routes
from twogti.text.table import Table
from twogti.text.vectors import Vectors
from twogti.text.weighing import Weighed, Weigher

DEFAULT_SCALE = 100
_DEFAULT_BATCH_SIZE = 16
_BATCHES_IN_CHUNK = 8
_LARGEST_WEIGHT = 2**63 - 1


@dataclass(frozen=True)
class Recipe:
    """The options that shape a vector."""

    scale: float
    top_k: int | None
    max_length: int | None
    precision: str


class Encoder:
    """Turns text into vectors with a sparse model.

    `model` is a folder, a name on the Hugging Face hub (`NAME@REVISION` for a fixed version), or a
    loaded `SparseEncoder`. The vectors are those of Sentence Transformers, but a text that is blank
    or has no word that the model knows gets none. A model that ships a table of query weights
    encodes queries by that alone. `tokens:MODEL` gives each token of a query the weight 1.
    `query_model` encodes the queries, where they have a model of their own.

    Weights are multiplied by `scale` and rounded, and only the `top_k` largest are kept. A network
    reads `max_length` tokens of a text. Both are by default the model's own settings.

    The `backend` "onnx" runs BERT, DistilBERT and RoBERTa on the CPU, a text on each of `threads`
    (by default all cores), and is faster still with the `precision` "int8". "torch" runs any model
    on any `device`, `batch_size` texts at once. "auto" takes torch only where it must, or for
    documents if it finds a GPU.
    """

    def __init__(
        self,
        model: Any,
        *,
        query_model: Any = None,
        scale: float = DEFAULT_SCALE,
        top_k: int | None = None,
        max_length: int | None = None,
        batch_size: int = _DEFAULT_BATCH_SIZE,
        device: str | None = None,
        backend: str = "auto",
        precision: str = "float32",
        threads: int | None = None,
    ) -> None:
        counts = {"top_k": top_k, "max_length": max_length, "batch_size": batch_size}
        for name, count in counts.items():
            if count is not None and not (isinstance(count, int) and count > 0):
                raise UsageError(f"{name} must be a whole number above 0, not {count!r}")
        if not 0 < scale < math.inf:
            raise UsageError(f"scale must be a finite number above 0, not {scale}")
        self._model = Model(model)
        self._query_model = self._model if query_model is None else Model(query_model)
        if self._model.device and (backend, precision) == ("auto", "float32"):
            # It has paid for torch's start already, and may change too often to be worth preparing.
            backend, device = "torch", device or self._model.device
        self._recipe = Recipe(float(scale), top_k, max_length, precision)
        self._running = Running(
            backend=backend,
            precision=precision,
            device=device,
            batch_size=batch_size,
            threads=threads,
        )
        self._documents, self._queries = _routes_of(self._model)
        if self._query_model.source != self._model.source:
            _, self._queries = _routes_of(self._query_model)
        if self._query_model.is_tokens_only:
            self._queries = Route(self._queries.model, "query", self._queries.parts)
        if self._documents.similarity != "dot":
            warn(
                f"{self._documents.model}: its makers compare vectors by "
                f"{self._documents.similarity}, and twogti by their dot product, so it may rank "
                "worse than they report"
            )
        self._weighers: dict[str, Weigher] = {}
        self._loaded: dict[object, Any] = {}
        self._lock = new_lock()

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def query_name(self) -> str:
        return self._query_model.name

    def encode_documents(self, texts: Iterable[str]) -> list[dict[str, float]]:
        return Encoding(self, queries=False).dicts(texts)

    def encode_queries(self, texts: Iterable[str]) -> list[dict[str, float]]:
        return Encoding(self, queries=True).dicts(texts)

    def __reduce__(self) -> tuple[Callable[..., Encoder], tuple[str]]:
        """Another process loads the model for itself."""
        options = asdict(self._recipe) | asdict(self._running)
        return partial(Encoder, query_model=self.query_name, **options), (self.name,)

    def _weigher(self, route: Route) -> Weigher:
        with self._lock:
            if route.task not in self._weighers:
                self._weighers[route.task] = self._load(route)
            return self._weighers[route.task]

    def _load(self, route: Route) -> Weigher:
        if route.table or (route.task == "query" and self._query_model.is_tokens_only):
            return Table(route)
        limit = self._recipe.top_k or route.max_terms
        return self._running.load(route, self._loaded, self._recipe.max_length, limit)


class Encoding:
    """An encoder's way with documents, or with queries. Making one loads the model."""

    def __init__(self, encoder: Encoder, *, queries: bool) -> None:
        self._route = encoder._queries if queries else encoder._documents
        self._recipe, self._weigher = encoder._recipe, encoder._weigher(self._route)
        self.backend, self.length = self._weigher.backend, self._weigher.reader.length
        batch_size = encoder._running.batch_size
        if self.backend != "torch":  # which alone gains from a larger batch
            batch_size = min(batch_size, _DEFAULT_BATCH_SIZE)
        # How many texts it takes at a time. Among those, torch batches texts of like length.
        self.chunk_size = batch_size * _BATCHES_IN_CHUNK
        self.term: Callable[[int], str] = str
        if self._weigher.terms_are_tokens:
            self.term = self._weigher.reader.token

    def terms(self) -> list[str] | None:
        """The token of each term's number, or None if the terms are mere numbers."""
        size = self._weigher.reader.size
        return list(map(self.term, range(size))) if self._weigher.terms_are_tokens else None

    def vectors(self, chunks: Iterable[Iterable[str]]) -> Iterator[Vectors]:
        for chunk in self._weigher.weigh([*map(_checked, chunk)] for chunk in chunks):
            starts, terms, weights = array("q", [0]), array("q"), array("q")
            for vector in map(self._quantize, chunk):
                terms.extend(vector)
                weights.extend(vector.values())
                starts.append(len(terms))
            cut = sum(text.reading.is_cut for text in chunk)
            foreign = sum(text.reading.is_foreign for text in chunk)
            yield Vectors(starts, terms, weights, cut, foreign)

    def dicts(self, texts: Iterable[str], *, to_search: bool = False) -> list[dict[str, float]]:
        """`to_search` leaves the unknown token out, through which unrelated words would match."""
        if isinstance(texts, str):
            raise UsageError("give a list of texts, not one string")
        checked = map(_checked, texts)
        chunks = iter(lambda: list(islice(checked, self.chunk_size)), [])
        vectors: list[dict[str, float]] = []
        for chunk in self._weigher.weigh(chunks):
            for text in chunk:
                vector = self._quantize(text)
                if to_search and text.reading.has_unknown and self._weigher.terms_are_tokens:
                    vector = {t: w for t, w in vector.items() if t != self._weigher.reader.unknown}
                vectors.append(dict(zip(map(self.term, vector), vector.values(), strict=True)))
        return vectors

    def _quantize(self, text: Weighed) -> dict[int, int]:
        pairs: Iterable[tuple[int, float]] = zip(text.terms, text.weights, strict=True)
        if self._route.drops_special_tokens:
            pairs = [pair for pair in pairs if pair[0] not in self._weigher.reader.special]
        if limit := self._recipe.top_k or self._route.max_terms:
            pairs = heapq.nlargest(limit, pairs, key=itemgetter(1))
        scale = self._recipe.scale
        if text.weights and max(text.weights) * scale > _LARGEST_WEIGHT:
            raise UsageError(f"a scale of {scale:g} makes the weights too large")
        return {term: n for term, weight in pairs if (n := round(weight * scale)) > 0}


def _routes_of(model: Model) -> tuple[Route, Route]:
    """All of a model's files come from one commit, even if the hub's branch moves meanwhile."""
    return find_routes(at_commit(model.source, commit_of(model.source)))


def _checked(text: object) -> str:
    if not isinstance(text, str):
        raise UsageError(f"a text must be a string, not {type(text).__name__}")
    return text.encode(errors="replace").decode()  # a tokeniser refuses half of a surrogate pair


def full_name(model: Any) -> str:
    """A name that means the same model from any working folder."""
    return model.name if isinstance(model, Encoder) else Model(model).name


def document_tokenizer(encoder: Encoder) -> tuple[str, int]:
    """The text of the model's tokenizer.json, and how many tokens of a passage it reads."""
    try:
        tokenizer = ModelTokenizer(encoder._documents)
        return tokenizer.definition, tokenizer.room(encoder._recipe.max_length)
    except NeedsTorch as error:
        raise InputError(f"{error.model}: cannot cut passages, since {error.reason}") from None


def search_vectors(encoder: Encoder, texts: list[str]) -> list[dict[str, float]]:
    return Encoding(encoder, queries=True).dicts(texts, to_search=True)


def document_record(encoder: Encoder) -> dict[str, Any]:
    """What an index keeps, so that it can encode more documents in the same way."""
    version = version_of(encoder._documents.model)
    return {"model": encoder.name} | asdict(encoder._recipe) | version


def query_record(model: Any, *, is_run: bool) -> tuple[str, dict[str, str]]:
    """What an index keeps of its model for queries: the name, and the version with its precision.

    A model that the build does not run is not downloaded for this.
    """
    if not isinstance(model, Encoder):
        given = Model(model)
        return given.name, version_at_hand(given.source)
    version = (version_of if is_run else version_at_hand)(model._queries.model)
    return model.query_name, version | {"precision": model._recipe.precision}


def recorded_name(name: str, version: Mapping[str, Any]) -> str | None:
    """The name that loads the version that an index recorded, or None if the model has changed."""
    source = name.removeprefix(TOKENS_ONLY)
    found = find_version(source, version)
    return found and name.removesuffix(source) + found


def index_query_encoder(name: str, version: Mapping[str, Any]) -> Encoder:
    """The encoder for an index's text queries, from its manifest."""
    if (found := recorded_name(name, version)) is None:
        warn(
            f"{name}: the model has changed since the index was built, so its queries may not fit "
            "the documents. Build the index again, or name the right model with --encoder"
        )
    return Encoder(found or name, precision=version.get("precision", "float32"))


def model_fingerprint(model: Any) -> str:
    """Changes with anything that changes a model's vectors: its files, and an encoder's options."""
    if isinstance(model, Encoder):
        versions = [_version(route.model) for route in (model._documents, model._queries)]
        return repr((model.name, model.query_name, model._recipe, versions))
    given = Model(model)
    try:
        return repr((given.name, _version(given.source)))
    except InputError:  # the index may need no model, and a search that does will say what is wrong
        return repr((given.name, version_at_hand(given.source)))


def _version(source: str) -> object:
    """A commit fixes all of a model's files, so none is downloaded."""
    return version_of(source) if Path(source).is_dir() else commit_of(source)
