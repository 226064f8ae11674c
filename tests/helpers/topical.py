"""Vectors with topics, on which approximate search has something to find."""

import functools

import numpy as np


def topical(seed, count, size, largest=200):
    """Vectors over 30 topics of 40 terms each, and 60 terms that all topics share."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        own = 60 + 40 * rng.integers(30) + rng.choice(40, size // 2, replace=False)
        shared = rng.choice(60, size // 2, replace=False)
        weights = (
            1 + (largest - 1) * np.r_[rng.random(len(own)), 0.6 * rng.random(len(shared))] ** 2
        )
        yield {f"t{term}": int(w) for term, w in zip([*own, *shared], weights, strict=True)}


@functools.cache
def topical_documents(largest=200):
    return {f"d{n // 3}#{n}": vector for n, vector in enumerate(topical(1, 3000, 50, largest))}
