"""Finds the four PISA tools, and runs query sets through them."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Self

from twogti import _core
from twogti.errors import TwogtiError, UsageError
from twogti.exchange.export import export_index
from twogti.files.limits import MAX_K
from twogti.files.source import StrPath
from twogti.search.request import SearchRequest
from twogti.search.settings import Settings
from twogti.sources.pisa_queries import numbered
from twogti.store.folder import read_manifest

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
        "MaxP, other than by --regroup": settings.maxp and not settings.regroup,
    }
    for name, is_wanted in lacking.items():
        if is_wanted:
            raise UsageError(f"the PISA tools do not offer {name}; search without them")


def _check(request: SearchRequest) -> None:
    check_settings(request.settings)
    if request.bits is not None:
        raise UsageError("the PISA tools take neither --allow, --deny nor --where")


class PisaTools:
    """The `Backend` that searches through the tools, with the index's BM25 settings and encoding.

    The export and the tools' files are made on first need. They are kept in `directory` for later
    runs, or without one in a temporary folder until `close`. With `rescale`, weights and counts
    beyond nine bits are shrunk rather than refused, which suits times but changes scores.
    """

    is_slow_to_start = True

    def __init__(self, directory: StrPath | None = None, *, rescale: bool = False) -> None:
        self._rescale = rescale
        self._bin = tools_directory()
        self._scratch = tempfile.TemporaryDirectory(prefix="twogti-pisa-")
        self._directory = Path(directory or self._scratch.name).absolute()

    def take(self, request: SearchRequest) -> SearchRequest:
        """The same request, to be answered by the tools."""
        _check(request)
        return request._replace(backend=self)

    def search_all(self, request: SearchRequest, for_timing: bool) -> _core.Rankings:
        """Hits come from `evaluate_queries`, and times from `queries`, which has one thread."""
        flags, lines = self._prepare(request)
        hits: list[list[tuple[int, float]]] = [[] for _ in request.queries]
        seconds = [0.0] * len(hits)
        if for_timing:
            table = Path(self._scratch.name, "times.tsv")
            self._call("queries", *flags, "--runs", "1", "-o", str(table), input=lines)
            for row in table.read_text().splitlines()[1:]:
                _, place, _, microseconds = row.split("\t")
                seconds[int(place)] = float(microseconds) / 1e6
        else:
            # Without a lexicon the tool gives numbers, and so has no trouble with spaces in ids.
            flags += ["-j", str(request.threads)]
            for line in self._call("evaluate_queries", *flags, input=lines).splitlines():
                query, _, number, _, score, _ = line.split(b" ")
                hits[int(query)].append((int(number), float(score)))
        snapshot = request.searcher.snapshot.native
        return _core.Rankings.from_export(
            snapshot, hits, seconds, request.native, request.excluded()
        )

    def close(self) -> None:
        self._scratch.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepare(self, request: SearchRequest) -> tuple[list[str], bytes]:
        """Makes the tools' files, and gives a search's flags and its query lines."""
        _check(request)
        settings, manifest = request.settings, request.searcher.manifest
        # The tools exclude nothing, so they search deep enough to leave k hits afterwards.
        depth = min(MAX_K, settings.k + max(map(len, request.excluded()), default=0))
        vectors = dict(zip(request.queries, request.vectors(), strict=True))
        # The learned side alone has no limit of nine bits.
        merged = settings.uses_bm25 or not manifest.has_learned
        side, scorer = ("merged", "gt") if merged else ("learned", "quantized")
        rescale = self._rescale and merged
        algorithm, blocks = _ALGORITHMS[settings.algorithm]
        basename = self._directory / f"{side}{'-rescaled' * rescale}-{manifest.checksum[-16:]}"
        wand, index = f"{basename}{''.join(blocks)}.wand", f"{basename}.{manifest.encoding}"
        # Each of these files appears whole or not at all.
        if not Path(f"{basename}.docs").exists():
            export_index(request.searcher.path, basename, "pisa", side=side, rescale=rescale)
            # An export is of the last commit, whose documents may have other numbers.
            if read_manifest(request.searcher.path).checksum != manifest.checksum:
                Path(f"{basename}.docs").unlink()
                raise TwogtiError(f"{request.searcher.path}: it has changed; search it again")
        if not Path(wand).exists():
            self._call("create_wand_data", "-c", str(basename), "-o", wand, "-s", scorer, *blocks)
        if not Path(index).exists():
            self._call(
                "compress_inverted_index", "-c", str(basename), "-o", index, "-e", manifest.encoding
            )
        flags = [
            *("-e", manifest.encoding, "-i", index, "-w", wand, "-s", scorer, "--weighted"),
            *("-a", algorithm, "-k", str(depth), "--thres", str(settings.factor)),
            *(f"--{name}={getattr(settings, name)}" for name in ("alpha", "beta", "gamma")),
        ]
        # A query's place serves as its id, which in PISA's form could not have a colon.
        lines = "".join(
            f"{place}:{' '.join(f'{term}^{weight}' for term, weight in vector.items())}\n"
            for place, vector in enumerate(numbered(vectors, Path(f"{basename}.termlex")))
        )
        return flags, lines.encode()

    def _call(self, tool: str, *arguments: str, input: bytes = b"") -> bytes:
        command = [str(self._bin / tool), *arguments, "--log-level", "off"]
        done = subprocess.run(command, input=input, capture_output=True)
        if done.returncode != 0:
            message = done.stderr.decode(errors="backslashreplace").strip().removeprefix("Error: ")
            raise TwogtiError(f"{tool}: {message or f'ended with status {done.returncode}'}")
        return done.stdout
