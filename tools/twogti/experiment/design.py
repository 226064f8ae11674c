"""What a study consists of, once its config has been read."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from twogti.experiment.build_keys import without_learned_side
from twogti.experiment.datasets import DatasetPart
from twogti.search.settings import Settings
from twogti.sources.published import Published
from twogti.store.folder import read_manifest

Input = Path | DatasetPart | Published


class Variant(NamedTuple):
    """One of a collection's indexes. Without a fill, it is of one side alone."""

    fill: str = ""
    transform: str = ""
    bm25_only: bool = False
    prune: str = ""  # the rule by which its documents are pruned

    @property
    def name(self) -> str:
        side = "bm25" if self.bm25_only else self.fill or "learned"
        return "-".join(filter(None, (side, self.transform, self.prune.replace(":", ""))))


BM25_ONLY = Variant(bm25_only=True)
AS_MERGED = "merged"  # in place of a fill, where the source came filled already


@dataclass(frozen=True)
class Trial:
    """One way to search a collection, which the report calls a setting. It gives a row."""

    collection: str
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

    def value_of(self, parameter: str) -> Any:
        """Of a parameter that a sweep may vary."""
        rules = {"prune": self.variant.prune, "query_prune": self.settings.prune}
        return (
            rules[parameter] or "none" if parameter in rules else getattr(self.settings, parameter)
        )

    @property
    def name(self) -> str:
        """A file name that no other trial of the collection has."""
        settings = self.settings
        parts = [settings.method, f"k{settings.k}", self.variant.name]
        parts += [f"a{settings.alpha!r}", f"b{settings.beta!r}", f"g{settings.gamma!r}"]
        parts += [f"F{settings.factor!r}"] * (settings.factor != 1)
        parts += [f"e{settings.effort!r}"] * (settings.effort != 1)
        parts += [f"q{settings.prune}".replace(":", "")] * bool(settings.prune)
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
    judged_only: bool = True  # queries without judgements are not searched
    paper: dict[Trial, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Group:
    """The trials that one table shows. A sweep has a `parameter`, and a curve for each method."""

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
    query_sets: list[QuerySet]
    build: dict[str, Any] = field(default_factory=dict)  # keywords of `BuildOptions`
    index: Path | None = None  # a ready index, in place of those
    workload: Workload | None = None
    opening: dict[str, Any] = field(default_factory=dict)  # keywords of `Index`
    filters: dict[str, Any] = field(default_factory=dict)  # `where`; files to `allow` and `deny`
    note: str = ""
    needs: dict[str, float] = field(default_factory=dict)
    stop_words: frozenset[str] = frozenset()
    query_lengths: Sequence[int] = ()  # the largest length of each class but the last
    groups: list[Group] = field(default_factory=list)
    # For every trial: the exact search that it is compared with, and its tests' baselines.
    # They may be trials of another collection.
    exact: dict[Trial, Trial] = field(default_factory=dict)
    baselines: dict[Trial, list[Trial]] = field(default_factory=dict)

    @property
    def trials(self) -> list[Trial]:
        return list(self.exact)

    @property
    def main_trial(self) -> Trial:
        """The one whose queries the report describes."""
        own = [trial for trial in self.exact.values() if trial.collection == self.name]
        return max([*own, *self.trials], key=lambda trial: trial.settings.uses_learned)

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(variant for trial in self.exact for variant in trial.variants))

    def build_arguments(self, variant: Variant) -> dict[str, Any]:
        """The keywords of `build_index` for one of the indexes."""
        if variant.bm25_only:
            return without_learned_side(self.build)
        if self.index is not None:  # laid out alike, or sizes and times would not compare
            ready = read_manifest(self.index)
            alike = {"encoding": ready.encoding, "approximate": ready.approximate}
            return {"learned": self.index, "prune": variant.prune, **alike}
        is_approximate = any(t.variant == variant and t.settings.effort < 1 for t in self.exact)
        cells = {"approximate": is_approximate and self.build.get("encoding", "tiled") == "tiled"}
        fill = None if variant.fill == AS_MERGED else variant.fill
        chosen = {"fill": fill, "transform": variant.transform, "prune": variant.prune}
        given = {name: value for name, value in self.build.items() if name not in chosen}
        return cells | given | {name: value for name, value in chosen.items() if value}


@dataclass(frozen=True)
class Study:
    collections: list[Collection]
    engine: str
    passes: int
    text_encoding: str | None
    plain_engine: str = "library"
    plain_passes: int = 0
    title: str = ""
    config: dict[str, Any] = field(default_factory=dict)  # as written, for the record
    left_out: dict[str, str] = field(default_factory=dict)  # names, with the reasons
    correction: str = "none"
    significance: float = 0.05
    average: bool = False
    compress_runs: bool = False

    @property
    def families(self) -> list[list[Collection]]:
        """Collections are measured together if one is the baseline of another."""
        joined = {collection.name: {collection.name} for collection in self.collections}
        for collection in self.collections:
            for baseline in chain.from_iterable(collection.baselines.values()):
                family = joined[collection.name] | joined[baseline.collection]
                joined |= dict.fromkeys(family, family)
        families = dict.fromkeys(map(frozenset, joined.values()))
        return [[c for c in self.collections if c.name in family] for family in families]


def at_depth(measure: str, k: int) -> str:
    return re.sub("@k$", f"@{k}", measure)


def file_name(name: str) -> str:
    """A harmless file name for a user's name, and another for any other name."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    if plain == name:
        return name
    return f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("_")
