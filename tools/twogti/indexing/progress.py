"""The steps of a build: what each may use, and its bar on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from twogti import _core
from twogti.files.progress import new_bar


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
        form = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        if not self.visible or (bar := new_bar(desc=title, total=1.0, bar_format=form)) is None:
            yield lambda _: None
            return
        with bar:
            yield lambda done: bar.update(min(done, 1.0) - bar.n)

    @contextmanager
    def native(self, title: str) -> Iterator[_core.Job]:
        with self.bar(title) as advance:
            yield self.job(advance)
