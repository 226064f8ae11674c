"""Ids and numbers, and the names that tools give to their fields."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

# In order of preference, and spelled as `canonical` leaves them.
QUERY_ID = ("qid", "queryid", "id", "topicid", "topic", "num", "number", "questionid")
DOCUMENT_ID = ("docid", "corpusid", "docno", "pid", "documentid", "passageid", "doc", "document")

# The names that Anserini, BEIR, Seismic, MS MARCO and PyTerrier use for a document's parts. The
# earliest here wins: a passage of MS MARCO v2 has both its own `pid` and its document's `docid`.
IDS = ("id", "_id", "pid", "docid", "doc_id", "docno")
VECTORS = ("vector", "toks")
BODIES = ("contents", "text", "content", "passage", "body", "segment", "abstract")
EXPANSIONS = ("predicted_queries", "queries", "expansion", "querygen")

# These are tried only where a source has none of those.
OTHER_IDS = ("corpusid", "documentid", "passageid", "chunkid")
OTHER_VECTORS = ("sparsevector", "sparsevalues", "sparseembedding", "sparse", "weights")
OTHER_TEXTS = ("headline", "pagecontent", "summary", "description", "document", "passagetext")

_SURROGATE = re.compile("[\ud800-\udfff]")


class BadField(Exception):
    """What is wrong with a field. The reader that catches it adds the file and the line."""


class Repeated(list[Any]):
    """The values of a column or a key that a record has more than once."""


def record_of(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    """A record from its names and values, of which none is lost."""
    if len(record := dict(pairs)) == len(pairs):
        return record
    groups: dict[str, Repeated] = {}
    for name, value in pairs:
        groups.setdefault(name, Repeated()).append(value)
    return {name: values if values[1:] else values[0] for name, values in groups.items()}


def each_given(value: Any) -> list[Any]:
    """The one value of a record's field, or all of them if it came more than once."""
    return value if type(value) is Repeated else [value]


def without_repeats(record: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """For a record whose keys are ids or terms, which can have one value only."""
    if Repeated in map(type, record.values()):
        key = next(key for key, value in record.items() if type(value) is Repeated)
        raise BadField(f"the key {shown(key)} is given twice in one object; keep one")
    return record


@lru_cache(maxsize=1024)
def canonical(name: str) -> str:
    """A field's name without case or separators, so that `query-id` and `Query_ID` are one."""
    return re.sub(r"[-_ #]", "", name.lower())


def find_name(names: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The position in `names` of the first of `wanted` that is there, best in that spelling."""
    spelled = [canonical(name) for name in names]
    for name in wanted:
        if canonical(name) in spelled:
            return names.index(name) if name in names else spelled.index(canonical(name))
    return None


def spelling_in(names: Sequence[str], wanted: Iterable[str]) -> str | None:
    """The same, as the name itself."""
    return None if (at := find_name(names, wanted)) is None else names[at]


def shown(value: object) -> str:
    """A value for a message: quoted, and cut if it is long."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 60 else f"{text[:56]}..."


def checked_text(value: str, what: str, most_bytes: int) -> str:
    """`value`, if UTF-8 can hold it in `most_bytes`."""
    if not value.isascii() and _SURROGATE.search(value):
        raise BadField(f"the {what} {shown(value)} has half a surrogate pair; repair the escape")
    if 4 * len(value) > most_bytes and len(value.encode()) > most_bytes:
        raise BadField(f"the {what} {shown(value)} is over the limit of {most_bytes:,} bytes")
    return str(value)


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text  # Python alone reads 1_0 as 10


def finite_number(value: object, what: str) -> float:
    """The number that a field's text spells."""
    if isinstance(value, str) and "_" not in value:
        try:
            if math.isfinite(number := float(value)):
                return number
        except ValueError:
            if re.fullmatch(r"[-\d.]+,[\d,.]+", value):
                raise BadField(
                    f"the {what} is {shown(value)}, whose comma is ambiguous; "
                    "write numbers with a decimal point and no thousands separator"
                ) from None
    raise BadField(f"the {what} is {shown(value)}; it must be a finite number")
