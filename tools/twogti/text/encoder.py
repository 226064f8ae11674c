"""One interface over both kinds of model: a network, and a table of weights."""

from __future__ import annotations

import heapq
import math
import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

from twogti.errors import UsageError
from twogti.files.source import StrPath
from twogti.text.routes import Route, find_routes
from twogti.text.table import Table

if TYPE_CHECKING:
    from twogti.text.network import Network

TOKENS_ONLY = "tokens:"
DEFAULT_SCALE = 100
_BATCHES_IN_CHUNK = 8


@dataclass(frozen=True)
class Recipe:
    """All that decides a document's vector, apart from the model's files."""

    model: str
    scale: float
    top_k: int | None
    max_length: int | None


class Encoder:
    """Turns text into vectors with a sparse model, from the Hugging Face hub or a folder.

    The vectors are those of Sentence Transformers' `SparseEncoder`. A model that ships a table of
    query weights encodes queries by that alone. `tokens:MODEL` gives each token of a query the
    weight 1. `query_model` encodes the queries, where they have a model of their own.

    Weights are multiplied by `scale` and rounded, and only the `top_k` largest are kept. A network
    reads `max_length` tokens of a text. Both are by default the model's own settings. `device` is
    by default a GPU, if there is one.
    """

    def __init__(
        self,
        model: StrPath,
        *,
        query_model: StrPath | None = None,
        scale: float = DEFAULT_SCALE,
        top_k: int | None = None,
        max_length: int | None = None,
        batch_size: int = 16,
        device: str | None = None,
    ) -> None:
        counts = {"top_k": top_k, "max_length": max_length, "batch_size": batch_size}
        for name, count in counts.items():
            if count is not None and not (isinstance(count, int) and count > 0):
                raise UsageError(f"{name} must be a whole number above 0, not {count!r}")
        if not 0 < scale < math.inf:
            raise UsageError(f"scale must be a finite number above 0, not {scale}")
        self.name = full_name(model)
        self.query_name = self.name if query_model is None else full_name(query_model)
        self._recipe = Recipe(self.name, float(scale), top_k, max_length)
        self._batch_size, self._device = batch_size, device
        self._documents, self._queries = find_routes(self.name.removeprefix(TOKENS_ONLY))
        if self.query_name != self.name:
            _, self._queries = find_routes(self.query_name.removeprefix(TOKENS_ONLY))
        self._tables: dict[Route, Table] = {}
        self._networks: dict[object, Network] = {}
        self._lock = threading.Lock()

    def encode_documents(self, texts: Iterable[str]) -> list[dict[str, float]]:
        return self._encode(texts, self._documents, self._documents.table is not None)

    def encode_queries(self, texts: Iterable[str]) -> list[dict[str, float]]:
        route = self._queries
        if self.query_name.startswith(TOKENS_ONLY):
            return self._encode(texts, Route(route.model, route.task, route.parts), True)
        return self._encode(texts, route, route.table is not None)

    def _encode(self, texts: Iterable[str], route: Route, by_table: bool) -> list[dict[str, float]]:
        if isinstance(texts, str):
            raise UsageError("give a list of texts, not one string")
        limit = self._recipe.top_k or route.max_terms
        vectors: list[dict[str, float]] = []
        remaining = iter(texts)
        while chunk := list(map(_checked, islice(remaining, chunk_size(self)))):
            if by_table:
                weighed = self._table(route).weigh(chunk)
            else:
                network = self._network(route)
                weighed = network.weigh(route, chunk, batch_size=self._batch_size, max_terms=limit)
            vectors += (self._quantize(weights, limit) for weights in weighed)
        return vectors

    def _quantize(self, weights: list[tuple[str, float]], limit: int | None) -> dict[str, float]:
        if limit is not None:
            weights = heapq.nlargest(limit, weights, key=itemgetter(1))
        scale = self._recipe.scale
        return {token: n for token, weight in weights if (n := round(weight * scale)) > 0}

    def _table(self, route: Route) -> Table:
        with self._lock:
            if route not in self._tables:
                self._tables[route] = Table(route)
            return self._tables[route]

    def _network(self, route: Route) -> Network:
        from twogti.text.network import Network

        key = route.model if route.listed else (route.model, route.parts)
        with self._lock:
            if key not in self._networks:
                length = self._recipe.max_length
                self._networks[key] = Network(route, max_length=length, device=self._device)
            return self._networks[key]


def full_name(model: StrPath) -> str:
    """A name that means the same model from any working folder."""
    source = os.fspath(model).removeprefix(TOKENS_ONLY)
    if not source:
        raise UsageError("name a model, or its folder")
    prefix = TOKENS_ONLY if source != os.fspath(model) else ""
    return prefix + (str(Path(source).resolve()) if Path(source).is_dir() else source)


def recipe_of(encoder: Encoder) -> Recipe:
    return encoder._recipe


def chunk_size(encoder: Encoder) -> int:
    """How many texts it takes at a time. Among those, texts of like length share a batch."""
    return encoder._batch_size * _BATCHES_IN_CHUNK


def fingerprint(encoder: Encoder, *, queries: bool) -> str:
    """Changes with anything that changes the vectors."""
    name = encoder.query_name if queries else encoder.name
    files = sorted(Path(name.removeprefix(TOKENS_ONLY)).rglob("*.*"))
    versions = [
        (path.name, path.stat().st_mtime_ns)
        for path in files
        if path.suffix in (".safetensors", ".bin", ".json") and path.is_file()
    ]
    return repr((replace(encoder._recipe, model=name), encoder.query_name, queries, versions))


def _checked(text: object) -> str:
    if not isinstance(text, str):
        raise UsageError(f"a text must be a string, not {type(text).__name__}")
    return text.encode(errors="replace").decode()  # a tokeniser refuses half of a surrogate pair
