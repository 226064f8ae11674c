"""Changing an index in place: one writer at a time, and all of a change or none of it.

A commit never alters a file. It adds files, and then puts a new manifest in place of the old one
in a single rename. What no manifest names is removed afterwards, or by the next writer.
"""

import dataclasses
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from twogti.errors import TwogtiError
from twogti.files.output import sync, workspace
from twogti.store.folder import read_manifest
from twogti.store.integrity import file_record, with_files
from twogti.store.manifest import MANIFEST_FILE, ROOT, SEGMENT_FILES, TOKENIZER_FILE
from twogti.store.snapshot import Snapshot

_WORKSPACE = "commit"
_COMMITTED = re.compile(r"shard-\d+|segment-\d+-\d+|deleted-\d+-\d+\.bin")
_HARMLESS = (MANIFEST_FILE, TOKENIZER_FILE, f".{_WORKSPACE}.partial", ".DS_Store")


def is_index_entry(name: str) -> bool:
    """Whether a file or folder of this name may belong to an index."""
    return name in _HARMLESS or _may_be_obsolete(name)


def segment_name(generation: int, number: int) -> str:
    """No name is used twice, so a reader never finds other files under a name that it has read."""
    return f"segment-{generation:06}-{number}"


@contextmanager
def write_lock(index: Path) -> Iterator[Path]:
    """Keeps other writers out. Gives a scratch folder inside the index, on the same disk."""
    with workspace(index.resolve() / _WORKSPACE, index) as scratch:
        yield scratch


def publish(index: Path, scratch: Path, old: Snapshot, new: Snapshot) -> Snapshot:
    """Makes `new` the index's snapshot, durably. Its segments that `old` lacks are in `scratch`.

    For an index of format version 1 this is also the migration: only its manifest changes.
    """
    generation = old.manifest.generation + 1
    before = {s.name: bits for s, bits in zip(old.segments, old.deleted, strict=True)}
    names = [segment.name for segment in new.segments]
    kept = (TOKENIZER_FILE, *(SEGMENT_FILES if ROOT in names else ()))
    files = {name: record for name, record in old.manifest.files.items() if name in kept}
    deletions = {}
    for number, (name, bits) in enumerate(zip(names, new.deleted, strict=True)):
        if name not in before:
            _move_in(scratch / name, index)
        if bits and bits == before.get(name):
            file = deletions[name] = old.manifest.deletions[name]
            files[file] = old.manifest.files[file]
        elif bits:
            file = deletions[name] = f"deleted-{generation:06}-{number}.bin"
            (scratch / file).write_bytes(bits)
            files[file] = file_record(scratch / file)
            _move_in(scratch / file, index)
    manifest = dataclasses.replace(new.manifest, deletions=deletions, generation=generation)
    manifest = with_files(index, manifest, files)
    (scratch / MANIFEST_FILE).write_bytes(manifest.to_bytes())
    sync(index)
    _move_in(scratch / MANIFEST_FILE, index)
    sync(index)
    return dataclasses.replace(new, manifest=manifest)


def sweep(index: Path) -> None:
    """Removes what the manifest on disk does not name. Readers keep what they have mapped.

    It needs the write lock. What it cannot remove does no harm, and is left for the next time.
    """
    with suppress(OSError, TwogtiError):
        manifest = read_manifest(index)
        named = {*manifest.files, *manifest.segments}
        obsolete = [e for e in index.iterdir() if e.name not in named and _may_be_obsolete(e.name)]
        if obsolete:
            sync(index)  # a power cut must not bring back a manifest that names them
        for entry in obsolete:
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            else:
                entry.unlink()


def _may_be_obsolete(name: str) -> bool:
    return name in SEGMENT_FILES or _COMMITTED.fullmatch(name) is not None


def _move_in(entry: Path, index: Path) -> None:
    for part in [*entry.rglob("*"), entry]:
        sync(part)
    entry.replace(index / entry.name)
