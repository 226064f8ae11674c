"""A request's bytes as its checked value. What is wrong with them is said in one sentence."""

import json
import re
from itertools import chain
from typing import Any, TypeVar

from pydantic import ValidationError

from twogti.errors import UsageError, warn
from twogti.records.fields import BadField, each_given, record_of, shown, without_repeats
from twogti.serving import schema
from twogti.store.conditions import AND
from twogti.store.where import all_holding

_Request = TypeVar("_Request", bound=schema.Common)
_CHARSET = re.compile(r'charset="?([\w.:-]+)', re.IGNORECASE)


def parse(model: type[_Request], body: bytes, content_type: str) -> _Request:
    try:
        value = json.loads(_text_of(body, content_type), object_pairs_hook=record_of)
        if isinstance(value, dict):
            value = {name: _joined(name, given) for name, given in value.items()}
        return model.model_validate(value)
    except json.JSONDecodeError as error:
        raise UsageError(f"the body is not JSON: {error.msg} at character {error.pos}") from None
    except ValidationError as error:
        raise UsageError(_sentence(error.errors()[0])) from None
    except BadField as error:
        raise UsageError(str(error)) from None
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


def _joined(name: str, given: Any) -> Any:
    """Every filter and list counts. Of a plain setting, such as k, the last one does."""
    *earlier, last = [value for value in each_given(given) if value is not None] or [None]
    if name == "where":
        return all_holding({AND: [*earlier, last]} if earlier else last)
    if name in ("query", "queries"):
        if earlier:
            raise UsageError(f"{name} is given twice; /search/batch takes several in one list")
        inner = last.values() if isinstance(last, dict) else last if isinstance(last, list) else ()
        for value in (last, *inner):
            if isinstance(value, dict):
                without_repeats(value)
    are_lists = all(isinstance(value, list) for value in (*earlier, last))
    return [*chain(*earlier, last)] if are_lists else last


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
