"""A condition on one filter field, as the documents that meet it.

A condition that may pass over values that were meant, or compares them by spelling, warns.
"""

import numbers
import re
from collections.abc import Collection, Mapping
from typing import Any

from twogti import _core
from twogti.errors import UsageError, warn
from twogti.records.fields import shown
from twogti.records.plain_values import plain
from twogti.store import keys
from twogti.store.filter_field import ANY_VALUE, KINDS, STRINGS, FilterField

BOUNDS = ("gt", "gte", "lt", "lte")
OPERATORS = (*BOUNDS, "not", "exists", "prefix")
AND = "$and"

_TIMES = [keys.starting_with(keys.TIME)]
# Such as 12, 1,5, $3.50, 12/24/2022, 3 March 2025 and Mar 3, 2025.
_NUMBER_OR_DATE = re.compile(
    r"\W*\d[\d\W]*(?:[AP]M)?|.*\b[A-Za-z]{3,9}\W.*\b\d{4}\b.*|.*\d{4}-\d\d.*"
)


def meeting(field: FilterField, condition: object, within: _core.Filter) -> _core.Filter:
    if not isinstance(condition, Mapping):
        return field.having(_any_of(field, _listed(condition)), within)
    unknown = [name for name in condition if name not in (*OPERATORS, AND)]
    if unknown or not condition:
        problem = f"unknown operator {shown(unknown[0])}" if unknown else "no operator is given"
        raise UsageError(
            f"{problem}; the operators are {', '.join(OPERATORS)}. For equality give the value "
            "itself, and for any of several values a list"
        )
    if bounds := {name: _value(condition[name]) for name in BOUNDS if name in condition}:
        within = field.having(_between(field, bounds), within)
    if "prefix" in condition:
        within = field.having(_beginning(field, _listed(condition["prefix"])), within)
    if "exists" in condition:
        if not isinstance(wanted := _value(condition["exists"]), bool):
            raise UsageError(f"exists takes true or false, not {shown(wanted)}")
        present = field.having(ANY_VALUE, within)
        within = present if wanted else _core.without(within, present)
    if "not" in condition:
        within = _core.without(within, meeting(field, condition["not"], within))
    for part in _listed(condition.get(AND, ())):
        within = meeting(field, part, within)
    return within


def _listed(given: Any) -> Collection[Any]:
    several = isinstance(given, Collection) and not isinstance(given, str | bytes | Mapping)
    return given if several and getattr(given, "ndim", None) != 0 else [given]


def _any_of(field: FilterField, given: Collection[object]) -> list[keys.Range]:
    ranges: list[keys.Range] = []
    by_kind: dict[bytes, list[keys.Value]] = {}
    for one in given:
        value = _value(one)
        if isinstance(value, str) and not isinstance(one, str) and keys.period_of(value):
            ranges += _between(field, {"gte": value, "lte": value})
        else:
            ranges.append(keys.only(key := keys.key_of(value)))
            by_kind.setdefault(key[:1], []).append(value)
    if "" in by_kind.get(keys.STRING, ()):
        ranges.append(keys.only(keys.BLANK))
    _warn_of_near_misses(field, by_kind, ranges)
    return ranges


def _warn_of_near_misses(
    field: FilterField, by_kind: Mapping[bytes, list[keys.Value]], ranges: list[keys.Range]
) -> None:
    def check(near: list[keys.Range], reason: str, among: _core.Filter | None = None) -> None:
        if field.has_any(near):
            missed = _core.without(field.having(near, among), field.having(ranges))
            if described := field.described(missed):
                _warn_of_passing_over(field, described, reason)

    for kind, values in by_kind.items():
        own = STRINGS if isinstance(values[0], str) else [keys.starting_with(kind)]
        if lacking := field.lacking(own):
            if len(by_kind) == 1 and not field.has_any(own):
                held = " and ".join(name for name in field.kinds() if name != "missing")
                asked = next(name for name, ranges in KINDS.items() if ranges == own)
                warn(
                    f"the filter field {field.name!r} holds {held} but no {asked}, so none is equal"
                )
                return
            twins = [keys.only(keys.key_of(twin)) for value in values for twin in _twins(value)]
            check(twins, '2020 is not "2020", and true is not "true"', lacking[0])
        if field.has_parts:
            parts = [keys.only(keys.PART + keys.utf8(str(value))) for value in values]
            check(parts, "that is one string. To match its parts, index it as a list")
        if kind == keys.DATE_STRING:
            periods = [_moments(str(value)) for value in values]
            reason = "equality goes by spelling. To go by time, give the date as gte and lte"
            check([period for period in periods if period], reason)


