"""Ids and numbers, and the names that tools give to their fields."""

import math
import re
from collections.abc import Iterable, Sequence

# In order of preference, and spelled as `canonical` leaves them.
QUERY_ID = ("qid", "queryid", "id", "topicid", "topic", "num", "number", "questionid")
DOCUMENT_ID = ("docid", "corpusid", "docno", "pid", "documentid", "passageid", "doc", "document")

_SURROGATE = re.compile("[\ud800-\udfff]")


class BadField(Exception):
    """What is wrong with a field. The reader that catches it adds the file and the line."""


def canonical(name: str) -> str:
    """A field's name without case or separators, so that `query-id` and `Query_ID` are one."""
    return re.sub(r"[-_ #]", "", name.lower())


def find_name(names: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The position in `names` of the first of `wanted` that is there."""
    spelled = [canonical(name) for name in names]
    return next((spelled.index(name) for name in wanted if name in spelled), None)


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
