"""Encodes a corpus or a query file into JSONL vectors, resumably."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from twogti.errors import TwogtiError, UsageError
from twogti.files.output import atomic_file, is_stream
from twogti.files.source import StrPath
from twogti.records.document_options import DocumentOptions
from twogti.records.json_records import Numeral
from twogti.records.objects import as_json
from twogti.sources.corpus import read_corpus
from twogti.sources.queries import read_query_texts
from twogti.sources.queries_by_id import QueriesById
from twogti.text.corpus_run import CorpusRun
from twogti.text.encoder import Encoder
from twogti.text.journal import journal_beside


class Encoded(NamedTuple):
    texts: int
    resumed: int  # of those, how many an interrupted call had done


def encode(
    source: StrPath,
    output: StrPath,
    encoder: Encoder | StrPath,
    *,
    queries: bool = False,
    text_encoding: str | None = None,
    id_field: str | None = None,
    text_fields: str | Sequence[str] | None = None,
    progress: bool = False,
) -> Encoded:
    """Writes a vector for each document of a corpus, or each query of a file, as JSON lines.

    The output appears when it is whole. After an interruption, the same call goes on from there.
    `id_field` and `text_fields` choose the fields of a corpus, as for `build_index`.
    """
    if Path(output).exists() and Path(source).exists() and Path(output).samefile(source):
        raise TwogtiError(f"{output}: this is the input too; name another file to write")
    if queries and (id_field or text_fields):
        raise UsageError("--id-field and --text-fields are for a corpus, not for --queries")
    reading = DocumentOptions(text_encoding, id_field, text_fields=text_fields)
    batch = read_query_texts(source, text_encoding=text_encoding) if queries else None
    if not isinstance(encoder, Encoder):
        encoder = Encoder(encoder)
    with ExitStack() as stack:
        # The output's lock guards the journal, which must outlast a failure to finish the output.
        finishing = stack.enter_context(ExitStack())
        out = stack.enter_context(atomic_file(output))
        # A stream's reader would need all of it again.
        journal = (
            None if is_stream(output) else finishing.enter_context(journal_beside(Path(output)))
        )
        run = CorpusRun(encoder, journal, queries=queries)
        texts = read_corpus(source, reading) if batch is None else batch.items()
        first = {} if queries else {"encoder": encoder.query_name}  # for the index's queries
        for ids, vectors in run.chunks(texts, len(batch) if batch else None, progress=progress):
            lines = []
            for key, vector in zip(ids, vectors.dicts(run.encoding.term), strict=True):
                others = _other_fields(batch, key) if batch else {}
                record = first | {"id": key} | others | {"vector": vector}
                lines.append(json.dumps(record, ensure_ascii=False) + "\n")
                first = {}
            out.write("".join(lines).encode(errors="backslashreplace"))
    return Encoded(run.done, run.resumed)


def _other_fields(batch: QueriesById[str], key: str) -> dict[str, Any]:
    excluded = {"excluded_ids": batch.excluded[key]} if key in batch.excluded else {}
    return {name: _as_read(value) for name, value in batch.others.get(key, {}).items()} | excluded


def _as_read(value: Any) -> Any:
    """The reader holds JSON's numbers as text, and a table's values in types of their own."""
    if isinstance(value, dict):
        return {str(name): _as_read(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return list(map(_as_read, value))
    if type(value) is Numeral:
        return json.loads(value)
    return json.loads(as_json({"": value}, skip_unknown=True))[""]
