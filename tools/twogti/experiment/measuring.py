"""Runs each trial and judges its run, unless that has been done already."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from twogti.evaluation.measures import (
    Judge,
    first_irrelevant_hits,
    overlaps,
    warn_of_unjudged_documents,
)
from twogti.experiment.cache import key_of
from twogti.experiment.design import QuerySet, Study, Trial, at_depth, file_name
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import hardware, tools_digest, versions
from twogti.experiment.searching import Costs, Runner
from twogti.experiment.workshop import Workshop
from twogti.search.exclusion import warn_of_finding_themselves
from twogti.search.timing import in_turns, medians
from twogti.sources.run_writer import run_writer
from twogti.sources.runs import Run, read_run


class Measurement(NamedTuple):
    run: Path  # from the output folder
    costs: pd.DataFrame  # a row for each query, with its medians over the passes: see `Costs`
    pass_seconds: dict[str, list[float]]  # for each kind of time, each pass's total
    relevance: pd.DataFrame  # a row for each judged query, and a column for each measure
    overlap: pd.Series
    totals: dict[str, float]  # of `relevance`


class Measurer:
    """For one query set of one collection."""

    def __init__(self, study: Study, inputs: Inputs, query_set: QuerySet, shop: Workshop) -> None:
        self._study = study
        self._inputs = inputs
        self._query_set = query_set
        self._shop = shop
        self._cache = shop.cache
        self._folder = Path("runs", inputs.folder, file_name(query_set.name))
        self._common_key = key_of(
            inputs.queries_key(query_set),
            query_set.remove_query,
            study.engine,
            tools_digest() if study.engine == "pisa" else None,
        )
        self._runners = {
            trial: Runner(study, inputs, query_set, trial) for trial in inputs.collection.trials
        }
        self._exact_run = lru_cache(maxsize=1)(self._run)

    def measurements(self) -> dict[Trial, Measurement]:
        """An exact search and the trials that are compared with it are measured together."""
        collection, measured = self._inputs.collection, {}
        for exact in dict.fromkeys(collection.exact.values()):
            others = [t for t in collection.trials if collection.exact[t] == exact and t != exact]
            judged = {trial: self._judged(trial, exact) for trial in (exact, *others)}
            for trial, passes in zip(judged, self._timed(list(judged)), strict=True):
                measured[trial] = self._measurement(trial, judged[trial], passes)
                self._shop.advance()
        return measured

    def _judged(self, trial: Trial, exact: Trial) -> dict[str, Any]:
        name, path, key = self._folder / trial.name, self._path(trial), self._key(trial)
        searched = self._cache.step(
            f"{name}.run", key, lambda: self._search(trial), [self._shop.folder / path]
        )
        judged: dict[str, Any] = self._cache.step(
            f"{name}.measures",
            key_of(key, self._key(exact), self._query_set.measures, versions()),
            lambda: self._judge(trial, exact, searched),
        )
        return judged | {"searched": searched}

    def _timed(self, rivals: list[Trial]) -> list[list[Costs]]:
        """Times from another day or machine must not share a table.

        So they are kept only while the hardware and all the rivals stay the same.
        """
        passes = (self._study.passes, self._study.plain_passes)
        key = key_of(sorted(map(self._key, rivals)), passes, hardware())

        def kept_pass(trial: Trial, number: int) -> Any:
            name = f"{self._folder / trial.name}.pass{number + 1}"
            return self._cache.step(name, key, partial(self._time, trial, number))

        return in_turns(rivals, max(passes), kept_pass)

    def _time(self, trial: Trial, number: int) -> Costs:
        self._begin("timing", trial, f", pass {number + 1}")
        return self._runners[trial].timed_pass(number)

    def _measurement(
        self, trial: Trial, judged: dict[str, Any], passes: list[Costs]
    ) -> Measurement:
        names = dict.fromkeys(name for costs in passes for name in costs)
        by_pass = {name: [costs[name] for costs in passes if name in costs] for name in names}
        typical = {name: medians(values) for name, values in by_pass.items()}
        return Measurement(
            run=self._path(trial),
            costs=pd.DataFrame(typical, index=judged["searched"]),
            pass_seconds={n: list(map(sum, by_pass[n])) for n in names if n.endswith("seconds")},
            relevance=pd.DataFrame(judged["values"], index=judged["qid"]),
            overlap=pd.Series(judged["overlap"], index=judged["searched"]),
            totals=judged["totals"],
        )

    def _search(self, trial: Trial) -> list[str]:
        """Writes the run, and gives the queries' ids."""
        self._begin("searching", trial)
        runner = self._runners[trial]
        with run_writer(self._shop.folder / self._path(trial), trial.settings.method) as writer:
            for results in runner.run():
                writer.add_native(results.query_ids, results.rankings)
        return list(runner.request.queries)

    def _begin(self, work: str, trial: Trial, detail: str = "") -> None:
        for variant in trial.variants:
            self._inputs.index(variant)  # building it has an announcement of its own
        subject = f"{self._query_set.name}, k = {trial.settings.k}, {trial.label}"
        self._inputs.announce(f"{work} {subject}{detail}")

    def _judge(self, trial: Trial, exact: Trial, query_ids: list[str]) -> dict[str, Any]:
        exact_run, qrels = self._exact_run(exact), self._inputs.topics(self._query_set).qrels
        run = exact_run if trial == exact else self._run(trial)
        if trial == exact:
            warn_of_unjudged_documents(self._inputs.collection.name, run, qrels)
            if self._query_set.remove_query is None:
                remedy = "set remove_query = true; if not, false"
                first_hits = first_irrelevant_hits(run, qrels)
                warn_of_finding_themselves(first_hits, self._inputs.collection.name, remedy)
        names = {name: at_depth(name, trial.settings.k) for name in self._query_set.measures}
        judge = Judge(qrels, names.values())
        values = judge.per_query(run)
        totals = judge.aggregate(values)
        return {
            "qid": list(qrels),
            "values": {name: values[actual].tolist() for name, actual in names.items()},
            "totals": {name: totals[actual] for name, actual in names.items()},
            "overlap": overlaps(run, exact_run, query_ids),
        }

    def _run(self, trial: Trial) -> Run:
        return read_run(self._shop.folder / self._path(trial))

    def _path(self, trial: Trial) -> Path:
        return self._folder / f"{trial.name}.trec{'.zst' * self._study.compress_runs}"

    def _key(self, trial: Trial) -> str:
        indexes = list(map(self._inputs.search_key, trial.variants))
        return key_of(self._common_key, trial.settings, indexes)
