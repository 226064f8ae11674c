"""What twogti raises and warns with. Every message is written for the user."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from types import FrameType


class TwogtiError(Exception):
    """Work that could not be done, and the base of all that twogti raises.

    The CLI exits with status 1.
    """


class UsageError(TwogtiError, ValueError):
    """A wrong call, such as an argument out of range. The CLI exits with status 2."""


class InputError(TwogtiError):
    """A file or an object that was given can't be read. The message names the place and cause."""


class IndexLockedError(TwogtiError):
    """Another writer has the index. The same call may work later."""


class CorruptIndexError(TwogtiError):
    """A file of the index is damaged or missing. Copy or build the index again."""


class IncompatibleIndexError(TwogtiError):
    """A newer twogti wrote the index."""


class SearchTimeout(TwogtiError, TimeoutError):
    """A search was stopped at its time limit."""


class TwogtiWarning(UserWarning):
    """The work goes on, but its result is likely to be poor."""


def check_name(kind: str, name: object, known: Collection[str]) -> None:
    if name not in known:
        raise UsageError(f"unknown {kind} {name!r}; choose from {', '.join(known)}")


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    """The one way out for a warning: to a listener, or else through Python's `warnings`."""
    if (listener := _listener.get()) is not None:
        listener(message)
        return
    # Python should point at the user's own line, however deep in twogti we are.
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("twogti.", "contextlib")):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, TwogtiWarning, stacklevel=depth)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Gives this thread's warnings to `listener`. Other threads keep theirs."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def warnings_once() -> Iterator[None]:
    """For work that meets one doubt several times: each warning goes out only the first time."""
    outside = copy_context()
    with warnings_to(cache(lambda message: outside.run(warn, message))):
        yield
