"""`twogti.run_experiment`: a whole study, step by step."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from twogti.errors import TwogtiError
from twogti.experiment.cache import Cache, key_of
from twogti.experiment.config import read_study
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import versions
from twogti.experiment.measuring import Measurer
from twogti.experiment.plan import Study
from twogti.experiment.report import report_files, write_report
from twogti.experiment.results import Outcome, results_frame
from twogti.experiment.searching import check_engine
from twogti.files.output import locked
from twogti.files.source import StrPath
from twogti.files.terminal import printable


class _Progress:
    """A bar on a terminal; elsewhere, such as in a log, a line for each piece of work."""

    def __init__(self, total: int, shown: bool) -> None:
        self.subject = ""
        self._shown = shown
        self._done = 0
        self._total = total
        self._bar = None
        if shown and sys.stderr.isatty():
            self._bar = tqdm(total=total, leave=False, bar_format="{n}/{total} {bar:20} {desc}")

    def announce(self, work: str) -> None:
        text = printable(f"{self.subject}{work}")
        if self._bar is not None:
            self._bar.set_description_str(text)
        elif self._shown:
            print(f"[{self._done}/{self._total}] {text}", file=sys.stderr, flush=True)

    def advance(self) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def run_experiment(
    config: StrPath,
    output: StrPath,
    *,
    collections: Sequence[str] = (),
    progress: bool = False,
    text_encoding: str | None = None,
) -> pd.DataFrame:
    """Runs the study that the TOML file `config` describes, into the folder `output`.

    Work whose inputs are unchanged is not done again, so a stopped study resumes. `collections`
    restricts it to those of the given names. Returns the rows of results.csv.
    """
    only = [collections] if isinstance(collections, str) else collections
    study, folder = read_study(config, only, text_encoding), Path(output)
    check_engine(study)
    cache = Cache(folder / "cache")
    _check_output(folder, cache)
    total = sum(len(each.settings) * len(each.query_sets) for each in study.collections)
    meter = _Progress(total, progress)
    try:
        inputs = [
            Inputs(c, folder, cache, meter.announce, text_encoding) for c in study.collections
        ]
        for each in inputs:
            each.check()
        with locked(folder / "cache"):
            cache.create()
            outcomes = [o for each in inputs for o in _outcomes(study, each, folder, cache, meter)]
            results = results_frame(outcomes)
            meter.subject = ""

            def report() -> bool:
                meter.announce("writing the report")
                write_report(study, outcomes, folder)
                return True

            key = key_of(study.title, study.config, results.to_csv(), versions())
            cache.step("report", key, report, report_files(study, folder))
        if not cache.steps_done:
            meter.announce("everything is up to date")
    finally:
        meter.close()
    return results


def _check_output(folder: Path, cache: Cache) -> None:
    """A folder of the user's own may hold `figures` or `results.csv`, which would be replaced."""
    if folder.exists() and not folder.is_dir():
        raise TwogtiError(f"{folder}: this is a file; name a folder to write")
    ours = ("results.csv", "report.html", "tables.md", "tables.tex", "figures", "indexes")
    clashes = [name for name in ours if (folder / name).exists()]
    if clashes and not cache.exists():
        raise TwogtiError(
            f"{folder}: it holds {clashes[0]}, but no experiment's cache; name another folder"
        )


def _outcomes(
    study: Study, inputs: Inputs, folder: Path, cache: Cache, meter: _Progress
) -> list[Outcome]:
    collection = inputs.collection
    meter.subject = f"{collection.name}: "
    indexes = {variant: inputs.index_facts(variant) for variant in collection.variants}
    outcomes = []
    for query_set in collection.query_sets:
        queries = pd.DataFrame(inputs.query_facts(query_set)).set_index("qid")
        measurer = Measurer(study, inputs, query_set, folder, cache, meter.announce)
        measurements = {}
        for setting, measurement in measurer.measurements():
            measurements[setting] = measurement
            meter.advance()
        outcomes.append(Outcome(study, collection, query_set, queries, indexes, measurements))
    inputs.release()
    return outcomes
