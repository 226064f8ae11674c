"""The hits, times and work counts of a batch of queries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from twogti import _core
from twogti.search.documents import with_fields
from twogti.store.snapshot import Snapshot

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

WORK = ("visited", "finished", "pruned")


class Hit(NamedTuple):
    """A document's external id, and its score."""

    docid: str
    score: float


@dataclass(frozen=True)
class Results:
    """Hits stay native until they are asked for. Arrays have an element for each query."""

    query_ids: list[str]
    rankings: _core.Rankings
    snapshot: Snapshot
    fields: Sequence[str]

    def hits(self, query: int) -> list[Hit]:
        return self.rankings.hits(query, Hit)

    def items(self) -> Iterator[tuple[str, list[Hit]]]:
        for number, query_id in enumerate(self.query_ids):
            yield query_id, self.rankings.hits(number, Hit)

    def run(self) -> dict[str, dict[str, float]]:
        """Query id to document id to score, each in the order of rank."""
        return {query_id: dict(hits) for query_id, hits in self.items()}

    @property
    def seconds(self) -> NDArray[np.float64]:
        """From a query's term strings to its hits' external ids."""
        return self.rankings.seconds()

    @property
    def elapsed(self) -> float:
        """Seconds by the clock for the whole batch, on however many threads."""
        return self.rankings.elapsed

    def work(self) -> dict[str, NDArray[np.int64]]:
        """Documents visited, finished, and pruned locally. The tuned engine counts none."""
        return {name: getattr(self.rankings, name)() for name in WORK}

    def frame(self) -> pd.DataFrame:
        import numpy as np
        import pandas as pd

        counts = self.rankings.counts()
        starts = np.cumsum(counts) - counts
        hits = pd.DataFrame(
            {
                "qid": pd.Series(np.repeat(np.array(self.query_ids, object), counts), dtype=str),
                "docid": pd.Series(self.rankings.docids(), dtype=str),
                "rank": np.arange(1, counts.sum() + 1) - np.repeat(starts, counts),
                "score": self.rankings.scores(),
            }
        )
        return with_fields(self.snapshot, hits, self.fields) if self.fields else hits
