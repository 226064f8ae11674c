"""The collections that are searched: generated workloads, and two of real vectors."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Query = dict[str, float]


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
        text, vocabulary = _data() / "nfcorpus/corpus.jsonl.gz", _data() / "bert-vocab.txt"
        return ["--text", str(text), "--vocab", str(vocabulary)]

    def query_file(self) -> Path:
        return _data() / "nfcorpus/splade-v3/queries.jsonl.gz"


@dataclass(frozen=True)
class Wikipedia:
    """300,000 passages under a real SPLADE model, from the folder that TWOGTI_DATA names."""

    work: Path
    name = "wikipedia"
    documents = 300_000

    def _files(self, shuffled: bool = False) -> Path:
        if shuffled:
            raise ValueError("only workloads can be shuffled")
        folder = self.work / self.name
        if not (folder / "queries.jsonl").exists():
            subprocess.run([sys.executable, _data() / self.name / "unpack.py", folder], check=True)
        return folder

    def learned(self, shuffled: bool) -> Path:
        return self._files(shuffled) / "learned.ciff"

    def bm25_arguments(self, shuffled: bool) -> list[str]:
        return ["--bm25", str(self._files(shuffled) / "bm25.ciff")]

    def query_file(self) -> Path:
        return self._files() / "queries.jsonl"


Collection = Workload | NFCorpus | Wikipedia


def named_collections(
    work: Path, names: list[str], sizes: list[int], seed: int
) -> Iterator[Collection]:
    """A workload comes in each size. A real collection that is not at hand is skipped."""
    real: dict[str, Collection] = {NFCorpus.name: NFCorpus(work), Wikipedia.name: Wikipedia(work)}
    for name in names:
        if name not in real:
            yield from (Workload(work, name, size, seed) for size in sizes)
        elif (_data() / name).is_dir():
            yield real[name]
        else:
            print(f"{name} is not measured: TWOGTI_DATA ({_data()}) lacks it", file=sys.stderr)


def read_queries(collection: Collection) -> list[Query]:
    from twogti.files.source import open_source

    with open_source(collection.query_file()) as source:
        queries = [json.loads(line)["vector"] for _, line in source.lines()]
    # twogti was tuned on the first, third, fifth and so on of these, so they are left out.
    tuned_on = collection.name == Wikipedia.name or getattr(collection, "seed", None) == 1
    return queries[1::2] if tuned_on else queries
