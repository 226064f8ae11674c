"""Our files against those of stock PISA, from the pyterrier-pisa wheel."""

from pathlib import Path

import numpy as np
import pytest

import twogti
from helpers.pisa_files import compress, parse_run, random_lists, tool, write_collection
from helpers.stock_pisa import StockIndex
from twogti.exchange.export import export_index
from twogti.index import request_for

STOCK_INDEX = "quantized.q0.bmw.64.block_simdbp"


def every_length(rng):
    sizes = [*range(1, 260), 383, 384, 385, 1024, 16383, 16384, 16385, 20000]
    return 20000, random_lists(rng, 20000, sizes, 300)


def every_width(rng):
    lists = [(np.arange(128), np.full(128, 1))]
    lists += [(np.arange(256), rng.integers(1, 2**width, 256)) for width in range(1, 33)]
    lists += [(np.arange(n) * 2**width, np.full(n, 2**23)) for width in range(14) for n in (5, 130)]
    lists += [(np.append(np.arange(127), 2**width + 126), np.full(128, 7)) for width in range(21)]
    return 2**21, lists


def many_short_lists(rng):
    return 50, random_lists(rng, 50, rng.integers(1, 4, 4096), 3)


def one_posting(rng):
    return 1, [([0], [1])]


@pytest.mark.parametrize("make", [every_length, every_width, many_short_lists, one_posting])
def test_the_compressed_index_has_stock_pisas_bytes(tmp_path, make):
    documents, lists = make(np.random.default_rng(1))
    write_collection(tmp_path / "inv", np.full(documents, 10), lists, names=False)
    StockIndex(tmp_path)
    for isa in ("portable", ""):
        flags = ["-c", tmp_path / "inv", "-e", "block_simdbp", "-o", tmp_path / "ours", "--check"]
        tool("compress_inverted_index", *flags, env={"TWOGTI_ISA": isa})
        assert (tmp_path / "ours").read_bytes() == (tmp_path / STOCK_INDEX).read_bytes()


@pytest.mark.parametrize(
    ("scorer", "max_freq"), [("quantized", 99), ("quantized", 200_000), ("bm25", 9)]
)
def test_we_search_stock_pisas_index_with_its_scores(tmp_path, scorer, max_freq):
    rng = np.random.default_rng(2)
    lists = random_lists(rng, 900, [1, 7, 127, 128, 129, 300, 700], max_freq)
    write_collection(tmp_path / "inv", rng.integers(5, 200, 900), lists)
    stock = StockIndex(tmp_path, scorer)
    [theirs] = tmp_path.glob("*.block_simdbp")
    on_tiled = compress(tmp_path / "inv", "tiled", scorer)
    on_theirs = ["-e", "block_simdbp", "-i", theirs, *on_tiled[4:]]
    lexicons = ["--terms", tmp_path / "inv.termlex", "--documents", tmp_path / "inv.doclex"]
    query = {f"t{n:04}": n % 3 + 1 for n in range(len(lists))}
    line = "q:" + "".join(f" {term}" * weight for term, weight in query.items())
    expected = stock.search(query, 900)
    assert len(expected) > 700
    with_their_wand = [[*flags[:5], stock.wand, *flags[6:]] for flags in (on_theirs, on_tiled)]
    for flags in (on_theirs, on_tiled, *with_their_wand):
        asked = [*flags, *lexicons, "-a", "maxscore", "-k", 900, "--weighted"]
        ours = parse_run(tool("evaluate_queries", *asked, input=line.encode()).stdout)
        assert dict(ours["q"]) == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_stock_pisa_searches_our_export_and_index(nfcorpus_index, data, tmp_path):
    export_index(nfcorpus_index, tmp_path / "inv", "pisa", side="learned")
    ours = tmp_path / STOCK_INDEX
    tool("compress_inverted_index", "-c", tmp_path / "inv", "-e", "block_simdbp", "-o", ours)
    written = ours.stat().st_mtime_ns
    stock = StockIndex(tmp_path)
    assert ours.stat().st_mtime_ns == written
    index = twogti.Index(nfcorpus_index)
    for query in list(request_for(index, data / "nfcorpus/splade-v3/queries.jsonl.gz").vectors())[
        :50
    ]:
        theirs = stock.search(query, 20)
        assert list(theirs.values()) == [hit.score for hit in index.search(query, 20)]
        assert list(theirs.values()) == index.score(query, theirs)


