"""What the searching commands share: an index, settings and a filter, from options and files."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self, Unpack

from twogti.cli.progress import Progress
from twogti.errors import UsageError
from twogti.files.source import StrPath
from twogti.index import Index, searcher_of
from twogti.search.exclusion import SelfMatches, deepened, exclusions, without
from twogti.search.queries import Queries, Vector
from twogti.search.rerank import rerank
from twogti.search.results import Hit
from twogti.search.settings import Options
from twogti.sources.batch import Batch
from twogti.sources.id_lists import read_ids
from twogti.sources.run_writer import run_writer
from twogti.sources.runs import read_run
from twogti.store.where import Where

if TYPE_CHECKING:
    from twogti.exchange.pisa_tools import PisaTools


class Session:
    """`allow` and `deny` are files with a document id on each line.

    With `via_pisa` the PISA tools search; their files are kept if there is a `pisa_dir`.
    """

    def __init__(
        self,
        index: StrPath,
        *,
        k: int | None = None,
        method: str | None = None,
        threads: int | None = None,
        encoder: str | None = None,
        scheduler: str | None = None,
        cache: str | None = None,
        allow: StrPath | None = None,
        deny: StrPath | None = None,
        where: Where | None = None,
        via_pisa: bool | None = None,
        pisa_dir: StrPath | None = None,
        remove_query: bool | None = None,
        query_format: str = "auto",
        text_encoding: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        via_pisa = via_pisa or pisa_dir is not None
        if via_pisa and any(x is not None for x in (allow, deny, where, scheduler)):
            raise UsageError("the PISA tools take neither --allow, --deny, --where nor --scheduler")
        self._remove_query = remove_query
        self._query_format = query_format
        self._text_encoding = text_encoding
        self.index = Index(
            index, threads=threads, encoder=encoder, scheduler=scheduler, cache=cache
        )
        self.searcher = searcher_of(self.index)
        self.settings = self.searcher.settings(k, method, **options)
        self.bits = self.searcher.bits(self._read_ids(allow), self._read_ids(deny), None, where)
        self._tools: PisaTools | None = None
        self._open = ExitStack()
        self._open.enter_context(self.index)
        if via_pisa:
            from twogti.exchange import pisa_tools

            self._tools = self._open.enter_context(pisa_tools.PisaTools(self.searcher, pisa_dir))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def vectors(self, queries: Queries) -> Batch[Vector]:
        with closing(Progress("Encoding")) as advance:
            return self.searcher.vectors(
                queries,
                self.settings,
                query_format=self._query_format,
                text_encoding=self._text_encoding,
                advance=advance,
            )

    def one_vector(self, queries: Queries, query_id: str | None) -> Vector:
        """`query_id` may be None if there is only one query."""
        vectors = self.vectors(queries)
        if query_id is None and len(vectors) == 1:
            [query_id] = vectors
        if query_id is None or query_id not in vectors:
            problem = "there are several" if query_id is None else f"none has the id {query_id!r}"
            raise UsageError(
                f"of the queries, {problem}; choose one, as with --qid {next(iter(vectors))}"
            )
        return vectors[query_id]

    def search(self, vector: Vector) -> list[Hit]:
        if self._tools is not None:
            return self._tools.search({"1": vector}, self.settings).get("1", [])
        results = self.searcher.run({"1": vector}, self.settings, threads=None, bits=self.bits)
        return results.rankings.hits(0, Hit)

    def write_run(
        self, vectors: Batch[Vector], output: StrPath, *, tag: str = "twogti", as_json: bool = False
    ) -> None:
        searcher, settings = self.searcher, self.settings
        excluded = exclusions(vectors, self._remove_query)
        with run_writer(output, tag, as_json=as_json) as writer:
            if self._tools is not None:
                found = self._tools.search(vectors, deepened(settings, excluded), searcher.threads)
                for key, hits in found.items():
                    writer.add(key, without(hits, excluded.get(key, ()), settings.k))
                return
            self_matches, done = SelfMatches(searcher, vectors, self._remove_query), 0
            with closing(Progress("Searching")) as advance:
                for results in searcher.run_in_parts(vectors, settings, self.bits, excluded):
                    writer.add_native(results.query_ids, results.rankings)
                    self_matches.note(results)
                    advance(done := done + len(results.query_ids), len(vectors))
        self_matches.warn()

    def write_reranked(
        self,
        queries: Queries,
        run: StrPath,
        output: StrPath,
        *,
        k: int | None,
        tag: str,
        as_json: bool,
    ) -> None:
        with run_writer(output, tag, as_json=as_json) as writer:
            candidates = read_run(run, text_encoding=self._text_encoding, ordered=False)
            vectors = self.vectors(queries)
            results = rerank(
                self.searcher, vectors, candidates, self.settings, k=k, excluded=vectors.excluded
            )
            writer.add_native(results.query_ids, results.rankings)

    def bench(self, vectors: Mapping[str, Vector], *, passes: int) -> dict[str, Any]:
        from twogti.search.bench import bench, latency_summary

        if self._tools is not None:
            seconds = self._tools.times(vectors, self.settings, runs=passes)
            counts = {"visited": None, "queries": len(vectors), "passes": passes, "threads": 1}
            return latency_summary(seconds) | counts | asdict(self.settings)
        return bench(self.searcher, vectors, self.settings, passes=passes, bits=self.bits)

    def _read_ids(self, path: StrPath | None) -> list[str] | None:
        return None if path is None else read_ids(path, text_encoding=self._text_encoding)
