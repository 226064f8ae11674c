"""Locks between threads that a forked child finds free.

A fork copies a held lock, but not the thread that would release it, so the child would wait for
ever. What such a lock guards must still be usable if its holder stops half way.
"""

import os
import threading
from typing import Any
from weakref import WeakSet

_locks: WeakSet[Any] = WeakSet()


def new_lock() -> threading.Lock:
    _locks.add(lock := threading.Lock())
    return lock


def _free_all() -> None:
    for lock in _locks:
        lock._at_fork_reinit()  # noqa: SLF001  (as `logging` does with its own locks)


os.register_at_fork(after_in_child=_free_all)
