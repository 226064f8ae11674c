"""Finds the four PISA tools, and runs query sets through them."""

import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Self

from twogti import _core
from twogti.errors import TwogtiError, UsageError
from twogti.exchange.export import export_index
from twogti.files.source import StrPath
from twogti.search.queries import Vector
from twogti.search.results import Hit
from twogti.search.searcher import Searcher
from twogti.search.settings import Settings
from twogti.sources.pisa_queries import numbered

TOOLS = ("create_wand_data", "compress_inverted_index", "queries", "evaluate_queries")

_FIXED, _VARIABLE = ("-b", "64"), ("-l", "1000")
_ALGORITHMS = {
    "auto": ("maxscore", _FIXED),
    "maxscore": ("plain_maxscore", _FIXED),
    "bmm": ("block_max_maxscore", _FIXED),
    "bmw": ("block_max_wand", _FIXED),
    "vbmw": ("block_max_wand", _VARIABLE),
    "exhaustive": ("ranked_or", _FIXED),
}


def tools_directory() -> Path:
    """The folder of the four tools: inside the package, unless `TWOGTI_PISA_BIN` names another."""
    folder = Path(os.environ.get("TWOGTI_PISA_BIN") or Path(_core.__file__).with_name("bin"))
    for tool in TOOLS:
        if not os.access(folder / tool, os.X_OK):
            raise TwogtiError(
                f"{folder / tool} is missing; install twogti again, or run `make pisa` and set "
                "TWOGTI_PISA_BIN to its build/bin"
            )
    return folder


def check_settings(settings: Settings) -> None:
    """Refuses what the tools have no flag for."""
    lacking = {
        "the method r2": settings.method == "r2",
        "the approximate method": settings.effort < 1,
        "the algorithm switch": settings.algorithm not in _ALGORITHMS,
        "--complete": settings.complete,
        "MaxP": settings.maxp or settings.regroup,
    }
    for name, is_wanted in lacking.items():
        if is_wanted:
            raise UsageError(f"the PISA tools do not offer {name}; search without them")


class PisaTools:
    """Searches an index through the tools, with its own BM25 settings and encoding.

    The export and the tools' files are made on first need. They are kept in `directory` for later
    runs, or without one in a temporary folder until `close`.
    """

    def __init__(self, searcher: Searcher, directory: StrPath | None = None) -> None:
        self._searcher = searcher
        self._bin = tools_directory()
        self._scratch = tempfile.TemporaryDirectory(prefix="twogti-pisa-")
        self._directory = Path(directory or self._scratch.name).absolute()

    def search(
        self, vectors: Mapping[str, Vector], settings: Settings, threads: int | None = None
    ) -> dict[str, list[Hit]]:
        """Each query's hits, from `evaluate_queries`."""
        basename, flags, lines = self._prepare(vectors, settings)
        flags += ["--documents", f"{basename}.doclex", "-j", str(threads or self._searcher.threads)]
        hits: list[list[Hit]] = [[] for _ in vectors]
        for line in self._call("evaluate_queries", *flags, input=lines).splitlines():
            query, _, docid, _, score, _ = line.split(b" ")
            hits[int(query)].append(Hit(docid.decode(), float(score)))
        return dict(zip(vectors, hits, strict=True))

    def times(
        self, vectors: Mapping[str, Vector], settings: Settings, runs: int = 3
    ) -> list[float]:
        """Each query's mean seconds on one thread, from `queries`."""
        _, flags, lines = self._prepare(vectors, settings)
        table = Path(self._scratch.name, "times.tsv")
        self._call("queries", *flags, "--runs", str(runs), "-o", str(table), input=lines)
        seconds = defaultdict(list)
        for row in table.read_text().splitlines()[1:]:
            _, query, _, microseconds = row.split("\t")
            seconds[query].append(float(microseconds) / 1e6)
        return [fmean(times) for times in seconds.values()]

    def close(self) -> None:
        self._scratch.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepare(
        self, vectors: Mapping[str, Vector], settings: Settings
    ) -> tuple[Path, list[str], bytes]:
        """Gives the collection's basename, a search's flags, and its query lines."""
        check_settings(settings)
        manifest = self._searcher.manifest
        # The learned side alone has no limit of nine bits.
        merged = settings.uses_bm25 or not manifest.has_learned
        side, scorer = ("merged", "gt") if merged else ("learned", "quantized")
        algorithm, blocks = _ALGORITHMS[settings.algorithm]
        basename = self._directory / f"{side}-{manifest.checksum[-16:]}"
        wand, index = f"{basename}{''.join(blocks)}.wand", f"{basename}.{manifest.encoding}"
        # Each of these files appears whole or not at all.
        if not Path(f"{basename}.docs").exists():
            export_index(self._searcher.path, basename, "pisa", side=side)
        if not Path(wand).exists():
            self._call("create_wand_data", "-c", str(basename), "-o", wand, "-s", scorer, *blocks)
        if not Path(index).exists():
            self._call(
                "compress_inverted_index", "-c", str(basename), "-o", index, "-e", manifest.encoding
            )
        flags = [
            *("-e", manifest.encoding, "-i", index, "-w", wand, "-s", scorer, "--weighted"),
            *("-a", algorithm, "-k", str(settings.k), "--thres", str(settings.factor)),
            *(f"--{name}={getattr(settings, name)}" for name in ("alpha", "beta", "gamma")),
        ]
        # A query's place serves as its id, which in PISA's form could not have a colon.
        lines = "".join(
            f"{place}:{' '.join(f'{term}^{weight}' for term, weight in vector.items())}\n"
            for place, vector in enumerate(numbered(vectors, Path(f"{basename}.termlex")))
        )
        return basename, flags, lines.encode()

    def _call(self, tool: str, *arguments: str, input: bytes = b"") -> bytes:
        command = [str(self._bin / tool), *arguments, "--log-level", "off"]
        done = subprocess.run(command, input=input, capture_output=True)
        if done.returncode != 0:
            message = done.stderr.decode(errors="backslashreplace").strip().removeprefix("Error: ")
            raise TwogtiError(f"{tool}: {message or f'ended with status {done.returncode}'}")
        return done.stdout
