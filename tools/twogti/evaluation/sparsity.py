"""How sparse an index and its queries are, in the figures that efficiency papers give."""

from typing import Any

import numpy as np

from twogti import _core
from twogti.errors import InputError
from twogti.files.source import StrPath
from twogti.indexing.index_source import side_of
from twogti.resources import memory_bytes
from twogti.search.queries import Queries
from twogti.search.searcher import Searcher


def sparsity(index: StrPath, queries: Queries) -> dict[str, Any]:
    """Of the learned side, or of BM25 if that is all. Deleted documents do not count."""
    searcher = Searcher(index)
    is_learned = searcher.manifest.has_learned
    vectors = searcher.vectorizer.many(queries, learned=is_learned).values()
    if not vectors:
        raise InputError("there are no queries to describe")
    job = _core.Job(searcher.threads, memory_bytes(None), None)
    value = "learned" if is_learned else "tf" if searcher.manifest.has_frequencies else "impact"
    side = side_of(str(index), [searcher.snapshot], value, job)
    lengths, documents = side.list_lengths(job), max(1, side.documents)
    asked = [lengths.get(term, 0) for v in vectors for term, weight in v.items() if weight]
    return {
        "queries": len(vectors),
        "flops": sum(asked) / len(vectors) / documents,
        "terms_per_document": sum(lengths.values()) / documents,
        "terms_per_query": len(asked) / len(vectors),
        "postings_per_query": sum(asked) / len(vectors),
        "list_lengths": _summary([*lengths.values()]),
        "query_list_lengths": _summary([length for length in asked if length]),
    }


def _summary(lengths: list[int]) -> dict[str, float]:
    values = np.array(lengths or [0])
    median, p99, most = np.percentile(values, [50, 99, 100], method="higher").tolist()
    return {"mean": float(values.mean()), "median": median, "p99": p99, "max": most}
