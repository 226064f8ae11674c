"""The hits, times and work counts of a batch of queries."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from twogti import _core
from twogti.search.documents import fields_of, stored_record, with_fields
from twogti.store.passages import Passage, document_of
from twogti.store.records import Record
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

    @property
    def passage(self) -> Passage | None:
        """In an index of passages, the best one: its `text`, and its `start` and `end`."""
        return None

    @property
    def fields(self) -> Mapping[str, Any]:
        """The stored fields that the search asked for."""
        return {}


class DetailedHit(Hit):
    """Still a pair, which unpacks and compares as one. Plain hits are spared a `__dict__`."""

    passage: Passage | None = None
    fields: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True)
class Results:
    """Hits stay native until they are asked for. Arrays have an element for each query."""

    query_ids: list[str]
    rankings: _core.Rankings
    snapshot: Snapshot
    fields: Sequence[str]

    def hits(self, query: int) -> list[Hit]:
        """With their passages and fields, which `items` and `run` leave out."""
        has_passages = self.snapshot.manifest.passage_tokens
        if not (has_passages or self.fields):
            return self.rankings.hits(query, Hit)
        hits = [DetailedHit(*pair) for pair in self.rankings.hits(query, tuple)]
        if has_passages:
            for hit, passage in zip(hits, self.passage_ids(query), strict=True):
                hit.passage = self.snapshot.passage(passage)
        if self.fields:
            stored = fields_of(self.snapshot, self._documents(query), self.fields)
            for hit, fields in zip(hits, stored, strict=True):
                hit.fields = fields
        return [*hits]

    def passage_ids(self, query: int) -> list[str]:
        """The engine's ids of the hits. Under MaxP, those of their best passages."""
        return self.rankings.passage_ids(query, self.snapshot.native)

    def records(self, query: int) -> Iterator[Record | None]:
        return (stored_record(self.snapshot, docid) for docid in self._documents(query))

    def _documents(self, query: int) -> list[str]:
        """The ids that the hits' records are kept under."""
        ids = self.passage_ids(query)
        return list(map(document_of, ids)) if self.snapshot.manifest.passage_tokens else ids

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
        if not self.fields:
            return hits
        docids = [docid for query in range(len(counts)) for docid in self._documents(query)]
        return with_fields(hits, fields_of(self.snapshot, docids, self.fields), self.fields)
