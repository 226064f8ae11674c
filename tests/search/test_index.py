import gzip
import json
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import twogti
from twogti import Hit, TwogtiError, TwogtiWarning, UsageError


def read_vectors(path):
    with gzip.open(path, "rt") as lines:
        return {record["id"]: record["vector"] for record in map(json.loads, lines)}


def best_of_each_document(hits):
    best = {}
    for docid, score in hits:
        best.setdefault(docid.partition("#")[0], score)
    return list(best.items())


def test_exact_scores_are_the_dot_product_on_nfcorpus(data, nfcorpus_index):
    documents = read_vectors(data / "nfcorpus/splade-v3/docs.jsonl.gz")
    queries = read_vectors(data / "nfcorpus/splade-v3/queries.jsonl.gz")
    columns = {}
    for row, vector in enumerate(documents.values()):
        for term, weight in vector.items():
            columns.setdefault(term, []).append((row, weight))
    columns = {term: np.array(postings).T for term, postings in columns.items()}
    index, ids = twogti.Index(nfcorpus_index), list(documents)
    for query in queries.values():
        scores = np.zeros(len(ids))
        for term in query.keys() & columns.keys():
            scores[columns[term][0]] += query[term] * columns[term][1]
        best = [row for row in np.argsort(-scores, kind="stable")[:100] if scores[row]]
        assert index.search(query, 100) == [(ids[row], scores[row]) for row in best]


def test_hits_are_named_tuples(index, brute_force):
    [hit] = index.search({"t3": 2}, 1)
    assert (hit.docid, hit.score) == brute_force({"t3": 2})[0]
    assert type(hit) is Hit
    assert hash(hit) == hash(tuple(hit))
    assert pickle.loads(pickle.dumps(hit)) == hit


def test_any_mapping_of_numbers_is_a_query(index):
    expected = index.search({"t1": 2, "t2": 0.5})
    assert index.search({"t1": np.int64(2), "t2": np.float32(0.5), "none": 9, "t3": 0}) == expected
    assert index.search(pd.Series({"t1": 2, "t2": 0.5})) == expected
    assert index.search({}) == index.search({"none": 1}) == []


@pytest.mark.parametrize(
    "query", [{"t1": -1}, {"t1": math.nan}, {"t1": "x"}, {"t1": 10**400}, {1.5: 1}, ["t1"], None]
)
def test_a_bad_query_is_refused(index, query):
    with pytest.raises(UsageError):
        index.search(query)
    with pytest.raises(UsageError):
        index.search_batch([{"t1": 1, "t2": 1}, query])


def test_threads_share_an_index(build, queries):
    jobs = [(query, method) for query in queries.values() for method in ("exact", "fast", "r2")] * 8
    alone, shared = build(), build(shards=2)  # both fresh, so that lazy tables are raced for
    deny = [alone.search({"t0": 1})[0].docid]

    def search(job):
        return shared.search(job[0], 20, job[1], deny=deny)

    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(search, jobs))
    assert together == list(map(search, jobs))
    assert together[0] == alone.search(jobs[0][0], 20, deny=deny)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_is_a_frame_of_the_single_searches(index, queries, threads):
    frame = index.search_batch({"none": {}} | queries, 7, "fast", threads=threads)
    assert list(frame.columns) == ["qid", "docid", "rank", "score"]
    assert list(frame.itertuples(index=False, name=None)) == [
        (qid, docid, rank, score)
        for qid, query in queries.items()
        for rank, (docid, score) in enumerate(index.search(query, 7, "fast"), 1)
    ]


def test_a_batch_takes_lists_and_frames(index, queries):
    vectors = list(queries.values())
    frame = pd.DataFrame({"qid": range(len(vectors)), "query_toks": vectors})
    assert index.search_batch(frame).equals(index.search_batch(vectors))
    assert index.search_batch([]).shape == (0, 4)
    with pytest.raises(UsageError, match="duplicate query id '0'"):
        index.search_batch(pd.concat([frame, frame]))


