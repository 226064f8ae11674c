"""The keys of a collection that shape its index. They are the fields of `BuildOptions`."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

from twogti.experiment.sections import Section
from twogti.indexing.options import BuildOptions
from twogti.sources.pisa_collection import has_merged_freqs
from twogti.store.folder import is_index, read_manifest

MODELS = ("vocab", "encoder", "query_model")  # a path, or a name on the hub

_FIELDS = {field.name: field for field in dataclasses.fields(BuildOptions)}
BUILD_KEYS = [name for name in _FIELDS if name not in ("run_shards", "replace", "progress")]
# They change how a build runs, and not the index that it makes.
WITHOUT_EFFECT = ("threads", "memory", "scheduler", "batch_size")
_OF_LEARNED_SIDE = ("learned", "encoder", "encode", "scale", "transform", "prune", "fill")
_OF_BOTH_SIDES = ("keep_bm25_only", "approximate")
_OF_WEIGHTS = ("vector_field", "doclex", "termlex")


def read_build(section: Section) -> dict[str, Any]:
    return {key: _value(section, key) for key in BUILD_KEYS if key in section.values}


def _value(section: Section, key: str) -> Any:
    """A key takes what its field's type allows, as far as TOML can say it."""
    if key in MODELS:
        return section.model(key)
    members = get_args(_FIELDS[key].type) or (_FIELDS[key].type,)
    kinds = [get_origin(member) or member for member in members]
    is_list = type(section.values[key]) is list and not {Iterable, Sequence}.isdisjoint(kinds)
    if os.PathLike in kinds:
        return section.paths(key) if is_list else section.path(key)
    plain: list[type] = [kind for kind in (str, int, float, bool) if kind in kinds]
    return section.each(key, [str]) if is_list else section.get(key, plain)


def sides_of(build: dict[str, Any]) -> tuple[bool, bool, bool]:
    """Whether the index will have a learned side and a BM25 side, and whether they come merged."""
    has_learned = "learned" in build or build.get("encode", False)
    has_bm25 = not build.keys().isdisjoint(("bm25", "text", "files"))
    learned = build.get("learned")
    first = learned[0] if isinstance(learned, list) else learned
    if has_bm25 or not isinstance(first, Path):
        is_merged = False
    elif is_index(first):
        is_merged = read_manifest(first).has_bm25
    else:
        is_merged = has_merged_freqs(first, build.get("pisa_freqs", "auto"))
    return has_learned, has_bm25 or is_merged, is_merged


def build_of_pisa(basename: Path) -> dict[str, Any]:
    """For the index that scores as the PISA tools do on this collection itself."""
    has_settings = Path(f"{basename}.scorer").exists()
    return {"learned": basename} if has_settings else {"learned": basename, "idf": "pisa"}


def without_learned_side(build: dict[str, Any]) -> dict[str, Any]:
    unwanted = [*_OF_LEARNED_SIDE, *_OF_BOTH_SIDES, *(() if "bm25" in build else _OF_WEIGHTS)]
    unwanted += [name for name, field in _FIELDS.items() if "for_encoder" in field.metadata]
    return {name: value for name, value in build.items() if name not in unwanted}
