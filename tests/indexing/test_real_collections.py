"""Known figures on public collections."""

import json

import ir_measures
import pytest

import twogti
from twogti.sources.qrels import read_qrels
from twogti.sources.queries import read_queries


def ndcg(index, queries, folder, **settings):
    qrels, opened = read_qrels(folder / "qrels.tsv"), twogti.Index(index)
    run = {
        qid: {hit.docid: hit.score for hit in opened.search(query, k=10, **settings)}
        for qid, query in read_queries(queries).items()
        if qid in qrels
    }
    scores = ir_measures.iter_calc([ir_measures.nDCG @ 10], qrels, run)
    return sum(score.value for score in scores) / len(qrels)


@pytest.mark.parametrize(
    ("fill", "measures", "visited"),
    [
        ("zero", [0.3589, 0.3600, 0.3628, 0.3628], 1338),
        ("one", [0.3589, 0.3614, 0.3657, 0.3652], 1081),
        ("scaled", [0.3597, 0.3625, 0.3646, 0.3647], 1064),
        ("scaled-weight", [0.3624, 0.3637, 0.3635, 0.3635], 2123),
    ],
)
def test_the_table_of_fills(build, cli, data, fill, measures, visited):
    folder = data / "nfcorpus"
    queries = folder / "splade-v3/queries.jsonl.gz"
    index = build(
        learned=folder / "splade-v3/docs.ciff.gz",
        text=folder / "corpus.jsonl.gz",
        vocab=data / "bert-vocab.txt",
        fill=fill,
    )
    assert twogti.describe_index(index)["filled"] == pytest.approx(0.588, abs=0.0005)
    assert ndcg(index, queries, folder) == pytest.approx(0.3624, abs=0.00005)
    found = [ndcg(index, queries, folder, method=m) for m in ("gt", "gti", "accurate", "fast")]
    assert found == pytest.approx(measures, abs=0.002)
    plain = "--method", "fast", "--algorithm", "maxscore"
    bench = cli("bench", index, queries, *plain, "--passes", 1, "--json")
    assert json.loads(bench.stdout)["visited"] == pytest.approx(visited, rel=0.03)


def test_every_form_of_nfcorpus_gives_the_same_files(build, data, nfcorpus_index):
    folder = data / "nfcorpus"
    text = {"text": folder / "corpus.jsonl.gz", "vocab": data / "bert-vocab.txt"}
    for index in (
        build(learned=folder / "splade-v3/docs.jsonl.gz", **text),
        build(learned=folder / "pisa/merged"),
    ):
        for file in nfcorpus_index.glob("*.bin"):
            assert (index / file.name).read_bytes() == file.read_bytes()


def test_stemmed_text_is_a_poor_side_for_word_pieces(build, data):
    learned, text = data / "nfcorpus/splade-v3/docs.ciff.gz", data / "nfcorpus/corpus.jsonl.gz"
    with pytest.warns(twogti.TwogtiWarning, match="another tokeniser"):
        build(learned=learned, text=text, analyzer="english")


@pytest.mark.parametrize(
    ("name", "figure"),
    [("nfcorpus", 0.321), ("scifact", 0.677), ("vaswani", 0.438), ("cranfield", 0.367)],
)
def test_text_alone_is_a_normal_bm25_index(build, data, name, figure):
    index = build(text=data / name / "corpus.jsonl.gz")
    found = ndcg(index, data / name / "queries.jsonl", data / name)
    assert found == pytest.approx(figure, abs=0.01)


def test_a_tokeniser_by_its_hugging_face_name(build, data):
    text = {"x": "Statins and Café naïveté"}
    named = build(text=text, vocab="distilbert/distilbert-base-uncased")
    listed = build(text=text, vocab=data / "bert-vocab.txt")
    assert (named / "terms.bin").read_bytes() == (listed / "terms.bin").read_bytes()
