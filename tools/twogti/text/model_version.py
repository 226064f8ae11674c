"""Which version of a model made an index, and whether its name still means that one.

A version is a dict, as a manifest keeps it: the `revision` of a model on the hub, and a `sha256`
of the weights and settings. An older index has an empty one, which any model matches.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from twogti.errors import InputError
from twogti.text.model_cache import file_digest
from twogti.text.model_files import at_commit, commit_of, find_file, weight_files
from twogti.text.routes import NETWORK_SETTINGS, POOLING, find_routes

_OF_THE_MODEL = ("modules.json", "config_sentence_transformers.json", "router_config.json")
_OF_A_PART = (NETWORK_SETTINGS, "tokenizer_config.json")


def version_of(model: str) -> dict[str, str]:
    """Downloads the model if need be."""
    commit = commit_of(model)
    model = at_commit(model, commit)
    digests = sorted({(path.name, file_digest(path)) for path in _files(model) if path})
    version = {"sha256": hashlib.sha256(repr(digests).encode()).hexdigest()}
    return {"revision": commit} | version if commit else version


def version_at_hand(model: str) -> dict[str, str]:
    """For a model that is only named, and need not be here at all. Nothing is downloaded."""
    with suppress(InputError):
        if Path(model).is_dir():
            return version_of(model)
        if commit := commit_of(model, download=False):
            return {"revision": commit}
    return {}


def find_version(model: str, version: Mapping[str, Any]) -> str | None:
    """The name that loads this version of the model, or None if there is only another."""
    if (revision := version.get("revision")) and not Path(model).is_dir():
        with suppress(InputError):
            # A mirror denies each file of a commit that it lacks, which looks like an empty model.
            pinned = at_commit(model, revision)
            if any(find_file(pinned, file) for file in ("config.json", "modules.json")):
                return pinned
    if "sha256" in version:
        return model if version_of(model)["sha256"] == version["sha256"] else None
    return model if revision in (None, revision and commit_of(model)) else None


def _files(model: str) -> Iterator[Path | None]:
    """Those that bear on vectors. The folder may hold others, such as a README or checkpoints."""
    routes = find_routes(model)
    yield from (find_file(model, name) for name in _OF_THE_MODEL)
    yield from (route.table for route in routes)
    for part in {part for route in routes for part in route.parts}:
        folder = part.folder
        yield find_file(model, folder, "config.json")
        if part.kind != POOLING:
            yield from (find_file(model, folder, name) for name in _OF_A_PART)
            yield find_file(model, folder, "tokenizer.json") or find_file(
                model, folder, "vocab.txt"
            )
            yield from weight_files(model, folder) or weight_files(
                model, folder, "pytorch_model.bin"
            )
