"""Query sets run through the tools: from `twogti search` and `bench`."""

import pytest

import twogti
from helpers.pisa_files import parse_run
from twogti.build import build_index
from twogti.exchange.pisa_tools import PisaTools
from twogti.index import request_for
from twogti.search.timing import timed_pass


def test_a_run_through_the_tools_keeps_to_the_index(nfcorpus_index, data):
    index = twogti.Index(nfcorpus_index)
    vectors = request_for(index, data / "nfcorpus/splade-v3/queries.jsonl.gz").queries
    vectors["a:b"] = {"cancer": 0.37, "no such term": 1}
    with PisaTools() as tools:
        for method, algorithm in [("exact", "vbmw"), ("fast", "auto"), ("gti", "bmw")]:
            request = request_for(index, vectors, 10, method, algorithm=algorithm)
            assert list(tools.take(request).run().items()) == list(request.run().items())
        assert (timed_pass(tools.take(request)).seconds > 0).sum() == len(vectors)
        with pytest.raises(twogti.UsageError, match="MaxP"):
            tools.take(request_for(index, vectors, maxp=True, maxp_separator="-"))


def test_the_tools_hits_are_finished_as_the_engines(tmp_path):
    documents = {"gone#0": 9, "my file#0": 8, "b#0": 7, "my file#1": 6, "c#0": 5, "d#0": 4}
    build_index(tmp_path / "i", learned=[(d, {"t": w}) for d, w in documents.items()])
    with twogti.Writer(tmp_path / "i") as writer:
        writer.delete(["gone#0"])
    index = twogti.Index(tmp_path / "i")
    request = request_for(index, {"q": {"t": 1}}, 3, regroup=True, deny={"q": ["b"]})
    with PisaTools() as tools:
        assert tools.take(request).run().hits(0) == [("my file", 8), ("c", 5)]
    assert request.run().hits(0) == [("my file", 8), ("c", 5)]


@pytest.mark.parametrize("side", ["learned", "bm25"])
def test_an_index_of_one_side(cli, tmp_path, side):
    top = 4000 if side == "learned" else 4
    documents = [("a", {"x": top}), ("b", {"x": 1, "y": 2})]
    build_index(tmp_path / "index", **{side: documents}, encoding="block_simdbp")
    query = '{"id": "q", "vector": {"x": 1, "y": 3}}'
    own, via = (
        parse_run(cli("search", tmp_path / "index", "-", *flags, input=query).stdout)
        for flags in ([], ["--via-pisa"])
    )
    assert dict(via["q"]) == pytest.approx(dict(own["q"]))
    assert len(via["q"]) == 2


def test_an_index_that_changes_before_its_export_is_not_searched(tmp_path):
    twogti.build_index(tmp_path / "index", learned={"a": {"t": 1}, "b": {"t": 2}})
    request = request_for(twogti.Index(tmp_path / "index"), [{"t": 1}])
    with twogti.Writer(tmp_path / "index") as writer:
        writer.delete(["a"])
    with PisaTools(tmp_path / "pisa") as tools, pytest.raises(twogti.TwogtiError, match="changed"):
        tools.take(request).run()
    assert not list((tmp_path / "pisa").glob("*.docs"))
