"""Searches and times one setting, with the library or with the PISA tools."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from twogti.errors import TwogtiError, UsageError
from twogti.exchange import pisa_tools
from twogti.experiment.inputs import Inputs
from twogti.experiment.plan import QuerySet, Setting, Study
from twogti.search.exclusion import deepened, exclusions, without
from twogti.search.rerank import rerank
from twogti.search.results import Results
from twogti.search.settings import Settings
from twogti.sources.runs import Run

# For each query: seconds; and from a plain operator, plain_seconds and the counts of work.
Costs = dict[str, Any]


class _Pass(NamedTuple):
    run: Callable[[], Run]  # most passes are only timed, and need no hits in Python
    costs: Costs


class Runner:
    """One setting, on one query set."""

    def __init__(self, study: Study, inputs: Inputs, query_set: QuerySet, setting: Setting) -> None:
        self._study = study
        self._inputs = inputs
        self._query_set = query_set
        self._setting = setting
        self._variant = setting.first_stage or setting.variant
        self._settings = _first_stage(setting.search) if setting.first_stage else setting.search
        self._is_warm = False

    def run(self) -> Run:
        self._is_warm = True
        run = self._pass(tuned=False, plain=False).run()
        # Where passages become documents here, the search could not leave those out.
        for query_id, ids in self._excluded().items():
            for docid in ids:
                run.get(query_id, {}).pop(docid, None)
        return run

    def timed_pass(self, number: int) -> Costs:
        """A whole pass, so that no query finds its own lists in the processor's cache."""
        study, settings = self._study, self._settings
        has_twin = settings.algorithm == "auto" and settings.effort == 1
        tuned, plain = number < study.passes, has_twin and number < study.plain_passes
        if not (tuned or plain):
            return {}
        if not self._is_warm:
            self.run()
        costs = self._pass(tuned=tuned, plain=plain).costs
        if not tuned:
            costs.pop("seconds", None)
        elif settings.algorithm != "auto":
            costs["plain_seconds"] = costs["seconds"]
        return costs

    def _pass(self, *, tuned: bool, plain: bool) -> _Pass:
        """The flags say which times are needed: the setting's own, and its plain twin's."""
        is_pisa = self._study.engine == "pisa"
        first = self._with_pisa(tuned, plain) if is_pisa else self._with_library(plain)
        return first if self._setting.first_stage is None else self._second_stage(first)

    def _excluded(self) -> dict[str, list[str]]:
        queries = self._inputs.vectors(self._query_set, self._setting.variant)
        return exclusions(queries, self._query_set.remove_query)

    def _with_library(self, plain: bool) -> _Pass:
        searcher, settings = self._inputs.searcher(self._variant), self._settings
        vectors, excluded = self._inputs.vectors(self._query_set, self._variant), self._excluded()
        results = searcher.run(vectors, settings, excluded=excluded)
        costs: Costs = {"seconds": results.seconds}
        if settings.algorithm != "auto":
            costs |= results.work()
        elif plain:
            twin = searcher.run(vectors, replace(settings, algorithm="maxscore"), excluded=excluded)
            _check_same(results, twin, settings)
            costs |= {"plain_seconds": twin.seconds, **twin.work()}
        return _Pass(results.run, costs)

    def _with_pisa(self, tuned: bool, plain: bool) -> _Pass:
        inputs, settings, excluded = self._inputs, self._settings, self._excluded()
        vectors = inputs.vectors(self._query_set, self._variant)
        passages = deepened(replace(settings, regroup=False), excluded)

        def tools() -> pisa_tools.PisaTools:
            folder = inputs.pisa_folder(self._variant)
            return pisa_tools.PisaTools(inputs.searcher(self._variant), folder)

        def run() -> Run:
            with tools() as opened:
                found = opened.search(vectors, passages).items()
            kept = {
                key: dict(without(hits, excluded.get(key, ()), settings.k)) for key, hits in found
            }
            return _regrouped(kept, settings)

        costs: Costs = {}
        with tools() as opened:
            if tuned:
                costs["seconds"] = opened.times(vectors, passages, 1)
            if plain:
                twin = replace(passages, algorithm="maxscore")
                costs["plain_seconds"] = opened.times(vectors, twin, 1)
        return _Pass(run, costs)

    def _second_stage(self, first: _Pass) -> _Pass:
        search, variant = self._setting.search, self._setting.variant
        searcher = self._inputs.searcher(variant)
        vectors = self._inputs.vectors(self._query_set, variant)
        ranked = rerank(searcher, vectors, first.run(), Settings(gamma=search.gamma), threads=1)
        costs = {
            name: np.add(values, ranked.seconds) if name.endswith("seconds") else values
            for name, values in first.costs.items()
        }
        return _Pass(lambda: _regrouped(ranked.run(), search), costs)


def check_engine(study: Study) -> None:
    """Refuses what the chosen engine cannot run."""
    if study.engine != "pisa":
        return
    pisa_tools.tools_directory()
    for collection in study.collections:
        for setting in collection.settings:
            search = _first_stage(setting.search) if setting.first_stage else setting.search
            try:
                pisa_tools.check_settings(replace(search, regroup=False))
                if search.uses_bm25 and setting.variant.fill == "scaled-weight":
                    raise UsageError("PISA's files cannot hold the fill scaled-weight")
            except UsageError as error:
                raise TwogtiError(
                    f'{setting.label} on {collection.name} needs engine = "library": {error}'
                ) from None


def _first_stage(settings: Settings) -> Settings:
    return replace(settings, method="bm25", gamma=1.0, maxp=False, regroup=False)


def _regrouped(run: Run, settings: Settings) -> Run:
    """Under MaxP, each passage's document with its best score."""
    if not (settings.maxp or settings.regroup):
        return run
    documents: Run = {query_id: {} for query_id in run}
    for query_id, scores in run.items():
        for passage, score in scores.items():
            documents[query_id].setdefault(passage.rsplit(settings.maxp_separator, 1)[0], score)
    return documents


def _check_same(tuned: Results, plain: Results, settings: Settings) -> None:
    """One row gives the times of both, which is fair only if their hits are the same."""
    first, second = tuned.rankings, plain.rankings
    if first.docids() != second.docids() or not np.array_equal(first.scores(), second.scores()):
        raise TwogtiError(
            f"the tuned engine and plain MaxScore give different hits for {settings}. This is a "
            'fault in twogti: please report it, and set algorithms = ["maxscore"] meanwhile'
        )
