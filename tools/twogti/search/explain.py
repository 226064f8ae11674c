"""Why a document has its score, and why it is or is not among the hits."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from twogti import _core
from twogti.errors import UsageError
from twogti.files.limits import MAX_K
from twogti.files.terminal import format_table, printable
from twogti.search.request import SearchRequest
from twogti.search.results import Hit
from twogti.search.scoring import passages_of, ranked
from twogti.search.settings import Settings
from twogti.store.passages import Passage

_DEEPENING = 4  # of MaxP's rounds, as in the core's `Searcher`


class UnknownDocument(UsageError):
    """The index lacks the document to explain."""


class TermShare(NamedTuple):
    """A query term that the document has."""

    term: str
    weight: float  # in the query
    bm25: float  # B, as stored
    learned: float  # L, as stored
    score: float  # weight · (γ · B + (1 − γ) · L)
    read: bool  # whether the search read this posting


@dataclass(frozen=True)
class Explanation:
    """What `Index.explain` returns. `str()` gives it as a table."""

    docid: str
    rank: int | None  # among the hits, from 1
    score: float | None  # as a hit, perhaps partial
    complete_score: float
    outcome: str  # finished, pruned (step 4), skipped (step 2), filtered or unmatched
    reason: str
    terms: list[TermShare]  # the largest share first
    # Under MaxP, all this is about the best passage. It has an id if the user gave it one.
    passage: Passage | None = None
    passage_id: str | None = None

    def as_dict(self) -> dict[str, Any]:
        terms = [term._asdict() for term in self.terms]
        return asdict(self) | {"terms": terms, "passage": self.passage and self.passage._asdict()}

    def __str__(self) -> str:
        place = f"rank {self.rank}, score {self.score:.10g}" if self.rank else "not among the hits"
        if self.passage is not None:
            place += f", by its characters {self.passage.start:,} to {self.passage.end:,}"
        elif self.passage_id is not None:
            place += f", by its passage {printable(self.passage_id)}"
        text = f"{printable(self.docid)}: {place}\n{self.reason}"
        if not self.terms:
            return text
        bm25 = sum(term.weight * term.bm25 for term in self.terms)
        learned = sum(term.weight * term.learned for term in self.terms)
        rows = [
            (
                *(term.term, f"{term.weight:g}"),
                *(f"{term.bm25:.1f}", _share(term.weight * term.bm25, bm25)),
                *(f"{term.learned:g}", _share(term.weight * term.learned, learned)),
                *(f"{term.score:.2f}", _share(term.score, self.complete_score)),
                "yes" if term.read else "no",
            )
            for term in self.terms
        ]
        total = f"{self.complete_score:.2f}"
        rows.append(("weighted sum", "", f"{bm25:.1f}", "", f"{learned:.10g}", "", total, "", ""))
        header = ("term", "weight", "B", "share", "L", "share", "score", "share", "read")
        return f"{text}\n\n{format_table(header, rows, left={0})}"


def explain(request: SearchRequest, docid: str) -> Explanation:
    """`request` has one query. Under MaxP, this follows the document's best passage."""
    settings, searcher = request.settings, request.searcher
    if settings.algorithm not in ("auto", "maxscore"):
        raise UsageError("explain follows a document through MaxScore, and no other algorithm")
    [vector], [excluded] = request.vectors(), request.excluded()
    results = request.run()
    hits, best = results.rankings.hits(0, Hit), results.passage_ids(0)
    passages = [passage for hit, passage in zip(hits, best, strict=True) if hit.docid == docid]
    if not passages:
        passages = passages_of(request, [docid]).get(docid, []) if settings.by_document else [docid]
    rank = next((rank for rank, passage in enumerate(best, 1) if passage in passages), None)
    # Exclusions and MaxP come after the traversal, and the filter within it.
    bare = request.unfiltered(request.queries).step(replace(settings, maxp=False, regroup=False))
    by_passage = bare._replace(bits=request.bits)
    # A passage that the filter lets through says more than a better one that it does not.
    scored = ranked(by_passage, [passages]).rankings.hits(0, Hit)
    scored = scored or ranked(bare, [passages]).rankings.hits(0, Hit)
    if not scored:
        raise UnknownDocument(f"the index has no document {docid!r}")
    complete = scored[0]
    two_stage = settings.method == "r2"
    traversal = _traversal(by_passage, settings, len(excluded)).request()
    trace = searcher.native.trace(
        vector, complete.docid, traversal, request.bits, request.seconds_left()
    )

    gamma = settings.gamma
    terms = [
        TermShare(
            *(term.term, term.weight, term.bm25, term.learned),
            score=term.weight * (gamma * term.bm25 + (1 - gamma) * term.learned),
            read=position < trace.lists_read,
        )
        for position, term in enumerate(trace.terms)
        if term.present
    ]
    outcome, reason = trace.fate, _reason(trace)
    if settings.document_of(complete.docid) in excluded:
        outcome, reason = "filtered", "The query excludes it."
    if rank is None and outcome in ("finished", "pruned") and hits:
        if two_stage:
            reason += f" The first stage did not put it in its top {settings.k}."
        elif settings.effort < 1 and complete.score > hits[-1].score:
            reason += f" That is exact search: with effort {settings.effort:g} it was missed."
        elif not settings.complete:
            reason += f" The last hit has {hits[-1].score:.10g}."
    has_passages = searcher.manifest.passage_tokens
    return Explanation(
        docid=docid,
        rank=rank,
        score=hits[rank - 1].score if rank else None,
        complete_score=complete.score,
        outcome=outcome,
        reason=reason,
        terms=sorted(terms, key=lambda term: -term.score),
        passage=searcher.snapshot.passage(complete.docid) if has_passages else None,
        passage_id=complete.docid if settings.by_document and not has_passages else None,
    )


def _traversal(by_passage: SearchRequest, settings: Settings, excluded: int) -> Settings:
    """The mixes and the depth of the traversal that decided the hits."""
    if settings.method == "r2":
        settings = replace(settings, beta=settings.alpha, gamma=settings.alpha)
    depth = wanted = settings.k + excluded
    while settings.maxp and not settings.regroup:
        depth = min(MAX_K, depth * _DEEPENING)
        found = by_passage.step(replace(by_passage.settings, k=depth)).run().rankings.docids()
        if len(found) < depth or len(set(map(settings.document_of, found))) >= wanted:
            break
    return replace(settings, k=min(MAX_K, depth))


def _reason(trace: _core.Trace) -> str:
    lists = len(trace.terms)
    match trace.fate:
        case "unmatched":
            return "It has none of the query's terms."
        case "filtered":
            return "The filter excludes it."
        case "skipped":
            return (
                f"Skipped at step 2: it is only in the {lists - trace.essential} non-essential "
                f"lists of {lists}, whose alpha bounds sum to {trace.bound:.10g}, not above the "
                f"Global threshold of {trace.bar:.10g}."
            )
        case "pruned":
            return (
                f"Pruned at step 4, after {trace.lists_read} of {lists} lists, before "
                f"{trace.terms[trace.lists_read].term!r}: Local could reach {trace.bound:.10g} at "
                f"most, not above its threshold of {trace.bar:.10g}. It kept the partial score "
                f"{trace.score:.10g}."
            )
    return f"Finished: all {lists} lists were read, for a score of {trace.score:.10g}."


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.0%}" if whole else "-"
