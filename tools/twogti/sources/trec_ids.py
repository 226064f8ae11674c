"""A TREC run can't hold white space, so its ids have it escaped as in a URL: `a%20b` for `a b`."""

import re
from collections.abc import Collection
from typing import TypeVar
from urllib.parse import unquote

_Value = TypeVar("_Value")
_ESCAPES = re.compile("%[01].|%20|%C2%..|%E[1-3]%..%..")


def unescaped(written: str) -> str:
    return _ESCAPES.sub(lambda m: mark if (mark := unquote(m[0])).isspace() else m[0], written)


def has_two_spellings(ids: Collection[str]) -> bool:
    """A quick test that most ids fail."""
    joined = "".join(ids)
    return "%" in joined or " " in joined or not joined.isprintable()


def spelled_as(known: Collection[str], values: dict[str, _Value]) -> dict[str, _Value]:
    """`values`, with each id that is among the `known` in another spelling spelled so."""
    if not has_two_spellings(values):
        return values
    spelling = {unescaped(one): one for one in known if one not in values}
    return {
        one if one in known else spelling.pop(unescaped(one), one): value
        for one, value in values.items()
    }
