"""Queries as Python's libraries hold them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from numbers import Integral
from typing import Any

from twogti.errors import InputError, UsageError
from twogti.records.fields import QUERY_ID, BadField, canonical, find_name, shown
from twogti.records.plain_values import plain_id
from twogti.records.vectors import (
    TERM_LISTS,
    as_vector,
    id_of,
    is_matrix,
    is_missing,
    list_names,
    matrix_rows,
    needs_parsing,
)
from twogti.sources.queries_by_id import QueriesById, check_term_count, check_text_size, compacted
from twogti.sources.query_records import (
    TEXT,
    VECTOR,
    Entry,
    Query,
    entry_of,
    holds_text,
)

_QUERY_FIELDS = (*VECTOR, *TEXT, *map(canonical, TERM_LISTS))


def gather(
    queries: Any, text_encoding: str | None = None, *, is_pisa: bool = False
) -> QueriesById[Query]:
    """Queries by id, from a file or from memory. Those without ids are numbered from 0."""
    if isinstance(queries, QueriesById):
        return queries
    from twogti.sources.queries import collect, read_queries  # one query does without the readers

    if isinstance(queries, str | os.PathLike):
        return read_queries(queries, text_encoding=text_encoding, is_pisa=is_pisa)
    batch: QueriesById[Query] = QueriesById()

    def error(cause: str, place: int) -> UsageError:
        return UsageError(f"the queries, at number {place:,}: {cause}")

    try:
        collect(batch, enumerate(_entries(queries, batch), 1), "the batch", "number", error)
    except BadField as bad:
        raise error(str(bad), len(batch) + 1) from None
    return batch


def as_query(query: Any, name: str = "a query") -> Query:
    """One query as text or as `{term: weight}`. The search itself checks the weights."""
    try:
        if isinstance(query, str):
            check_text_size(query)
            # Half a surrogate pair is in no term, and the core would refuse it.
            return compacted(query if query.isascii() else query.encode(errors="replace").decode())
        if isinstance(query, dict):
            check_term_count(len(query))
    except BadField as error:
        raise InputError(f"{name}: {error}") from None
    if isinstance(query, dict) and not needs_parsing(query) and set(map(type, query)) <= {str}:
        return query
    try:
        check_term_count(len(vector := as_vector(query)))
    except BadField as error:
        raise UsageError(f"{name} must be text or a mapping of terms to weights: {error}") from None
    return vector


def _entries(queries: Any, batch: QueriesById[Query]) -> Iterator[Entry]:
    from twogti.records.objects import fields_in, table_records

    if _is_named_matrix(queries):
        from twogti.records.matrix_names import named_matrix

        for row in named_matrix(*queries).records(BadField):
            yield Entry(id_of(row["id"], "query"), dict(row["vector"]), [])
    elif (rows := table_records(queries, QUERY_ID)) is not None:
        for record in rows:
            names = _query_columns(tuple(record))
            yield entry_of(record if len(names) == len(record) else {n: record[n] for n in names})
    elif hasattr(queries, "items"):
        yield from (_entry(key, query) for key, query in queries.items())
    else:
        for place, item in enumerate(_items(queries)):
            fields = _record(item, None if hasattr(item, "items") else fields_in(item))
            if fields is not None:
                yield entry_of(fields)
            elif _is_id_and_query(item):
                yield _entry(*item)
            else:
                batch.has_ids = False
                yield Entry(str(place), as_query(item, f"query '{place}'"), [])


def _items(queries: Any) -> Iterable[Any]:
    if is_matrix(queries):
        return matrix_rows(queries)
    if hasattr(queries, "queries_iter"):  # a collection of ir_datasets
        queries = queries.queries_iter()
    elif hasattr(queries, "to_pylist"):
        from twogti.records.arrow_values import plain_cells

        return plain_cells(queries, exact=True)
    if not isinstance(queries, Iterable):
        raise UsageError(f"queries must be a path, a mapping or a list, not {queries!r}")
    return queries


def _entry(key: object, query: Any) -> Entry:
    query_id = str(plain_id(key)) if not is_missing(key) else id_of(key, "query")
    if isinstance(query, Mapping) and holds_text(query):  # as Pyserini's topics are
        return entry_of(query, query_id)
    return Entry(
        query_id, None if is_missing(query) else as_query(query, f"query {query_id!r}"), []
    )


def _record(item: Any, fields: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    """The fields of a named tuple or a dataclass, or of a dict that has an id beside its query."""
    if fields is not None:
        if hasattr(item, "default_text"):  # ir_datasets knows which field is searched
            return {"text": item.default_text()} | {n: v for n, v in fields.items() if n != "text"}
        return fields if find_name([*fields], QUERY_ID) is not None else None
    if not isinstance(item, Mapping) or not any(hasattr(v, "__len__") for v in item.values()):
        return None
    names = list(map(str, item))
    wanted = (QUERY_ID, _QUERY_FIELDS)
    return item if all(find_name(names, some) is not None for some in wanted) else None


def _is_id_and_query(item: Any) -> bool:
    if not isinstance(item, tuple | list) or len(item) != 2:
        return False
    is_query = is_missing(item[1]) or hasattr(item[1], "__len__") or hasattr(item[1], "indices")
    return isinstance(item[0], str | Integral) and is_query


@lru_cache(maxsize=16)
def _query_columns(names: tuple[str, ...]) -> list[str]:
    if find_name(names, QUERY_ID) is None or find_name(names, _QUERY_FIELDS) is None:
        raise UsageError(
            "a DataFrame of queries needs the column 'qid', and one of 'query_toks' or 'vector' "
            f"(term weights), 'query' or 'text'; its columns are {shown([*names])}"
        )
    # In PyTerrier's tables of hits, `text` and `vector` may be the document's.
    left_out = ["vector"] if "query_toks" in names else []
    if "query" in names:
        left_out += ["text", "toks"] if list_names(names) else ["text", "toks", "weights"]
    return [name for name in names if name not in left_out]


def _is_named_matrix(given: Any) -> bool:
    """`(matrix, ids, terms)`, as `build_index` takes documents; and not two queries."""
    is_tuple = isinstance(given, tuple) and len(given) in (2, 3) and is_matrix(given[0])
    return is_tuple and not is_matrix(given[1]) and not isinstance(given[1], str | Mapping)
