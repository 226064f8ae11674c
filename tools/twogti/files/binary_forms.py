"""Telling binary files of records apart by their first bytes."""

import re
import struct
from collections.abc import Callable
from typing import Literal

from twogti.files import limits

BinaryForm = Literal["parquet", "arrow", "npz", "big-ann", "seismic"]

NAMES: dict[BinaryForm, str] = {
    "parquet": "a Parquet file",
    "arrow": "an Arrow file",
    "npz": "an npz file",
    "big-ann": "a Big-ANN matrix",
    "seismic": "a file of Seismic's vectors",
}
_SEISMIC_HEAD_BYTES = 1 << 20


def binary_form(peek: Callable[[int], bytes]) -> BinaryForm | None:
    """`peek` gives as many of the file's first bytes as are asked for."""
    head = peek(512)
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    if re.match(rb"ARROW1\0\0|\xff{4}(?s:...)\0", head):
        return "arrow"
    if re.match(rb"PK\x03\x04(?s:.{26})\w+\.npy", head):
        return "npz"
    if len(head) >= 32:
        rows, columns, entries, first_start = struct.unpack_from("<4Q", head)
        fits = rows <= limits.MAX_DOCUMENTS and 0 < columns <= 1 << 32 and entries < 1 << 48
        if fits and first_start == 0:
            return "big-ann"
    if head[7:8] == b"\0" and _starts_as_seismic(peek(_SEISMIC_HEAD_BYTES)):
        return "seismic"
    return None


def _starts_as_seismic(head: bytes) -> bool:
    """The format has no mark. But text and small integers, read as floats, are nearly zero."""
    at = 4
    for _ in range(min(int.from_bytes(head[:4], "little"), 1000)):
        length = int.from_bytes(head[at : at + 4], "little")
        if at + 4 + 8 * length > len(head):
            return False
        if weights := struct.unpack_from(f"<{length}f", head, at + 4 + 4 * length):
            plausible = sum(1e-12 < abs(weight) < 1e12 for weight in weights)
            if any(weights):
                return 2 * plausible >= sum(map(bool, weights))
        at += 4 + 8 * length
    return False
