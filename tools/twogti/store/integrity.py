"""Sealing a finished index with checksums, and checking it against them."""

import dataclasses
import hashlib
import os
from io import BufferedReader
from pathlib import Path
from typing import Any

from twogti import _core
from twogti.files.source import StrPath
from twogti.resources import all_cores, memory_bytes
from twogti.store.cells import describe_cells
from twogti.store.filter_field import count_kinds
from twogti.store.folder import Folder, in_folder, read_manifest
from twogti.store.manifest import FORMAT_VERSION, MANIFEST_FILE, ROOT, TOKENIZER_FILE, Manifest
from twogti.store.snapshot import open_snapshot, snapshot_in
from twogti.text.analysis import describe_analyzer


def seal(folder: Path, manifest: Manifest) -> Manifest:
    """Completes a new index's manifest from the files and shards in `folder`, and writes it."""
    if manifest.tokenizer_json is not None:
        (folder / TOKENIZER_FILE).write_bytes(manifest.tokenizer_json)
    names = sorted(entry.name for entry in folder.iterdir() if entry.is_file())
    manifest = dataclasses.replace(
        manifest,
        segments=list(manifest.shards) or [ROOT],
        deletions={},
        deleted=0,
        generation=0,
        built_whole=True,
    )
    manifest = with_files(folder, manifest, {name: file_record(folder / name) for name in names})
    (folder / MANIFEST_FILE).write_bytes(manifest.to_bytes())
    return manifest


def with_files(folder: Path, manifest: Manifest, own: dict[str, dict[str, Any]]) -> Manifest:
    """Lists the folder's `own` files and the manifests of its segments, in today's format."""
    files, size = dict(own), 0
    for name in manifest.subfolders:
        segment = read_manifest(folder / name)
        file = f"{name}/{MANIFEST_FILE}"
        files[file] = file_record(folder / file) | {"checksum": segment.checksum}
        size += segment.size
    size += sum(file["bytes"] for file in files.values())
    return dataclasses.replace(manifest, files=files, size=size, format_version=FORMAT_VERSION)


def file_record(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return {"bytes": path.stat().st_size, "sha256": _digest(file)}


def files_in(folder: Folder, manifest: Manifest) -> dict[str, str]:
    """The SHA-256 of each file of a commit but its manifest, by its path in the index."""
    files = {name: file["sha256"] for name, file in manifest.files.items()}
    for name in manifest.subfolders:
        with folder.subfolder(name) as subfolder:
            own = subfolder.manifest(with_tokenizer=False).files
        files |= {f"{name}/{file}": own[file]["sha256"] for file in own}
    return files


class Checksums:
    """Checks every byte of an index's commits, and reads no file twice unless it has changed."""

    def __init__(self) -> None:
        self._passed: object = None
        self._digests: dict[tuple[str, int, int], str] = {}

    def check(self, folder: Folder) -> None:
        if (version := folder.version()) == self._passed:
            return
        current = {}
        for name, expected in files_in(folder, folder.manifest(with_tokenizer=False)).items():
            with os.fdopen(folder.open(name), "rb") as file:
                status = os.fstat(file.fileno())
                key = name, status.st_ino, status.st_ctime_ns
                current[key] = self._digests[key] = self._digests.get(key) or _digest(file)
            if current[key] != expected:
                raise folder.damaged(name, "its checksum does not match")
        self._passed, self._digests = version, current


def verify_index(path: StrPath) -> Manifest:
    """Reads every byte of an index. Raises `CorruptIndexError` if one is altered or missing."""
    return in_folder(path, _verify)


def describe_index(path: StrPath) -> dict[str, Any]:
    """An index's settings and counts, as `twogti info --json` prints them."""
    manifest = read_manifest(path)
    if not (manifest.filter_fields or manifest.approximate):
        return describe(manifest) | {"filter_kinds": {}, "cells": None}
    snapshot = open_snapshot(path)
    measured = {"filter_kinds": count_kinds(snapshot), "cells": describe_cells(snapshot)}
    return describe(snapshot.manifest) | measured


def describe(manifest: Manifest) -> dict[str, Any]:
    facts = {f.name: getattr(manifest, f.name) for f in dataclasses.fields(manifest)}
    for private in ("tokenizer_json", "deletions", "built_whole"):
        del facts[private]
    size = manifest.size + len(manifest.to_bytes())
    return {
        "format_version": manifest.format_version,
        **facts,
        **describe_analyzer(manifest.tokenizer),
        "named_fields": manifest.schema.get("named", manifest.named_fields),
        "shards": max(1, len(manifest.shards)),
        "segments": len(manifest.segments),
        "size": size,
        "bytes_per_posting": size / max(1, manifest.postings),
        "filled": manifest.filled,
        "checksum": manifest.checksum,
    }


def _verify(folder: Folder) -> Manifest:
    snapshot = snapshot_in(folder)
    manifest = snapshot.manifest
    written = manifest.to_bytes()
    if folder.read(MANIFEST_FILE, len(written) + 1) != written:
        raise folder.damaged(MANIFEST_FILE, "it is not as it was written")
    Checksums().check(folder)
    job = _core.Job(all_cores(), memory_bytes(None), None)
    if any(segment.native.check_lists(job) != segment.postings for segment in snapshot.segments):
        raise folder.damaged(MANIFEST_FILE, "its counts are not those of the files")
    return manifest


def _digest(file: BufferedReader) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()
