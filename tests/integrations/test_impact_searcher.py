import pytest

import twogti
from helpers.models import save_tiny


class Words:
    """The interface of Pyserini's query encoders."""

    def encode(self, text):
        return dict.fromkeys(text.split(), 10)


@pytest.fixture
def path(tmp_path):
    vectors = [("a", {"the": 1, "bee": 5}), ("b", {"the": 2, "shop": 3})]
    twogti.build_index(tmp_path / "index", learned=vectors)
    return tmp_path / "index"


def test_search_and_batch_search(path):
    searcher = twogti.ImpactSearcher(path, Words())
    assert searcher.num_docs == 2
    assert [(hit.docid, hit.score) for hit in searcher.search("the bee")] == [("a", 60), ("b", 20)]
    found = searcher.batch_search(["shop", {"the": 1}, "none"], ["1", "2", "3"], k=1, threads=2)
    assert found == {"1": [("b", 30)], "2": [("b", 2)], "3": []}
    with pytest.raises(twogti.UsageError, match="id of its own"):
        searcher.batch_search(["a", "b"], ["1", "1"])


def test_min_idf_drops_terms_of_every_document(path):
    assert twogti.ImpactSearcher(path, Words(), min_idf=0).search("the bee") == [("a", 50)]


def test_a_file_of_cached_queries(path, tmp_path):
    cache = tmp_path / "queries.jsonl"
    cache.write_text('{"id": "1", "contents": " Bees? ", "vector": {"bee": 3, "the": 1.5}}\n')
    searcher = twogti.ImpactSearcher(path, str(cache), 0, "pytorch")
    assert searcher.search("Bees?\n") == [("a", 15)]
    with pytest.raises(twogti.TwogtiError, match=r"queries.jsonl: .* no query 'wasps'"):
        searcher.search("wasps")
    for record, cause in [
        ('{"id": "2", "vector": {}}', "needs its text"),
        ('{"contents": "x", "vector": {"bee": "many"}}', "bee"),
    ]:
        cache.write_text(f"\n{record}")
        with pytest.raises(twogti.TwogtiError, match=f"queries.jsonl, line 2: .*{cause}"):
            twogti.ImpactSearcher(path, cache)


def test_an_onnx_encoder_is_run_as_the_model_that_it_came_from(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a folder of the model's name stands in for the hub
    model = save_tiny(tmp_path / "naver/splade-cocondenser-ensembledistil")
    searcher = twogti.ImpactSearcher(path, "SpladePlusPlusEnsembleDistil", 0, encoder_type="onnx")
    [vector] = twogti.Encoder(model).encode_queries(["the bee"])
    assert searcher.search("the bee") == twogti.Index(path).search(vector) != []
    with pytest.raises(twogti.UsageError, match=r"not 'UniCoil'\. For another model"):
        twogti.ImpactSearcher(path, "UniCoil", encoder_type="onnx")
    with pytest.raises(twogti.UsageError, match="unknown encoder_type"):
        twogti.ImpactSearcher(path, encoder_type="jax")
