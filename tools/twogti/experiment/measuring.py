"""Runs each setting and judges its run, unless that has been done already."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from twogti.evaluation.measures import (
    Judge,
    first_irrelevant_hits,
    overlaps,
    warn_of_unjudged_documents,
)
from twogti.experiment.cache import Cache, key_of
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import hardware, tools_digest, versions
from twogti.experiment.plan import QuerySet, Setting, Study, at_depth, file_name
from twogti.experiment.searching import Costs, Runner
from twogti.search.exclusion import warn_of_finding_themselves
from twogti.sources.run_writer import write_run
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

    def __init__(
        self,
        study: Study,
        inputs: Inputs,
        query_set: QuerySet,
        output: Path,
        cache: Cache,
        announce: Callable[[str], None],
    ) -> None:
        self._study = study
        self._inputs = inputs
        self._query_set = query_set
        self._output = output
        self._cache = cache
        self._announce = announce
        self._folder = Path("runs", inputs.folder, file_name(query_set.name))
        self._common_key = key_of(
            inputs.queries_key(query_set),
            query_set.remove_query,
            study.engine,
            tools_digest() if study.engine == "pisa" else None,
        )
        self._runs: dict[Setting, Run] = {}
        self._runners = {
            setting: Runner(study, inputs, query_set, setting)
            for setting in inputs.collection.settings
        }

    def measurements(self) -> Iterator[tuple[Setting, Measurement]]:
        """An exact search and the settings that are compared with it are measured together."""
        collection = self._inputs.collection
        for exact in dict.fromkeys(collection.exact.values()):
            others = [s for s in collection.settings if collection.exact[s] == exact and s != exact]
            judged = {}
            for setting in (exact, *others):
                judged[setting] = self._judged(setting, exact)
                # A deep run is large, so two are held at most.
                self._runs = {key: run for key, run in self._runs.items() if key == exact}
            self._runs.clear()
            for setting, passes in self._timed(list(judged)).items():
                yield setting, self._measurement(setting, judged[setting], passes)

    def _judged(self, setting: Setting, exact: Setting) -> dict[str, Any]:
        name, path, key = self._folder / setting.name, self._path(setting), self._key(setting)
        searched = self._cache.step(
            f"{name}.run", key, lambda: self._search(setting), [self._output / path]
        )
        judged: dict[str, Any] = self._cache.step(
            f"{name}.measures",
            key_of(key, self._key(exact), self._query_set.measures, versions()),
            lambda: self._judge(setting, exact, searched),
        )
        return judged | {"searched": searched}

    def _timed(self, rivals: list[Setting]) -> dict[Setting, list[Costs]]:
        """The settings take turns, pass by pass, so that a busy spell slows all of them alike.

        Times from another day or machine must not share a table. So they are kept only while the
        hardware and all the rivals stay the same.
        """
        count = max(self._study.passes, self._study.plain_passes)
        timing = (self._study.passes, self._study.plain_passes, hardware())
        key = key_of(sorted(map(self._key, rivals)), timing)
        passes: dict[Setting, list[Costs]] = {setting: [] for setting in rivals}
        for number in range(count):
            first = number * len(rivals) // count  # no setting is always the first
            for setting in rivals[first:] + rivals[:first]:
                name = f"{self._folder / setting.name}.pass{number + 1}"
                time = partial(self._time, setting, number)
                passes[setting].append(self._cache.step(name, key, time))
        return passes

    def _time(self, setting: Setting, number: int) -> Costs:
        self._begin("timing", setting, f", pass {number + 1}")
        costs = self._runners[setting].timed_pass(number)
        return {name: np.asarray(values).tolist() for name, values in costs.items()}

    def _measurement(
        self, setting: Setting, judged: dict[str, Any], passes: list[Costs]
    ) -> Measurement:
        names = dict.fromkeys(name for costs in passes for name in costs)
        by_pass = {name: [costs[name] for costs in passes if name in costs] for name in names}
        medians = {name: np.median(values, axis=0) for name, values in by_pass.items()}
        return Measurement(
            run=self._path(setting),
            costs=pd.DataFrame(medians, index=judged["searched"]),
            pass_seconds={n: list(map(sum, by_pass[n])) for n in names if n.endswith("seconds")},
            relevance=pd.DataFrame(judged["values"], index=judged["qid"]),
            overlap=pd.Series(judged["overlap"], index=judged["searched"]),
            totals=judged["totals"],
        )

    def _search(self, setting: Setting) -> list[str]:
        """Writes the run, and gives the queries' ids."""
        self._begin("searching", setting)
        run = self._runs[setting] = self._runners[setting].run()
        rankings = ((query_id, scores.items()) for query_id, scores in run.items())
        write_run(self._output / self._path(setting), rankings, setting.search.method)
        return list(run)

    def _begin(self, work: str, setting: Setting, detail: str = "") -> None:
        for variant in filter(None, (setting.variant, setting.first_stage)):
            self._inputs.searcher(variant)  # building it has an announcement of its own
        subject = f"{self._query_set.name}, k = {setting.search.k}, {setting.label}"
        self._announce(f"{work} {subject}{detail}")

    def _judge(self, setting: Setting, exact: Setting, query_ids: list[str]) -> dict[str, Any]:
        run, qrels = self._run(setting), self._inputs.topics(self._query_set).qrels
        if setting == exact:
            warn_of_unjudged_documents(self._inputs.collection.name, run, qrels)
            if self._query_set.remove_query is None:
                remedy = "set remove_query = true; if not, false"
                first_hits = first_irrelevant_hits(run, qrels)
                warn_of_finding_themselves(first_hits, self._inputs.collection.name, remedy)
        names = {name: at_depth(name, setting.search.k) for name in self._query_set.measures}
        judge = Judge(qrels, names.values())
        values = judge.per_query(run)
        totals = judge.aggregate(values)
        return {
            "qid": list(qrels),
            "values": {name: values[actual].tolist() for name, actual in names.items()},
            "totals": {name: totals[actual] for name, actual in names.items()},
            "overlap": overlaps(run, self._run(exact), query_ids),
        }

    def _run(self, setting: Setting) -> Run:
        if setting not in self._runs:
            self._runs[setting] = read_run(self._output / self._path(setting))
        return self._runs[setting]

    def _path(self, setting: Setting) -> Path:
        return self._folder / f"{setting.name}.trec{'.zst' * self._study.compress_runs}"

    def _key(self, setting: Setting) -> str:
        variants = filter(None, (setting.variant, setting.first_stage))
        return key_of(self._common_key, setting.search, list(map(self._inputs.index_key, variants)))
