"""The tools' algorithms and first thresholds, against brute force and stock PISA."""

import json
from collections import Counter

import numpy as np
import pytest

from helpers.pisa_files import compress, parse_run, random_lists, tool, write_collection
from helpers.stock_pisa import StockIndex

DOCUMENTS = 20_000  # more than a window of term-at-a-time search
RNG = np.random.default_rng(6)
LISTS = random_lists(RNG, DOCUMENTS, [1, 90, 2000, 5000, 9000, 15_000], 200)
LENGTHS = RNG.integers(5, 200, DOCUMENTS)
QUERIES = [Counter(RNG.integers(len(LISTS), size=n).tolist()) for n in RNG.integers(1, 6, 25)]
LINES = "".join(" ".join(map(str, query.elements())) + "\n" for query in QUERIES).encode()

CONJUNCTIVE = ["ranked_and", "block_max_ranked_and"]
OF_PISA = ["maxscore", "block_max_maxscore", "wand", "block_max_wand", "ranked_or"]
OF_PISA += ["ranked_or_taat", *CONJUNCTIVE]
RANKED = [*OF_PISA, "plain_maxscore", "ranked_or_taat_lazy"]
ENCODINGS = ["block_simdbp", "tiled"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("algorithms")
    write_collection(folder / "inv", LENGTHS, LISTS)
    return folder


@pytest.fixture(scope="module", params=ENCODINGS)
def flags(folder, request):
    return [*compress(folder / "inv", request.param, "quantized", "-b", 8), "--weighted"]


def brute_force(query, conjunctive):
    """Every match, best first."""
    scores, terms = np.zeros((2, DOCUMENTS), int)
    for term, weight in query.items():
        docs, freqs = LISTS[term]
        scores[docs] += weight * freqs
        terms[docs] += 1
    docs = np.flatnonzero(terms >= (len(query) if conjunctive else 1))
    return docs[np.argsort(-scores[docs], kind="stable")], scores


def best(query, algorithm, k=10):
    docs, scores = brute_force(query, algorithm in CONJUNCTIVE)
    return [(str(doc), scores[doc]) for doc in docs[:k]]


def search(*flags):
    run = parse_run(tool("evaluate_queries", *flags, input=LINES).stdout)
    return [run.get(str(place), []) for place in range(len(QUERIES))]


@pytest.mark.parametrize("algorithm", RANKED)
def test_ranked_algorithms_give_the_best_matches(flags, algorithm):
    assert search(*flags, "-a", algorithm) == [best(query, algorithm) for query in QUERIES]


def test_unranked_algorithms_count_the_matches_without_wand_data(flags):
    asked = [*flags[:4], "-a", "and", "-a", "or", "-a", "or_freq", "--runs", 1]
    lines = tool("queries", *asked, input=LINES + b"none:\n").stdout.splitlines()
    expected = [sum(len(brute_force(q, every)[0]) for q in QUERIES) for every in (1, 0, 0)]
    assert [json.loads(line)["results"] for line in lines] == expected
    assert "use ranked_and" in tool("evaluate_queries", *flags, "-a", "and", status=2).stderr


@pytest.mark.parametrize("algorithm", RANKED)
def test_thresholds_drop_lower_hits_unless_the_search_is_safe(flags, tmp_path, algorithm):
    whole = [best(query, algorithm) for query in QUERIES]
    # The score of one of the hits, which stays, or a little more than that.
    thresholds = [hits[i % len(hits)][1] + i % 2 / 2 if hits else 0 for i, hits in enumerate(whole)]
    (tmp_path / "t").write_text("".join(f"{threshold}\n" for threshold in thresholds))
    asked = [*flags, "-a", algorithm, "--thresholds", tmp_path / "t"]
    kept = [[hit for hit in hits if hit[1] >= t] for hits, t in zip(whole, thresholds, strict=True)]
    assert search(*asked) == kept != whole
    assert search(*asked, "--safe") == whole


def test_queries_counts_the_searches_that_ran_again(flags, tmp_path):
    asked = [*flags, "-a", "maxscore", "-T", tmp_path / "t", "--runs", 2]
    # A blank line has a threshold in PISA's file, and need not have one.
    for text in ("1e9\n0\n5\n", "1e9\r\n5\r\n\r\n"):
        (tmp_path / "t").write_text(text)
        for safe, results, reruns in [([], 10, 0), (["--safe"], 20, 3)]:
            summary = json.loads(tool("queries", *asked, *safe, input=b"2\n\n3\n").stdout)
            assert summary["safe"] == bool(safe)
            assert (summary["results"], summary["corrective_reruns"]) == (results, reruns)
    for text, message in [("1\n", "1 thresholds for 2 queries"), ("1\nnan\n", "line 2: 'nan'")]:
        (tmp_path / "t").write_text(text)
        assert message in tool("queries", *asked, input=b"2\n3\n", status=1).stderr


def test_a_threshold_does_not_change_how_guided_search_prunes(folder, tmp_path):
    asked = [*compress(folder / "inv", "block_simdbp", "gt"), "-a", "maxscore", "--alpha", 1]
    whole = search(*asked)
    (tmp_path / "t").write_text("".join(f"{hits[-1][1]}\n" for hits in whole))
    assert search(*asked, "-T", tmp_path / "t") == whole


@pytest.mark.parametrize("algorithm", OF_PISA)
def test_bm25_scores_are_stock_pisas_and_its_thresholds_lose_none(folder, tmp_path, algorithm):
    stock = StockIndex(folder, "bm25")
    theirs = [
        list(stock.search({f"t{term:04}": n for term, n in query.items()}, 10, algorithm).values())
        for query in QUERIES
    ]
    (tmp_path / "t").write_text("".join(f"{min(scores, default=0):.9g}\n" for scores in theirs))
    asked = [*stock.flags[:6], "--weighted", "-s", "bm25", "-a", algorithm]
    for thresholds in ([], ["-T", tmp_path / "t"]):
        ours = [[score for _, score in hits] for hits in search(*asked, *thresholds)]
        assert ours == [pytest.approx(scores, rel=1e-5, abs=1e-7) for scores in theirs]
