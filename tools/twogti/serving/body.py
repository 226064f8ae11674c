"""A request's bytes as its checked value. What is wrong with them is said in one sentence."""

import json
import re
from collections import Counter
from typing import Any, TypeVar

from pydantic import ValidationError

from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.serving import schema
from twogti.store.conditions import AND
from twogti.store.where import all_holding

_Request = TypeVar("_Request", bound=schema.Common)
_CHARSET = re.compile(r'charset="?([\w.:-]+)', re.IGNORECASE)


class _Repeating(dict[str, Any]):
    """A JSON object in which a key comes twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


def parse(model: type[_Request], body: bytes, content_type: str) -> _Request:
    try:
        value = json.loads(_text_of(body, content_type), object_pairs_hook=_object_of)
        if isinstance(value, dict):
            value = _with_all_repeats(value)
        return model.model_validate(value)
    except json.JSONDecodeError as error:
        raise UsageError(f"the body is not JSON: {error.msg} at character {error.pos}") from None
    except ValidationError as error:
        raise UsageError(_sentence(error.errors()[0])) from None
    except UsageError:
        raise
    except (ValueError, RecursionError):
        raise UsageError("the body is nested too deeply, or has too long a number") from None


def _text_of(body: bytes, content_type: str) -> str:
    encoding = json.detect_encoding(body)
    try:
        return body.decode(encoding)
    except UnicodeDecodeError:
        stated = _CHARSET.search(content_type)
    try:
        text = body.decode(stated[1] if stated else "cp1252")
    except (UnicodeError, LookupError):
        raise UsageError("the body's encoding is not UTF-8, nor one that it names") from None
    if not stated:
        warn("the body's encoding is not UTF-8, so it was read as Windows-1252")
    return text


def _object_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    return plain if len(plain) == len(pairs) else _Repeating(pairs)


def _pairs(value: dict[str, Any]) -> list[tuple[str, Any]]:
    return value.pairs if isinstance(value, _Repeating) else list(value.items())


def _with_all_repeats(request: dict[str, Any]) -> dict[str, Any]:
    """Every filter and list counts. Of a plain setting, such as k, the last one does."""
    joined: dict[str, Any] = {}
    for name, value in _pairs(request):
        earlier = joined.get(name)
        if name == "where":
            value = _conditions(value)
        elif name in ("query", "queries"):
            _refuse_repeats(value)
        if earlier is None or value is None:
            joined[name] = value if earlier is None else earlier
        elif name in ("query", "queries"):
            raise UsageError(f"{name} is given twice; /search/batch takes several in one list")
        elif name == "where":
            joined[name] = {AND: [earlier, value]}
        else:
            both_lists = isinstance(earlier, list) and isinstance(value, list)
            joined[name] = earlier + value if both_lists else value
    return joined


def _conditions(value: Any) -> Any:
    if isinstance(value, dict):
        return all_holding([(name, _conditions(inner)) for name, inner in _pairs(value)])
    return [_conditions(item) for item in value] if isinstance(value, list) else value


def _refuse_repeats(queries: Any) -> None:
    if isinstance(queries, _Repeating):
        [(twice, _)] = Counter(name for name, _ in queries.pairs).most_common(1)
        raise UsageError(f"the term or query id {shown(twice)} is given twice")
    if isinstance(queries, dict | list):
        for inner in queries.values() if isinstance(queries, dict) else queries:
            if isinstance(inner, _Repeating):
                _refuse_repeats(inner)


def _sentence(problem: Any) -> str:
    place = problem["loc"]
    if not place:
        return 'the body must be a JSON object, such as {"query": "bees"}'
    if problem["type"] == "extra_forbidden":
        return f"unknown field {shown(place[0])}; /openapi.json lists those of each route"
    if place[0] in ("query", "queries") and problem["type"] != "missing":
        several = ", and queries are a list or an object of them" * (place[0] == "queries")
        return f"a query is text, or an object of terms and their finite weights{several}"
    return f"{place[0]}: {problem['msg']}"
