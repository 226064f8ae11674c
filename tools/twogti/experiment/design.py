"""What a study consists of, once its config has been read."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from twogti.experiment.build_keys import without_learned_side
from twogti.experiment.datasets import DatasetPart
from twogti.search.settings import Settings
from twogti.sources.published import Published

Input = Path | DatasetPart | Published


class Variant(NamedTuple):
    """One of a collection's indexes. Without a fill, it is of one side alone."""

    fill: str = ""
    transform: str = ""
    bm25_only: bool = False

    @property
    def name(self) -> str:
        side = "bm25" if self.bm25_only else self.fill or "learned"
        return f"{side}-{self.transform}" if self.transform else side


BM25_ONLY = Variant(bm25_only=True)
AS_MERGED = "merged"  # in place of a fill, where the source came filled already


@dataclass(frozen=True)
class Trial:
    """One way to search a collection, which the report calls a setting. It gives a row."""

    settings: Settings
    variant: Variant
    first_stage: Variant | None = None  # where R2 takes its candidates from another index
    label: str = field(default="", compare=False)

    @property
    def is_tuned(self) -> bool:
        return self.settings.algorithm == "auto"

    @property
    def variants(self) -> list[Variant]:
        """The indexes that it searches, in that order."""
        return [self.first_stage, self.variant] if self.first_stage else [self.variant]

    @property
    def name(self) -> str:
        """A file name that no other setting has."""
        settings = self.settings
        parts = [settings.method, f"k{settings.k}", self.variant.name]
        parts += [f"a{settings.alpha!r}", f"b{settings.beta!r}", f"g{settings.gamma!r}"]
        parts += [f"F{settings.factor!r}"] * (settings.factor != 1)
        parts += [f"e{settings.effort!r}"] * (settings.effort != 1)
        parts += [settings.algorithm] * (settings.algorithm != "auto")
        parts += ["complete"] * settings.complete + ["from-bm25"] * (self.first_stage is not None)
        return "_".join(parts)


@dataclass(frozen=True)
class Workload:
    profile: str
    documents: int
    seed: int


@dataclass(eq=False)
class QuerySet:
    """In a workload, paths are relative to the folder that it is generated into."""

    name: str
    path: Input
    qrels: Input | None
    bm25_queries: Input | None
    measures: list[str]  # the first is the one that figures show; `@k` stands for the depth
    limit: int | None = None
    remove_query: bool | None = None
    query_format: str = "auto"
    paper: dict[Trial, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Group:
    """The settings that one table shows. A sweep has a `parameter`, and a curve for each method."""

    name: str
    curves: list[list[Trial]]
    parameter: str | None = None
    figure: str = ""
    by_query_class: bool = False

    @property
    def trials(self) -> list[Trial]:
        return list(dict.fromkeys(trial for curve in self.curves for trial in curve))


@dataclass(eq=False)
class Collection:
    name: str
    note: str
    build: dict[str, Any]  # keywords of `BuildOptions`
    index: Path | None  # a ready index, in place of those
    workload: Workload | None
    query_sets: list[QuerySet]
    stop_words: frozenset[str]
    query_lengths: list[int]  # the largest length of each class but the last
    groups: list[Group] = field(default_factory=list)
    # For every trial: the exact search that it is compared with, and its tests' baselines.
    exact: dict[Trial, Trial] = field(default_factory=dict)
    baselines: dict[Trial, list[Trial]] = field(default_factory=dict)

    @property
    def trials(self) -> list[Trial]:
        return list(self.exact)

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(variant for trial in self.exact for variant in trial.variants))

    def build_arguments(self, variant: Variant) -> dict[str, Any]:
        """The keywords of `build_index` for one of the indexes."""
        if variant.bm25_only:
            return without_learned_side(self.build)
        is_approximate = any(t.variant == variant and t.settings.effort < 1 for t in self.exact)
        cells = {"approximate": is_approximate and self.build.get("encoding", "tiled") == "tiled"}
        fill = None if variant.fill == AS_MERGED else variant.fill or None
        return cells | self.build | {"fill": fill, "transform": variant.transform or None}


@dataclass(frozen=True)
class Study:
    title: str
    config: dict[str, Any]  # as written, for the record
    collections: list[Collection]
    engine: str
    passes: int
    plain_passes: int
    correction: str
    significance: float
    average: bool
    compress_runs: bool
    text_encoding: str | None


def at_depth(measure: str, k: int) -> str:
    return re.sub("@k$", f"@{k}", measure)


def file_name(name: str) -> str:
    """A harmless file name for a user's name, and another for any other name."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    if plain == name:
        return name
    return f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("_")
