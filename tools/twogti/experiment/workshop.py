"""Where a study is carried out: its folder, its cache, the PISA tools, and word of its progress."""

import functools
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from twogti.errors import TwogtiError, warnings_once
from twogti.exchange.pisa_tools import PisaTools
from twogti.experiment.cache import Cache
from twogti.files.output import locked
from twogti.files.progress import new_bar
from twogti.files.terminal import printable


class Workshop:
    """`steps` is how many rows the study has. Without it, no progress is shown."""

    def __init__(self, folder: Path, steps: int | None, pisa_folder: Path | None = None) -> None:
        if folder.exists() and not folder.is_dir():
            raise TwogtiError(f"{folder}: this is a file; name a folder to write")
        self.folder = folder
        self.cache = Cache(folder / "cache")
        self._pisa_folder = pisa_folder or folder / "pisa"
        self._done, self._steps = 0, steps
        form = "{n}/{total} {bar:20} {desc}"
        self._bar = None if steps is None else new_bar(total=steps, bar_format=form)

    @functools.cached_property
    def tools(self) -> PisaTools:
        return PisaTools(self._pisa_folder)

    @functools.cached_property
    def tools_for_times(self) -> PisaTools:
        """One tf above 511, as among docT5query's expansions, must not stop a study's timing."""
        return PisaTools(self._pisa_folder, rescale=True)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keeps other studies out. Many trials meet one doubt, so each warning is given once."""
        with closing(self), locked(self.folder / "cache"), warnings_once():
            self.cache.create()
            yield

    def announce(self, work: str) -> None:
        """On a bar in a terminal; elsewhere, such as in a log, on a line of its own."""
        if self._bar is not None:
            self._bar.set_description_str(printable(work))
        elif self._steps is not None:
            print(f"[{self._done}/{self._steps}] {printable(work)}", file=sys.stderr, flush=True)

    def advance(self) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        for name in {"tools", "tools_for_times"} & vars(self).keys():
            getattr(self, name).close()
