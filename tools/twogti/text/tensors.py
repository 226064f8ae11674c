"""Reads safetensors files: eight bytes of length, a JSON header, and the tensors' numbers.

The format's own library has no bfloat16 for NumPy, and would be one more package to install.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twogti.errors import InputError

_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}
_LONGEST_HEADER = 100_000_000


class Tensors:
    """Each is read when it is asked for, so that the whole model is never in memory."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._entries: dict[str, tuple[Path, int, Any]] = {}
        for path in paths:
            start, header = _read_header(path)
            self._entries |= {name: (path, start, entry) for name, entry in header.items()}

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        path, start, entry = self._entries[name]
        try:
            if entry["dtype"] not in _TYPES:
                raise InputError(f"{path}: {name} holds {entry['dtype']}, and not floats")
            kind, count = np.dtype(_TYPES[entry["dtype"]]), math.prod(entry["shape"])
            first, end = entry["data_offsets"]
            if start + end > path.stat().st_size:
                raise _damaged(path, "it is cut short")
            if first < 0 or end - first != count * kind.itemsize:
                raise _damaged(path, f"{name} does not fit its place")
            numbers = np.fromfile(path, kind, count, offset=start + first).reshape(entry["shape"])
        except (LookupError, TypeError, ValueError, OSError) as error:
            raise _damaged(path, f"{name}: {error}") from None
        if entry["dtype"] == "BF16":  # the upper half of a float32
            numbers = (numbers.astype("<u4") << 16).view("<f4")
        if not np.isfinite(numbers).all():
            raise _damaged(path, f"{name} has numbers that are not finite")
        return numbers.astype(np.float32, copy=False)


def _read_header(path: Path) -> tuple[int, dict[str, Any]]:
    try:
        with path.open("rb") as file:
            first = file.read(8)
            if first == b"version ":
                raise InputError(f"{path}: only a pointer of Git LFS; run `git lfs pull`")
            size = int.from_bytes(first, "little")
            header = json.loads(file.read(size)) if size <= _LONGEST_HEADER else None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict):
        raise _damaged(path, "it has no safetensors header")
    return 8 + size, header


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: damaged ({cause}); save or download the model again")
