"""Every plain operator, on both encodings, against scores computed here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twogti
from helpers.pisa_files import compress, parse_run, tool
from twogti.build import build_index
from twogti.exchange.export import export_index
from twogti.index import request_for

ALGORITHMS = ("maxscore", "bmm", "bmw", "vbmw", "switch", "exhaustive")
ENCODINGS = ("tiled", "block_simdbp")
DOCUMENTS = 1500
# Around the borders of the blocks of postings (128) and of maxima (64).
SIZES = (1, 2, 63, 64, 65, 127, 128, 129, 256, 257, 400, 700, 1100, 1500)
TERMS = [f"t{n:02}" for n in range(len(SIZES))]


def make_sides(seed, top, max_tf):
    rng = np.random.default_rng(seed)
    learned, counts = ([{} for _ in range(DOCUMENTS)] for _ in range(2))
    for term, size in zip(TERMS, SIZES, strict=True):
        for doc in rng.choice(DOCUMENTS, size, replace=False):
            learned[doc][term] = 1 + int(rng.random() ** 6 * top)
            if rng.random() < 0.6:
                counts[doc][term] = 1 + int(rng.random() ** 8 * max_tf)
    return {
        side: [(f"d{doc}", vector) for doc, vector in enumerate(vectors)]
        for side, vectors in (("learned", learned), ("bm25", counts))
    }


@pytest.fixture(
    scope="module",
    params=[(3, 2, "zero"), (500, 9, "scaled"), (65535, 900, "one"), (255, 9, "scaled-weight")],
    ids=["ties", "usual", "wide", "no-tf"],
)
def indexes(request, tmp_path_factory):
    top, max_tf, fill = request.param
    folder = tmp_path_factory.mktemp("operators")
    for encoding in ENCODINGS:
        build_index(folder / encoding, **make_sides(top, top, max_tf), fill=fill, encoding=encoding)
    return [twogti.Index(folder / encoding) for encoding in ENCODINGS]


queries = st.dictionaries(
    st.sampled_from(TERMS), st.integers(1, 300) | st.floats(0.01, 50), min_size=1
)
depths = st.sampled_from([1, 2, 10, 100, 2000])
mixes = st.sampled_from([0, 0.05, 0.3, 0.5, 1])


def true_scores(index, query, mix):
    scores = {}
    for term, weight in query.items():
        for docid, bm25, learned in zip(*index.postings(term), strict=True):
            scores[docid] = scores.get(docid, 0) + weight * (mix * bm25 + (1 - mix) * learned)
    return scores


def test_both_encodings_hold_the_same_postings(indexes):
    for term in TERMS:
        tiled, blocks = ([list(column) for column in index.postings(term)] for index in indexes)
        assert tiled == blocks


@settings(max_examples=40)
@given(query=queries, k=depths, mix=mixes)
def test_every_operator_is_exact_with_one_mix(indexes, query, k, mix):
    options = {"alpha": mix, "beta": mix, "gamma": mix}
    expected = indexes[0].search(query, k, algorithm="exhaustive", **options)
    best = sorted(true_scores(indexes[0], query, mix).values(), reverse=True)[:k]
    assert [hit.score for hit in expected] == pytest.approx(best, rel=1e-6, abs=1e-4)
    for index in indexes:
        for algorithm in ALGORITHMS:
            assert index.search(query, k, algorithm=algorithm, **options) == expected, algorithm


@settings(max_examples=40)
@given(query=queries, k=depths, alpha=mixes, beta=mixes, gamma=mixes)
def test_guided_operators_keep_what_all_three_mixes_rank_high(
    indexes, query, k, alpha, beta, gamma
):
    def clearly_top(mix):
        hits = indexes[0].search(query, k + 1, alpha=mix, beta=mix, gamma=mix)
        return {hit.docid for hit in hits if len(hits) <= k or hit.score > hits[k].score}

    certain = clearly_top(alpha) & clearly_top(beta) & clearly_top(gamma)
    for algorithm in ALGORITHMS:
        options = {"alpha": alpha, "beta": beta, "gamma": gamma, "algorithm": algorithm}
        tiled, blocks = (index.search(query, k, **options) for index in indexes)
        assert tiled == blocks
        assert certain <= {hit.docid for hit in tiled}


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    path = tmp_path_factory.mktemp("usual") / "index"
    build_index(path, **make_sides(1, 500, 9))
    return twogti.Index(path)


def work(index, query, k, **options):
    counts = request_for(index, None, k, **options).asking({"q": query}).run().work()
    return {name: int(values[0]) for name, values in counts.items()}


def test_tighter_bounds_save_work(usual):
    query = dict.fromkeys(TERMS[-4:], 1)
    done = {name: work(usual, query, 1, algorithm=name) for name in ALGORITHMS}
    assert done["vbmw"]["visited"] < done["maxscore"]["visited"]
    assert done["bmw"]["visited"] < done["maxscore"]["visited"]
    assert done["bmm"]["finished"] < done["maxscore"]["finished"]


def test_alpha_chooses_the_pivot_of_bmw(usual):
    query = dict.fromkeys(TERMS, 1)
    visited = [work(usual, query, 5, algorithm="bmw", alpha=alpha)["visited"] for alpha in (0, 1)]
    assert visited[1] < visited[0]


def test_the_switch_takes_vbmw_for_short_queries_without_stop_words_at_small_k(tmp_path):
    sides = make_sides(1, 500, 9)
    for _, vector in sides["learned"]:
        vector.update({"the": vector["t10"]} if "t10" in vector else {})
    build_index(tmp_path / "index", learned=sides["learned"])
    index = twogti.Index(tmp_path / "index")
    for terms, k, chosen in [
        (TERMS[7:12], 10, "vbmw"),
        (TERMS[6:12], 10, "maxscore"),
        (TERMS[7:12], 100, "maxscore"),
        (["t09", "t11", "the"], 10, "maxscore"),
        (["t09", "t11", "t13"], 10, "maxscore"),  # a term of every document
    ]:
        query = dict.fromkeys(terms, 1)
        done = {name: work(index, query, k, algorithm=name) for name in ("vbmw", "maxscore")}
        assert done["vbmw"] != done["maxscore"]
        assert work(index, query, k, algorithm="switch") == done[chosen]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("blocks", [("-b", 1), ("-b", 40), ("-l", 300)])
def test_the_tools_operators_are_exact(usual, tmp_path, encoding, blocks):
    rng = np.random.default_rng(3)
    vectors = {
        str(n): {str(t): int(rng.integers(1, 9)) for t in rng.choice(TERMS, n % 9 + 1)}
        for n in range(40)
    }
    export_index(usual.path, tmp_path / "c", "pisa", queries=vectors)
    flags = compress(tmp_path / "c", encoding, "gt", *blocks)
    flags += ["-q", tmp_path / "c.queries", "--documents", tmp_path / "c.doclex", "--weighted"]
    for mix in (0, 0.3, 1):
        options = {"alpha": mix, "beta": mix, "gamma": mix}
        expected = {key: usual.search(vector, 7, **options) for key, vector in vectors.items()}
        mix_flags = [f"--{name}={value}" for name, value in options.items()]
        for name in [
            "maxscore",
            "plain_maxscore",
            "block_max_maxscore",
            "block_max_wand",
            "wand",
            "ranked_or",
        ]:
            run = tool("evaluate_queries", *flags, *mix_flags, "-k7", "-a", name).stdout
            assert parse_run(run) == expected, name
