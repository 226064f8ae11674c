"""`twogti batch`: a study without a config file, whose result is one table."""

import json
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from twogti.errors import UsageError, warn
from twogti.evaluation.measures import DEFAULT_MEASURES, parse_measure
from twogti.evaluation.statistics import paired_p_value
from twogti.exchange.pisa_tools import check_settings
from twogti.experiment.build_keys import build_of_pisa
from twogti.experiment.cache import key_of
from twogti.experiment.design import (
    AS_MERGED,
    Collection,
    QuerySet,
    Study,
    Trial,
    Variant,
    at_depth,
)
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import hardware
from twogti.experiment.measuring import Job
from twogti.experiment.workshop import Workshop
from twogti.files.compression import unpacked_name
from twogti.files.output import atomic_text
from twogti.files.terminal import as_cell, printable
from twogti.search.settings import resolve
from twogti.search.timing import bench
from twogti.sources.pisa_collection import find_basename
from twogti.sources.published import Kind, Published, is_published
from twogti.store.manifest import MANIFEST_FILE

_LATENCIES = ("mean_ms", "p50_ms", "p95_ms", "p99_ms")
_OF_INDEX = ("threads", "encoder", "scheduler", "cache")
_OF_QUERIES: Sequence[str] = ("query_format", "remove_query")
_FILTERS = ("allow", "deny", "where")
_USE_LIBRARY = "With -l, the library searches"
_LONGEST_PART = 80  # of a file's name, in bytes
_VARIANT = Variant(AS_MERGED)  # a batch takes each index as it comes


@dataclass(frozen=True)
class BatchOptions:
    """What follows `--`: the options of `twogti bench` that were given."""

    values: dict[str, Any]
    written: str


class _BatchJob(Job):
    remedy_for_self_matches = "end the call with -- --remove-query; if not, -- --keep-query"

    def latency(self, passes: int) -> dict[str, Any]:
        """The report of `twogti bench`, which goes to a file too."""

        def make() -> dict[str, Any]:
            report = bench(self.runner.request, passes)[0]
            with atomic_text(self._latency_file) as file:
                file.write(json.dumps(report, indent=2) + "\n")
            return report

        report: dict[str, Any] = self.inputs.shop.cache.step(
            *self._latency_step(passes), make, [self._latency_file]
        )
        return report

    def is_done(self, passes: int) -> bool:
        latency = self.inputs.shop.cache.find(*self._latency_step(passes), [self._latency_file])
        return latency is not None and self.is_searched()

    def release(self) -> None:
        """The next job opens the index anew, so that its first pass starts with nothing cached."""
        self.runner.release()
        self.inputs.close_indexes()

    def _latency_step(self, passes: int) -> tuple[str, str]:
        return f"{self.name}.latency", key_of(self.key, passes, hardware())

    @property
    def _latency_file(self) -> Path:
        return self.inputs.shop.folder / "latencies" / f"{Path(self.name).name}.json"


