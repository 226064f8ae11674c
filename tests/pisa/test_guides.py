"""The kinds of calls that PISA's guide and the SPLADE guides make, on NFCorpus."""

import gzip
import json
import shlex

import pytest

import twogti
from helpers.pisa_files import parse_run, tool
from helpers.stock_pisa import StockIndex, stock_module


@pytest.fixture
def run(tmp_path):
    return lambda command: tool(*shlex.split(command), cwd=tmp_path).stdout


def records(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as lines:
        return [json.loads(line) for line in lines]


def test_bm25_on_text_that_stock_pisa_parsed(data, tmp_path, run):
    documents = [
        " ".join(f"{d['_id']} {d['title']} {d['text']}".split())
        for d in records(data / "nfcorpus/corpus.jsonl.gz")[:1000]
    ]
    (tmp_path / "text").write_text("\n".join(documents), encoding="utf-8")
    stock_module().index(str(tmp_path / "text"), str(tmp_path), "porter2", 1000, 1)
    queries = {q["_id"]: q["text"] for q in records(data / "nfcorpus/queries.jsonl")}
    (tmp_path / "topics").write_text("".join(f"{i}:{text}\n" for i, text in queries.items()))

    run("compress_inverted_index -e block_simdbp -c inv -o index --check")
    run("create_wand_data -c inv -o wand")
    search = (
        "-e block_simdbp -i index -w wand --terms fwd.termlex -F lowercase -F porter2 -q topics"
    )
    ranked = f"{search} -a block_max_wand -k 20 --scorer bm25 --weighted"
    ours = parse_run(run(f"evaluate_queries {ranked} --documents fwd.doclex"))
    stock = StockIndex(tmp_path, "bm25", "porter2")
    assert len(ours) > 250
    for query, text in queries.items():
        theirs = list(stock.search(text, 20, "block_max_wand").values())
        scores = [score for _, score in ours.get(query, [])]
        assert scores == pytest.approx(theirs, rel=1e-5, abs=1e-7)
    assert json.loads(run(f"queries {search} -a and"))["results"] > 0


def test_splade_by_term_numbers_and_by_word_pieces(nfcorpus_index, data, tmp_path, run):
    vectors = data / "nfcorpus/splade-v3/queries.jsonl.gz"
    twogti.export_index(nfcorpus_index, tmp_path / "c", "pisa", side="learned", queries=vectors)
    pieces = gzip.decompress((data / "nfcorpus/splade-v3/queries.tsv.gz").read_bytes())
    (tmp_path / "pieces").write_bytes(pieces.replace(b"\t", b":"))

    run("compress_inverted_index --encoding block_simdbp --collection c --output c.idx")
    run("create_wand_data --collection c --block-size 40 --scorer quantized --output c.bmw")
    search = (
        "evaluate_queries --encoding block_simdbp --index c.idx --wand c.bmw --documents c.doclex "
        "--algorithm block_max_wand -k 10 --scorer quantized --weighted --run splade/v3"
    )
    by_numbers = run(f"{search} --queries c.queries")
    assert by_numbers == run(f"{search} --queries pieces --terms c.termlex --tokenizer whitespace")
    expected = twogti.Index(nfcorpus_index).search_batch(vectors, 10, method="exact")
    ours = [(query, *hit) for query, hits in parse_run(by_numbers).items() for hit in hits]
    assert ours == list(expected[["qid", "docid", "score"]].itertuples(index=False, name=None))
