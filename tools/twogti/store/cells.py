"""What an index has for approximate search, and what its build measured of that."""

from typing import Any

from twogti import _core
from twogti.store.snapshot import Snapshot

_EFFORTS = (0.5, 0.75, 0.9, 0.95)
_DEPTHS = (10, 100, 1000)


def has_cells(snapshot: Snapshot) -> bool:
    """Cells from before format version 4 do not count, since they are not read."""
    segments = snapshot.segments
    return snapshot.manifest.approximate and all(s.native.has_cells for s in segments)


def describe_cells(snapshot: Snapshot) -> dict[str, Any] | None:
    """Of the largest segment, which takes most of a search's time."""
    if not (snapshot.segments and has_cells(snapshot)):
        return None
    segment = max(snapshot.segments, key=lambda s: s.postings).native
    members, reachable = segment.member_shares()
    efforts = [
        {
            "effort": effort,
            "recall": round(_core.aim_of(effort), 4),
            "reached_at": [k for k in _DEPTHS if segment.cells_reach(k, effort)],
        }
        for effort in _EFFORTS
    ]
    return {"members": round(members, 4), "reachable": round(reachable, 4), "efforts": efforts}
