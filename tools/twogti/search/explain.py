"""Why a document has its score, and why it is or is not among the hits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from twogti import _core
from twogti.errors import UsageError
from twogti.files.terminal import format_table, printable
from twogti.search.queries import Vector
from twogti.search.results import Hit
from twogti.search.searcher import Plan, Searcher
from twogti.search.settings import Settings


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

    def __str__(self) -> str:
        place = f"rank {self.rank}, score {self.score:.10g}" if self.rank else "not among the hits"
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


def explain(
    searcher: Searcher,
    vector: Vector,
    docid: str,
    settings: Settings,
    bits: _core.Filter | None,
    timeout: float | None = None,
) -> Explanation:
    if settings.algorithm not in ("auto", "maxscore") or settings.maxp or settings.regroup:
        raise UsageError("explain follows a passage through MaxScore: no other algorithm, no MaxP")
    hits = searcher.search(vector, Plan(settings, settings.request()), bits, timeout)
    rank = next((rank for rank, hit in enumerate(hits, 1) if hit.docid == docid), None)
    two_stage = settings.method == "r2"
    traversal = replace(settings, beta=settings.alpha, gamma=settings.alpha)
    trace = searcher.native.trace(
        vector, docid, (traversal if two_stage else settings).request(), bits, timeout
    )
    [complete] = searcher.rank([vector], [[docid]], settings, None, 1).hits(0, Hit)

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
    reason = _reason(trace)
    if rank is None and trace.fate in ("finished", "pruned") and hits:
        if two_stage:
            reason += f" The first stage did not put it in its top {settings.k}."
        elif settings.effort < 1 and complete.score > hits[-1].score:
            reason += f" That is exact search: with effort {settings.effort:g} it was missed."
        elif not settings.complete:
            reason += f" The last hit has {hits[-1].score:.10g}."
    return Explanation(
        docid=docid,
        rank=rank,
        score=hits[rank - 1].score if rank else None,
        complete_score=complete.score,
        outcome=trace.fate,
        reason=reason,
        terms=sorted(terms, key=lambda term: -term.score),
    )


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
