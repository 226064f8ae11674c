"""Distorting learned weights, as the paper's study does."""

from twogti import _core
from twogti.indexing.progress import StepRunner
from twogti.indexing.sides import Input, SideReader

_IMPACT_SCALE = 100  # `sqrt` takes the root of L over this, and scales the root by it again


def transformed(
    reader: SideReader, learned: Input, transform: str | None, steps: StepRunner
) -> Input:
    if transform is None:
        return learned
    roots = _core.scaled_side(learned.side, _IMPACT_SCALE, True, steps.job())
    return reader.checked(learned.name, roots)