def run_batch(
    indexes: Sequence[str],
    query_files: Sequence[str],
    output: str,
    *,
    methods: Sequence[str | None],
    depths: Sequence[int | None],
    qrels: Sequence[str],
    measures: Sequence[str],
    use_library: bool,
    options: BatchOptions,
    tell: Callable[[str], object],
) -> str:
    """Runs query sets × indexes × methods × depths into `output`, and gives its table.tsv."""
    given = dict(options.values)
    passes, pisa_folder = given.pop("passes", 3), given.pop("pisa_dir", None)
    use_tools = given.pop("via_pisa", False) or pisa_folder or not use_library
    text_encoding = given.pop("text_encoding", None)
    opening = {name: given.pop(name) for name in _OF_INDEX if name in given}
    filters = {name: given.pop(name) for name in _FILTERS if name in given}
    for name in filters.keys() & ("allow", "deny"):
        filters[name] = [Path(file).absolute() for file in filters[name]]
    reading = {name: given.pop(name) for name in _OF_QUERIES if name in given}
    settings = [*dict.fromkeys(resolve(k, m, **given) for m, k in product(methods, depths))]
    if use_tools:
        try:
            for each in settings:
                check_settings(each)
            if filters or "scheduler" in opening:
                raise UsageError("the PISA tools take no --allow, --deny, --where or --scheduler")
        except UsageError as error:
            raise UsageError(f"{error}. {_USE_LIBRARY}") from None
    query_sets = _query_sets(query_files, qrels, measures, reading)
    collections = [
        _collection(path, query_sets, opening, filters) for path in dict.fromkeys(indexes)
    ]
    engine = "pisa" if use_tools else "library"
    study = Study(collections, engine=engine, passes=passes, text_encoding=text_encoding)
    shop = Workshop(Path(output), None, pisa_folder and Path(pisa_folder))
    inputs = [Inputs(collection, shop, text_encoding) for collection in collections]
    for one in inputs:
        one.check()
    with shop.in_use():
        names = _Names(shop, study, options)
        jobs = []
        for query_set, one, each in product(query_sets, inputs, settings):
            trial = Trial(one.collection.name, each, _VARIANT, label=each.method)
            jobs.append(_BatchJob(study, one, query_set, trial, *names.of(query_set, trial)))
        names.save()
        _run_all(jobs, passes, tell)
        table = _table(jobs, passes, options, is_wide=bool(qrels) or len(collections) > 1)
        with atomic_text(shop.folder / "table.tsv") as file:
            file.write(table)
    _warn_of_shallow_runs(query_sets[0].measures, max(each.k for each in settings))
    return table


def _warn_of_shallow_runs(measures: Sequence[str], depth: int) -> None:
    cutoffs = {one: parse_measure(at_depth(one, depth)).params.get("cutoff", 0) for one in measures}
    if deeper := [one for one, cutoff in cutoffs.items() if cutoff > depth]:
        warn(
            f"the runs have at most {depth:,} hits for a query, too few for {', '.join(deeper)}, "
            f"which may therefore be too low; add -k {max(cutoffs.values())}"
        )


def _query_sets(
    files: Sequence[str], qrels: Sequence[str], measures: Sequence[str], reading: dict[str, Any]
) -> list[QuerySet]:
    if len(qrels) not in (0, 1, len(files)):
        raise UsageError(
            f"-r is given {len(qrels)} times; give it once, or once for each of the query sets"
        )
    if measures and not qrels:
        raise UsageError("a measure needs judgements: give -r")
    names = list(dict.fromkeys(measures or DEFAULT_MEASURES)) if qrels else []
    for name in names:
        parse_measure(at_depth(name, 10))
    query_sets: dict[str, QuerySet] = {}
    for number, file in enumerate(files):
        path, is_pisa, stem = _input(file, "topics"), False, file.rpartition(":")[2]
        if isinstance(path, Path):
            if not path.is_file():
                raise UsageError(f"{file} is not a file")
            stem = re.sub(r"\.[^.]*$", "", unpacked_name(path.name))
            # What is written beside a PISA collection has the numbers of its terms.
            is_pisa = path.suffix == ".queries" and path.with_suffix(".docs").is_file()
        if (name := re.sub(r"[^\w.\x80-\U0010ffff]", "_", stem)) in query_sets:
            raise UsageError(f"two query sets are named like {file}")
        judgements = _input(qrels[number % len(qrels)], "qrels") if qrels else None
        how: dict[str, Any] = {"query_format": "pisa" if is_pisa else "auto"} | reading
        query_sets[name] = QuerySet(name, path, judgements, None, names, judged_only=False, **how)
    return list(query_sets.values())


def _input(written: str, kind: Kind) -> Path | Published:
    return Published(written, kind) if is_published(written) else Path(written).absolute()


def _collection(
    written: str, query_sets: list[QuerySet], opening: dict[str, Any], filters: dict[str, Any]
) -> Collection:
    path = _input(written, "indexes")
    collection = Collection(written, query_sets, opening=opening, filters=filters)
    if isinstance(path, Published):
        collection.build = {"learned": path}
    elif (path / MANIFEST_FILE).is_file():
        collection.index = path
    elif basename := find_basename(path):
        collection.build = build_of_pisa(basename)
    else:
        raise UsageError(f"{written} is not an index, nor a PISA collection")
    return collection


