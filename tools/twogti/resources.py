"""The threads, the memory and the folder that a piece of work may use."""

import functools
import math
import numbers
import os
import re
from contextlib import suppress
from itertools import product
from pathlib import Path

from twogti.errors import UsageError

DEFAULT_MEMORY = 3 << 30
DEFAULT_CACHE = 2 << 30
MIN_MEMORY = 16 << 20
MAX_THREADS = 1024

_OWN_GROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def all_cores() -> int:
    """Those that this process may run on, and in a container no more than its share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _least_limit("cpu", ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return math.ceil(min(cores or 1, quota))


def thread_count(threads: int | None) -> int:
    """None means one for each core."""
    if threads is None:
        return all_cores()
    if not (isinstance(threads, numbers.Real) and threads in range(1, MAX_THREADS + 1)):
        raise UsageError(f"threads must be from 1 to {MAX_THREADS}, not {threads!r}")
    return int(threads)


def memory_bytes(memory: int | str | None) -> int:
    """A number of bytes, from one or from text such as `512M` or `4GB`."""
    if memory is None:
        return int(max(MIN_MEMORY, min(DEFAULT_MEMORY, _memory_limit() / 3)))
    size = _parse_size(memory) or 0
    if size < MIN_MEMORY:
        raise UsageError(
            f"memory must be a size of at least {MIN_MEMORY >> 20}M, such as 512M or 4G, "
            f"not {memory!r}"
        )
    return size


def cache_bytes(cache: int | str | None) -> int:
    """The bound on what the engine caches for one open index. It may be 0."""
    size = int(min(DEFAULT_CACHE, _memory_limit() / 4)) if cache is None else _parse_size(cache)
    if size is None:
        raise UsageError(f"cache must be a size, such as 0, 512M or 4G, not {cache!r}")
    return size


def cache_folder() -> Path:
    """The user's, for prepared models and downloaded data."""
    if named := os.environ.get("TWOGTI_CACHE"):
        return Path(named).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "twogti").resolve()


def _memory_limit() -> float:
    return _least_limit("memory", ("memory.max",), ("memory.high",), ("memory.limit_in_bytes",))


@functools.cache
def _least_limit(controller: str, *settings: tuple[str, ...]) -> float:
    """The tightest of the process's control groups and their parents, in version 1 or 2.

    The files of a setting hold one number, or a quota and its period. No limit is `max` or -1.
    """
    groups = {_CGROUPS, _CGROUPS / controller}  # a container may see its own group as the root
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, own = _CGROUPS / (controllers and controller), Path(name.lstrip("/"))
                groups |= {root / group for group in (own, *own.parents)}
    limits = [math.inf]
    for group, files in product(groups, settings):
        with suppress(OSError, ValueError):
            words = [word for file in files for word in (group / file).read_text().split()]
            amount, *period = map(int, words)
            limits.append(amount / math.prod(period))
    return min(limit for limit in limits if limit > 0)


def _parse_size(size: int | str) -> int | None:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", str(size).strip().upper())
    if match is None:
        return None
    return min(int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")), 1 << 60)
