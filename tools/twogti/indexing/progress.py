"""The steps of a build: what each may use, and its bar on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from twogti import _core
from twogti.files.progress import can_draw_bars


@dataclass(frozen=True)
class StepRunner:
    """Gives each step its threads and memory, and a bar if `visible`."""

    threads: int
    memory: int
    visible: bool = False

    def job(self, advance: Callable[[float], None] | None = None) -> _core.Job:
        return _core.Job(self.threads, self.memory, advance)

    @contextmanager
    def bar(self, title: str) -> Iterator[Callable[[float], None]]:
        """Gives a function that takes the share that is done."""
        if not (self.visible and can_draw_bars()):
            yield lambda _: None
            return
        from tqdm import tqdm

        form = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(desc=title, total=1.0, bar_format=form, leave=False, file=sys.stderr) as bar:

            def advance(done: float) -> None:
                bar.update(min(done, 1.0) - bar.n)

            yield advance

    @contextmanager
    def native(self, title: str) -> Iterator[_core.Job]:
        with self.bar(title) as advance:
            yield self.job(advance)
