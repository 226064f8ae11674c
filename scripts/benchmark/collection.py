"""The collections that are searched: generated workloads, and real vectors."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

Query = dict[str, float]
TUNING_SEED = 1
_VOCABULARY = "bert-vocab.txt"
_WIKIPEDIA_QUERIES = "wikipedia/queries.jsonl.gz"


def _data() -> Path:
    return Path(os.environ.get("TWOGTI_DATA", "../shared/data"))


@dataclass(frozen=True)
class Workload:
    """A synthetic collection, generated on first use and then kept in the work folder."""

    work: Path
    profile: str
    documents: int
    seed: int

    @property
    def name(self) -> str:
        return f"{self.profile}-{self.documents}-{self.seed}"

    def _files(self, shuffled: bool) -> Path:
        folder = self.work / (f"{self.name}-shuffled" if shuffled else self.name)
        if not (folder / "qrels.txt").exists():
            from twogti.workload import generate_workload

            generate_workload(
                self.profile, self.documents, folder, seed=self.seed, shuffle=shuffled
            )
        return folder

    def learned(self, shuffled: bool) -> Path:
        return self._files(shuffled) / "learned.ciff"

    def bm25_arguments(self, shuffled: bool) -> list[str]:
        return ["--bm25", str(self._files(shuffled) / "bm25.ciff")]

    def query_file(self) -> Path:
        return self._files(shuffled=False) / "queries.jsonl"


@dataclass(frozen=True)
class NFCorpus:
    """Real SPLADE-v3 vectors, from the folder that TWOGTI_DATA names."""

    work: Path
    name = "nfcorpus"
    documents = 3633

    def learned(self, shuffled: bool) -> Path:
        if shuffled:
            raise ValueError("only workloads can be shuffled")
        return _data() / "nfcorpus/splade-v3/docs.ciff.gz"

    def bm25_arguments(self, shuffled: bool) -> list[str]:
        text, vocabulary = _data() / "nfcorpus/corpus.jsonl.gz", _data() / _VOCABULARY
        return ["--text", str(text), "--vocab", str(vocabulary)]

    def query_file(self) -> Path:
        return _data() / "nfcorpus/splade-v3/queries.jsonl.gz"


class _RealCiffs:
    """A collection whose two sides are CIFF files, in one order of documents."""

    def _file(self, name: str) -> Path:
        raise NotImplementedError

    def learned(self, shuffled: bool) -> Path:
        if shuffled:
            raise ValueError("only workloads can be shuffled")
        return self._file("learned.ciff")

    def bm25_arguments(self, shuffled: bool) -> list[str]:
        return ["--bm25", str(self._file("bm25.ciff"))]


@dataclass(frozen=True)
class Wikipedia(_RealCiffs):
    """300,000 passages under a real SPLADE model, from the folder that TWOGTI_DATA names."""

    work: Path
    name = "wikipedia"
    documents = 300_000

    def _file(self, name: str) -> Path:
        folder = self.work / self.name
        if not (folder / "queries.jsonl").exists():
            subprocess.run([sys.executable, _data() / self.name / "unpack.py", folder], check=True)
        return folder / name

    def query_file(self) -> Path:
        return _data() / _WIKIPEDIA_QUERIES


@dataclass(frozen=True)
class Folder(_RealCiffs):
    """A collection in a folder of the user's, such as wikipedia-1m. Nothing is written there.

    A side that is no CIFF file yet becomes one in the work folder, since the peers read only CIFF.
    """

    work: Path
    path: Path

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @property
    def documents(self) -> int:
        from twogti import _core

        with self.learned(shuffled=False).open("rb") as file:
            return _core.ciff_total_documents(file.read(1 << 16)) or 0

    def query_file(self) -> Path:
        own = self.path / "queries.jsonl"
        return own if own.exists() else _data() / _WIKIPEDIA_QUERIES

    def _file(self, name: str) -> Path:
        import twogti

        if (self.path / name).exists():
            return self.path / name
        converted = self.work / "converted" / self.name / name
        if not converted.exists():
            sources: dict[str, Any] = (
                {"learned": self._source(name, "docs.jsonl", "docs.jsonl.gz")}
                if name == "learned.ciff"
                else {"text": self._source(name, "corpus.tsv"), "vocab": _data() / _VOCABULARY}
            )
            print(f"{self.name}: writing {name}", file=sys.stderr)
            converted.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=converted.parent) as scratch:
                twogti.build_index(f"{scratch}/index", **sources)
                twogti.export_index(f"{scratch}/index", converted, "ciff")
        return converted

    def _source(self, ciff: str, *names: str) -> Path:
        for name in names:
            if (self.path / name).exists():
                return self.path / name
        raise click.ClickException(f"{self.path} needs {' or '.join([ciff, *names])}")


Collection = Workload | NFCorpus | Wikipedia | Folder


def named_collections(
    work: Path, names: list[str], sizes: list[int], seed: int
) -> Iterator[Collection]:
    """A name with a slash is a folder, and a workload comes in each size.

    A collection of the test data that is not at hand is skipped.
    """
    real: dict[str, Collection] = {NFCorpus.name: NFCorpus(work), Wikipedia.name: Wikipedia(work)}
    for name in names:
        if "/" in name:
            folder = Folder(work, Path(name).expanduser())
            if folder.name in real:
                raise click.UsageError(f"rename {name}: it would share {folder.name}'s indexes")
            yield folder
        elif name not in real:
            yield from (Workload(work, name, size, seed) for size in sizes)
        elif (_data() / name).is_dir():
            yield real[name]
        else:
            print(f"{name} is not measured: TWOGTI_DATA ({_data()}) lacks it", file=sys.stderr)


def read_queries(collection: Collection) -> list[Query]:
    """Those that figures are reported on. twogti was tuned on none of them."""
    queries = _all_queries(collection)
    return queries[1::2] if _is_tuned_on(collection) else queries


def tuning_queries(collection: Collection) -> list[Query]:
    """The first, third, fifth and so on, which `read_queries` leaves out."""
    if not _is_tuned_on(collection):
        raise click.UsageError(f"all queries of {collection.name} are kept for reporting")
    return _all_queries(collection)[::2]


def _is_tuned_on(collection: Collection) -> bool:
    if isinstance(collection, Workload):
        return collection.seed == TUNING_SEED
    return not isinstance(collection, NFCorpus)


def _all_queries(collection: Collection) -> list[Query]:
    from twogti.files.source import open_source

    with open_source(collection.query_file()) as source:
        return [json.loads(line)["vector"] for _, line in source.lines()]
