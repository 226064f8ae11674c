"""Reading a twogti index as the source of another."""

import os
from collections.abc import Iterator, Sequence
from itertools import islice

from twogti import _core
from twogti.errors import InputError
from twogti.store.snapshot import Snapshot

_SAME_IN_ALL = (
    *("has_learned", "has_bm25", "has_frequencies", "scale", "transform", "encoder"),
    *("tokenizer", "tokenizer_json", "k1", "b", "idf", "bm25_scale"),
)
_RECORDS_AT_ONCE = 4096


def side_of(name: str, snapshots: Sequence[Snapshot], value: str, job: _core.Job) -> _core.Side:
    """The live documents' "learned" weights, their "tf", or their BM25 "impact", as stored."""
    manifest, *others = (snapshot.manifest for snapshot in snapshots)
    for setting in _SAME_IN_ALL:
        if any(getattr(other, setting) != getattr(manifest, setting) for other in others):
            raise InputError(
                f"{name}: these indexes differ in `{setting}`, so they can't be joined"
            )
    if others and any(each.passage_tokens for each in (manifest, *others)):
        raise InputError(f"{name}: an index of passages can only be a source by itself")
    if not (manifest.has_learned if value == "learned" else manifest.has_bm25):
        lacked, other = ("learned", "bm25") if value == "learned" else ("BM25", "learned")
        raise InputError(f"{name}: the index has no {lacked} side; pass it with --{other}")
    if value == "tf" and not manifest.has_frequencies:
        raise InputError(f"{name}: the index keeps finished BM25 weights, and tf is needed here")
    # A document's hash covers both sides, so only one of them carries it.
    is_hashed = value == "learned" or not manifest.has_learned
    shown = os.fsencode(name)
    sides = [_core.index_side(shown, each.native, value, is_hashed, job) for each in snapshots]
    side = _core.joined_side(shown, sides, job) if others else sides[0]
    side.scale = {"learned": manifest.scale, "tf": 1, "impact": manifest.bm25_scale}[value]
    return side


def kept_records(snapshot: Snapshot) -> Iterator[list[tuple[str, bytes]]]:
    """The ids and the kept records of the live documents, some at a time."""
    places = ((snapshot.segments[number], doc) for number, doc in snapshot.places(snapshot.live))
    records = (
        (s.native.document_id(doc), s.records.file.line(doc)) for s, doc in places if s.records
    )
    while batch := [*islice(records, _RECORDS_AT_ONCE)]:
        yield [(docid, line) for docid, line in batch if line]  # a later passage has none
