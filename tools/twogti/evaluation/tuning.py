"""`twogti.tune`: the fastest setting within a stated loss, checked on held-out queries."""

import numbers
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twogti.errors import TwogtiError, UsageError, check_name, warn
from twogti.evaluation.measures import Judge, overlaps, parse_measure, warn_of_shallow_run
from twogti.evaluation.statistics import ratio_interval
from twogti.evaluation.topic_ids import judgements_for
from twogti.files.source import StrPath
from twogti.index import Index, request_for
from twogti.search.queries import Queries
from twogti.search.request import SearchRequest
from twogti.search.settings import Settings, resolve, write_preset
from twogti.search.timing import in_turns, medians, timed_pass
from twogti.sources.pairs import Pairs
from twogti.sources.qrels import Qrels, read_qrels

FAMILIES = ("any", "guided", "approximate")

_FEWEST_QUERIES = 10
_MOST_QUERIES = 2000
_BETAS = (0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
_FACTORS = (1.05, 1.1, 1.2, 1.3, 1.5)
_EFFORT_HALVINGS = 7
# The fastest of many settings is often a lucky one, so each must pass with a margin: the upper end
# of this two-sided interval is a bound at 90%.
_CHOICE_CONFIDENCE = 0.8
_FINALISTS = 5
_PASSES = 5
_LEAST_SPEEDUP = 1.05  # below this, noise could account for it


@dataclass(frozen=True)
class Tuning:
    """The chosen setting, and how it did on the queries that took no part in the choice.

    `options` are keywords for `Index.search`. `loss` is relative to exact search, and negative for
    a gain. Intervals are at 95%.
    """

    options: dict[str, Any]
    exact_is_fastest: bool
    measure: str
    allowed_loss: float
    value: float
    exact_value: float
    loss: float
    loss_interval: tuple[float, float]
    mean_ms: float
    exact_mean_ms: float
    speedup: float
    speedup_interval: tuple[float, float]
    settings_tried: int
    tuning_queries: int
    held_out_queries: int

    def __str__(self) -> str:
        limit = f"within {100 * self.allowed_loss:g}% of {self.measure}"
        setting = " ".join(
            f"{'-' if name == 'k' else '--'}{name}{'' if value is True else f' {value}'}"
            for name, value in self.options.items()
        )
        verdict = "Exact search is the fastest" if self.exact_is_fastest else "The fastest setting"
        lines = [
            f"Tried {self.settings_tried} settings on {self.tuning_queries:,} queries.",
            f"{verdict} {limit}.",
            f"Chosen: {setting}",
            f"On {self.held_out_queries:,} held-out queries, with 95% confidence intervals:",
            f"  {self.measure}: {self.value:.4f}, against {self.exact_value:.4f} for exact search",
            "  loss: {:.2%} ({:.2%} to {:.2%})".format(self.loss, *self.loss_interval),
            f"  mean latency: {self.mean_ms:.3g} ms, against {self.exact_mean_ms:.3g} ms",
            "  speed-up: {:.2f} ({:.2f} to {:.2f})".format(self.speedup, *self.speedup_interval),
        ]
        if not self.exact_is_fastest:
            lines[1:3] = [f"{verdict} {limit}: {setting}"]
        return "\n".join(lines)


class _Trials:
    """Relevance and time of settings on one part of the queries."""

    def __init__(self, exact: SearchRequest, qrels: Qrels, measure: str) -> None:
        self.exact = exact
        self.exact_run = exact.run().run()
        judged = {key: qrels[key] for key in exact.queries if qrels}
        self._judge = Judge(judged, [measure]) if qrels else None
        self.values: dict[Settings, NDArray[np.float64]] = {}
        self.rough_seconds: dict[Settings, float] = {}
        self.exact_values = self.measure(exact.settings)

    def measure(self, settings: Settings) -> NDArray[np.float64]:
        if settings not in self.values:
            results = self.exact.step(settings).run()
            if self._judge is None:
                values = np.array(overlaps(results.run(), self.exact_run, self.exact.queries))
            else:
                values = self._judge.per_query(results.run()).to_numpy()[:, 0]
            self.values[settings], self.rough_seconds[settings] = values, results.seconds.sum()
        return self.values[settings]

    def loss(self, settings: Settings, confidence: float) -> tuple[float, float, float]:
        lost = self.exact_values - self.measure(settings)
        return ratio_interval(lost, self.exact_values, confidence)

    def is_within(self, settings: Settings, allowed: float) -> bool:
        return self.loss(settings, _CHOICE_CONFIDENCE)[2] <= allowed

    def seconds(self, rivals: list[Settings]) -> dict[Settings, NDArray[np.float64]]:
        """Each query's time."""
        requests = [self.exact.step(settings) for settings in dict.fromkeys(rivals)]
        passes = in_turns(requests, _PASSES, lambda request, _: timed_pass(request).seconds)
        return {r.settings: medians(times) for r, times in zip(requests, passes, strict=True)}


def tune(
    index: Index | StrPath,
    queries: Queries,
    qrels: Pairs | None = None,
    *,
    k: int = 10,
    measure: str | None = None,
    loss: float | None = None,
    recall: float | None = None,
    method: str = "any",
    model: str | None = None,
    maxp: bool = False,
    maxp_separator: str | None = None,
    output: StrPath | None = None,
    seed: int = 0,
    query_format: str = "auto",
    text_encoding: str | None = None,
) -> Tuning:
    """Finds the fastest setting that loses at most `loss` (by default 0.01) against exact search.

    With `qrels` the loss is a share of `measure` (by default nDCG@10). Without, it is the share of
    the exact top k that is missed, and `recall` may stand for 1 - `loss`. `method` limits the
    choice to "guided" settings, or to the effort of "approximate". Half of the queries, drawn by
    `seed`, make the choice, and the others measure it. `output` receives a preset for `search`.
    """
    allowed = _allowed_loss(loss, recall, qrels)
    check_name("method", method, FAMILIES)
    if qrels is None and measure is not None:
        raise UsageError("a measure needs judgements: give --qrels")
    measure = f"overlap with the exact top {k}" if qrels is None else measure or "nDCG@10"
    if qrels is not None:
        parse_measure(measure)
    index = index if isinstance(index, Index) else Index(index)
    judgements = {} if qrels is None else read_qrels(qrels, text_encoding=text_encoding)
    request = request_for(
        index,
        *(queries, k),
        model=model,
        maxp=maxp or None,
        maxp_separator=maxp_separator,
        query_format=query_format,
        text_encoding=text_encoding,
        threads=1,
    )
    exact = request.settings
    judgements = judgements_for("the queries", request.queries, judgements)
    first, second = _halves(request, judgements, seed)

    choosing, held_out = _Trials(first, judgements, measure), _Trials(second, judgements, measure)
    if not (choosing.exact_values.any() and held_out.exact_values.any()):
        raise TwogtiError(
            f"exact search has a {measure} of 0; do the judgements' document ids match?"
        )
    if judgements:
        warn_of_shallow_run("each run", choosing.exact_run, judgements, [measure])
    candidates = _candidates(choosing, method, model, allowed)
    passed = [settings for settings in candidates if choosing.is_within(settings, allowed)]
    finalists = sorted(passed, key=choosing.rough_seconds.__getitem__)[:_FINALISTS]
    times = {key: value.sum() for key, value in choosing.seconds([exact, *finalists]).items()}
    fastest = min(finalists, key=times.__getitem__, default=exact)
    exact_is_fastest = bool(times[exact] < _LEAST_SPEEDUP * times[fastest])
    # Whoever asks for the approximate method gets its effort, and is told if that gains nothing.
    chosen = exact if exact_is_fastest and method != "approximate" else fastest

    lost, *loss_interval = held_out.loss(chosen, 0.95)
    seconds = held_out.seconds([exact, chosen])
    speedup, *speedup_interval = ratio_interval(seconds[exact], seconds[chosen], 0.95)
    tuning = Tuning(
        options=chosen.as_options(*("alpha", "beta", "gamma") * (chosen.method == "fast")),
        exact_is_fastest=exact_is_fastest,
        measure=measure,
        allowed_loss=allowed,
        value=float(held_out.measure(chosen).mean()),
        exact_value=float(held_out.exact_values.mean()),
        loss=lost,
        loss_interval=(loss_interval[0], loss_interval[1]),
        mean_ms=1000 * float(seconds[chosen].mean()),
        exact_mean_ms=1000 * float(seconds[exact].mean()),
        speedup=speedup,
        speedup_interval=(speedup_interval[0], speedup_interval[1]),
        settings_tried=len(choosing.values),
        tuning_queries=len(first.queries),
        held_out_queries=len(second.queries),
    )
    if lost > allowed:
        warn(
            f"the chosen setting loses {lost:.2%} on the {tuning.held_out_queries:,} held-out "
            f"queries, more than the {allowed:.2%} allowed; give more queries, or allow less"
        )
    if output is not None:
        write_preset(output, chosen, str(tuning))
    return tuning


def _allowed_loss(loss: float | None, recall: float | None, qrels: object) -> float:
    if recall is not None:
        if loss is not None or qrels is not None:
            raise UsageError(
                "a wanted recall is of the exact top k: give no loss or judgements too"
            )
        if not (isinstance(recall, numbers.Real) and 0 < recall <= 1):
            raise UsageError(f"recall must be above 0 and at most 1, such as 0.95, not {recall}")
        return round(1 - recall, 12)
    if loss is not None and not (isinstance(loss, numbers.Real) and 0 <= loss < 1):
        raise UsageError(f"loss must be from 0 to below 1, such as 0.01 for 1%, not {loss}")
    return 0.01 if loss is None else float(loss)


def _halves(request: SearchRequest, qrels: Qrels, seed: int) -> list[SearchRequest]:
    vectors = request.queries
    ids = [key for key in vectors if key in qrels or not qrels]
    if len(ids) < _FEWEST_QUERIES:
        raise TwogtiError(
            f"tuning needs at least {_FEWEST_QUERIES} {'judged ' * bool(qrels)}queries, and a few "
            f"hundred to be reliable; there are {len(ids)}"
        )
    ids = random.Random(seed).sample(sorted(ids), min(len(ids), _MOST_QUERIES))
    return [request.asking({key: vectors[key] for key in ids[start::2]}) for start in (0, 1)]


def _candidates(
    trials: _Trials, family: str, model: str | None, allowed: float
) -> Iterator[Settings]:
    searcher, exact = trials.exact.searcher, trials.exact.settings
    manifest = searcher.manifest
    is_two_sided = manifest.has_learned and manifest.has_bm25
    if family == "guided" and not is_two_sided:
        raise UsageError(f"{searcher.path} has one side only, so no guided method can be tuned")
    if family == "approximate" and manifest.encoding != "tiled":
        raise UsageError(
            f"the approximate method needs the encoding 'tiled'; {searcher.path} lacks it"
        )
    if family != "approximate" and is_two_sided:
        gammas = (0.0, resolve(exact.k, "fast", model=model).gamma)
        for alpha, beta, gamma in product((1.0, 0.5), _BETAS, gammas):
            yield replace(exact, method="fast", alpha=alpha, beta=beta, gamma=gamma)
    if family == "any":
        yield from (replace(exact, factor=factor) for factor in _FACTORS)
    if family != "guided" and manifest.encoding == "tiled":
        yield _least_effort(trials, replace(exact, method="approximate"), allowed)


def _least_effort(trials: _Trials, settings: Settings, allowed: float) -> Settings:
    """Bisects, since less effort loses more. Full effort is exact, so it always passes."""
    low, high = 0.0, 1.0
    for _ in range(_EFFORT_HALVINGS):
        middle = round((low + high) / 2, 3)
        if trials.is_within(replace(settings, effort=middle), allowed):
            high = middle
        else:
            low = middle
    return replace(settings, effort=high)
