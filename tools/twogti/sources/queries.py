"""Query files of every form, told apart by content."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from twogti.errors import InputError, warn
from twogti.files import limits
from twogti.files.source import Source, StrPath
from twogti.records.cells import Line
from twogti.records.fields import BadField, shown, without_repeats
from twogti.records.reader import open_held, read_records, varied_lines
from twogti.records.vectors import WEIGHT_LISTS
from twogti.sources import beir
from twogti.sources.published import located
from twogti.sources.qrels import read_qrels
from twogti.sources.queries_by_id import QueriesById, check_term_count, repeats_in, words_of
from twogti.sources.query_lines import FORMS, read_query_lines
from twogti.sources.query_records import (
    Entry,
    Query,
    entry_of,
    fields_of,
    holds_text,
)
from twogti.sources.topics import read_topics

_NUMBERS = re.compile(rf'"(?:indices|{"|".join(WEIGHT_LISTS)})": ?\[([^\]]*)')
_WEIGHT = re.compile(r'": ?\d')


def read_queries(
    path: StrPath, *, text_encoding: str | None = None, is_pisa: bool = False
) -> QueriesById[Query]:
    """The queries by id. Whether a string is text or tokens is left to the index.

    `path` may be a BEIR folder. `is_pisa` says that the file has PISA's lines.
    """
    path = located(path, "topics")
    if beir.is_folder(path) and (file := beir.queries_in(path)):
        return _read_folder(path, file, text_encoding)
    batch: QueriesById[Query] = QueriesById()
    with open_held(path, text_encoding) as source:
        collect(batch, _entries(source, batch, is_pisa), source.name, source.unit, source.error)
        if not batch:
            raise source.error(f"there are no queries in it; {FORMS}")
    return batch


def read_query_texts(path: StrPath, *, text_encoding: str | None = None) -> QueriesById[str]:
    """Each query's raw text, for an encoder."""
    queries = read_queries(path, text_encoding=text_encoding)
    texts = {key: query for key, query in queries.items() if isinstance(query, str)}
    encoded = [key for key in queries if key not in texts]
    words = {key: words_of(text) for key, text in texts.items()}
    repeated = [key for key in texts if 2 * repeats_in(words[key]) > len(words[key])]
    if encoded or 2 * len(repeated) > len(texts):
        query_id = shown((encoded or repeated)[0])
        raise InputError(f"{path}: query {query_id} is encoded already; search with it as is")
    return queries.holding(texts)


def collect(
    batch: QueriesById[Query],
    entries: Iterable[tuple[int, Entry]],
    name: str,
    unit: str,
    error: Callable[[str, int], Exception],
) -> None:
    """Adds the queries of the source `name`. Each comes with its place, counted in `unit`s."""
    places: dict[str, int] = {}
    empty = []
    for place, (query_id, query, excluded, others) in entries:
        if query_id in batch:
            first = f"first used on {unit} {places[query_id]}"
            raise error(
                f"duplicate query id {shown(query_id)}, {first}; give each query its own id", place
            )
        batch[query_id], places[query_id] = "" if query is None else query, place
        if query is None:
            empty.append(query_id)
        if excluded:
            batch.excluded[query_id] = excluded
        if others:
            batch.others[query_id] = others
    if empty:
        warn(
            f"{name}: {len(empty):,} of the queries, such as {shown(empty[0])}, are empty cells, "
            "and find nothing"
        )


def _read_folder(folder: StrPath, file: StrPath, text_encoding: str | None) -> QueriesById[Query]:
    """BEIR keeps the queries of all splits in one file, and a split's judgements choose some."""
    batch = read_queries(file, text_encoding=text_encoding)
    if (judgements := beir.judgements_in(folder)) is None:
        return batch
    judged = read_qrels(judgements, text_encoding=text_encoding)
    chosen = {key: query for key, query in batch.items() if key in judged}
    if len(chosen) in (0, len(batch)):
        return batch
    warn(
        f"{folder}: only the {len(chosen):,} of its {len(batch):,} queries that {judgements.name} "
        "judges are read; for all, name the file of queries"
    )
    return batch.holding(chosen)


def _entries(
    source: Source, batch: QueriesById[Query], is_pisa: bool
) -> Iterator[tuple[int, Entry]]:
    """Each query with its line or row. What the form says of them all is noted in `batch`."""
    records: Iterable[tuple[int, Mapping[str, Any]]] | None = None
    if source.binary_form or not is_pisa:
        records = read_records(source, _checked_json_lines(source))
    if records is None and not is_pisa and re.match(r"\s*<[?!a-zA-Z]", source.peek_text()):
        records = ((line, {"id": key, "text": text}) for line, key, text in read_topics(source))
    if records is None:
        records, batch.is_pisa, batch.has_ids = read_query_lines(source, is_pisa=is_pisa)
    for place, record in records:
        try:
            if _is_keyed_by_id(record) and not source.binary_form:
                yield from ((place, _keyed_entry(*item)) for item in record.items())
            else:
                yield place, entry_of(record)
        except BadField as error:
            raise source.error(str(error), place) from None


def _checked_json_lines(source: Source) -> Iterator[Line]:
    """Counts the terms of a huge vector, which is ten times as quick as parsing it."""
    least = 2 * limits.MAX_QUERY_TERMS
    for number, line in varied_lines(source):
        if len(line) > least:
            counts = [found.count(",") + 1 for found in _NUMBERS.findall(line)]
            counts += [len(_WEIGHT.findall(p)) for p in re.split("[{}]", line) if len(p) > least]
            try:
                check_term_count(max(counts, default=0))
            except BadField as error:
                raise source.error(str(error), number) from None
        yield number, line


def _is_keyed_by_id(record: Mapping[str, Any]) -> bool:
    """Whether this is one object for the whole file, from ids to queries."""
    fields = fields_of(tuple(record))
    if fields.id is not None or fields.queries or fields.may_have_lists:
        return False
    return set(map(type, without_repeats(record).values())) - {type(None)} in (
        {dict},
        {list},
        {str},
    )


def _keyed_entry(query_id: str, value: Any) -> Entry:
    is_record = isinstance(value, dict) and holds_text(value)  # as Pyserini's topics are
    return entry_of(value if is_record else {"query": value}, query_id)
