"""Writes PISA's query lines: `id:number number ...`, each term repeated by its weight."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from twogti import _core
from twogti.errors import TwogtiError, warn

Vectors = Mapping[str, Mapping[str, float]]

_MAX_REPEATS = 10_000_000  # on one line


def whole_weights(vectors: Vectors, scale: float | None) -> dict[str, dict[str, int]]:
    """Weights as numbers of repeats. Only a `scale` allows rounding."""
    whole = {}
    lost = 0
    for query_id, vector in vectors.items():
        if ":" in query_id:
            raise TwogtiError(f"the query id {query_id!r} has a colon, which ends an id for PISA")
        scaled = {term: weight * (scale or 1) for term, weight in vector.items()}
        if not (min(scaled.values(), default=0) >= 0 and sum(scaled.values()) <= _MAX_REPEATS):
            raise TwogtiError(
                f"query {query_id}: PISA's form repeats each term by its weight, so the weights "
                f"must not be negative or sum to over {_MAX_REPEATS:,}; lower --query-scale"
            )
        whole[query_id] = {term: int(weight + 0.5) for term, weight in scaled.items()}
        if scale is None and whole[query_id] != scaled:
            raise TwogtiError(
                f"query {query_id} has weights with a fraction, and PISA's form repeats each term "
                "by its weight; pass --query-scale 100 to multiply and round them"
            )
        lost += sum(0 < weight < 0.5 for weight in scaled.values())
    if lost:
        message = f"{lost:,} query weights round to zero; a larger --query-scale keeps them"
        warn(message)
    return whole


def numbered(vectors: Vectors, lexicon: Path) -> Iterator[dict[int, float]]:
    """Each vector by its terms' places in a sorted lexicon, without unknown terms or zeros."""
    terms = list({term for vector in vectors.values() for term in vector})
    numbers = dict(zip(terms, _core.find_in_lexicon(os.fsencode(lexicon), terms), strict=True))
    for vector in vectors.values():
        yield {n: w for term, w in vector.items() if (n := numbers[term]) is not None and w != 0}


def write_pisa_queries(path: Path, vectors: Vectors, lexicon: Path) -> None:
    """The weights are whole numbers."""
    with path.open("w", encoding="utf-8", newline="\n") as out:
        for query_id, vector in zip(vectors, numbered(vectors, lexicon), strict=True):
            terms = "".join(f"{number} " * int(weight) for number, weight in vector.items())
            out.write(f"{query_id}:{terms.rstrip()}\n")
