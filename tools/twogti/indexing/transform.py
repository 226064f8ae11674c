"""What is done to learned weights once they are read: the paper's distortion, and pruning."""

from twogti import _core
from twogti.errors import InputError, UsageError, warn
from twogti.indexing.progress import StepRunner
from twogti.indexing.sides import Input, SideReader
from twogti.sources.pruning import parse_rule

_IMPACT_SCALE = 100  # `sqrt` takes the root of L over this, and scales the root by it again


def transformed(
    reader: SideReader, learned: Input, transform: str | None, prune: str | None, steps: StepRunner
) -> Input:
    """`prune` has one rule, or several with spaces between them."""
    if learned.origin and learned.origin.transform:
        if transform != learned.origin.transform:
            raise InputError(
                f"{learned.name}: its weights are transformed, and the index's are not"
            )
    elif transform:
        roots = _core.scaled_side(learned.side, _IMPACT_SCALE, True, steps.job())
        learned = reader.checked(learned.name, roots, learned.origin)
    for rule in map(parse_rule, (prune or "").split()):
        with steps.native("Pruning") as job:
            kept = _core.pruned_side(learned.side, rule.kind, rule.value, job)
        learned = reader.checked(learned.name, kept, learned.origin)
    return learned


def check_pruning(whole: Input, pruned: Input, rule: str) -> None:
    """`above` is easily given on another scale than that of the stored weights."""
    scale = f", multiplied by {whole.side.scale:g}" * (whole.side.scale != 1)
    if whole.totals.postings and not pruned.totals.postings:
        raise UsageError(f"--prune {rule} leaves nothing of the weights in {whole.name}{scale}")
    if pruned.totals.postings == whole.totals.postings:
        warn(f"--prune {rule} removes none of the weights in {whole.name}{scale}")
