"""A query out of a record: a JSON object, a table's row, or an object in Python."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from twogti.records.fields import QUERY_ID, BadField, Repeated, canonical, find_name, shown
from twogti.records.json_records import Numeral
from twogti.records.vectors import as_vector, id_of, is_missing, list_names, lists_in
from twogti.sources.queries_by_id import Tokens, check_size, check_term_count, compacted

Query = dict[str, float] | str

# In order of preference, and spelled as `fields.canonical` leaves them.
VECTOR = (
    *("vector", "querytoks", "toks", "sparsevector", "weights", "sparseembedding"),
    *("sparsevalues", "sparse"),
)
TEXT = (
    *("text", "query", "contents", "content", "title", "question", "querytext", "questiontext"),
    *("querystr", "querystring", "tokens", "description"),
)
EXCLUDED = ("excludedids",)

# Braces and quotes are tokens too, but then stand apart, as in `{ " a " }`.
_JSON_VECTOR = re.compile(
    r"""\{(\s*"[^ ].*|" [^"]*":.*|)\}|\[(\s*(\[\s*["\d].*,|\{\s*"[^ ]).*|)\]""", re.DOTALL
)
_NO_DOCUMENT = "N/A"  # BRIGHT's way to exclude nothing


class Entry(NamedTuple):
    id: str
    query: Query | None  # None for an empty cell
    excluded: list[str]
    others: Mapping[str, Any] = {}  # the rest of a text query's record


class Fields(NamedTuple):
    """Where a record has its parts."""

    id: int | None
    queries: list[int]  # the best first
    vectors: list[int]  # those of them that are meant for a vector
    excluded: int | None
    may_have_lists: bool
    others: list[int]  # all that could not be taken for the id, the vector or `excluded`


@lru_cache(maxsize=16)
def fields_of(names: tuple[str, ...]) -> Fields:
    """Kept, since all records of a file have the same names."""
    spelled = list(map(canonical, names))
    queries = [at for name in (*VECTOR, *TEXT) if (at := find_name(names, [name])) is not None]
    vectors = [at for at in queries if spelled[at] in VECTOR]
    id_at, excluded = find_name(names, QUERY_ID), find_name(names, EXCLUDED)
    lists = list_names(names)
    taken = {*QUERY_ID, *VECTOR, *EXCLUDED, *map(canonical, lists or ())}
    others = [at for at, name in enumerate(spelled) if name not in taken]
    return Fields(id_at, queries, vectors, excluded, lists is not None, others)


def holds_text(record: Mapping[Any, Any]) -> bool:
    """Whether this is a record of a query's text. In a vector, "title" has a number."""
    return any(
        type(value) is str and find_name([str(name)], TEXT) is not None
        for name, value in record.items()
    )


def entry_of(record: Mapping[str, Any], query_id: object = None) -> Entry:
    """A vector wins over text. `query_id` is for a record that has none of its own."""
    names, values = list(record), list(record.values())
    fields = fields_of(tuple(map(str, names)))
    if query_id is None:
        if fields.id is None:
            raise BadField(f"no query id among the fields {shown(names)}; add `id`")
        query_id = values[fields.id]
    query_id = id_of(query_id, "query")
    excluded = [] if fields.excluded is None else _excluded(values[fields.excluded])
    cells = [values[at] if at in fields.vectors else _joined(values[at]) for at in fields.queries]
    if fields.may_have_lists and (lists := lists_in(record)):
        whole = [at for at in fields.vectors if names[at] not in lists]
        if lists[0] == "indices" or not whole:
            is_empty = is_missing(record[lists[0]])
            cells.insert(0, None if is_empty else {name: record[name] for name in lists})
    if not cells:
        raise BadField(
            f"query {shown(query_id)} has no vector, only the fields {shown(names)}; "
            "add `vector`, or `text` for raw text"
        )
    for cell in (values[at] for at in fields.vectors):
        if isinstance(cell, Numeral | int | float) and not is_missing(cell):
            raise BadField(f'the vector is {shown(cell)}; write it as {{"term": weight, ...}}')
    filled = [cell for cell in cells if not is_missing(cell)]
    # An empty `text` may stand beside a `title`.
    filled = [cell for cell in filled if not isinstance(cell, str) or cell] or filled
    query = query_of(filled[0]) if filled else None
    if isinstance(query, dict):
        return Entry(query_id, query, excluded)
    read = [at for at in fields.queries if filled and values[at] is filled[0]][:1]
    others = {names[at]: values[at] for at in fields.others if at not in read}
    return Entry(query_id, query, excluded, others)


def _joined(text: Any) -> Any:
    """Of a text field that a record has twice, both count."""
    return " ".join(str(part) for part in text if part) if type(text) is Repeated else text


def query_of(value: Any) -> Query:
    """A field's value as text or as a vector. A table's cell may hold a vector as JSON."""
    if isinstance(value, int | float) and not isinstance(value, bool):  # such as the query 1984
        value = str(value)
    if not isinstance(value, str):
        return vector_of(value)
    if _JSON_VECTOR.fullmatch(value):
        return vector_of(value)
    query = compacted(str(value))
    check_size(query)
    return query


def vector_of(value: Any) -> dict[str, float]:
    if isinstance(value, dict):
        check_term_count(len(value))
    if type(value) is list and value and all(type(token) is str for token in value):
        vector: dict[str, float] = Tokens(Counter(value))
    else:
        vector = as_vector(value)
    check_size(vector)
    for term, weight in vector.items():
        if not math.isfinite(weight):
            raise BadField(f"the weight of {shown(term)} is {weight}; it must be a finite number")
        if weight < 0:
            raise BadField(f"the weight of {shown(term)} is negative ({weight:g}); remove the term")
    return vector


def _excluded(value: Any) -> list[str]:
    if is_missing(value):
        return []
    if type(value) is Repeated:
        return [docid for one in value for docid in _excluded(one)]
    if isinstance(value, str):  # a table's cell holds one id, or a list as JSON or Python writes it
        listed = re.findall(r""""([^"]*)"|'([^']*)'|([^\s,\[\]]+)""", value)
        value = map("".join, listed) if value.startswith("[") else filter(None, [value])
    elif not isinstance(value, Iterable):
        value = [value]
    return [docid for docid in (id_of(one, "excluded") for one in value) if docid != _NO_DOCUMENT]
