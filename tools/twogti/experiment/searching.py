"""Searches and times one setting, with the library or with the PISA tools."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from twogti.errors import TwogtiError, UsageError
from twogti.exchange import pisa_tools
from twogti.experiment.inputs import Inputs
from twogti.experiment.plan import QuerySet, Setting, Study, Variant
from twogti.search.request import SearchRequest, make_request
from twogti.search.rerank import rerank
from twogti.search.results import Results
from twogti.search.settings import Settings
from twogti.search.timing import timed_pass
from twogti.sources.runs import Run

# For each query: seconds; and from a plain operator, plain_seconds and the counts of work.
Costs = dict[str, Any]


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
        with ExitStack() as stack:
            results = self._first(stack).run()
        return (self._second_stage(results) if self._setting.first_stage else results).run()

    def timed_pass(self, number: int) -> Costs:
        study, settings = self._study, self._settings
        has_twin = settings.algorithm == "auto" and settings.effort == 1
        tuned, plain = number < study.passes, has_twin and number < study.plain_passes
        if not (tuned or plain):
            return {}
        if not self._is_warm:
            self.run()
        costs: Costs = {}
        with ExitStack() as stack:
            request = self._first(stack)
            twin = request.step(replace(request.settings, algorithm="maxscore"))
            if tuned:
                costs["seconds"] = (done := timed_pass(request)).seconds
            if plain:
                done = timed_pass(twin)
            if plain or settings.algorithm != "auto":
                costs["plain_seconds"] = done.seconds
                costs |= done.work if request.backend is None else {}
            if plain and number == 0 and request.backend is None:
                _check_same(request.run(), twin.run(), settings)
            if self._setting.first_stage:
                more = self._second_stage(request.run()).seconds
                costs |= {name: costs[name] + more for name in costs if name.endswith("seconds")}
        return costs

    def _request(self, variant: Variant, settings: Settings) -> SearchRequest:
        searcher, query_set = self._inputs.searcher(variant), self._query_set
        request = make_request(searcher, remove_query=query_set.remove_query)
        return request._replace(queries=self._inputs.vectors(query_set, variant)).step(settings)

    def _first(self, stack: ExitStack) -> SearchRequest:
        request = self._request(self._variant, self._settings)
        if self._study.engine != "pisa":
            return request
        tools = pisa_tools.PisaTools(self._inputs.pisa_folder(self._variant))
        return stack.enter_context(tools).take(request)

    def _second_stage(self, first: Results) -> Results:
        return rerank(self._request(self._setting.variant, self._setting.search), first.run())


def check_engine(study: Study) -> None:
    """Refuses what the chosen engine cannot run."""
    if study.engine != "pisa":
        return
    pisa_tools.tools_directory()
    for collection in study.collections:
        for setting in collection.settings:
            search = _first_stage(setting.search) if setting.first_stage else setting.search
            try:
                pisa_tools.check_settings(search)
                if search.uses_bm25 and setting.variant.fill == "scaled-weight":
                    raise UsageError("PISA's files cannot hold the fill scaled-weight")
            except UsageError as error:
                raise TwogtiError(
                    f'{setting.label} on {collection.name} needs engine = "library": {error}'
                ) from None


def _first_stage(settings: Settings) -> Settings:
    return replace(settings, method="bm25", gamma=1.0, maxp=False, regroup=False)


def _check_same(tuned: Results, plain: Results, settings: Settings) -> None:
    """One row gives the times of both, which is fair only if their hits are the same."""
    first, second = tuned.rankings, plain.rankings
    if first.docids() != second.docids() or not np.array_equal(first.scores(), second.scores()):
        raise TwogtiError(
            f"the tuned engine and plain MaxScore give different hits for {settings}. This is a "
            'fault in twogti: please report it, and set algorithms = ["maxscore"] meanwhile'
        )
