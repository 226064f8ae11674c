"""Queries as Python's libraries hold them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

from twogti.errors import InputError, UsageError
from twogti.records.fields import QUERY_ID, BadField, canonical, find_name, shown
from twogti.records.plain_values import plain_id
from twogti.records.vectors import (
    TERM_LISTS,
    as_vector,
    is_matrix,
    is_missing,
    list_names,
    matrix_rows,
    may_hold_lists,
    name_of,
)
from twogti.sources.batch import Batch, check_term_count, check_text_size, compacted
from twogti.sources.queries import read_queries, warn_of_empty_cells
from twogti.sources.query_records import (
    TEXT,
    VECTOR,
    Entry,
    Query,
    entry_of,
    holds_text,
    id_of,
)

_QUERY_FIELDS = (*VECTOR, *TEXT, *map(canonical, TERM_LISTS))


def gather(
    queries: Any, text_encoding: str | None = None, *, is_pisa: bool = False
) -> Batch[Query]:
    """Queries by id, from a file or from memory. Those without ids are numbered from 0."""
    if isinstance(queries, Batch):
        return queries
    if isinstance(queries, str | os.PathLike):
        return read_queries(queries, text_encoding=text_encoding, is_pisa=is_pisa)
    batch: Batch[Query] = Batch()
    empty = []
    try:
        for query_id, query, excluded in _entries(queries, batch):
            if query_id in batch:
                raise UsageError(f"the query id {query_id!r} occurs twice")
            batch[query_id] = "" if query is None else query
            if query is None:
                empty.append(query_id)
            if excluded:
                batch.excluded[query_id] = excluded
    except BadField as error:
        raise UsageError(f"the queries, at number {len(batch) + 1:,}: {error}") from None
    warn_of_empty_cells("the batch", empty)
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
    if isinstance(query, dict) and not may_hold_lists(query) and set(map(type, query)) <= {str}:
        return query
    try:
        check_term_count(len(vector := as_vector(query)))
    except BadField as error:
        raise UsageError(f"{name} must be text or a mapping of terms to weights: {error}") from None
    return vector


def _entries(queries: Any, batch: Batch[Query]) -> Iterator[Entry]:
    if isinstance(queries, tuple) and len(queries) in (2, 3) and _is_named_matrix(*queries):
        yield from _matrix_entries(*queries)
    elif hasattr(queries, "columns") and hasattr(queries, "to_dict"):
        yield from _frame_entries(queries)
    elif hasattr(queries, "items"):
        yield from (_entry(key, query) for key, query in queries.items())
    else:
        for place, item in enumerate(_items(queries)):
            if (record := _record(item)) is not None:
                yield entry_of(record)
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
        from twogti.records.arrow_values import plain_cells, plain_rows

        return (
            plain_rows(queries) if hasattr(queries, "schema") else plain_cells(queries, exact=True)
        )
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


def _record(item: Any) -> Mapping[str, Any] | None:
    """The fields of a named tuple, or of a dict that has an id beside its query."""
    if isinstance(item, tuple) and hasattr(item, "_fields"):
        fields = dict(zip(item._fields, item, strict=True))
        if hasattr(item, "default_text"):  # ir_datasets knows which field is searched
            return {"text": item.default_text()} | {n: v for n, v in fields.items() if n != "text"}
        return fields if find_name(item._fields, QUERY_ID) is not None else None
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


def _frame_entries(frame: Any) -> Iterator[Entry]:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    if find_name(names, QUERY_ID) is None or find_name(names, _QUERY_FIELDS) is None:
        raise UsageError(
            "a DataFrame of queries needs the column 'qid', and one of 'query_toks' or 'vector' "
            f"(term weights), 'query' or 'text'; its columns are {shown(names)}"
        )
    # In PyTerrier's tables of hits, `text` and `vector` may be the document's.
    of_documents = ("text", "toks") if list_names(names) else ("text", "toks", "weights")
    for own, others in (("query_toks", ("vector",)), ("query", of_documents)):
        if own in names:
            frame = frame.drop(columns=list(others), errors="ignore")
    names = list(map(str, frame.columns))
    for row in frame.itertuples(index=False, name=None):
        yield entry_of(dict(zip(names, row, strict=True)))


def _is_named_matrix(matrix: Any, ids: Any, terms: Any = None) -> bool:
    return is_matrix(matrix) and not is_matrix(ids) and not isinstance(ids, str | Mapping)


def _matrix_entries(matrix: Any, ids: Iterable[Any], terms: Any = None) -> Iterator[Entry]:
    """`(matrix, ids, terms)`, as `build_index` takes documents."""
    ids = [id_of(query_id, "query") for query_id in ids]
    names = None if terms is None else [name_of(term, "term") for term in terms]
    if (len(ids), len(names or ()) or matrix.shape[1]) != tuple(matrix.shape):
        raise UsageError(
            f"the matrix of queries has the shape {tuple(matrix.shape)}; give an id for each row, "
            "and a term for each column"
        )
    for query_id, row in zip(ids, matrix_rows(matrix), strict=True):
        yield Entry(query_id, {names[int(n)]: w for n, w in row.items()} if names else row, [])
