"""The four tools as their users call them."""

import gzip
import json
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest

from helpers import authors
from helpers.pisa_files import compress, parse_run, random_lists, tool, write_collection
from twogti.exchange.pisa_tools import TOOLS, tools_directory


def test_the_authors_commands_give_their_runs(data, tmp_path):
    authors.check_runs(tools_directory(), data, tmp_path)


@pytest.fixture
def tiny(tmp_path):
    """The flags of a search on three documents."""
    write_collection(tmp_path / "c", [3, 3, 3], [([0, 2], [5, 1]), ([1, 2], [2, 7])])
    flags = compress(tmp_path / "c", "block_simdbp", "quantized")
    return [*flags, "-a", "maxscore", "--weighted", "--documents", tmp_path / "c.doclex"]


TINY_RUN = "é Q0 d0 1 10 R0\né Q0 d2 2 9 R0\né Q0 d1 3 2 R0\n007 Q0 d2 1 7 R0\n007 Q0 d1 2 2 R0\n"


@pytest.mark.parametrize(
    "text",
    [
        "é:0 1 0\n007:1\n".encode(),
        "\ufeffé: 0\t1  0 \r\n\r\nnone:\r\n007:1".encode(),
        "é:0 1 0\r007:1\r".encode(),
        "é:0 1 0\n007:1\n".encode("utf-16"),
        "é:0 1 0\n007:1\n".encode("utf-16-be"),
        "é\t0 1 0\n007\t1\n".encode(),
        "é:0^1.5 1 0^0.5\n007:1\n".encode(),
    ],
)
def test_query_lines_as_people_save_them(tiny, text):
    assert tool("evaluate_queries", *tiny, input=text).stdout == TINY_RUN


def test_terms_come_from_a_lexicon(tiny, tmp_path):
    (tmp_path / "stop").write_text("t0000\n")
    flags = [*tiny, "--terms", tmp_path / "c.termlex", "--stopwords", tmp_path / "stop", "-r", "x"]
    done = tool("evaluate_queries", *flags, "-k", 1, input=b"t0001 t0000 T0001\n")
    assert done.stdout == "0 Q0 d2 1 7 x\n"
    assert "1 of 2 query terms are not in the lexicon" in done.stderr


def test_blank_lines_count_in_a_querys_place(tiny):
    run = parse_run(tool("evaluate_queries", *tiny, input=b"\n0\n \r\n\n0\t1\nq:1\n1\n\n").stdout)
    assert {query: len(hits) for query, hits in run.items()} == {"1": 2, "4": 3, "q": 2, "6": 2}


@pytest.mark.parametrize(
    ("name", "flags", "way_forward"),
    [
        ("compress_inverted_index", ["-e", "block_optpfor"], "with -e block_simdbp or -e tiled"),
        ("compress_inverted_index", ["-t", "opt"], "use -e/--encoding"),
        ("compress_inverted_index", ["-e", "tiled", "--quantize", 8], "need each other"),
        ("create_wand_data", ["-s", "qld"], "let stock PISA compress the index with --quantize"),
        ("create_wand_data", ["--range"], "use -b or -l"),
        ("create_wand_data", ["--terms-to-drop", "file"], "as --stopwords does"),
        ("create_wand_data", ["--variable-block"], "need -l/--lambda"),
        ("create_wand_data", ["-s", "gt", "--quantize", 8], "leave --quantize out"),
        ("create_wand_data", ["--quantize", 32], "from 2 to 24"),
    ],
)
def test_what_the_tools_lack_is_refused_with_the_way_forward(
    tiny, tmp_path, name, flags, way_forward
):
    done = tool(name, "-c", tmp_path / "c", "-o", tmp_path / "out", *flags, status=2)
    assert way_forward in done.stderr
    assert not (tmp_path / "out").exists()


def test_repeats_count_once_without_weighted(tiny):
    tiny.remove("--weighted")
    done = tool("evaluate_queries", *tiny, input=b"q:0 0 0\n")
    assert parse_run(done.stdout) == {"q": [("d0", 5), ("d2", 1)]}
    assert "without --weighted" in done.stderr


def test_queries_reports_latency(tiny, tmp_path):
    flags = [*tiny[:-2], "-a", "wand:ranked_or", "--runs", 2, "-o", tmp_path / "times"]
    lines = tool("queries", *flags, input=b"a:0\nb:1\n").stdout.splitlines()
    summaries = [json.loads(line) for line in lines]
    assert [summary["algorithm"] for summary in summaries] == ["maxscore", "wand", "ranked_or"]
    rows = [row.split("\t") for row in (tmp_path / "times").read_text().splitlines()[1:]]
    assert [row[:3] for row in rows[:3]] == [["maxscore", *x] for x in ("a1", "a2", "b1")]
    times = [float(row[3]) for row in rows[:4]]
    assert summaries[0]["mean"] == pytest.approx(np.mean(times), abs=0.002)
    assert summaries[0]["q99"] == max(times)
    each = tool("queries", *tiny[:-2], "--extract", input=b"a:0\nb:1\n").stdout
    assert [line.split("\t")[0] for line in each.splitlines()] == ["qid", "a", "b"]


