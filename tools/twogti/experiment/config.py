"""Reads an experiment's config, and finds its mistakes before any work starts."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from twogti.errors import TwogtiError, UsageError
from twogti.evaluation.measures import parse_measure
from twogti.evaluation.statistics import CORRECTIONS
from twogti.experiment.build_keys import BUILD_KEYS, build_of_pisa, read_build, sides_of
from twogti.experiment.datasets import DatasetPart
from twogti.experiment.design import (
    AS_MERGED,
    Collection,
    QuerySet,
    Study,
    Trial,
    Variant,
    Workload,
    at_depth,
)
from twogti.experiment.grid import GRID_KEYS, Grid, read_choice, rule_of
from twogti.experiment.sections import Section
from twogti.files.source import StrPath
from twogti.indexing.options import SOURCES, BuildOptions
from twogti.search.queries import QUERY_FORMATS
from twogti.search.settings import builtin_presets
from twogti.sources.pisa_collection import find_basename
from twogti.store.folder import read_manifest
from twogti.text.languages import STOP_WORDS
from twogti.workload import PROFILES

_SOURCES = (*SOURCES, "files")
_MEASURES = ("nDCG@10", "RR@10", "R@k")
_WORKLOAD_STOP_WORDS = [f"t{term:07}" for term in range(24)]


def read_study(path: StrPath, only: Sequence[str] = (), text_encoding: str | None = None) -> Study:
    """The study that a config describes; with `only`, of those collections alone."""
    top = Section.read(path, text_encoding)
    top.allow(
        *("title", "collections", "tables", "sweeps", "measures", "baseline", "correction"),
        *("significance", "average", "engine", "passes", "plain_passes"),
        *("compress_runs", "stop_words", "query_lengths", "plain_engine", "left_out"),
        *GRID_KEYS,
    )
    sections = _by_name(top.tables("collections"))
    for name in only:
        if name not in sections:
            raise UsageError(f"{path} has no collection {name!r}; it has {', '.join(sections)}")
    groups = _group_sections(top, list(sections))
    significance = top.get("significance", float, 0.05)
    if not 0 < significance < 1:
        raise top.error(f"`significance` must be between 0 and 1, not {significance}")
    engine = top.choice("engine", top.get("engine", str, "library"), ("library", "pisa"))
    plain_engine = top.get("plain_engine", str, engine)
    collections = _collections(top, sections, groups, only)
    reasons = top.child("left_out", 1, top.get("left_out", dict, {}))
    left_out = {name: reasons.get(name, str) for name in reasons.values}
    for name, section in sections.items():
        if name not in collections and "left_out" in section.values:
            left_out[name] = section.get("left_out", str)
    return Study(
        title=top.get("title", str, Path(path).stem),
        config=top.values,
        left_out=left_out,
        engine=engine,
        plain_engine=top.choice("plain_engine", plain_engine, dict.fromkeys((engine, "pisa"))),
        passes=top.count("passes", 1, 3),
        plain_passes=top.count("plain_passes", 0, 1),
        correction=top.choice("correction", top.get("correction", str, "none"), CORRECTIONS),
        significance=significance,
        average=top.get("average", bool, False),
        compress_runs=top.get("compress_runs", bool, False),
        text_encoding=text_encoding,
        collections=list(collections.values()),
    )


class _Baseline(NamedTuple):
    entry: Section
    collection: str | None  # None for a trial's own


def _collections(
    top: Section, sections: dict[str, Section], groups: dict[str, Section], only: Sequence[str]
) -> dict[str, Collection]:
    """Those that are asked for, and those that are their baselines."""
    wanted = [*only] or [name for name in sections if "left_out" not in sections[name].values]
    if not wanted:
        raise top.error("every collection is `left_out`; name one with --collection")
    baselines = {}
    for name in wanted:  # grows as it goes
        if name not in baselines:
            owner = sections[name] if "baseline" in sections[name].values else top
            baselines[name] = _baselines(owner, list(sections))
            wanted += [baseline.collection for baseline in baselines[name] if baseline.collection]
    collections, grids = {}, {}
    for name in filter(baselines.__contains__, sections):
        collection = collections[name] = _collection(top, sections[name])
        grid = grids[name] = _grid(top, sections[name], collection)
        collection.groups = [grid.group(top, "Methods")] + [
            grid.group(group, title)
            for title, group in groups.items()
            if name in group.each("collections", [str], [name])
        ]
    _add_comparisons(collections, grids, baselines)
    for name, collection in collections.items():
        section = sections[name]
        _check_query_sets(section, collection, collections)
        if collection.index is None:
            _check_build(section, collection)
        for entry, query_set in zip(_query_sections(section), collection.query_sets, strict=True):
            _add_paper_figures(entry, grids[name], collection, query_set)
    return collections


def _baselines(owner: Section, collections: list[str]) -> list[_Baseline]:
    """Each is a method's name, a collection's, or a table that may have both."""
    baselines = []
    for number, given in enumerate(owner.each("baseline", [str, dict], [{}]), 1):
        if isinstance(given, str):
            is_collection = given in collections and given not in builtin_presets()["methods"]
            given = {"collection" if is_collection else "method": given}
        entry = owner.child("baseline", number, given)
        name = entry.get("collection", str, None)
        baselines.append(_Baseline(entry, name and entry.choice("collection", name, collections)))
    return baselines


def _by_name(sections: list[Section]) -> dict[str, Section]:
    named = {}
    for section in sections:
        name = section.get("name", str)
        if name in named or not name.strip() or not name.isprintable():
            raise section.error("each needs a name of its own, on one line")
        named[name] = section
    return named


def _group_sections(top: Section, collections: list[str]) -> dict[str, Section]:
    tables, sweeps = top.tables("tables", []), top.tables("sweeps", [])
    for section in tables:
        section.allow("name", "collections", *GRID_KEYS)
    for section in sweeps:
        section.allow("name", "collections", "parameter", "values", "figure", *GRID_KEYS)
        section.get("parameter", str)
    for section in tables + sweeps:
        for name in section.each("collections", [str], []):
            section.choice("collection", name, collections)
    return _by_name(tables + sweeps)


def _collection(top: Section, section: Section) -> Collection:
    section.allow(
        *("name", "note", "index", "workload", "dataset", "queries", "measures", "model", "beta"),
        *("gamma", "maxp", "maxp_separator", "stop_words", "query_lengths", "baseline", "left_out"),
        *("needs", *BUILD_KEYS),
    )
    name, index = section.get("name", str), section.path("index", None)
    workload, dataset = _workload(section), section.get("dataset", str, None)
    build = read_build(section)
    if index is not None and "learned" not in build and (basename := find_basename(index)):
        index, build = None, build_of_pisa(basename) | build
    # Beside learned weights, text is of use only in the model's own tokens.
    takes_text = "learned" not in build or not build.keys().isdisjoint(
        ("vocab", "analyzer", "encoder")
    )
    if (
        dataset
        and takes_text
        and index is None
        and build.keys().isdisjoint(("bm25", "text", "files"))
    ):
        build["text"] = _dataset_part(section, dataset, "docs")
    if (index is not None) + (workload is not None) + any(key in build for key in _SOURCES) != 1:
        raise section.error(
            "give `learned` and `bm25` or `text`; or `dataset`; or `index`; or `workload`"
        )
    if index is not None and build:
        raise section.error(
            f"`{next(iter(build))}` has no effect on a ready `index`; remove it, or build from the "
            "index by naming it as `learned`"
        )
    if workload is not None:
        build |= {"learned": Path("learned.ciff"), "bm25": Path("bm25.ciff")}
    measures = _measures(section, _measures(top, _MEASURES))
    query_sections = _query_sections(section)
    stop_words = _WORKLOAD_STOP_WORDS if workload else STOP_WORDS
    lengths = section.each("query_lengths", [int], top.each("query_lengths", [int], [3, 5, 7]))
    needs = section.child("needs", 1, section.get("needs", dict, {}))
    needs.allow("download_gb", "disk_gb", "memory_gb", "hours")
    return Collection(
        needs={key: needs.get(key, float) for key in needs.values},
        name=name,
        note=section.get("note", str, ""),
        build=build,
        index=index,
        workload=workload,
        query_sets=[_query_set(entry, measures, workload, dataset) for entry in query_sections],
        stop_words=frozenset(
            section.each("stop_words", [str], top.each("stop_words", [str], stop_words))
        ),
        query_lengths=sorted(set(lengths)),
    )


def _workload(section: Section) -> Workload | None:
    if "workload" not in section.values:
        return None
    table = section.child("workload", 1, section.get("workload", dict))
    table.allow("profile", "documents", "seed")
    profile = table.choice("profile", table.get("profile", str), PROFILES)
    return Workload(profile, table.count("documents", 1), table.count("seed", 0, 1))


def _check_build(section: Section, collection: Collection) -> None:
    try:
        BuildOptions(**collection.build)
        for variant in collection.variants:
            BuildOptions(**collection.build_arguments(variant))
    except UsageError as error:
        raise section.error(str(error).replace("--", "")) from None


def _measures(section: Section, default: Sequence[str]) -> list[str]:
    measures = list(dict.fromkeys(section.each("measures", [str], default)))
    try:
        for measure in measures:
            parse_measure(at_depth(measure, 10))
    except UsageError as error:
        raise section.error(error) from None
    return measures


def _query_sections(section: Section) -> list[Section]:
    brings_queries = "workload" in section.values or "dataset" in section.values
    sections = section.tables("queries", [{"name": "queries"}]) if brings_queries else None
    return list(_by_name(sections or section.tables("queries")).values())


def _dataset_part(
    section: Section,
    dataset: str,
    kind: Literal["docs", "queries", "qrels"],
    *,
    needed: bool = True,
) -> DatasetPart | None:
    part = DatasetPart(dataset, kind)
    try:
        exists = part.exists()
    except TwogtiError as error:
        raise section.error(error) from None
    if needed and not exists:
        raise section.error(f"the dataset {dataset!r} has no {kind}; name one of its splits")
    return part if exists else None


def _query_set(
    section: Section, measures: list[str], workload: Workload | None, dataset: str | None
) -> QuerySet:
    section.allow(
        *("name", "path", "qrels", "bm25_queries", "measures", "limit", "remove_query"),
        *("query_format", "paper", "dataset"),
    )
    path = section.path("path", None)
    qrels, texts = section.path("qrels", None), section.path("bm25_queries", None)
    if dataset := section.get("dataset", str, dataset):
        queries = _dataset_part(section, dataset, "queries", needed=path is None)
        qrels = qrels or _dataset_part(section, dataset, "qrels", needed=False)
        if path is not None:
            texts = texts or queries
        path = path or queries
    elif workload is not None and path is None:
        path, qrels = Path("queries.jsonl"), qrels or Path("qrels.txt")
    else:
        path = section.path("path")
    query_format = section.get("query_format", str, "auto")
    return QuerySet(
        name=section.get("name", str),
        path=path,
        qrels=qrels,
        bm25_queries=texts,
        measures=_measures(section, measures) if qrels else [],
        limit=section.count("limit", 1, None),
        remove_query=section.get("remove_query", bool, None),
        query_format=section.choice("query format", query_format, QUERY_FORMATS),
    )


def _grid(top: Section, section: Section, collection: Collection) -> Grid:
    presets = builtin_presets()
    name = section.get("model", str, presets["default_model"])
    model = dict(presets["models"][section.choice("model", name, presets["models"])])
    model["gamma"] = section.get("gamma", float, model["gamma"])
    for beta in section.each("beta", [float, dict], [])[:1]:
        depths = section.child("beta", 1, beta if isinstance(beta, dict) else {"10": beta})
        if not depths.values or not all(re.fullmatch(r"[1-9]\d*", k) for k in depths.values):
            raise section.error("`beta` takes a number, or a table such as { 10 = 0.3, 1000 = 1 }")
        model["beta"] = {k: depths.get(k, float) for k in depths.values}
    maxp = section.choice("maxp", section.get("maxp", str, "off"), ("off", "distinct", "regroup"))
    grouping = {
        "maxp": maxp == "distinct",
        "regroup": maxp == "regroup",
        "maxp_separator": section.get("maxp_separator", str, None),
    }
    if collection.index is not None:
        manifest = read_manifest(collection.index)
        has_learned, has_bm25 = manifest.has_learned, manifest.has_bm25
        fill = (manifest.fill or AS_MERGED) if has_learned and has_bm25 else ""
        ready = Variant(fill, bm25_only=not has_learned)
        return Grid(
            top, collection.name, model, grouping, has_learned, has_bm25, ready, is_ready=True
        )
    build = collection.build
    has_learned, has_bm25, is_merged = sides_of(build)
    fills = top.each("fills", [str], [AS_MERGED if is_merged else "scaled"])
    fill = build.get("fill", "scaled" if "scaled" in fills else fills[0]) if has_bm25 else ""
    usual = Variant(fill, build.get("transform", ""), prune=rule_of(section, build.get("prune")))
    return Grid(
        top, collection.name, model, grouping, has_learned, has_bm25, usual, is_merged=is_merged
    )


def _add_comparisons(
    collections: dict[str, Collection],
    grids: dict[str, Grid],
    baselines: dict[str, list[_Baseline]],
) -> None:
    """Gives each trial its exact search and its baselines, which become trials too."""

    def beside(trial: Trial, name: str | None, entry: Section) -> Trial:
        grid = grids[name or trial.collection]
        exact = {"method": "exact" if grid.has_learned else "bm25"}
        return grid.beside(entry, read_choice(entry, "collection", usual=exact), trial)

    trials = [t for one in collections.values() for group in one.groups for t in group.trials]
    for trial in trials:  # grows as it goes
        collection, own = collections[trial.collection], baselines[trial.collection]
        if trial not in collection.exact:
            # Speed-ups and overlaps are with the first collection that is named as a baseline.
            name = next((baseline.collection for baseline in own if baseline.collection), None)
            collection.exact[trial] = beside(trial, name, own[0].entry.child("exact", 1, {}))
            collection.baselines[trial] = [beside(trial, b.collection, b.entry) for b in own]
            trials += [collection.exact[trial], *collection.baselines[trial]]


def _check_query_sets(
    section: Section, collection: Collection, collections: dict[str, Collection]
) -> None:
    for name in {b.collection for baselines in collection.baselines.values() for b in baselines}:
        theirs = [query_set.name for query_set in collections[name].query_sets]
        for query_set in collection.query_sets:
            if query_set.name not in theirs:
                raise section.error(
                    f"its baseline {name!r} has no query set {query_set.name!r}; give the same "
                    "queries the same name, or give this collection a `baseline` of its own"
                )


def _add_paper_figures(
    section: Section, grid: Grid, collection: Collection, query_set: QuerySet
) -> None:
    columns = (*query_set.measures, "mean_ms", "p99_ms")
    for entry in section.tables("paper", []):
        trial = grid.trial(entry, read_choice(entry, *columns))
        # A figure for a setting that is not run does no harm, so a config can be cut down.
        if trial in collection.exact:
            figures = {key: entry.get(key, float) for key in columns if key in entry.values}
            query_set.paper[trial] = figures