def test_complete_finishes_partial_scores(index, queries, brute_force):
    options = {"alpha": 1, "beta": 1, "gamma": 0, "factor": 1.3}
    partial = 0
    for query in queries.values():
        true = dict(brute_force(query))
        hits = index.search(query, **options)
        partial += sum(score < true[docid] for docid, score in hits)
        completed = index.search(query, complete=True, **options)
        assert dict(completed) == {docid: true[docid] for docid, _ in hits}
        assert completed == sorted(completed, key=lambda hit: -hit.score)
    assert partial


def test_two_stages_rank_the_first_ones_hits_again(index, queries, brute_force):
    for query in queries.values():
        first = dict(index.search(query, 15, "bm25"))
        expected = [hit for hit in brute_force(query) if hit[0] in first]
        assert index.search(query, 15, "r2", gamma=0) == expected


@pytest.mark.parametrize("k", [1, 12, 140, 1000])
def test_maxp_ranks_documents_by_their_best_passage(index, queries, brute_force, k):
    for query in queries.values():
        ranked = brute_force(query)
        assert index.search(query, k, maxp=True) == best_of_each_document(ranked)[:k]
        assert index.search(query, k, regroup=True) == best_of_each_document(ranked[:k])


def test_maxp_searches_as_deep_as_it_must(tmp_path):
    long = [(f"a.b.{n}", {"t": 9}) for n in range(500)]
    twogti.build_index(tmp_path / "index", learned=[*long, ("c.0", {"t": 1}), ("d", {"t": 2})])
    index = twogti.Index(tmp_path / "index")
    assert index.search({"t": 1}, 3, maxp=True, maxp_separator=".") == [
        ("a.b", 9),
        ("d", 2),
        ("c", 1),
    ]
    with pytest.warns(TwogtiWarning, match="without the '#'"):
        index.search({"t": 1}, maxp=True)


@pytest.mark.parametrize("algorithm", ["auto", "maxscore", "bmm", "bmw", "vbmw", "exhaustive"])
def test_filters_apply_inside_the_traversal(index, passages, queries, brute_force, algorithm):
    allow, deny = list(passages)[::3], set(list(passages)[::2])
    kept = set(allow) - deny
    reusable = index.filter(allow=iter(allow), deny=deny)
    for query in queries.values():
        ranked = brute_force(query)
        expected = [hit for hit in ranked if hit[0] in kept][:10]
        assert index.search(query, allow=allow, deny=deny, algorithm=algorithm) == expected
        assert index.search(query, filter=reusable, algorithm=algorithm) == expected
        without = [hit for hit in ranked if hit[0] not in deny][:10]
        assert index.search(query, deny=deny, algorithm=algorithm) == without
        assert index.search(query, allow=[], algorithm=algorithm) == []


def test_mistakes_with_filters(index, sharded):
    with pytest.warns(TwogtiWarning, match="1 of the 1 ids to allow"):
        assert index.search({"t0": 1}, allow=["nowhere"]) == []
    with pytest.raises(UsageError, match="collection of document ids"):
        index.search({"t0": 1}, allow="d1#1")
    with pytest.raises(UsageError, match="this same index"):
        index.search({"t0": 1}, filter=sharded.filter(deny=[]))


@pytest.mark.parametrize("which", ["index", "sharded"])
def test_given_documents_are_scored(request, which, passages, queries, brute_force):
    index = request.getfixturevalue(which)
    ids = list(passages)[::-20] * 2
    for query in queries.values():
        true = dict(brute_force(query, 0.25))
        expected = [true.get(docid, 0) for docid in ids]
        assert index.score(query, ids, gamma=0.25) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(UsageError, match="no document 'nowhere'"):
        index.score({"t0": 1}, ["nowhere"])


def test_a_run_is_ranked_again(index, queries):
    first = index.search_batch(queries, 15, "bm25")
    assert index.rerank(queries, first).equals(index.search_batch(queries, 15, "r2", gamma=0))
    run = {"q0": ["nowhere", *index.search(queries["q0"], 5)[::-1]], "lost": []}
    with pytest.warns(TwogtiWarning) as caught:
        assert list(index.rerank(queries, run).docid) == list(dict(index.search(queries["q0"], 5)))
    assert ["'lost'" in str(caught[0].message), "'nowhere'" in str(caught[1].message)] == [True] * 2
    with pytest.raises(TwogtiError, match="not among the queries"):
        index.rerank(queries, {"lost": []})


