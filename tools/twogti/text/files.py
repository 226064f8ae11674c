"""Encodes a corpus or a query file into JSONL vectors, resumably."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from twogti.errors import TwogtiError, UsageError
from twogti.files.output import atomic_file, is_stream
from twogti.files.source import StrPath
from twogti.records.document_options import DocumentOptions
from twogti.sources.corpus import read_corpus
from twogti.sources.queries import read_query_texts
from twogti.text.encoder import Encoder, chunk_size, fingerprint
from twogti.text.journal import Journal, journal_beside


class Encoded(NamedTuple):
    texts: int
    resumed: int  # of those, how many an interrupted call had done


class Chunk(NamedTuple):
    lines: bytes  # of JSON, each with an id and a vector
    texts: int
    is_resumed: bool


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
    from tqdm import tqdm

    if Path(output).exists() and Path(source).exists() and Path(output).samefile(source):
        raise TwogtiError(f"{output}: this is the input too; name another file to write")
    if queries and (id_field or text_fields):
        raise UsageError("--id-field and --text-fields are for a corpus, not for --queries")
    reading = DocumentOptions(text_encoding, id_field, text_fields=text_fields)
    texts = (
        read_query_texts(source, text_encoding=text_encoding)
        if queries
        else read_corpus(source, reading)
    )
    if not isinstance(encoder, Encoder):
        encoder = Encoder(encoder)
    done = resumed = 0
    with ExitStack() as stack:
        # The output's lock guards the journal, which must outlast a failure to finish the output.
        finishing = stack.enter_context(ExitStack())
        out = stack.enter_context(atomic_file(output))
        # A stream's reader would need all of it again.
        journal = (
            None if is_stream(output) else finishing.enter_context(journal_beside(Path(output)))
        )
        bar = stack.enter_context(tqdm(unit=" texts", disable=None if progress else True))
        for chunk in encoded_chunks(texts, encoder, journal, queries=queries):
            out.write(chunk.lines)
            done += chunk.texts
            resumed += chunk.texts * chunk.is_resumed
            bar.update(chunk.texts)
    return Encoded(done, resumed)


def encoded_chunks(
    texts: Iterable[tuple[str, str]],
    encoder: Encoder,
    journal: Journal | None,
    *,
    queries: bool = False,
) -> Iterator[Chunk]:
    """Encodes pairs of an id and a text, apart from those that the journal has."""
    settings, remaining = fingerprint(encoder, queries=queries), iter(texts)
    first = True
    while chunk := list(islice(remaining, chunk_size(encoder))):
        make = partial(_lines, encoder, chunk, queries=queries, first=first)
        given = json.dumps([settings, chunk]).encode()
        lines, is_resumed = (make(), False) if journal is None else journal.piece(given, make)
        yield Chunk(lines, len(chunk), is_resumed)
        first = False


def _lines(encoder: Encoder, chunk: list[tuple[str, str]], *, queries: bool, first: bool) -> bytes:
    ids, texts = zip(*chunk, strict=True)
    vectors = (encoder.encode_queries if queries else encoder.encode_documents)(texts)
    records = [{"id": key, "vector": vector} for key, vector in zip(ids, vectors, strict=True)]
    if first and not queries:
        records[0] = {"encoder": encoder.query_name} | records[0]  # for the index's queries
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records).encode()
