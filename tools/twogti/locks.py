"""Locks between threads that a forked child finds free.

A fork copies a held lock, but not the thread that would release it, so the child would wait for
ever. What such a lock guards must still be usable if its holder stops half way.
"""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakSet

_Value = TypeVar("_Value")
_locks: WeakSet[Any] = WeakSet()


def new_lock() -> threading.Lock:
    _locks.add(lock := threading.Lock())
    return lock


def cached(method: Callable[[Any], _Value]) -> "cached_property[_Value]":
    """`cached_property` without its lock of Python 3.11. Two threads may both compute."""
    attribute = cached_property(method)
    vars(attribute)["lock"] = nullcontext()
    return attribute


def _free_all() -> None:
    for lock in _locks:
        lock._at_fork_reinit()  # noqa: SLF001  (as `logging` does with its own locks)
    _forget_unfinished_imports()


def _forget_unfinished_imports() -> None:
    """A first search imports what it needs, and Python holds a lock for each such module.

    The child imports those modules again.
    """
    held = getattr(sys.modules["_frozen_importlib"], "_module_locks", {})
    for name, reference in list(held.items()):
        if getattr(reference(), "owner", None) not in (None, threading.get_ident()):
            del held[name]
            sys.modules.pop(name, None)


os.register_at_fork(after_in_child=_free_all)
