"""Changing an index in place: one writer at a time, and all of a change or none of it.

A commit never alters a file. It adds files, and then puts a new manifest in place of the old one
in a single rename. What no manifest names is removed afterwards, or by the next writer.
"""

import dataclasses
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from twogti.errors import TwogtiError
from twogti.files.output import atomic_directory, sync
from twogti.files.source import StrPath
from twogti.files.workspace import Workspace, remove, workspace
from twogti.store.folder import read_manifest
from twogti.store.integrity import file_record, with_files
from twogti.store.manifest import MANIFEST_FILE, ROOT, SEGMENT_FILES, TOKENIZER_FILE, Manifest
from twogti.store.snapshot import Snapshot

_WORKSPACE = "commit"
_COMMITTED = re.compile(r"shard-\d+|segment-\d+-\d+|deleted-\d+-\d+\.bin")
# Workspaces, and what PyTerrier and macOS put beside an index's files.
_HARMLESS = re.compile(rf"\.{_WORKSPACE}\.\w+|pt_meta\.json|\.DS_Store|\._.*")


def segment_name(generation: int, number: int) -> str:
    """No name is used twice, so a reader never finds other files under a name that it has read."""
    return f"segment-{generation:06}-{number}"


@contextmanager
def new_index(output: StrPath, *, replace: bool) -> Iterator[Path]:
    """An empty folder that becomes the index `output`. Its parent is free for scratch files.

    Replacing deletes the old folder, so that must hold only an index that no one is changing.
    """
    with ExitStack() as held, atomic_directory(output, replace=replace) as folder:
        if replace and Path(output).is_dir():
            _refuse_foreign_files(Path(output))
            held.enter_context(write_lock(Path(output)))
        yield folder
        if Path(output).is_dir():  # a build may take hours
            _refuse_foreign_files(Path(output))


@contextmanager
def write_lock(index: Path) -> Iterator[Workspace]:
    """Keeps other writers out. Gives a scratch folder inside the index, on the same disk."""
    with workspace(index.resolve() / _WORKSPACE, index) as work:
        yield work


def check_held(index: Path, work: Workspace, manifest: Manifest | None = None) -> None:
    """No lock stops `mv` or `cp`. After those, a commit would name files that are not there."""
    if not work.is_own() or (manifest and read_manifest(index).checksum != manifest.checksum):
        raise TwogtiError(
            f"{index}: it was moved, replaced or overwritten after this writer opened it, so the "
            "changes since the last commit are not stored; open another writer"
        )


def publish(index: Path, work: Workspace, old: Snapshot, new: Snapshot) -> Snapshot:
    """Makes `new` the index's snapshot, durably. Its segments that `old` lacks are in `work`.

    For an index of an older format this is also the migration: only its manifest changes.
    """
    check_held(index, work, old.manifest)
    scratch = work.path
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
    check_held(index, work, old.manifest)  # again, since syncing may have taken long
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
            remove(entry)


def _refuse_foreign_files(index: Path) -> None:
    for name in sorted(entry.name for entry in index.iterdir()):
        is_own = name in (MANIFEST_FILE, TOKENIZER_FILE) or _may_be_obsolete(name)
        if not (is_own or _HARMLESS.fullmatch(name)):
            raise TwogtiError(
                f"{index}: not replaced, as it holds {name}, which is no part of an index; "
                "move that away, or choose another path"
            )


def _may_be_obsolete(name: str) -> bool:
    return name in SEGMENT_FILES or _COMMITTED.fullmatch(name) is not None


def _move_in(entry: Path, index: Path) -> None:
    for part in [*entry.rglob("*"), entry]:
        sync(part)
    entry.replace(index / entry.name)
