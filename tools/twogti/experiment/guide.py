"""What the report says to a reader who has not read the paper."""

from collections.abc import Iterator

from twogti.experiment.markup import Table, text_table
from twogti.experiment.results import Outcome

_IDEA = (
    "A learned sparse model gives each term of a document a weight. Searching by those weights is "
    "slow, because they let a search skip few documents. Guided search also stores each term's "
    "BM25 weight, and skips by a mix of the two. That can save work, and can lose some hits."
)
_PARAMETERS = {
    "α": "BM25's share, from 0 to 1, in choosing which documents to visit at all.",
    "β": "BM25's share in choosing when to give up on a visited document.",
    "γ": "BM25's share in the final score, by which hits are ranked.",
    "F": "A document is skipped unless it could beat F times the k-th best score so far. 1 is "
    "the default. More is faster and misses more hits.",
    "k": "The number of hits for each query.",
    "fill": "The BM25 weight of a term that the model added to a document, and that its text "
    "lacks: none (zero), as if it occurred once (one), or from its learned weight (scaled).",
}
_METHODS = {
    "exact": "The true top k by the learned weights: α = β = γ = 0.",
    "bm25": "The true top k by BM25 alone: α = β = γ = 1.",
    "linear": "The true top k by a mix of both: α = β = γ.",
    "gt": "Guided traversal. BM25 alone prunes (α = β = 1), and the learned weights rank (γ = 0).",
    "gti": "Like gt, with a little BM25 in the final score.",
    "accurate": "Two-level guidance. BM25 chooses what to visit (α = 1), and the learned weights "
    "choose when to give up (β = 0).",
    "fast": "Like accurate, with some BM25 in the second choice too (β above 0).",
    "r2": "Two stages: BM25's top k, ranked again by the final score.",
    "approximate": "No guidance by BM25. It reads only the most promising postings, and more of "
    "them at a higher effort.",
    "custom": "A point of a sweep, with the α, β and γ that its name gives.",
}
_COLUMNS = {
    "overlap": "The share of the exact top k that a setting returns. Figures call it recall.",
    "tuned": "Latency of twogti's own engine, on one thread. p99 is the 99th percentile.",
    "plain": "Latency of the textbook algorithm, which returns the same hits. Only these times "
    "compare with the paper's.",
    "speedup": "Exact search's time over this setting's, at the same k. Above 1 is faster.",
    "±": "Noise: half the gap between the slowest and the fastest pass over the queries. The "
    "settings take turns, pass by pass. Trust no difference that is smaller than this.",
    "visited": "The documents that the textbook algorithm starts to score, for a query. Each is "
    "then finished, or pruned on the way. These counts are the same on every machine.",
}


def guide(outcomes: list[Outcome]) -> Iterator[Table | str]:
    used = {trial.settings.method for outcome in outcomes for trial in outcome.rows}
    yield _IDEA
    methods = [(name, text) for name, text in _METHODS.items() if name in used]
    yield text_table("Parameters", ["name", "meaning"], _PARAMETERS.items())
    yield text_table("Methods", ["method", "meaning"], methods)
    yield text_table("How to read the tables", ["column", "meaning"], _COLUMNS.items())
