"""The terms that made the scores of hits. Unlike `explain`, this follows no search."""

from collections.abc import Callable, Iterator
from typing import Any

from twogti.search.documents import record_of, strings_in, text_to_show
from twogti.search.queries import Query, Vector
from twogti.search.request import SearchRequest
from twogti.search.rerank import ranked
from twogti.search.searcher import Searcher
from twogti.search.settings import Settings

_LEARNED, _BM25 = Settings(), Settings(alpha=1, beta=1, gamma=1)


def terms_of(
    request: SearchRequest, query: Query, vector: Vector, docids: list[str]
) -> Iterator[list[dict[str, Any]]]:
    """For each document, a `schema.Term` for each term that it has, the largest share first."""
    searcher, gamma = request.searcher, request.settings.gamma
    singles = request._replace(bits=None).asking({t: {t: weight} for t, weight in vector.items()})

    def scores(side: Settings) -> list[dict[str, float]]:
        return list(ranked(singles.step(side), [docids] * len(vector)).run().values())

    sides = list(zip(vector, scores(_LEARNED), scores(_BM25), strict=True))
    in_query = _holder_of(searcher, query) if isinstance(query, str) else None
    for docid in docids:
        record = record_of(searcher.snapshot, docid) or {}
        has_text = text_to_show(record) not in ("", docid)
        in_document = _holder_of(searcher, " ".join(strings_in(record))) if has_text else None
        terms: list[dict[str, Any]] = []
        for term, learned, bm25 in sides:
            own_learned, own_bm25 = learned.get(docid, 0), bm25.get(docid, 0)
            shares = {"learned": (1 - gamma) * own_learned, "bm25": gamma * own_bm25}
            if not any(shares.values()):
                continue
            # Without its text, only a BM25 weight of 0 shows that a document lacks the term.
            counted = own_bm25 > 0 or not searcher.manifest.has_bm25
            lacks = {
                "query": in_query is not None and not in_query(term),
                "document": own_learned > 0 and not (in_document(term) if in_document else counted),
            }
            terms.append({"term": term, **shares, "expands": [t for t in lacks if lacks[t]]})
        yield sorted(terms, key=lambda term: -term["learned"] - term["bm25"])


def _holder_of(searcher: Searcher, text: str) -> Callable[[str], bool]:
    """Tells whether the text has a term: by the index's tokeniser, or else by its spelling."""
    if searcher.manifest.tokenizer:
        return searcher.vectorizer.one(text, learned=False, query_format="text").__contains__
    lower = text.lower()
    return lambda term: term.lower().lstrip("#▁") in lower
