"""A rule that keeps only the heavier terms of a vector, whether a document's or a query's."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from twogti.errors import UsageError

RULES = (
    "top:64 keeps the heaviest terms, mass:0.9 the fewest that hold that share of the weight, and "
    "above:20 those that weigh more"
)
# A share is met in spite of rounding: in floats, 0.07 × 100 is above 7.
_SLACK = 1e-12


class PruneRule(NamedTuple):
    kind: str  # top, mass or above
    value: float

    def __str__(self) -> str:
        return f"{self.kind}:{self.value!r}".removesuffix(".0")

    def pruned(self, vector: Mapping[str, float]) -> dict[str, float]:
        """The terms that stay, in their order. Of equal weights, the first by spelling stays."""
        if self.kind == "above":
            return {term: weight for term, weight in vector.items() if weight > self.value}
        heaviest = sorted(vector, key=lambda term: (-vector[term], str(term)))
        count = int(self.value)
        if self.kind == "mass":
            sums = [0, *accumulate(vector[term] for term in heaviest)]
            count = sum(held < self.value * sums[-1] * (1 - _SLACK) for held in sums)
        kept = set(heaviest[:count])
        return {term: weight for term, weight in vector.items() if term in kept}


def parse_rule(written: object) -> PruneRule:
    kind, _, number = (part.strip().lower() for part in str(written).partition(":"))
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    needs = {
        "top": ("a whole number from 1", value >= 1 and value.is_integer()),
        "mass": ("a share above 0 and at most 1", 0 < value <= 1),
        "above": ("a weight from 0", 0 <= value < math.inf),
    }
    if kind not in needs:
        raise UsageError(f"unknown rule to prune by, {written!r}; {RULES}")
    if not needs[kind][1]:
        raise UsageError(f"in the rule {written!r}, {kind} takes {needs[kind][0]}; {RULES}")
    return PruneRule(kind, value)
