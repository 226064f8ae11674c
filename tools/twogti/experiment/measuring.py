"""Runs each trial and judges its run, unless that has been done already."""

from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from twogti.evaluation.measures import (
    Judge,
    first_irrelevant_hits,
    overlaps,
    warn_of_unjudged_documents,
)
from twogti.evaluation.topic_ids import as_spelled_in
from twogti.experiment.cache import key_of
from twogti.experiment.design import QuerySet, Study, Trial, at_depth, file_name
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import hardware, tools_digest, versions
from twogti.experiment.searching import Costs, Runner
from twogti.search.exclusion import warn_of_finding_themselves
from twogti.search.timing import in_turns, medians
from twogti.sources.run_writer import run_writer
from twogti.sources.runs import Run, read_run
from twogti.sources.trec_ids import spelled_as


class Judged(NamedTuple):
    relevance: pd.DataFrame  # a row for each judged query, and a column for each measure
    totals: dict[str, float]  # of `relevance`
    overlap: pd.Series


class Measurement(NamedTuple):
    run: Path  # from the output folder
    costs: pd.DataFrame  # a row for each query, with its medians over the passes: see `Costs`
    pass_seconds: dict[str, list[float]]  # for each kind of time, each pass's total
    judged: Judged


class Job:
    """One trial on one query set. Each of its steps is done once, and then kept.

    `name` is its run's path from the output folder, without a suffix.
    """

    remedy_for_self_matches = "set remove_query = true; if not, false"

    def __init__(
        self,
        study: Study,
        inputs: Inputs,
        query_set: QuerySet,
        trial: Trial,
        name: str | None = None,
        tag: str | None = None,
    ) -> None:
        self.inputs = inputs
        self.query_set = query_set
        self.trial = trial
        self.name = name or f"runs/{inputs.folder}/{file_name(query_set.name)}/{trial.name}"
        self.run_path = Path(f"{self.name}.trec{'.zst' * study.compress_runs}")
        self.runner = Runner(study, inputs, query_set, trial)
        self._study = study
        self._tag = tag or trial.name
        self._shop = inputs.shop

    @cached_property
    def key(self) -> str:
        """Stands for all that decides the run."""
        indexes = list(map(self.inputs.search_key, self.trial.variants))
        tools = tools_digest() if self._study.engine == "pisa" else None
        queries = self.inputs.queries_key(self.query_set)
        return key_of(queries, indexes, tools, self.trial.settings, self._tag)

    def is_searched(self) -> bool:
        return self._shop.cache.find(f"{self.name}.run", self.key, [self._file]) is not None

    def search(self) -> list[str]:
        """Sees that the run is written, and gives the queries' ids."""
        ids: list[str] = self._shop.cache.step(
            f"{self.name}.run", self.key, self._write_run, [self._file]
        )
        return ids

    def judged(self, exact: "Job") -> Judged:
        """`exact` has the hits that the overlap is with."""
        exact.search()
        query_ids, qrels = self.search(), self.inputs.topics(self.query_set).qrels
        key = key_of(self.key, exact.key, qrels, self.query_set.measures, versions())
        make = partial(self._judge, exact, query_ids)
        kept = self._shop.cache.step(f"{self.name}.measures", key, make)
        relevance = pd.DataFrame(kept["values"], index=list(qrels))
        return Judged(relevance, kept["totals"], pd.Series(kept["overlap"], index=query_ids))

    def timed_pass(self, number: int, key: str) -> Costs:
        def make() -> Costs:
            self._begin("timing", f", pass {number + 1}")
            return self.runner.timed_pass(number)

        costs: Costs = self._shop.cache.step(f"{self.name}.pass{number + 1}", key, make)
        return costs

    @property
    def _file(self) -> Path:
        return self._shop.folder / self.run_path

    @cached_property
    def kept_run(self) -> Run:
        """For a job that many are compared with."""
        return read_run(self._file)

    def _write_run(self) -> list[str]:
        self._begin("searching")
        with run_writer(self._file, self._tag) as writer:
            for results in self.runner.run():
                writer.add_native(results.query_ids, results.rankings)
        return list(self.runner.request.queries)

    def _begin(self, work: str, detail: str = "") -> None:
        trial = self.trial
        for variant in trial.variants:
            self.inputs.index(variant)  # building it has an announcement of its own
        subject = f"{self.query_set.name}, k = {trial.settings.k}, {trial.label}"
        self.inputs.announce(f"{work} {subject}{detail}")

    def _judge(self, exact: "Job", query_ids: list[str]) -> dict[str, Any]:
        run = self.kept_run if self is exact else read_run(self._file)
        qrels = as_spelled_in(run, self.inputs.topics(self.query_set).qrels)
        if self is exact:
            name = self.trial.collection
            warn_of_unjudged_documents(name, run, qrels)
            if self.query_set.remove_query is None:
                first_hits = first_irrelevant_hits(run, qrels)
                warn_of_finding_themselves(first_hits, name, self.remedy_for_self_matches)
        names = {name: at_depth(name, self.trial.settings.k) for name in self.query_set.measures}
        judge = Judge(qrels, names.values())
        values = judge.per_query(run)
        totals = judge.aggregate(values)
        return {
            "values": {name: values[actual].tolist() for name, actual in names.items()},
            "totals": {name: totals[actual] for name, actual in names.items()},
            "overlap": overlaps(
                run, exact.kept_run, spelled_as(exact.kept_run, dict.fromkeys(query_ids))
            ),
        }


def measure(study: Study, jobs: Mapping[Trial, Job]) -> dict[Trial, Measurement]:
    """The trials that are compared with one exact search are timed together."""
    exact = {trial: job.inputs.collection.exact[trial] for trial, job in jobs.items()}
    measured = {}
    for reference in dict.fromkeys(exact.values()):
        trials = dict.fromkeys([reference, *jobs])
        rivals = [jobs[trial] for trial in trials if exact[trial] == reference]
        judged = [job.judged(jobs[reference]) for job in rivals]
        for job, found, passes in zip(rivals, judged, _timed(study, rivals), strict=True):
            names = dict.fromkeys(name for costs in passes for name in costs)
            by_pass = {name: [costs[name] for costs in passes if name in costs] for name in names}
            typical = {name: medians(values) for name, values in by_pass.items()}
            totals = {name: [*map(sum, by_pass[name])] for name in names if "seconds" in name}
            costs = pd.DataFrame(typical, index=found.overlap.index)
            measured[job.trial] = Measurement(job.run_path, costs, totals, found)
            job.inputs.shop.advance()
    return measured


def _timed(study: Study, rivals: list[Job]) -> list[list[Costs]]:
    """Times from another day or machine must not share a table.

    So they are kept only while the hardware and all the rivals stay the same.
    """
    passes = (study.passes, study.plain_passes)
    tools = tools_digest() if study.plain_engine == "pisa" else None
    key = key_of(sorted(job.key for job in rivals), passes, tools, hardware())
    return in_turns(rivals, max(passes), lambda job, number: job.timed_pass(number, key))
