"""A stand-in for Pyserini's `LuceneImpactSearcher`. It needs neither Pyserini nor Java."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol, Unpack

from twogti.errors import UsageError
from twogti.files.source import StrPath
from twogti.index import Index, request_for
from twogti.search.queries import Query
from twogti.search.request import SearchRequest
from twogti.search.results import Hit
from twogti.search.settings import Options
from twogti.sources.cached_queries import CachedQueries

# Pyserini's ONNX encoders are exports of these models.
_ONNX_SOURCES = {
    "SpladePlusPlusEnsembleDistil": "naver/splade-cocondenser-ensembledistil",
    "SpladePlusPlusSelfDistil": "naver/splade-cocondenser-selfdistil",
    "SpladeV3": "naver/splade-v3",
}


class QueryEncoder(Protocol):
    def encode(self, text: str, /) -> Mapping[str, float]: ...


class ImpactSearcher:
    """Takes the arguments of Pyserini's `LuceneImpactSearcher`, over a twogti index.

    `query_encoder` is a model's name, a file of cached queries, or one of Pyserini's encoders; by
    default it is the index's model. With `encoder_type="onnx"` it is the name of one of Pyserini's
    ONNX encoders, and the model that this was exported from is run.

    With `min_idf`, terms whose ln(N / df) is not above it are dropped, as Pyserini does with 0.
    `method` and the options are those of `Index.search`.
    """

    def __init__(
        self,
        index_dir: StrPath,
        query_encoder: QueryEncoder | StrPath | None = None,
        min_idf: float | None = None,
        encoder_type: str = "pytorch",
        prebuilt_index_name: str | None = None,
        *,
        method: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        if encoder_type == "onnx":
            query_encoder, min_idf = _source_of_onnx(query_encoder), None  # Pyserini drops none
        elif encoder_type != "pytorch":
            raise UsageError(f"unknown encoder_type {encoder_type!r}; choose from pytorch, onnx")
        if isinstance(query_encoder, str | os.PathLike) and Path(query_encoder).is_file():
            query_encoder = CachedQueries(query_encoder)
        self.encoder_type, self.prebuilt_index_name = encoder_type, prebuilt_index_name
        self._encoder: QueryEncoder | None = None
        if query_encoder is None or isinstance(query_encoder, str | os.PathLike):
            self.index = Index(index_dir, encoder=query_encoder)
        else:
            self.index, self._encoder = Index(index_dir), query_encoder
        self.num_docs = len(self.index)
        self._min_idf, self._method, self._options = min_idf, method, options

    def search(self, q: Query, k: int = 10, fields: Mapping[str, float] | None = None) -> list[Hit]:
        return self.batch_search([q], ["q"], k, fields=fields)["q"]

    def batch_search(
        self,
        queries: Sequence[Query],
        qids: Sequence[str],
        k: int = 10,
        threads: int = 1,
        fields: Mapping[str, float] | None = None,
    ) -> dict[str, list[Hit]]:
        if fields:
            raise UsageError("a twogti index has no fields to boost")
        if not len(queries) == len(qids) == len(set(qids)):
            raise UsageError("give each query one id of its own")
        if self._encoder is not None:
            queries = [self._encoder.encode(q) if isinstance(q, str) else q for q in queries]
        request = request_for(
            self.index, queries, k, self._method, threads=threads, **self._options
        )
        if self._min_idf is not None:
            request = _without_common_terms(request, self._min_idf)
        found = request.run().items()
        return {qid: hits for qid, (_, hits) in zip(qids, found, strict=True)}

    def close(self) -> None:
        self.index.close()


def _without_common_terms(request: SearchRequest, min_idf: float) -> SearchRequest:
    manifest, snapshot = request.searcher.manifest, request.searcher.snapshot.native

    def is_rare(term: str) -> bool:
        frequency = snapshot.document_frequency(term)
        return not frequency or math.log(manifest.engine_documents / frequency) > min_idf

    vectors = request.queries.items()
    return request.asking({key: {t: v[t] for t in filter(is_rare, v)} for key, v in vectors})


def _source_of_onnx(name: object) -> str:
    if not isinstance(name, str) or name not in _ONNX_SOURCES:
        raise UsageError(
            f"with encoder_type='onnx', query_encoder must be one of {', '.join(_ONNX_SOURCES)}, "
            f"not {name!r}. For another model, pass its encoder from pyserini.encode, or a file "
            "of cached queries, and leave encoder_type out"
        )
    return _ONNX_SOURCES[name]