def _twins(value: keys.Value) -> list[keys.Value]:
    """The same value, written as another kind."""
    if isinstance(value, str):
        return [twin for twin in [keys.spelled_by(value)] if twin is not None]
    if isinstance(value, bool):
        return [str(value), str(value).lower(), str(value).upper(), int(value)]
    return [str(value), f"{value}.0", str(value).removesuffix(".0"), str(value).replace(".", ",")]


def _beginning(field: FilterField, given: Collection[object]) -> list[keys.Range]:
    if not all(isinstance(start, str) for start in given):
        raise UsageError(f"prefix takes a string, or a list of them, not {shown(given)}")
    _warn_of_other_kinds(field, STRINGS, "a prefix finds only strings")
    kinds = (keys.STRING, keys.DATE_STRING)
    return [keys.starting_with(kind + keys.utf8(str(start))) for start in given for kind in kinds]


def _between(field: FilterField, bounds: Mapping[str, keys.Value]) -> list[keys.Range]:
    texts = {name: bound for name, bound in bounds.items() if isinstance(bound, str)}
    if any(isinstance(bound, bool) for bound in bounds.values()) or 0 < len(texts) < len(bounds):
        raise UsageError("the bounds of a range must be all numbers, or all strings")
    if not texts:
        _warn_of_other_kinds(field, KINDS["numbers"], "a range of numbers finds only numbers")
        equal = {name: keys.only(keys.key_of(bound)) for name, bound in bounds.items()}
        return [_within(keys.starting_with(keys.NUMBER), equal)]

    def by_spelling(whole: keys.Range) -> keys.Range:
        kind = whole[0][:1]
        return _within(whole, {name: keys.only(kind + keys.utf8(t)) for name, t in texts.items()})

    # An older index keeps 2025/02/28 as a mere string, and there its spelling sorts rightly.
    loosely = field.has_any(KINDS["dates"])
    periods = {name: period for name, text in texts.items() if (period := _moments(text, loosely))}
    if len(periods) < len(texts):
        if doubtful := [text for text in texts.values() if _NUMBER_OR_DATE.fullmatch(text[:64])]:
            _warn_of_spelling(field, doubtful[0])
        else:
            _warn_of_other_kinds(field, STRINGS, "a range of strings finds only strings")
        return [by_spelling(whole) for whole in STRINGS]
    times = _within(_TIMES[0], periods)
    if any(len(text) != 4 for text in texts.values()):
        _warn_of_other_kinds(field, _TIMES, "a range of dates finds only dates such as 2025-12-24")
        return [times]
    # Four digits may be a year, or the start of a postcode.
    if field.lacking(_TIMES):
        _warn_of_spelling(field, next(iter(texts.values())))
    return [times, by_spelling((keys.STRING + b"0", keys.STRING + b":"))]


def _moments(text: str, loosely: bool = False) -> keys.Range | None:
    period = keys.period_of(text) or (keys.period_of(keys.as_iso(text) or "") if loosely else None)
    return period and (keys.time_key(period[0]), keys.time_key(period[1]))


def _within(whole: keys.Range, bounds: Mapping[str, keys.Range]) -> keys.Range:
    """Each bound comes as the keys that equal it. For a day, those are all of its moments."""
    low, high = whole
    for operator, (first, beyond) in bounds.items():
        if operator in ("gt", "gte"):
            low = max(low, beyond if operator == "gt" else first)
        else:
            high = min(high, first if operator == "lt" else beyond)
    return low, high


def _warn_of_other_kinds(field: FilterField, kind: list[keys.Range], reason: str) -> None:
    if lacking := field.lacking(kind):
        _warn_of_passing_over(field, lacking[1], reason)


def _warn_of_passing_over(field: FilterField, described: str, reason: str) -> None:
    warn(f"the condition on {field.name!r} passes over {described}: {reason}")


def _warn_of_spelling(field: FilterField, bound: str) -> None:
    warn(
        f"the bound {shown(bound)} on {field.name!r} is compared with strings by spelling, so that "
        '"9" comes after "10". Numbers have no quotes, and dates are written as 2025-12-24'
    )


def _value(given: object) -> keys.Value:
    value = given if isinstance(given, str | int | float) else plain(given)
    if isinstance(value, numbers.Rational) and not isinstance(value, int):
        value = float(value)
    if isinstance(value, str | int | float) and value == value:
        return value
    hint = '; for a missing value, say {"exists": false}' * (given is None)
    raise UsageError(f"a value must be a string, a number or a boolean, not {shown(given)}{hint}")
