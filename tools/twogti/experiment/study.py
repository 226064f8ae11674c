"""`twogti.run_experiment`: a whole study, step by step."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from twogti.errors import InputError, TwogtiError
from twogti.experiment.cache import key_of
from twogti.experiment.config import read_study
from twogti.experiment.design import QuerySet, Study
from twogti.experiment.inputs import Inputs
from twogti.experiment.machine import versions
from twogti.experiment.measuring import Job, measure
from twogti.experiment.needs import check_needs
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
    if (needs := check_needs(study, Path(output))) and progress:
        print(needs, file=sys.stderr, flush=True)
    steps = sum(len(each.trials) * len(each.query_sets) for each in study.collections)
    shop = Workshop(Path(output), steps if progress else None)
    _check_output(shop)
    inputs = {each: Inputs(each, shop, text_encoding) for each in study.collections}
    for each in inputs.values():
        each.check()
    with shop.in_use():
        families = [[inputs[each] for each in family] for family in study.families]
        for family in families:
            _check_same_queries(family)
        outcomes = [outcome for family in families for outcome in _outcomes(study, family)]
        checksums = [(c.name, *row) for c, each in inputs.items() for row in each.checksums()]
        results = results_frame(outcomes)

        def report() -> bool:
            shop.announce("writing the report")
            write_report(study, outcomes, checksums, shop.folder)
            return True

        key = key_of(study.title, study.config, results.to_csv(), checksums, versions())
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


def _by_query_set(family: list[Inputs]) -> Iterator[dict[Inputs, QuerySet]]:
    """For each name of a query set, the collections that have one."""
    pairs = [(inputs, one) for inputs in family for one in inputs.collection.query_sets]
    for name in dict.fromkeys(one.name for _, one in pairs):
        yield {inputs: one for inputs, one in pairs if one.name == name}


def _check_same_queries(family: list[Inputs]) -> None:
    """A paired test, or a ratio of times, means nothing between different queries."""
    for members in _by_query_set(family):
        (first, its_queries), *others = members.items()
        for inputs, query_set in others:
            theirs, ours = first.topics(its_queries), inputs.topics(query_set)
            odd = sorted(theirs.queries.keys() ^ ours.queries.keys())
            if odd or theirs.qrels != ours.qrels:
                what = f"queries, such as {odd[0]!r}" if odd else "judgements"
                raise InputError(
                    f"{inputs.collection.name} and {first.collection.name} are compared, but their "
                    f"query sets {query_set.name!r} differ in their {what}"
                )


def _outcomes(study: Study, family: list[Inputs]) -> Iterator[Outcome]:
    indexes = {i: {v: i.index_facts(v) for v in i.collection.variants} for i in family}
    for members in _by_query_set(family):
        facts = {inputs: inputs.query_facts(query_set) for inputs, query_set in members.items()}
        jobs = {
            trial: Job(study, inputs, query_set, trial)
            for inputs, query_set in members.items()
            for trial in inputs.collection.trials
        }
        measured = measure(study, jobs)
        peers: list[Outcome] = []
        for inputs, query_set in members.items():
            queries = pd.DataFrame(facts[inputs]).set_index("qid")
            collection, its_indexes = inputs.collection, indexes[inputs]
            peers.append(
                Outcome(study, collection, query_set, queries, its_indexes, measured, peers)
            )
        yield from peers
    for inputs in family:
        inputs.release()
