import gzip
import json
import pickle
import tarfile
from importlib.metadata import entry_points

import pandas as pd
import pytest
from ir_measures import nDCG

import twogti
from twogti.integrations.pyterrier_metadata import recognise

pt = pytest.importorskip("pyterrier")


def records(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as lines:
        return [json.loads(line) for line in lines]


@pytest.fixture(scope="module")
def qrels(data):
    names = ["qid", "docno", "label"]
    return pd.read_csv(data / "nfcorpus/qrels.tsv", sep="\t", header=0, names=names)


@pytest.fixture(scope="module")
def topics(data, qrels):
    texts = {query["_id"]: query["text"] for query in records(data / "nfcorpus/queries.jsonl")}
    vectors = records(data / "nfcorpus/splade-v3/queries.jsonl.gz")
    rows = [(q["id"], texts[q["id"]], q["vector"]) for q in vectors if q["id"] in set(qrels.qid)]
    return pd.DataFrame(rows, columns=["qid", "query", "query_toks"])


def test_indexers_and_retrievers_in_an_experiment(data, topics, qrels, tmp_path):
    corpus = records(data / "nfcorpus/corpus.jsonl.gz")
    texts = {d["_id"]: {"docno": d["_id"], "title": d["title"], "text": d["text"]} for d in corpus}
    vectors = {d["id"]: d["vector"] for d in records(data / "nfcorpus/splade-v3/docs.jsonl.gz")}
    encode = pt.apply.toks(lambda row: vectors[row["docno"]])
    indexer = twogti.pyterrier_indexer(tmp_path / "both", vocab=data / "bert-vocab.txt")
    both = (encode >> indexer).index(iter(texts.values()))
    twogti.pyterrier_indexer(tmp_path / "bm25").index(texts.values())

    exact = twogti.pyterrier_retriever(both, 10)
    fast = twogti.pyterrier_retriever(both, 10, "fast")
    bm25 = pt.apply.query_toks(drop=True) >> twogti.pyterrier_retriever(tmp_path / "bm25", 10)
    table = pt.Experiment([exact, fast, bm25], topics, qrels, [nDCG @ 10])
    assert list(table["nDCG@10"]) == [
        pytest.approx(0.3624, abs=0.00005),
        pytest.approx(0.3647, abs=0.002),
        pytest.approx(0.321, abs=0.01),
    ]
    assert table.name[1] == "twogti(both, fast)"


def test_the_indexer_takes_a_frame_with_empty_cells(tmp_path):
    frame = pd.DataFrame(
        {
            "id": [7, 8, 9],
            "docno": ["a", "b", "c"],
            "title": ["Otters", float("nan"), None],
            "text": [None, "cats nap", "dogs"],
            "toks": [[("otter", 2)], {"cat": 3}, float("nan")],
            "picture": [object()] * 3,
        }
    )
    text = twogti.pyterrier_indexer(tmp_path / "text").index(frame.drop(columns="toks"))
    found = {word: [hit.docid for hit in text.search(word)] for word in ("otter", "cat", "nan")}
    assert found == {"otter": ["a"], "cat": ["b"], "nan": []}
    learned = twogti.pyterrier_indexer(tmp_path / "learned").index(frame.to_dict("records"))
    assert (len(learned), learned.search({"otter": 1, "cat": 1})) == (3, [("b", 3), ("a", 2)])


def test_frames_follow_pyterriers_model(nfcorpus_index, topics):
    topics = topics.head(5).assign(note="kept")
    first = twogti.pyterrier_retriever(nfcorpus_index, 20, "bm25")
    found = pickle.loads(pickle.dumps(first))(topics)
    assert list(found.columns) == ["qid", "query", "query_toks", "note", "docno", "score", "rank"]
    assert list(found["rank"]) == list(range(20)) * 5
    assert list(first(topics.head(0)).columns) == list(found.columns)

    reranked = (first >> twogti.pyterrier_retriever(nfcorpus_index))(topics)
    assert reranked.equals(twogti.pyterrier_retriever(nfcorpus_index, 20, "r2", gamma=0)(topics))

    first.set_parameter("gamma", 0)
    assert first(topics).equals(twogti.pyterrier_retriever(nfcorpus_index, 20, "gt")(topics))


VECTORS = [("a", {"bee": 3, "flower": 1}), ("b", {"flower": 5}), ("c", {"shop": 2})]
TOPIC = pd.DataFrame({"qid": ["1"], "query_toks": [{"bee": 1, "flower": 1}]})


@pytest.mark.parametrize("shards", [1, 2])
def test_an_index_is_an_artifact(tmp_path, shards):
    if not entry_points(group="pyterrier.artifact", name="sparse_index.twogti"):
        pytest.skip("twogti's entry points are not installed: run `make build`")
    twogti.build_index(tmp_path / "index", learned=VECTORS, shards=shards)
    loaded = pt.Artifact.load(str(tmp_path / "index"), threads=1)
    assert isinstance(loaded, twogti.Index) and isinstance(loaded, pt.Artifact)
    assert list(loaded.retriever()(TOPIC).docno) == ["b", "a"]

    package = loaded.build_package(str(tmp_path / "index.tar.lz4"), verbose=False)
    unpacked = unpack(package, tmp_path / "copy")
    twogti.verify_index(unpacked.path)
    assert list(unpacked.retriever(1)(TOPIC).score) == [5]


def unpack(package, folder):
    from lz4.frame import LZ4FrameFile

    with LZ4FrameFile(package) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        archive.extractall(folder, filter="data")
    assert json.loads((folder / "pt_meta.json").read_text())["format"] == "twogti"
    return pt.Artifact.load(str(folder))


def test_another_programs_manifest_is_not_ours(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format": "other"}')
    assert recognise(str(tmp_path), ["manifest.json"]) is None


def test_attributes_are_applied_to_a_copy(tmp_path):
    apply = pt.inspect.transformer_apply_attributes
    indexer = apply(twogti.pyterrier_indexer("unused", shards=2), path=tmp_path / "i", k1=1.2)
    index = indexer.index({"docno": docno, "toks": toks} for docno, toks in VECTORS)
    assert isinstance(index, pt.Artifact)
    assert [twogti.describe_index(tmp_path / "i")[name] for name in ("shards", "k1")] == [2, 1.2]

    first = index.retriever(2, "approximate", effort=0.9)
    second = apply(first, num_results=1, effort=1.0)
    assert [list(each(TOPIC).docno) for each in (first, second)] == [["b", "a"], ["b"]]
    assert (first.effort, second.effort, second.method) == (0.9, 1.0, "approximate")
    with pytest.raises(twogti.UsageError, match="method"):
        apply(first, method="quick")
    with pytest.raises(pt.inspect.InspectError, match="depth"):
        apply(first, depth=3)


def test_a_retriever_follows_its_index_through_a_reload(tmp_path):
    path = twogti.build_index(tmp_path / "i", learned={d: {"t": 1} for d in "abcde"}).path
    index = twogti.Index(path)
    retriever = twogti.pyterrier_retriever(index, num_results=2)
    with twogti.Writer(path) as writer:
        writer.delete(["a"])
        writer.add(learned={"f": {"t": 2}})
    topics = pd.DataFrame({"qid": ["1"], "query_toks": [{"t": 1}]})
    assert list(retriever(topics).docno) == ["a", "b"]
    index.reload()
    assert list(retriever(topics).docno) == ["f", "b"]


def test_the_weights_of_a_rewritten_query_count(tmp_path):
    texts = {"hive": "bees bees", "store": "shop", "college": "university"}
    index = twogti.Index(twogti.build_index(tmp_path / "index", text=texts).path)
    queries = ["bees^0.01 shop^9", "bees^2 shops", "bees", "applypipeline:off univers^0.5"]
    topics = pd.DataFrame({"qid": list("abcd"), "query": queries})
    found = twogti.pyterrier_retriever(index)(topics)
    vectors = [{"bee": 0.01, "shop": 9}, {"bee": 2, "shop": 1}, {"bee": 1}, {"univers": 0.5}]
    expected = index.search_batch(dict(zip("abcd", vectors, strict=True)))
    assert (
        list(found.docno)
        == list(expected.docid)
        == ["store", "hive", "hive", "store", "hive", "college"]
    )
    assert list(found.score) == list(expected.score)
    assert list(found.columns) == ["qid", "query", "docno", "score", "rank"]
    assert twogti.pyterrier_retriever(index)(found).equals(found)
