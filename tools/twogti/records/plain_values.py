"""One plain value for what NumPy, Arrow and Python's library spell in many ways.

Ids, stored fields and a filter's bounds all pass through here, so they meet in one spelling.
"""

import datetime
import os
import re
from typing import Any
from uuid import UUID

from twogti.records.fields import BadField

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
EXACT_BITS = {2: 11, 4: 24}  # of the whole numbers that a narrow float holds, by its bytes

_EPOCH = datetime.datetime(1970, 1, 1)
_LONGEST_DIGEST = 64  # bytes
_LONGEST_LIST = 64  # a longer array of floats is an embedding, and slow to spell briefly
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def plain(value: Any) -> Any:
    """A string, number, boolean, None or list for such a value. Any other comes back as it is."""
    if type(value).__module__ == "numpy":
        return _plain_numpy(value) if hasattr(value, "astype") else value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, os.PathLike | UUID | datetime.timedelta):
        return str(value)
    if isinstance(value, bytes | bytearray):
        return _text_of_bytes(bytes(value))
    if type(value).__name__ == "Decimal":  # importing it would slow every search's start
        return int(value) if value.is_finite() and value == int(value) else float(value)
    if hasattr(value, "as_py"):  # one of Arrow's scalars
        return plain(value.as_py())
    return value.tolist() if hasattr(value, "tolist") else value  # PyTorch's, or a masked array


def plain_id(value: Any) -> Any:
    """As `plain`, but a whole float is an integer: one empty cell turns a column into floats."""
    found = plain(value)
    if not (isinstance(found, float) and found.is_integer()):
        return found
    if abs(found) >= 2 ** EXACT_BITS.get(getattr(value, "itemsize", 8), 53):
        raise BadField(
            f"the id {found!r} is a float too large to hold all its digits; "
            "write the ids as integers or strings"
        )
    return int(found)


def iso_time(nanoseconds: int, zone: datetime.tzinfo | None = None) -> str:
    """A time since 1970. One beyond the years 1 to 9999, such as `infinity`, is the nearest."""
    microseconds, rest = divmod(nanoseconds, 1000)
    try:
        time = _EPOCH + datetime.timedelta(microseconds=microseconds)
        time = time.replace(tzinfo=datetime.UTC).astimezone(zone) if zone else time
    except OverflowError:
        time, rest = datetime.datetime.max if nanoseconds > 0 else datetime.datetime.min, 0
        time = time.replace(tzinfo=zone and datetime.UTC)
    text = time.isoformat(timespec="microseconds" if rest else "auto")
    return f"{text[:26]}{rest:03}{text[26:]}" if rest else text


def iso_day(days: int) -> str:
    return iso_time(days * 86_400 * NANOSECONDS["s"])[:10]


def _text_of_bytes(value: bytes) -> str:
    """Some writers keep all text as bytes. Other bytes are a UUID if 16, or else hexadecimal."""
    try:
        if len(value) > _LONGEST_DIGEST or not _CONTROL.search(value):
            return value.decode()
    except UnicodeDecodeError:
        pass
    return str(UUID(bytes=value)) if len(value) == 16 else value.hex()


def _plain_numpy(value: Any) -> Any:
    kind = value.dtype.kind
    if kind == "f":
        # A float32 is the shortest decimal that gives it back: 4.7, and not 4.699999809.
        if not value.ndim:
            return float(str(value))
        is_short = value.dtype.itemsize < 8 and value.size <= _LONGEST_LIST
        return (value.astype(str) if is_short else value).astype(float).tolist()
    if kind not in "MmS":
        return value.tolist()
    if value.ndim:
        return [*map(plain, value)]
    if kind == "S" or value != value:  # NaT
        return plain(value.item())
    if kind == "m":
        return str(value.astype("m8[us]").item())
    unit = value.dtype.name.partition("[")[2][:-1]
    if unit in ("Y", "M"):
        return str(value)
    if unit in ("W", "D"):
        return iso_day(int(value.astype("M8[D]").astype(int)))
    unit = unit if unit in NANOSECONDS else "s" if unit[-1] in "hm" else "ns"
    return iso_time(int(value.astype(f"M8[{unit}]").astype(int)) * NANOSECONDS[unit])