@pytest.mark.parametrize(
    ("flags", "text", "status", "message"),
    [
        (["-H"], b"0", 2, "PISA's flag -H is not supported: remove the markup"),
        (["--config", "file"], b"0", 2, "give the flags on the command line"),
        (["-F", "lowercase", "krovetz"], b"0", 2, "krovetz is not supported: turn the queries"),
        (["-F", "upper"], b"0", 2, "choose lowercase or porter2"),
        (["--tokenizer", "french"], b"0", 2, "choose english or whitespace"),
        (["--safe"], b"0", 2, "--safe needs -T"),
        (["-a", "wand"], b"0", 2, "a run has one algorithm"),
        (["--nonsense"], b"0", 2, "--nonsense"),
        (["-a", "best"], b"0", 2, "'best' is not supported; choose from maxscore"),
        (["--alpha", "1.5"], b"0", 2, "alpha must be from 0 to 1"),
        (["--alpha", "1"], b"0", 2, "use -s gt"),
        (["--bm25-b", "1.2"], b"0", 2, "swapped"),
        (["-k", "0"], b"0", 2, "-k/--k must be a whole number"),
        (["--thres"], b"0", 2, "--thres needs a value"),
        (["-q", "missing"], b"", 1, "missing: No such file"),
        ([], b"", 1, "no queries"),
        ([], b"a:0\nb:2\n", 1, "line 2: the term number 2 is out of range"),
        ([], b"a:word\n", 1, "line 1: 'word' is not a term number"),
        ([], b"a b:0\n", 1, "has whitespace"),
        ([], b"a:0\na:1\n", 1, "line 2: duplicate query id 'a'"),
        ([], b"a:0^-1\n", 1, "must be a number above 0"),
        ([], b'{"id": "a"}\n', 1, "twogti export --queries"),
        ([], gzip.compress(b"a:0\n", mtime=0), 1, "zcat"),
    ],
)
def test_mistakes_are_named(tiny, flags, text, status, message):
    done = tool("evaluate_queries", *tiny, *flags, input=text, status=status)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(
    ("made", "asked"),
    [
        ([], ["-s", "bm25"]),
        ([], ["-s", "gt", "--bm25-k1", 1.2]),
        ([], ["-s", "gt", "--idf", "lucene"]),
        (["--bm25-b", 0.75], ["-s", "gt"]),
    ],
)
def test_other_scorer_settings_are_refused(tiny, tmp_path, made, asked):
    flags = [*compress(tmp_path / "c", "tiled", "gt", "-b", 8, *made)[:-2], "-a", "wand"]
    assert "scorer settings" in tool("queries", *flags, *asked, input=b"0", status=1).stderr
    tool("queries", *flags, "-s", "gt", *made, input=b"0")


@pytest.fixture
def larger(tmp_path):
    rng = np.random.default_rng(4)
    lists = random_lists(rng, 400, [1, 30, 128, 300], 3000)
    write_collection(tmp_path / "c", rng.integers(5, 99, 400), lists)
    return tmp_path / "c"


def test_a_tiled_index_serves_other_bm25_settings(larger):
    scorer = ["--bm25-k1", 1.5, "--bm25-b", 0.9]
    search = [*scorer, "-a", "maxscore", "--alpha", 1, "--beta", 0.3, "--gamma", 0.5]
    tiled, blocks = (
        tool(
            "evaluate_queries",
            *compress(larger, e, "gt", "-b", 8, *scorer),
            *search,
            input=b"1 2 3",
        )
        for e in ("tiled", "block_simdbp")
    )
    assert tiled.stdout == blocks.stdout != ""


