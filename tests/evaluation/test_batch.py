import csv
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

import twogti
from helpers.commands import invoke
from twogti.sources.runs import read_run

SCRIPT = Path(__file__).parents[2] / "scripts/batch.sh"
SEVEN = ["queries", "method", "k", "mean_ms", "p50_ms", "p95_ms", "p99_ms"]


@pytest.fixture
def folder(tmp_path, stand_in, monkeypatch):
    monkeypatch.chdir(tmp_path)
    collection = stand_in()
    for kind in ("vectors", "corpus", "vocab", "tokens", "trec"):
        Path(kind).write_text("\n".join(collection.lines(kind)))
    twogti.build_index("index", learned="vectors", text="corpus", vocab="vocab")
    return tmp_path


def batch(line, status=0):
    done = invoke("batch", "-o", "out", *shlex.split(line), status=status)
    done.rows = list(csv.DictReader(io.StringIO(done.stdout), delimiter="\t"))
    return done


def runs():
    return {path.stem: path.read_text() for path in Path("out/runs").iterdir()}


def test_the_script_skips_what_is_done(tmp_path):
    documents = [("a", {"x": 5}), ("b", {"x": 1, "y": 2})]
    twogti.build_index(tmp_path / "my index", learned=documents, bm25=documents)
    (tmp_path / "dev set.jsonl").write_text('{"id": "q", "vector": {"x": 1}}')

    def script(depths):
        flags = ["-i", "my index", "-o", "out", "-m", "fast", "-k", depths, "dev set.jsonl"]
        environment = os.environ | {"TWOGTI": str(Path(sys.executable).with_name("twogti"))}
        done = subprocess.run(
            [SCRIPT, *flags], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert done.stdout == (tmp_path / "out/table.tsv").read_text()
        return done

    script("1")
    done = script("1,2")
    assert done.stderr == "dev_set.fast.k1: already done\ndev_set.fast.k2: running\n"
    latency = json.loads((tmp_path / "out/latencies/dev_set.fast.k2.json").read_text())
    header, _, row = done.stdout.splitlines()
    assert header.split("\t") == SEVEN
    assert row.startswith(f"dev_set\tfast\t2\t{latency['mean_ms']:.3f}\t")
    assert list(read_run(tmp_path / "out/runs/dev_set.fast.k2.trec")["q"]) == ["a", "b"]


def test_judgements_add_measures_and_tests_without_searching_again(folder):
    Path("trec").write_text("\n".join(Path("trec").read_text().splitlines()[:20]))
    call = "-i index -m exact -m bm25 -k '3 5' tokens"
    batch(call)
    done = batch(f"{call} -r trec --measure nDCG@3 --measure AP")
    assert done.stderr.count("already done") == 4
    added = ["index", "options", "bytes", "overlap", "nDCG@3", "AP", "p(nDCG@3)", "p(AP)"]
    assert list(done.rows[0]) == SEVEN + added
    for first, row in zip(done.rows[:2], done.rows[2:], strict=True):
        paths = [f"out/runs/tokens.{method}.k{row['k']}.trec" for method in ("exact", "bm25")]
        theirs, ours = (twogti.evaluate(p, "trec", "AP", per_query=True)["AP"] for p in paths)
        assert float(row["AP"]) == pytest.approx(ours.mean(), abs=5e-5)
        assert float(row["p(AP)"]) == pytest.approx(stats.ttest_rel(ours, theirs).pvalue, rel=1e-3)
        exact, guided = map(read_run, paths)
        shared = sum(len(exact[query].keys() & guided[query].keys()) for query in exact)
        assert float(row["overlap"]) == pytest.approx(shared / 24 / int(row["k"]), abs=5e-5)
        assert (first["overlap"], first["p(AP)"]) == ("1.0000", "")


def test_runs_with_other_options_are_kept_and_their_tags_say_which(folder):
    call = "-i index -m fast -k 3 tokens"
    batch(f"{call} -- --model unicoil")
    first = runs()
    batch(call)
    batch(f"{call} -- --beta 1 --passes 1")
    assert first.items() < runs().items()
    assert {name: text.split()[-1] for name, text in runs().items()} == {
        "tokens.fast.k3": "index.fast.k3.model_unicoil",
        "tokens.fast.k3.index": "index.fast.k3",
        "tokens.fast.k3.index.beta_1_passes_1": "index.fast.k3.beta_1_passes_1",
    }
    assert batch(f"{call} -- --model unicoil").stderr.endswith("already done\n")
    Path("tokens").write_text("1\tw1 w1")
    assert batch(call).stderr == "tokens.fast.k3.index: running\n"


def test_an_index_beside_its_merged_collection(folder):
    twogti.export_index("index", "=merged", "pisa", queries="tokens")
    rows = batch("-i index -i =merged -m fast,bm25 -k 5 -r trec tokens").rows
    assert [row["index"] for row in rows] == ["index"] * 2 + ["'=merged"] * 2
    assert (rows[2]["overlap"], rows[2]["p(nDCG@10)"]) == ("1.0000", "1")
    assert ["not true BM25" in row["options"] for row in rows] == [False, True] * 2
    numbered = batch("-i =merged.docs -m fast -k 5 -r trec =merged.queries")
    assert numbered.rows[0]["nDCG@10"] == rows[0]["nDCG@10"]
    assert numbered.stderr.count("Warning") == numbered.stderr.count("too few for") == 1


def test_the_library_takes_the_options_of_bench(folder):
    Path("some").write_text("D1\nD2\nD3")
    call = "-i index -l -m r2 -k 9 tokens -- --allow some --threads 2 --cache 0 --json"
    batch(call)
    assert {line.split()[2] for line in runs()["tokens.r2.k9"].splitlines()} == {"D1", "D2", "D3"}
    assert json.loads(Path("out/latencies/tokens.r2.k9.json").read_text())["threads"] == 2
    Path("some").write_text("D4")
    batch(call)
    assert {line.split()[2] for line in runs()["tokens.r2.k9"].splitlines()} == {"D4"}


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("-m exact,fastest", 2, "unknown method 'fastest'"),
        ("-m exact,r2", 2, "do not offer the method r2.*-l"),
        ("-k 10,0", 2, "k must be"),
        ("-k 10,ten", 2, "'ten' is not"),
        ("-m ' '", 2, "nothing to run"),
        ("-i vocab", 2, "vocab is not an index"),
        ("missing", 2, "missing is not a file"),
        ("./tokens", 2, "two query sets"),
        ("-r trec -r trec", 2, "once for each"),
        ("-r trec --measure best", 2, "unknown measure"),
        ("--measure AP", 2, "needs judgements"),
        ("-r vocab", 1, "vocab, line 1"),
        ("-- --beta 2", 2, "beta must be"),
        ("-- --bogus", 2, "bogus"),
        ("-- --allow vocab", 2, "-l"),
        ("-i wide", 1, "nine bits"),
    ],
)
def test_every_setting_is_checked_before_the_first_runs(line, status, message, folder):
    twogti.build_index("wide", learned=[("a", {"w1": 4000})], bm25=[("a", {"w1": 1})])
    assert re.search(message, batch(f"-i index tokens {line}", status).stderr)
    assert not Path("out/runs").exists()


