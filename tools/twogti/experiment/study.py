"""`twogti.run_experiment`: a whole study, step by step."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from twogti.errors import TwogtiError
from twogti.experiment.cache import key_of
from twogti.experiment.config import read_study
from twogti.experiment.design import Study
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import versions
from twogti.experiment.measuring import Measurer
from twogti.experiment.report import report_files, write_report
from twogti.experiment.results import Outcome, results_frame
from twogti.experiment.searching import check_engine
from twogti.experiment.workshop import Workshop
from twogti.files.source import StrPath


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
    study = read_study(config, only, text_encoding)
    check_engine(study)
    steps = sum(len(each.trials) * len(each.query_sets) for each in study.collections)
    shop = Workshop(Path(output), steps if progress else None)
    _check_output(shop)
    inputs = [Inputs(collection, shop, text_encoding) for collection in study.collections]
    for each in inputs:
        each.check()
    with shop.in_use():
        outcomes = [outcome for each in inputs for outcome in _outcomes(study, each, shop)]
        results = results_frame(outcomes)

        def report() -> bool:
            shop.announce("writing the report")
            write_report(study, outcomes, shop.folder)
            return True

        key = key_of(study.title, study.config, results.to_csv(), versions())
        shop.cache.step("report", key, report, report_files(study, shop.folder))
        if not shop.cache.steps_done:
            shop.announce("everything is up to date")
    return results


def _check_output(shop: Workshop) -> None:
    """A folder of the user's own may hold `figures` or `results.csv`, which would be replaced."""
    ours = ("results.csv", "report.html", "tables.md", "tables.tex", "figures", "indexes")
    clashes = [name for name in ours if (shop.folder / name).exists()]
    if clashes and not shop.cache.exists():
        raise TwogtiError(
            f"{shop.folder}: it holds {clashes[0]}, but no experiment's cache; name another folder"
        )


def _outcomes(study: Study, inputs: Inputs, shop: Workshop) -> Iterator[Outcome]:
    collection = inputs.collection
    indexes = {variant: inputs.index_facts(variant) for variant in collection.variants}
    for query_set in collection.query_sets:
        queries = pd.DataFrame(inputs.query_facts(query_set)).set_index("qid")
        measurements = Measurer(study, inputs, query_set, shop).measurements()
        yield Outcome(study, collection, query_set, queries, indexes, measurements)
    inputs.release()
