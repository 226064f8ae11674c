"""Terrier's weighted queries, such as `bees^0.01 shop^9`, which its query expansion writes."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd

from twogti.search.queries import Vector
from twogti.search.request import SearchRequest

_WEIGHTED = re.compile(r"(?<!\S)(\S+)\^((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\S)")
_ANALYSED = "applypipeline:off"  # says that the words are the index's terms already


def with_weights_read(queries: pd.DataFrame, ask: Callable[[Any], SearchRequest]) -> pd.DataFrame:
    """Gives the queries `query_toks`, if any has weights. `ask` makes a request of queries.

    Each weighted word is read as a query by itself, and the rest of a query as one more.
    """
    texts = [] if "query_toks" in queries else queries["query"].tolist()
    if not any(isinstance(text, str) and _WEIGHTED.search(text) for text in texts):
        return queries
    texts = [text if isinstance(text, str) else "" for text in texts]
    parts = [_parts(text.replace(_ANALYSED, " ")) for text in texts]
    distinct = list(dict.fromkeys(words for own in parts for words, _ in own))
    request = ask(distinct)
    read = dict(zip(distinct, request.queries.values(), strict=True))
    has_term = request.searcher.snapshot.native.has_term

    def vector_of(text: str, own: list[tuple[str, float]]) -> Vector:
        total: Counter[str] = Counter()
        for words, weight in own:
            # Stemming a stem again can change it.
            terms = {words: 1.0} if _ANALYSED in text and has_term(words) else read[words]
            total.update({term: weight * count for term, count in terms.items()})
        return dict(total)

    vectors: list[Any] = list(map(vector_of, texts, parts))
    return queries.assign(query_toks=vectors)


def _parts(text: str) -> list[tuple[str, float]]:
    parts = [(word, float(weight)) for word, weight in _WEIGHTED.findall(text)]
    rest = " ".join(_WEIGHTED.sub(" ", text).split())
    return parts + [(rest, 1.0)] * bool(rest)