@pytest.mark.parametrize("options", [{}, {"shards": 3}, {"encoding": "block_simdbp"}])
def test_a_documents_vector_is_read_back(build, passages, options):
    index = build(**options)
    for docid in list(passages)[::50]:
        assert index.vector(docid) == passages[docid]
        for term, weight in index.vector(docid, "bm25").items():
            docids, bm25, _ = index.postings(term)
            assert weight == bm25[docids.index(docid)]
    assert (len(index), "nowhere" in index, docid in index) == (len(passages), False, True)
    assert index.postings("none")[0] == []


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"k": 1000},
        {"method": "bm25"},
        {"method": "linear"},
        {"method": "r2"},
        {"maxp": True, "k": 30},
        {"regroup": True, "k": 30},
    ],
)
def test_exact_results_do_not_depend_on_shards(index, sharded, passages, queries, options):
    for deny in (None, list(passages)[::2]):
        expected = index.search_batch(queries, deny=deny, **options)
        assert sharded.search_batch(queries, deny=deny, **options).equals(expected)
    assert sharded.search(queries["q1"], **options) == index.search(queries["q1"], **options)


def test_an_index_is_pickled_to_a_worker_process(index, queries):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        best = index.search(queries["q0"])
        rest = index.filter(deny=[best[0].docid])
        assert pool.submit(index.search, queries["q0"], 9, filter=rest).result() == best[1:]


def test_a_replaced_index_goes_on_answering_and_is_not_mistaken(build):
    index = build()
    before, pickled = index.search({"t0": 1}), pickle.dumps(index)
    twogti.build_index(index.path, learned=[("new", {"t0": 1})], replace=True)
    assert index.search({"t0": 1}) == before
    outdated = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    with pytest.raises(TwogtiError, match="replaced"):
        outdated.search({"t0": 1})
    with multiprocessing.get_context("fork").Pool(1) as pool:
        answer = pool.map_async(index.search, [{"t0": 1}])
        with pytest.raises(TwogtiError, match="replaced"):
            answer.get(60)
    assert outdated.reload()
    assert outdated.search({"t0": 1}) == [("new", 1)]


def test_a_missing_side_is_warned_of(build, recwarn):
    with pytest.warns(TwogtiWarning, match="no BM25 side"):
        build(bm25=None).search({"t0": 1}, method="fast")
    bm25_alone = build(learned=None)
    assert bm25_alone.search({"t5": 1}) == bm25_alone.search({"t5": 1}, method="bm25")
    assert not recwarn
    with pytest.warns(TwogtiWarning, match="no learned side"):
        bm25_alone.search({"t0": 1}, method="exact")


def test_approximate_scores_are_complete(index, queries, brute_force):
    for query in queries.values():
        hits = index.search(query, method="approximate", effort=0.1)
        assert hits
        assert set(hits) <= set(brute_force(query))
        assert index.search(query, method="approximate", effort=1) == index.search(query)


def test_every_public_name_resolves():
    assert all(getattr(twogti, name).__doc__ for name in twogti.__all__)
    assert set(twogti.__all__) <= set(dir(twogti))


def test_a_dict_that_the_core_refuses_is_read_as_in_a_batch(index):
    hits = index.search({"t1": 2, "t2": 1})
    assert hits
    assert index.search({"t1": 2, "t3": None, "t2": "1"}) == hits
    assert index.search({"tokens": ["t1", "t2"], "weights": [2, 1]}) == hits


def test_rerank_takes_the_tables_that_evaluate_takes(index, queries):
    import pyarrow as pa

    run = index.search_batch(queries, 3)
    renamed = run.rename(columns={"qid": "query_id", "docid": "doc_id"})
    for table in (renamed, pa.Table.from_pandas(run)):
        assert index.rerank(queries, table).equals(index.rerank(queries, run))
