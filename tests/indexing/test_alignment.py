"""The merge against a plain statement of the method, in floating point."""

import math
import random
from collections import Counter
from statistics import mean

import pytest

from helpers.samples import ids_of, postings_of, random_vectors
from twogti import TwogtiWarning, UsageError, build_index, describe_index

LEARNED = random_vectors(1, 600, density=0.5)
# Other documents, in another order, with some other terms.
_COUNTS = random_vectors(2, 620, terms=44, largest=6, density=0.5)
COUNTS = {i: _COUNTS[i] for i in random.Random(3).sample(list(_COUNTS)[10:], 610)}


def flat(vectors):
    return {(term, i): weight for i, vector in vectors.items() for term, weight in vector.items()}


def expected(learned, other, fill, keep=False, impacts=False, k1=0.9, b=0.4, idf="lucene", s=50):
    """{(term, id): (B, L, the step that B is rounded to)}"""
    ls, tfs = flat(learned), flat(other)
    keys = ls.keys() | tfs.keys() if keep else ls.keys()
    lengths = {docid: sum(vector.values()) for docid, vector in other.items()}
    average = mean(lengths.values())

    def most(df, n):
        odds = (n - df + 0.5) / (df + 0.5)
        return s * (k1 + 1) * (max(1e-6, math.log(odds)) if idf == "pisa" else math.log1p(odds))

    def bm25(tf, docid, df, n):
        norm = k1 * (1 - b + b * lengths.get(docid, round(average)) / average)
        return tf if impacts else most(df, n) * tf / (tf + norm)

    own, merged = Counter(term for term, _ in tfs), Counter(term for term, _ in keys)
    n = len(learned.keys() | other.keys() if keep else learned)
    mean_l, mean_tf = mean(ls.values() or [1]), mean(tfs.values())
    mean_b = mean(bm25(tf, docid, own[term], len(other)) for (term, docid), tf in tfs.items())
    by_weight = fill == "scaled-weight" or (impacts and fill == "scaled")
    weights, tops = {}, Counter()
    for key in keys:
        (term, docid), impact = key, ls.get(key, 0)
        filled = {"one": 1, "scaled": int(impact * mean_tf / mean_l + 0.5)}.get(fill, 0)
        weights[key] = bm25(tfs.get(key, filled), docid, merged[term], n)
        if by_weight and key not in tfs:
            weights[key] = impact * mean_b / mean_l
        top = weights[key] if by_weight else most(merged[term], n)
        tops[term] = max(tops[term], 2 * weights[key] if impacts else top)
    return {key: (weights[key], ls.get(key, 0), tops[key[0]] / 255) for key in keys}


def assert_same(path, wanted):
    found = postings_of(path)
    assert found.keys() == wanted.keys()
    for key, (bm25, learned, step) in wanted.items():
        assert found[key][1] == learned
        assert abs(found[key][0] - bm25) <= 0.501 * step, key


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("fill", ["zero", "one", "scaled", "scaled-weight"])
def test_fills(build, fill, keep):
    index = build(learned=LEARNED, bm25=COUNTS, fill=fill, keep_bm25_only=keep)
    assert_same(index, expected(LEARNED, COUNTS, fill, keep))
    assert ids_of(index)[:600] == list(LEARNED)


def test_bm25_settings_and_the_other_encoding(build):
    settings = {"k1": 1.2, "b": 0.75, "idf": "pisa"}
    index = build(learned=LEARNED, bm25=COUNTS, bm25_scale=7, encoding="block_simdbp", **settings)
    assert_same(index, expected(LEARNED, COUNTS, "scaled", s=7, **settings))
    assert describe_index(index).items() >= settings.items()


@pytest.mark.parametrize("largest", [40, 255, 3000])
@pytest.mark.parametrize("fill", ["zero", "scaled"])
def test_ready_impacts(build, fill, largest):
    impacts = random_vectors(4, 600, largest=largest, density=0.5)
    index = build(learned=LEARNED, bm25=impacts, bm25_impacts=True, fill=fill)
    assert_same(index, expected(LEARNED, impacts, fill, impacts=True))
    if largest == 40 or (largest, fill) == (255, "zero"):
        found = postings_of(index)
        for key in found.keys() & flat(impacts).keys():
            assert found[key][0] == pytest.approx(impacts[key[1]][key[0]], rel=1e-12)


def test_one_side_alone(build):
    assert postings_of(build(learned=LEARNED)) == {k: (0, w) for k, w in flat(LEARNED).items()}
    assert_same(build(bm25=COUNTS), expected({}, COUNTS, "zero", keep=True))


def test_square_roots_come_before_the_means(build):
    roots = {i: {t: round(math.sqrt(100 * w)) for t, w in v.items()} for i, v in LEARNED.items()}
    index = build(learned=LEARNED, bm25=COUNTS, transform="sqrt")
    assert_same(index, expected(roots, COUNTS, "scaled"))


def test_threads_and_memory_do_not_change_a_byte(build):
    many = random_vectors(5, 9000, density=2)  # several runs at the least memory
    sides = {"learned": many, "bm25": dict(reversed(many.items())), "fill": "scaled-weight"}
    plain, tight = build(**sides, threads=1), build(**sides, threads=5, memory="16M")
    assert describe_index(plain) == describe_index(tight)


def test_report(tmp_path):
    learned = {"x": {"a": 5, "b": 1}, "y": {"a": 2, "b": 2}}
    report = build_index(
        tmp_path / "i", learned=learned, bm25={"y": {"a": 1, "b": 1, "c": 1}, "x": {"a": 1}}
    )
    assert report.manifest.filled == 0.25
    for line in ("documents matched   2 of 2", "filled     1 of 4 (25.0%)", "postings  1 dropped"):
        assert line in str(report)


def test_poor_joins_are_named(build):
    with pytest.warns(TwogtiWarning, match=r"0 of 600 .* documents .*'d0' and 'D0'.*other ids"):
        build(learned=LEARNED, bm25={i.upper(): v for i, v in LEARNED.items()})
    with pytest.warns(TwogtiWarning, match=r"0 of 40 .* terms .*another tokeniser"):
        build(learned=LEARNED, bm25={i: {t.upper(): 1 for t in v} for i, v in LEARNED.items()})
    with pytest.warns(TwogtiWarning, match="same ids stand for other documents"):
        build(learned={i: {i: 1} for i in range(9)}, bm25={i: {(i + 1) % 9: 1} for i in range(9)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k1": 0.4, "b": 1.2}, "swapped"),
        ({"k1": float("nan")}, "k1 must be"),
        ({"fill": "one", "bm25_impacts": True}, "has no tf"),
        ({"fill": "two"}, "choose from zero"),
        ({"text": {}}, "give one of them"),
        ({"expansions": {}}, "need --text"),
        ({"scale": 0}, "positive"),
        ({"memory": "4"}, "at least 16M"),
        ({"shards": 601}, "more than the 600 documents"),
        ({"learned": None, "bm25": None}, "nothing to index"),
        ({"learned": 3}, "a path or an iterable"),
    ],
)
def test_wrong_calls(build, tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        build(**{"learned": LEARNED, "bm25": COUNTS} | options)
    assert not any(tmp_path.iterdir())
