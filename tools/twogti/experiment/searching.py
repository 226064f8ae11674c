"""Searches and times one trial, with the library or with the PISA tools."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from twogti.errors import TwogtiError, UsageError
from twogti.exchange import pisa_tools
from twogti.experiment.design import QuerySet, Study, Trial
from twogti.experiment.inputs import Inputs
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.search.scoring import ranked
from twogti.search.settings import Settings
from twogti.search.timing import Pass, timed_pass

# For each query: seconds; and from a plain operator, plain_seconds and the counts of work.
Costs = dict[str, list[float]]


class Runner:
    """One trial, on one query set."""

    def __init__(self, study: Study, inputs: Inputs, query_set: QuerySet, trial: Trial) -> None:
        self._study = study
        self._trial = trial
        self._shop = inputs.shop
        self._request_for = partial(inputs.request, query_set)
        self._is_warm = False

    @cached_property
    def request(self) -> SearchRequest:
        """Of two stages, the first."""
        request = self._request_for(self._trial.variants[0], _first_stage(self._trial))
        return self._shop.tools.take(request) if self._study.engine == "pisa" else request

    def release(self) -> None:
        """Lets go of the index."""
        vars(self).pop("request", None)

    def run(self) -> Iterator[Results]:
        for results in self.request.run_in_parts():
            yield self._second_stage(results) if self._trial.first_stage else results
        self._is_warm = True

    def timed_pass(self, number: int) -> Costs:
        request, settings = self.request, self.request.settings
        has_twin = settings.algorithm == "auto" and settings.effort == 1
        tuned, plain = number < self._study.passes, has_twin and number < self._study.plain_passes
        if not (tuned or plain):
            return {}
        second_stage: Any = 0
        if self._trial.first_stage or not self._is_warm:
            seconds = [results.seconds for results in self.run()]
            second_stage = np.concatenate(seconds) if self._trial.first_stage else 0
        passes = {"seconds": timed_pass(request)} if tuned else {}
        work: dict[str, Any] = {}
        if plain or settings.algorithm != "auto":
            passes["plain_seconds"], work = self._plain_pass(number, passes.get("seconds"))
        costs = {name: done.seconds + second_stage for name, done in passes.items()}
        return {name: values.tolist() for name, values in {**costs, **work}.items()}

    def _plain_pass(self, number: int, own: Pass | None) -> tuple[Pass, dict[str, Any]]:
        """The textbook algorithm's times, and its work, which only the library counts."""
        request, in_library = self.request, self.request.backend is None
        if self._trial.is_tuned:
            request, own = request.step(replace(request.settings, algorithm="maxscore")), None
        by_tools = in_library and has_plain_times_by_tools(self._study, self._trial)
        if own is None and (number == 0 or not by_tools):
            own = timed_pass(request, self._check_same if in_library and number == 0 else None)
        work = own.work if own and in_library else {}
        if own is None or by_tools:
            own = timed_pass(self._shop.tools_for_times.take(request) if by_tools else request)
        return own, work

    @cached_property
    def _second_request(self) -> SearchRequest:
        return self._request_for(self._trial.variant, self._trial.settings)

    def _second_stage(self, first: Results) -> Results:
        lists = [[hit.docid for hit in hits] for _, hits in first.items()]
        return ranked(_for_queries_of(first, self._second_request), lists)

    def _check_same(self, plain: Results) -> None:
        """One row gives the times of both, which is fair only if their hits are the same."""
        ours, theirs = _for_queries_of(plain, self.request).run().rankings, plain.rankings
        if ours.docids() != theirs.docids() or not np.array_equal(ours.scores(), theirs.scores()):
            raise TwogtiError(
                "the tuned engine and plain MaxScore give different hits for "
                f"{self.request.settings}. This is a fault in twogti: please report it, and set "
                'algorithms = ["maxscore"] meanwhile'
            )


def check_engine(study: Study) -> None:
    """Refuses what the chosen engine cannot run."""
    if study.plain_engine == "pisa":
        pisa_tools.tools_directory()
    if study.engine != "pisa":
        return
    for collection in study.collections:
        for trial in collection.trials:
            if obstacle := _obstacle_for_tools(trial):
                raise TwogtiError(
                    f'{trial.label} on {collection.name} needs engine = "library": {obstacle}'
                )


def has_plain_times_by_tools(study: Study, trial: Trial) -> bool:
    return study.plain_engine == "pisa" and not _obstacle_for_tools(trial)


def _obstacle_for_tools(trial: Trial) -> str | None:
    """Why the PISA tools cannot run a trial. None if they can."""
    try:
        pisa_tools.check_settings(settings := _first_stage(trial))
    except UsageError as error:
        return str(error)
    if settings.uses_bm25 and trial.variants[0].fill == "scaled-weight":
        return "PISA's files cannot hold the fill scaled-weight"
    return None


def _first_stage(trial: Trial) -> Settings:
    if trial.first_stage is None:
        return trial.settings
    return replace(trial.settings, method="bm25", gamma=1.0, maxp=False, regroup=False, prune=None)


def _for_queries_of(results: Results, request: SearchRequest) -> SearchRequest:
    return request.asking({key: request.queries[key] for key in results.query_ids})
