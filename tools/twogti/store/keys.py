"""The values of filter fields as keys: bytes that sort as the values do.

A key's first byte is its kind, so that values of different kinds never compare. Keys are part of
the index format: never change how one is spelled.
"""

import functools
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import TypeAlias

Value: TypeAlias = str | int | float  # a bool is an int
Range: TypeAlias = tuple[bytes, bytes]  # keys from the first, up to but without the second

BOOLEAN, NUMBER, STRING = b"b", b"n", b"s"
DATE_STRING = b"d"  # kept apart from other strings, since a range of dates does not read it
TIME = b"t"  # the moment at which a date begins
BLANK = b"e"  # a table's empty cell, which is a missing value unless "" itself is asked for
PART = b"p"  # "b" of "a;b". It matches nothing, but lets a search for "b" warn

_LONGEST_WITH_PARTS = 200
_SEPARATOR = re.compile(r"[,;|]")
_NUMERAL = re.compile(r"[-+]?(\d{1,400}|(\d+\.\d*|\.\d+|\d+)([eE][-+]?\d+)?)", re.ASCII)
_ELEMENT = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s,'"\[\]]+""")
_LOOSE_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ](\d\d?)(:.*?)( ?UTC| GMT)?)?")
_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)([T ]\d\d.*)?)?)?", re.ASCII)
_ORIGIN = datetime(1, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DAY = 86_400_000_000
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_ZERO_EXPONENT = 1 << 15
_REVERSED_DIGITS = bytes.maketrans(b"0123456789abcdef", b"fedcba9876543210")


def key_of(value: Value) -> bytes:
    """Equal values have the same key, 1 and 1.0 too. A number must not be NaN."""
    if isinstance(value, str):
        is_date = len(value) > 4 and period_of(value) is not None
        return (DATE_STRING if is_date else STRING) + utf8(value)
    if isinstance(value, bool):
        return BOOLEAN + (b"1" if value else b"0")
    return _number_key(value)


def keys_of(value: Value, *, untyped: bool) -> Iterator[bytes]:
    """All that a record's value is found under. The cell of a CSV file is `untyped`."""
    if not isinstance(value, str):
        yield key_of(value)
        return
    if untyped and not value.strip():
        yield BLANK
        return
    yield key_of(value)
    if untyped:
        if value != (value := value.strip()):  # some writers put a space after each comma
            yield key_of(value)
        if (typed := spelled_by(value)) is not None:
            yield key_of(typed)
        elif (elements := _listed_in(value)) is not None:
            for element in elements:
                yield from keys_of(element, untyped=True)
            return
    if period := period_of(value):
        yield time_key(period[0])
    elif (iso := as_iso(value)) and (period := period_of(iso)):
        yield from (key_of(iso), time_key(period[0]))
    elif len(value) <= _LONGEST_WITH_PARTS and _SEPARATOR.search(value):
        yield from (PART + utf8(part.strip(" '\"[]{}()")) for part in _SEPARATOR.split(value))


def spelled_by(text: str) -> Value | None:
    """The number or the boolean that a text spells."""
    if match := _NUMERAL.fullmatch(text):
        return float(text) if match[2] else int(text)
    return {"true": True, "false": False}.get(text.lower())


def as_iso(text: str) -> str | None:
    """Respells dates that begin with the year, such as 2025/6/3 and 2025-06-03 8:15 UTC."""
    if not (match := _LOOSE_DATE.fullmatch(text)):
        return None
    year, month, day, hour, rest, _ = match.groups()
    return f"{year}-{month:0>2}-{day:0>2}" + (f"T{hour:0>2}{rest.replace(' ', '')}" if hour else "")


def _listed_in(cell: str) -> list[str] | None:
    """The elements of a list as pandas, NumPy and JSON write one into a cell."""
    if not (cell.startswith("[") and cell.endswith("]")) or _ELEMENT.sub("", cell[1:-1]).strip(
        ", \n"
    ):
        return None
    elements = _ELEMENT.findall(cell[1:-1])
    if any(one[0] not in "'\"" and spelled_by(one) is None for one in elements):
        return None  # words in brackets, such as [no title]
    import ast  # a search never needs it

    try:
        return [ast.literal_eval(one) if one[0] in "'\"" else one for one in elements]
    except (ValueError, SyntaxError):
        return None


@functools.lru_cache(maxsize=4096)
def _number_key(value: int | float) -> bytes:
    if value == 0:
        return NUMBER + b"1"
    size = _size_key(abs(value))
    # A negative number sorts backwards, and the last byte puts -1 after -1.001, a longer key.
    return NUMBER + (b"2" + size if value > 0 else b"0" + size.translate(_REVERSED_DIGITS) + b"~")


def utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def time_key(microseconds: int) -> bytes:
    return TIME + (microseconds + _DAY).to_bytes(8)  # a zone may reach back before year 1


def only(key: bytes) -> Range:
    return key, key + b"\0"


def starting_with(start: bytes) -> Range:
    """`start` is a kind, perhaps with some text. No byte of UTF-8 is 255."""
    return start, start[:-1] + bytes([start[-1] + 1])


def period_of(text: str) -> tuple[int, int] | None:
    """The first microsecond of an ISO year, month, day or time, and the first one after it.

    A time without a zone is in UTC. None if `text` is none of these.
    """
    if not (match := _DATE.fullmatch(text)):
        return None
    year, month, day, time = match.groups()
    try:
        start = datetime.fromisoformat(text if day else f"{year}-{month or '01'}-01")
    except ValueError:
        return None
    leap = start.year % 4 == 0 and (start.year % 100 != 0 or start.year % 400 == 0)
    if time:
        length = 1
    elif day:
        length = _DAY
    elif month:
        length = _DAY * (_MONTH_DAYS[start.month - 1] + (start.month == 2 and leap))
    else:
        length = _DAY * (365 + leap)
    first = (start.replace(tzinfo=start.tzinfo or UTC) - _ORIGIN) // _MICROSECOND
    return first, first + length


def _size_key(number: int | float) -> bytes:
    """The binary exponent and then every significant bit, in hexadecimal. Nothing is rounded."""
    if number == math.inf:
        return b"ffff"
    numerator, denominator = number.as_integer_ratio()
    bits = numerator.bit_length()
    exponent = min(bits - denominator.bit_length() + _ZERO_EXPONENT, 0xFFFE)
    return b"%04x%s" % (exponent, (b"%x" % (numerator << -bits % 4)).rstrip(b"0"))
