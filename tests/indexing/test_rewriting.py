"""Shards and reordering move documents, and change no weight."""

import pickle
import random
from itertools import pairwise

import pytest

from helpers.samples import ids_of, postings_of, random_vectors
from twogti import describe_index, verify_index

SIDES = {"learned": random_vectors(1, 700), "bm25": random_vectors(2, 700, largest=400)}


@pytest.mark.parametrize(
    ("shards", "reorder", "fill", "encoding"),
    [
        (3, False, "scaled", "tiled"),
        (40, False, "scaled-weight", "tiled"),
        (2, True, "one", "block_simdbp"),
        (1, True, "scaled", "tiled"),
        (1, True, "scaled-weight", "block_simdbp"),
    ],
)
def test_weights_are_those_of_the_plain_index(build, shards, reorder, fill, encoding):
    plain = build(**SIDES, fill=fill)
    index = build(**SIDES, fill=fill, shards=shards, reorder=reorder, encoding=encoding)
    assert postings_of(index) == postings_of(plain)
    assert (ids_of(index) == ids_of(plain)) != reorder
    assert verify_index(index).postings == describe_index(plain)["postings"]
    facts = describe_index(index)
    assert (facts["shards"], facts["encoding"]) == (shards, encoding)
    assert facts["size"] == sum(f.stat().st_size for f in index.rglob("*") if f.is_file())


def test_a_shard_is_an_ordinary_index(build):
    index = build(learned={"x": {"a": 1}, "empty": {}, "z": {"b": 2}}, shards=3)
    assert [postings_of(shard) for shard in sorted(index.glob("shard-*"))] == [
        {("a", "x"): (0, 1)},
        {},
        {("b", "z"): (0, 2)},
    ]


def test_shard_jobs_can_be_pickled_and_repeated(build):
    def run_twice(jobs):
        for job in [*reversed(jobs), *jobs]:
            pickle.loads(pickle.dumps(job))()

    remote = build(**SIDES, shards=3, run_shards=run_twice)
    assert describe_index(remote) == describe_index(build(**SIDES, shards=3))


@pytest.mark.parametrize("side", ["learned", "bm25"])
def test_reordering_brings_topics_together(build, side):
    rng = random.Random(1)
    topics = [rng.randrange(8) for _ in range(4096)]
    vectors = {
        f"{topic}-{doc}": {
            f"{topic}.{term}": rng.randint(1, 9) for term in rng.sample(range(60), 12)
        }
        for doc, topic in enumerate(topics)
    }
    order = ids_of(build(**{side: vectors}, reorder=True, threads=1))
    assert sorted(order) == sorted(vectors)
    assert sum(a[0] != b[0] for a, b in pairwise(order)) < 400  # 3,600 by chance
    assert ids_of(build(**{side: vectors}, reorder=True, threads=3)) == order
