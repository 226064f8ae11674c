"""The terms that made the scores of hits. Unlike `explain`, this follows no search."""

from collections.abc import Callable, Iterator
from typing import Any

from twogti.search.documents import strings_in, text_to_show
from twogti.search.queries import Query
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.search.scoring import scores_by_term
from twogti.search.searcher import Searcher


def terms_of(
    request: SearchRequest, query: Query, results: Results
) -> Iterator[list[dict[str, Any]]]:
    """For each hit of one query, a `schema.Term` for each term that it has, the largest first."""
    searcher, gamma = request.searcher, request.settings.gamma
    [vector], engine_ids = request.vectors(), results.passage_ids(0)
    learned, bm25 = (scores_by_term(request, vector, engine_ids, side) for side in (0, 1))
    in_query = _holder_of(searcher, query) if isinstance(query, str) else None
    for engine_id, text in zip(engine_ids, _texts(results), strict=True):
        in_document = _holder_of(searcher, text) if text else None
        terms: list[dict[str, Any]] = []
        for term in vector:
            own_learned, own_bm25 = learned[term].get(engine_id, 0), bm25[term].get(engine_id, 0)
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


def _texts(results: Results) -> Iterator[str]:
    """The text that each hit's weights were made of, as far as the index keeps it."""
    for hit, record in zip(results.hits(0), results.records(0), strict=True):
        if hit.passage is not None:
            yield hit.passage.text
        else:
            has_text = text_to_show(record or {}) not in ("", hit.docid)
            yield " ".join(strings_in(record)) if has_text else ""


def _holder_of(searcher: Searcher, text: str) -> Callable[[str], bool]:
    """Tells whether the text has a term: by the index's tokeniser, or else by its spelling."""
    if searcher.manifest.tokenizer:
        return searcher.vectorizer.one(text, learned=False, query_format="text").__contains__
    lower = text.lower()
    return lambda term: term.lower().lstrip("#▁") in lower