@pytest.fixture
def lists(tmp_path):
    rng = np.random.default_rng(3)
    lists = random_lists(rng, 600, [1, 40, 129, 280, 590], 9)
    write_collection(tmp_path / "inv", rng.integers(20, 200, 600), lists)
    return lists


def each_lists_scores(flags, count):
    """Searches for each term alone."""
    lines = "".join(f"{term}\n" for term in range(count)).encode()
    run = tool("evaluate_queries", *flags, "-a", "block_max_wand", "-k", 600, input=lines).stdout
    return [dict(hits) for hits in parse_run(run).values()]


@pytest.mark.parametrize(("encoding", "bits"), [("block_simdbp", 8), ("tiled", 8), ("tiled", 12)])
def test_quantize_stores_steps_of_stock_pisas_scores(tmp_path, lists, encoding, bits):
    stock = StockIndex(tmp_path, "bm25", bm25_k1=1.25, bm25_b=0.75)
    scores = [stock.search({f"t{term:04}": 1}, 600) for term in range(len(lists))]
    largest = np.float32(max(max(found.values()) for found in scores))
    # The wheel predates this rule, which PISA has had since version 0.10.
    expected = [
        {doc: 1 + int(float(np.float32(s) / largest) * (2**bits - 2)) for doc, s in found.items()}
        for found in scores
    ]
    index, wand = tmp_path / "index", tmp_path / "wand"
    scorer = ["-s", "bm25", "--bm25-k1", 1.25, "--bm25-b", 0.75]
    made = ["-c", tmp_path / "inv", *scorer, "--quantize", *([] if bits == 8 else [bits])]
    tool("create_wand_data", *made, "-o", wand, "-b", 16, "--compress")
    tool("compress_inverted_index", *made, "-o", index, "-e", encoding, "-w", wand, "--check")
    flags = ["-e", encoding, "-i", index, "--documents", tmp_path / "inv.doclex"]
    for theirs_or_ours in (stock.wand, wand):
        files = [*flags, "-w", theirs_or_ours]
        for asked in (["-s", "quantized"], [*scorer, "--quantized", "--compressed-wand"]):
            assert each_lists_scores([*files, *asked], len(lists)) == expected
        done = tool("evaluate_queries", *files, *scorer, "-a", "wand", input=b"3", status=1)
        assert "search it with -s quantized" in done.stderr

    # As in PISA, compressed WAND data also serves an index that is not quantised.
    tool("compress_inverted_index", "-c", tmp_path / "inv", "-o", index, "-e", encoding)
    found = each_lists_scores([*flags, "-w", wand, *scorer], len(lists))
    assert found == [pytest.approx(each, rel=1e-5) for each in scores]
    asked = [*flags, "-w", wand, "-s", "quantized", "-a", "wand"]
    assert "--quantize" in tool("evaluate_queries", *asked, input=b"3", status=1).stderr


@pytest.mark.parametrize("scorer", ["bm25", "dph"])
def test_we_search_an_index_that_stock_pisa_quantised(tmp_path, lists, scorer):
    stock = StockIndex(tmp_path, scorer, quantize=1)
    flags = [*stock.flags, "-s", "quantized", "-a", "maxscore", "-k", 600]
    flags += ["--documents", tmp_path / "inv.doclex"]
    ours = parse_run(tool("evaluate_queries", *flags, input=b"t0001 t0002 t0002").stdout)
    assert dict(ours["0"]) == stock.search({"t0001": 1, "t0002": 2}, 600, "ranked_or")


def test_stock_wand_data_that_does_not_fit_is_refused(tmp_path, lists):
    stock = StockIndex(tmp_path, "bm25")

    def refusal(scorer="bm25"):
        flags = [*stock.flags, "-s", scorer, "-a", "wand"]
        return tool("queries", *flags, input=b"t0002", status=1).stderr

    assert "for -s gt, write it again with twogti's create_wand_data" in refusal("gt")
    whole = stock.wand.read_bytes()
    a_length = len(whole) - 1000
    for damaged in (whole[:-1], whole[:30], whole[:a_length] + b"\xff" + whole[a_length + 1 :]):
        stock.wand.write_bytes(damaged)
        assert f"{stock.wand}: not WAND data for this index" in refusal()
    stock.wand.write_bytes(whole)

    index = Path(stock.flags[3])
    for other, message in [(lists[:-1], "600 documents and 4 terms"), ([lists[0]] * 5, "not of")]:
        write_collection(tmp_path / "other", [9] * 600, other)
        tool("compress_inverted_index", "-c", tmp_path / "other", "-e", "block_simdbp", "-o", index)
        assert message in refusal()
