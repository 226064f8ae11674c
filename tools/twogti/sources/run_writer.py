"""The one way to write a run."""

import json
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from twogti import _core
from twogti.errors import UsageError
from twogti.files.output import atomic_file, is_stream
from twogti.files.source import StrPath

Ranking = Iterable[tuple[str, float]]  # the best first


class RunWriter:
    """Writes TREC's six columns, or a JSON object for each hit. Ranks start at 1."""

    def __init__(self, out: BinaryIO, tag: str, as_json: bool) -> None:
        self._out = out
        self._tag = tag
        self._as_json = as_json

    def add(self, query_id: str, ranking: Ranking) -> None:
        if not self._as_json:
            self._out.write(_core.trec_lines(query_id, ranking, self._tag))
            return
        for rank, hit in enumerate(ranking, 1):
            record = {"qid": query_id, "docid": hit[0], "rank": rank, "score": hit[1]}
            if passage := getattr(hit, "passage", None):
                record["passage"] = passage._asdict()
            self._out.write(json.dumps(record, ensure_ascii=False).encode() + b"\n")

    def add_native(self, query_ids: Sequence[str], rankings: _core.Rankings) -> None:
        """The same for hits that are still in the core, which need no Python objects."""
        for number, query_id in enumerate(query_ids):
            if self._as_json:
                self.add(query_id, rankings.hits(number, tuple))
            else:
                self._out.write(rankings.trec(number, query_id, self._tag))


@contextmanager
def run_writer(path: StrPath, tag: str = "twogti", *, as_json: bool = False) -> Iterator[RunWriter]:
    """The run appears whole or not at all, on standard output and in a pipe too."""
    if tag.split() != [tag] or not tag.isprintable():
        raise UsageError(f"a run's tag must be one word, not {tag!r}")
    with ExitStack() as stack:
        out = stack.enter_context(atomic_file(path))
        if not is_stream(path):
            yield RunWriter(out, tag, as_json)
            return
        from twogti.files.scratch import ScratchFile  # `tempfile` is slow to import

        held: Any = stack.enter_context(ScratchFile())
        yield RunWriter(held, tag, as_json)
        held.seek(0)
        shutil.copyfileobj(held, out)


def write_run(
    path: StrPath,
    rankings: Iterable[tuple[str, Ranking]],
    tag: str = "twogti",
    *,
    as_json: bool = False,
) -> None:
    with run_writer(path, tag, as_json=as_json) as writer:
        for query_id, ranking in rankings:
            writer.add(query_id, ranking)
