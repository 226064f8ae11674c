"""Progress through a long batch of queries or texts, on standard error."""

import sys
import time
from typing import Any

_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_LINES = 5.0


def can_draw_bars() -> bool:
    """A terminal and a notebook can, and a log can't."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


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
        elif self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif can_draw_bars():
            if elapsed >= _SECONDS_BEFORE_BAR:
                from tqdm import tqdm

                self._bar = tqdm(
                    desc=self._work, total=total, initial=done, unit=f" {self._unit}", leave=False
                )
        elif elapsed >= self._next_line:
            whole = "" if total is None else f" of {total:,}"
            print(f"{self._work}: {done:,}{whole} {self._unit}", file=sys.stderr, flush=True)
            # Longer gaps keep the log of a long job short.
            self._next_line = elapsed + max(_SECONDS_BETWEEN_LINES, elapsed / 4)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
