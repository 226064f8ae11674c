"""The complete scores of given documents, which no traversal chooses."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

from twogti import _core
from twogti.search.queries import Vector
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.search.settings import Settings
from twogti.store.passages import SEPARATOR


def ranked(request: SearchRequest, lists: list[list[str]], k: int | None = None) -> Results:
    """Ranks a list for each query by mix(γ), without what is unknown, filtered or excluded."""
    settings, searcher = request.settings, request.searcher
    passages = passages_of(request, {*chain(*lists)}) if settings.by_document else None
    kept = []
    for ids, excluded in zip(lists, map(set, request.excluded()), strict=True):
        if passages is not None:
            ids = [passage for docid in ids for passage in passages.get(docid, ())]
        if excluded:
            ids = [d for d in ids if settings.document_of(d) not in excluded]
        if request.bits is not None:
            places = zip(ids, map(searcher.snapshot.place_of, ids), strict=True)
            ids = [d for d, place in places if place and _core.allows(request.bits, *place)]
        kept.append(ids)
    depth = max(map(len, kept), default=0) + 1 if k is None else k
    scoring = replace(settings, k=depth, alpha=0, beta=0, effort=1).request()
    rankings = searcher.native.rank_all(request.vectors(), kept, scoring, request.threads)
    return request.results(rankings)


def scores_by_term(
    request: SearchRequest, vector: Vector, engine_ids: list[str], gamma: float
) -> dict[str, dict[str, float]]:
    """What each of the query's terms adds to the mix(γ) of each document or passage."""
    singles = request.unfiltered({term: {term: weight} for term, weight in vector.items()})
    singles = singles.step(Settings(gamma=gamma))
    return ranked(singles, [engine_ids] * len(vector)).run()


def passages_of(request: SearchRequest, docids: Collection[str]) -> dict[str, list[str]]:
    """Under MaxP, the passages of each known document. A passage's id stands for itself."""
    snapshot, settings = request.searcher.snapshot, request.settings
    found = {d: [d] for d in docids if settings.maxp_separator in d and snapshot.place_of(d)}
    if snapshot.manifest.passage_tokens and settings.maxp_separator == SEPARATOR:
        return found | {d: passages for d in docids if (passages := snapshot.engine_ids(d))}
    # In any other index nothing leads from a document to its passages, so all ids are read.
    if wanted := set(docids) - found.keys():
        for segment in snapshot.segments:
            for number in range(segment.native.documents):
                request.seconds_left()
                passage = segment.native.document_id(number)
                docid = settings.document_of(passage)
                if docid in wanted and snapshot.place_of(passage):
                    found.setdefault(docid, []).append(passage)
    return found
