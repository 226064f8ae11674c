"""Vectors with topics, on which approximate search has something to find."""

import functools

import numpy as np


def topical(seed, count, size, largest=200):
    """Vectors over 30 topics of 40 terms each, and 60 terms that all topics share."""
    rng = np.random.default_rng(seed)

    def some_of(terms):
        return rng.random((count, terms)).argsort()[:, : size // 2]

    terms = np.c_[60 + 40 * rng.integers(30, size=(count, 1)) + some_of(40), some_of(60)]
    reach = np.repeat([1, 0.6], size // 2)
    weights = 1 + (largest - 1) * (reach * rng.random(terms.shape)) ** 2
    names = np.array([f"t{term}" for term in range(1260)], dtype=object)
    rows = zip(names[terms].tolist(), weights.astype(int).tolist(), strict=True)
    return [dict(zip(*row, strict=True)) for row in rows]


@functools.cache
def topical_documents(largest=200):
    return {f"d{n // 3}#{n}": vector for n, vector in enumerate(topical(1, 12_000, 50, largest))}
