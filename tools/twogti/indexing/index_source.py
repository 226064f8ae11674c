"""A twogti index as the source of another."""

import os

from twogti import _core
from twogti.errors import InputError
from twogti.store.snapshot import Snapshot


def side_of(name: str, snapshot: Snapshot, role: str, job: _core.Job) -> _core.Side:
    """The "learned" or the "bm25" side of the live documents, with its weights as stored."""
    manifest = snapshot.manifest
    if not (manifest.has_learned if role == "learned" else manifest.has_bm25):
        other = "bm25" if role == "learned" else "learned"
        raise InputError(f"{name}: the index has no {role} side; pass it with --{other}")
    value, scale = "learned", manifest.scale
    if role != "learned":
        value, scale = ("tf", 1) if manifest.has_frequencies else ("impact", manifest.bm25_scale)
    return _core.index_side(os.fsencode(name), snapshot.native, value, scale, job)