class _Names:
    """A run keeps the name that it first got, and no other run takes that name.

    The first run of some queries, method and depth is named by those alone. The names of later
    ones add their index and options.
    """

    def __init__(self, shop: Workshop, study: Study, options: BatchOptions) -> None:
        self._shop = shop
        self._study = study
        self._options = options
        self._taken: dict[str, str] = shop.cache.find("names", "") or {}

    def of(self, query_set: QuerySet, trial: Trial) -> tuple[str, str]:
        """A run's name, and its tag."""
        setting = f"{trial.settings.method}.k{trial.settings.k}"
        paths = [Path(collection.name).absolute() for collection in self._study.collections]
        path = Path(trial.collection).absolute()
        is_distinct = [other.name for other in paths].count(path.name) == 1
        index = _harmless(path.name if is_distinct else trial.collection)
        flags = self._options.written + " library" * (self._study.engine == "library")
        details = [_harmless(flags)] if flags else []
        places = [os.path.relpath(str(one), self._shop.folder) for one in (path, query_set.path)]
        identity = key_of(places, setting, sorted(self._options.values.items()), self._study.engine)
        if identity not in self._taken:
            plain = f"{query_set.name}.{setting}"
            detailed = ".".join([plain, index, *details])
            names = [plain] * (len(paths) == 1) + [detailed]
            self._taken[identity] = next(filter(self._is_free, names), f"{detailed}.{identity[:8]}")
        return f"runs/{self._taken[identity]}", ".".join([index, setting, *details])

    def save(self) -> None:
        self._shop.cache.keep("names", "", self._taken)

    def _is_free(self, name: str) -> bool:
        file = self._shop.folder / "runs" / f"{name}.trec"
        return name not in self._taken.values() and not file.exists()


def _harmless(text: str) -> str:
    """As a part of a file's name or of a tag: `--model unicoil` gives `model_unicoil`."""
    plain = "_".join(re.findall(r"[\w.]+", text))
    if len(plain.encode()) > _LONGEST_PART:
        return f"{plain[: _LONGEST_PART // 5]}_{key_of(text)[:8]}"
    return plain


def _run_all(jobs: list[_BatchJob], passes: int, tell: Callable[[str], object]) -> None:
    waiting = [job for job in jobs if not job.is_done(passes)]
    # One query shows what only an index can, such as a weight that PISA's files cannot hold.
    for job in waiting:
        try:
            request = job.runner.request
            request.asking(dict([next(iter(request.queries.items()))])).run()
        except UsageError as error:
            if "PISA tools" not in str(error):
                raise
            raise UsageError(f"{error}. {_USE_LIBRARY}") from None
        job.release()
    for job in jobs:
        tell(f"{Path(job.name).name}: {'running' if job in waiting else 'already done'}")
        job.latency(passes)
        job.search()
        job.release()


def _table(jobs: list[_BatchJob], passes: int, options: BatchOptions, *, is_wide: bool) -> str:
    rows = []
    firsts: dict[tuple[QuerySet, int], _BatchJob] = {}
    for job in jobs:
        settings, latency = job.trial.settings, job.latency(passes)
        row = {"queries": job.query_set.name, "method": settings.method, "k": str(settings.k)}
        rows.append(row := row | {name: f"{latency[name]:.3f}" for name in _LATENCIES})
        if not is_wide:
            continue
        facts = job.inputs.index_facts(_VARIANT)
        first = firsts.setdefault((job.query_set, settings.k), job)
        ours, theirs = job.judged(first), first.judged(first)
        remark = (
            "(merged: not true BM25)" if facts["bm25_note"] and not settings.uses_learned else ""
        )
        row["index"] = as_cell(printable(job.trial.collection))
        row["options"] = as_cell(printable(f"{options.written} {remark}".strip()))
        row |= {"bytes": str(facts["index_bytes"]), "overlap": f"{ours.overlap.mean():.4f}"}
        row |= {name: f"{value:.4f}" for name, value in ours.totals.items()}
        for name in ours.totals:
            p_value = paired_p_value(ours.relevance[name], theirs.relevance[name])
            row[f"p({name})"] = "" if job is first else f"{p_value:.4g}"
    return "".join("\t".join(line) + "\n" for line in [rows[0], *(row.values() for row in rows)])
