"""The head that screens in bytes, against its plain twin and against NumPy."""

import numpy as np
import pytest

from twogti import TwogtiError, _core

KINDS = ["random", "one huge dimension", "aligned", "constant", "uneven rows", "zeros"]


def case(kind, seed):
    """A matrix, biases that leave about a twentieth of the terms, and a text's states."""
    random = np.random.default_rng(seed)
    width = int(random.choice([1, 3, 8, 31, 128, 130, 768]))
    matrix = random.normal(size=(int(random.integers(1, 400)), width))
    states = random.normal(size=(int(random.integers(1, 40)), width))
    if kind == "one huge dimension":  # the others round to zero, but for the dither
        states[:, 0], matrix[:, 0] = 300, 0
    elif kind == "aligned":  # the sums come as near to 16 bits as they can
        matrix = np.resize(states, matrix.shape) * random.choice([-1, 1], (len(matrix), 1))
    elif kind == "constant":  # all roundings would err the same way
        matrix[:], states[:] = matrix[:, :1], states[:, :1]
    elif kind == "uneven rows":
        matrix *= 10.0 ** random.integers(-6, 3, (len(matrix), 1))
    elif kind == "zeros":
        matrix[::2] = states[::3] = 0
    largest = (states @ matrix.T).max(axis=0)
    # Many logits end just above zero, where the screen could lose them.
    spread = np.abs(largest) * random.choice([1e-3, 1], len(matrix)) + 1e-3
    biases = -largest + spread * np.where(random.random(len(matrix)) < 0.05, 1, -1)
    return [np.ascontiguousarray(each, np.float32) for each in (matrix, biases, states)]


def head_of(matrix, biases):
    return _core.Head(matrix, biases, _core.Head.pack(matrix))


@pytest.mark.parametrize("sums", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_each_screen_gives_the_plain_weights(kind, sums):
    found = screened = all_logits = 0
    for seed in range(30):
        matrix, biases, states = case(kind, seed)
        head = head_of(matrix, biases)
        *plain, logits = head.weigh(states, sums, 1 + seed % 2, None)
        counts = set()
        for screen in _core.Head.screens():
            *fast, count = head.weigh(states, sums, 1 + seed % 2, screen)
            assert [a.tolist() for a in fast] == [a.tolist() for a in plain], (seed, screen)
            counts.add(count)
        [count] = counts  # the screens agree even on the rough sums
        found, screened, all_logits = found + len(plain[0]), screened + count, all_logits + logits
    assert found > 100
    assert screened < all_logits * (1 if kind == "one huge dimension" else 0.5)


@pytest.mark.parametrize(("sums", "logarithms"), [(False, 1), (False, 2), (True, 1), (True, 2)])
def test_the_plain_weights_are_splades(sums, logarithms):
    random = np.random.default_rng(0)
    matrix, states = (random.normal(size=(n, 37)).astype(np.float32) for n in (70, 9))
    biases = np.full(70, -9, np.float32)
    expected = np.maximum(states @ matrix.T + biases, 0)
    for _ in range(logarithms):
        expected = np.log1p(expected)
    expected = expected.sum(axis=0) if sums else expected.max(axis=0)
    terms, weights, _ = head_of(matrix, biases).weigh(states, sums, logarithms, None)
    assert terms.tolist() == expected.nonzero()[0].tolist() != list(range(70))
    assert weights == pytest.approx(expected[terms], abs=1e-4)


def test_arrays_that_do_not_fit_are_refused():
    matrix, biases = np.ones((40, 8), np.float32), np.ones(40, np.float32)
    with pytest.raises(TwogtiError, match="packed matrix"):
        _core.Head(matrix, biases, _core.Head.pack(matrix[:5]))
    for states in (np.ones((2, 4)), np.ones((0, 8)), np.full((2, 8), np.nan)):
        with pytest.raises(TwogtiError):
            head_of(matrix, biases).weigh(states.astype(np.float32), False, 1, "portable")
