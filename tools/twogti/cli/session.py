"""What the searching commands share: a request from their flags and files, and writing its run."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from twogti.errors import UsageError
from twogti.files.progress import Progress
from twogti.files.source import StrPath
from twogti.index import Index, request_for
from twogti.search.exclusion import watching_for_self_matches
from twogti.search.queries import Queries
from twogti.search.request import SearchRequest
from twogti.sources.run_writer import run_writer


@contextmanager
def open_request(
    path: StrPath,
    queries: Queries,
    *,
    threads: int | None = None,
    encoder: str | None = None,
    scheduler: str | None = None,
    cache: str | None = None,
    allow: Sequence[StrPath] = (),
    deny: Sequence[StrPath] = (),
    via_pisa: bool | None = None,
    pisa_dir: StrPath | None = None,
    **keywords: Any,
) -> Iterator[SearchRequest]:
    """`allow` and `deny` are files of ids. The other `keywords` are those of `request_for`."""
    via_pisa = via_pisa or pisa_dir is not None
    if via_pisa and (allow or deny or keywords.get("where") or scheduler):
        raise UsageError("the PISA tools take neither --allow, --deny, --where nor --scheduler")
    with ExitStack() as stack:
        index = Index(path, threads=threads, encoder=encoder, scheduler=scheduler, cache=cache)
        stack.enter_context(index)
        snapshot, encoding = request_for(index).searcher.snapshot, keywords.get("text_encoding")
        for name, files in (("allow", allow), ("deny", deny)):
            if files:
                from twogti.sources.id_lists import read_ids

                keywords[name] = read_ids(files, schema=snapshot.schema, text_encoding=encoding)
        with closing(Progress("Encoding")) as advance:
            request = request_for(index, queries, advance=advance, **keywords)
        if via_pisa:
            from twogti.exchange.pisa_tools import PisaTools

            request = stack.enter_context(PisaTools(pisa_dir)).take(request)
        yield request


def write_run(
    request: SearchRequest, output: StrPath, *, tag: str = "twogti", as_json: bool = False
) -> None:
    done = 0
    with run_writer(output, tag, as_json=as_json) as writer, closing(Progress("Searching")) as tell:
        for results in watching_for_self_matches(request, request.run_in_parts()):
            writer.add_native(results.query_ids, results.rankings)
            tell(done := done + len(results.query_ids), len(request.queries))