def test_a_collection_of_others_is_scored_as_the_tools_score_it(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pisa, qrels = data / "nfcorpus/pisa", data / "nfcorpus/qrels.tsv"
    [row] = batch(f"-i '{pisa}/merged' -m fast -k 10 -r '{qrels}' '{pisa}/queries.txt'").rows
    assert row["nDCG@10"] == "0.3650"  # that of the authors' own run


def test_nfcorpus_from_ciff_to_the_table(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nfcorpus = data / "nfcorpus"
    sources = {
        "--learned": nfcorpus / "splade-v3/docs.ciff.gz",
        "--text": nfcorpus / "corpus.jsonl.gz",
        "--vocab": data / "bert-vocab.txt",
        "--queries": nfcorpus / "splade-v3/queries.jsonl.gz",
    }
    flags = [f"{flag}={path}" for flag, path in sources.items()]
    invoke("convert", *flags, "-o", "merged")
    rows = batch(f"-i merged -k 10 -r '{nfcorpus / 'qrels.tsv'}' merged.queries").rows
    assert {row["method"]: row["nDCG@10"] for row in rows} == {"exact": "0.3624", "fast": "0.3647"}
    assert list(Path("out/pisa").glob("*.wand"))


def test_a_measure_that_no_depth_reaches_is_warned_of_once(folder):
    call = "-i index -l -m 'exact fast' -r trec tokens"
    assert batch(f"{call} -k '3 10'").stderr.count("10 hits for a query, too few for R@1000,") == 1
    assert "too few" not in batch(f"{call} -k '3 10' --measure R@10 --measure R@k").stderr


def test_an_index_of_passages_is_sent_to_the_library(folder):
    twogti.build_index("cut", text={"a b": "Otters swim. Cats nap."}, passage_tokens=4)
    Path("q.tsv").write_text("q\tcats\n")
    assert "With -l" in batch("-i cut -m bm25 -k 3 q.tsv", status=2).stderr
    batch("-i cut -m bm25 -k 3 -l q.tsv")
    assert [run.split()[2] for run in runs().values()] == ["a%20b"]