@pytest.mark.parametrize("encoding", ["block_simdbp", "tiled"])
def test_a_damaged_file_is_refused_or_harmless(larger, encoding):
    flags = [*compress(larger, encoding, "gt", "-l", 500), "-a", "block_max_wand", "--beta", 0.3]
    expected = tool("evaluate_queries", *flags, input=b"0 1 2 3").stdout
    rng = np.random.default_rng(5)
    for path in map(Path, (flags[3], flags[5])):
        whole = path.read_bytes()
        for size in (0, 20, len(whole) // 2, len(whole) - 1):
            path.write_bytes(whole[:size])
            assert path.name in tool("evaluate_queries", *flags, input=b"0", status=1).stderr
        for at in [*range(0, 64, 3), *rng.integers(len(whole), size=40)]:
            path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
            done = tool("evaluate_queries", *flags, input=b"0 1 2 3", status=None)
            assert path.name in done.stderr if done.returncode else done.stdout == expected
        path.write_bytes(whole)


def test_files_of_different_collections_or_encodings_are_refused(tiny, tmp_path):
    tiled = compress(tmp_path / "c", "tiled", "quantized")
    for flags, message in [([*tiny[:2], *tiled[2:]], "-e tiled"), ([*tiled[:2], *tiny[2:8]], "-e")]:
        assert message in tool("queries", *flags, "-a", "wand", input=b"0", status=1).stderr
    write_collection(tmp_path / "c", [3, 3, 3], [([0, 2], [9, 1]), ([1, 2], [2, 7])])
    tool("compress_inverted_index", "-c", tmp_path / "c", "-e", "block_simdbp", "-o", tiny[3])
    assert "not of one collection" in tool("evaluate_queries", *tiny, input=b"0", status=1).stderr


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (([2, 1], [1, 1]), "out of order"),
        (([3], [1]), "out of range"),
        (([], []), "is empty"),
        (([1], [0]), "freq of 0"),
    ],
)
def test_a_bad_collection_leaves_no_output(tmp_path, bad, message):
    write_collection(tmp_path / "c", [3, 3, 3], [([0], [1]), bad])
    flags = ["-c", tmp_path / "c", "-o", tmp_path / "out"]
    assert message in tool("compress_inverted_index", *flags, "-e", "tiled", status=1).stderr
    assert message in tool("create_wand_data", *flags, "-s", "gt", "-b", 4, status=1).stderr
    assert not list(tmp_path.glob("*out*"))


def test_no_room_leaves_the_old_output(larger, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    (tmp_path / "out").write_text("old")
    flags = ["-c", larger, "-o", tmp_path / "out", "-e", "block_simdbp"]
    done = tool("compress_inverted_index", *flags, status=1, preexec_fn=limit)
    assert "out: File too large; it is left as it was" in done.stderr
    assert [path.read_text() for path in tmp_path.glob("*out*")] == ["old"]


def test_a_full_standard_output_is_an_error(tiny):
    with Path("/dev/full").open("wb") as full:
        command = [tools_directory() / "evaluate_queries", *map(str, tiny)]
        done = subprocess.run(command, input=b"0", stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (
        1,
        b"Error: standard output: No space left on device\n",
    )


def test_a_killed_writer_blocks_no_one(larger, tmp_path):
    (tmp_path / ".out.part").write_bytes(b"x" * 100_000)
    flags = ["-c", larger, "-o", tmp_path / "out", "-e", "block_simdbp", "--check"]
    tool("compress_inverted_index", *flags)
    assert [path.name for path in tmp_path.glob("*out*")] == ["out"]


def test_queries_prints_pisas_times_for_each_algorithm(tiny, tmp_path):
    flags = [*tiny[:-2], "-a", "and", "wand", "--runs", 4, "-o", tmp_path / "times"]
    lines = tool("queries", *flags, input=b"0\n1\n0 1\n").stdout.splitlines()
    assert [json.loads(line)["algorithm"] for line in lines] == ["maxscore", "and", "wand"]
    summary = json.loads(lines[0])
    pisas = {"encoding": "block_simdbp", "runs": 4, "k": 10, "safe": False, "corrective_reruns": 0}
    assert pisas.items() <= summary.items()
    times = np.loadtxt(tmp_path / "times", skiprows=1, usecols=3)[:12].reshape(3, 4)
    ways = ["none", "min", "mean", "median", "max"]
    for way, printed in zip(ways, summary["times"], strict=True):
        each = np.sort(times.ravel() if way == "none" else getattr(np, way)(times, axis=1))
        quantiles = {f"q{p}": each[p * len(each) // 100] for p in (50, 90, 95, 99)}
        expected = {"query_aggregation": way, "mean": each.mean(), **quantiles}
        assert printed == pytest.approx(expected, abs=0.002)


def test_the_tools_are_reached_through_twogti_and_shadow_nothing(cli, tiny):
    assert cli("pisa", "evaluate_queries", *tiny, input="é:0 1 0\n007:1\n").stdout == TINY_RUN
    folder = cli("pisa", "--path").stdout.strip()
    assert folder not in os.environ["PATH"].split(os.pathsep)
    for name in TOOLS:
        assert f"Example:\n  {name} -" in tool(name, "--help").stdout
