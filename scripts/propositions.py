"""Counts the queries on which the paper's three propositions apply, and those on which they fail.

The rankings that the propositions speak of are computed here by brute force, from the postings.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, islice

import click
import numpy as np
from numpy.typing import NDArray

from twogti import Index
from twogti.index import request_for
from twogti.search.settings import resolve
from twogti.sources.qrels import read_qrels

Scores = NDArray[np.float64]

# The operators sum in fixed point, so scores that are closer than this count as tied.
TIE = 1e-4


class BruteForce:
    def __init__(self, index: Index) -> None:
        self.size = len(index)
        self.numbers: dict[str, int] = defaultdict(count().__next__)
        self._index = index
        self._postings = functools.cache(self._read)

    def sides(self, query: dict[str, float]) -> Scores:
        """Every document's sum of B, and of L."""
        sums = np.zeros((2, self.size))
        for term, weight in query.items():
            documents, weights = self._postings(term)
            sums[:, documents] += weight * weights
        return sums

    def _read(self, term: str) -> tuple[NDArray[np.int32], Scores]:
        docids, bm25, learned = self._index.postings(term)
        documents = np.fromiter(map(self.numbers.__getitem__, docids), np.int32, len(docids))
        return documents, np.array([bm25, learned])


def unique_top(scores: Scores, k: int) -> set[int] | None:
    """The top k documents, or None if there is a tie at the k-th place."""
    best = np.argpartition(-scores, (k - 1, k))[: k + 1]
    return set(best[:k].tolist()) if scores[best[k]] < scores[best[k - 1]] * (1 - TIE) else None


def outmatches(better: Scores, worse: Scores, relevant: list[int]) -> bool:
    """Whether `better` orders rightly each relevant and irrelevant pair that `worse` does."""
    ours, theirs = np.delete(better, relevant), np.delete(worse, relevant)
    return all((ours[theirs < worse[document]] < better[document]).all() for document in relevant)


def verdicts(
    sides: Scores, mixes: tuple[float, ...], k: int, hits: dict[int, float], relevant: list[int]
) -> Iterator[tuple[int, bool]]:
    """Each proposition whose premise is true for this query, and whether it holds."""
    by_alpha, by_beta, by_gamma = scores = [x * sides[0] + (1 - x) * sides[1] for x in mixes]
    tops = [unique_top(ranking, k) for ranking in scores]
    if (two_stage := tops[0]) is None:
        return
    if tops[1] is not None and tops[2] is not None:
        yield 1, two_stage & tops[1] & tops[2] <= hits.keys()
        if mixes[1] in (mixes[0], mixes[2]):
            yield 2, sum(hits.values()) >= by_gamma[list(two_stage)].sum() * (1 - TIE)
    if outmatches(by_gamma, by_beta, relevant) and outmatches(by_beta, by_alpha, relevant):
        yield 3, len(hits.keys() & relevant) >= len(two_stage.intersection(relevant))


@click.command()
@click.argument("index_path", metavar="INDEX")
@click.argument("queries")
@click.argument("qrels")
@click.option("-k", default=10)
@click.option("--model", default="splade")
@click.option("--limit", type=int, help="Use the first so many queries.")
def main(index_path: str, queries: str, qrels: str, k: int, model: str, limit: int | None) -> None:
    """Checks the propositions under gti, fast, accurate, and α = 1 with β = γ."""
    index, judgements = Index(index_path), read_qrels(qrels)
    brute_force = BruteForce(index)
    fast = resolve(k, "fast", model=model)
    tally: Counter[tuple[int, bool]] = Counter()
    for query_id, query in islice(request_for(index, queries).queries.items(), limit):
        sides = brute_force.sides(query)
        grades = judgements.get(query_id, {})
        relevant = [brute_force.numbers[d] for d, g in grades.items() if g > 0 and d in index]
        for beta in dict.fromkeys((1.0, fast.beta, 0.0, fast.gamma)):
            found = index.search(query, k, alpha=1, beta=beta, gamma=fast.gamma)
            hits = {brute_force.numbers[hit.docid]: hit.score for hit in found}
            for proposition, holds in verdicts(sides, (1, beta, fast.gamma), k, hits, relevant):
                tally[proposition, bool(holds)] += 1
                if not holds:
                    click.echo(f"proposition {proposition} fails for {query_id} at β = {beta}")
    for proposition in (1, 2, 3):
        held, failed = tally[proposition, True], tally[proposition, False]
        click.echo(f"proposition {proposition}: applies {held + failed} times, fails {failed}")


if __name__ == "__main__":
    main()
