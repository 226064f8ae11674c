"""Progress through long work, on standard error."""

import sys
import time
from typing import Any

_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_LINES = 5.0


def new_bar(**shape: Any) -> Any:
    """A bar of tqdm's that goes when it is closed. None in a log, which can't draw one."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        return None
    from tqdm import tqdm

    return tqdm(leave=False, file=sys.stderr, **shape)


class Progress:
    """A bar on a terminal, and elsewhere a line now and then. Quick work shows nothing."""

    def __init__(self, work: str, unit: str = "queries") -> None:
        self._work, self._unit = work, unit
        self._start = time.monotonic()
        self._next_line = _SECONDS_BETWEEN_LINES
        self._bar: Any = None

    def __call__(self, done: int, total: int | None) -> None:
        elapsed = time.monotonic() - self._start
        if total is not None and done >= total:
            self.close()
            return
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif elapsed >= _SECONDS_BEFORE_BAR:
            self._bar = new_bar(desc=self._work, total=total, initial=done, unit=f" {self._unit}")
        if self._bar is None and elapsed >= self._next_line:
            whole = "" if total is None else f" of {total:,}"
            print(f"{self._work}: {done:,}{whole} {self._unit}", file=sys.stderr, flush=True)
            # Longer gaps keep the log of a long job short.
            self._next_line = elapsed + max(_SECONDS_BETWEEN_LINES, elapsed / 4)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
