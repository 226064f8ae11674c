import json
import signal
import subprocess
import sys
import time

import pytest

from helpers.samples import write_vectors
from twogti import build_index


@pytest.fixture(scope="module")
def query_file(queries, tmp_path_factory):
    path = tmp_path_factory.mktemp("queries") / "queries.jsonl"
    write_vectors(path, queries.items())
    return path


def rows_of(run):
    return [(q, d, int(rank), float(s)) for q, _, d, rank, s, _ in map(str.split, run.splitlines())]


def rows_in(frame):
    return list(frame.itertuples(index=False, name=None))


def test_search_writes_the_run_without_loss(cli, index, queries, query_file, tmp_path):
    options = ("-k", 20, "--method", "fast", "--factor", 1.1, "--tag", "mine")
    printed = cli("search", index.path, query_file, *options)
    assert rows_of(printed.stdout) == rows_in(index.search_batch(queries, 20, "fast", factor=1.1))
    assert printed.stdout.split()[1:6:4] == ["Q0", "mine"]
    assert printed.stderr == ""
    cli("search", index.path, "-", *options, "-o", tmp_path / "run", input=query_file.read_text())
    assert (tmp_path / "run").read_text() == printed.stdout


def test_search_reads_sets_of_documents(cli, index, passages, queries, query_file, tmp_path):
    allow, deny = list(passages)[::2], list(passages)[::3]
    (tmp_path / "allow").write_text("\r\n".join(allow), "utf-8-sig")
    (tmp_path / "deny").write_text("\n".join(deny))
    options = ("--allow", "allow", "--deny", "deny", "--maxp")
    run = cli("search", index.path, query_file, *options, cwd=tmp_path).stdout
    assert rows_of(run) == rows_in(index.search_batch(queries, allow=allow, deny=deny, maxp=True))
    empty = cli("search", index.path, query_file, "--allow", "-")
    assert (empty.stdout, empty.stderr) == ("", "Warning: - holds no document ids\n")


def test_one_query_is_a_table(cli, index):
    done = cli("search", index.path, "-q", '{"t3": 2}')
    header, *rows = map(str.split, done.stdout.splitlines())
    assert header == ["rank", "docid", "score"]
    assert [(docid, float(score)) for _, docid, score in rows] == index.search({"t3": 2})


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--alpha", "2"], 2, "alpha must be from 0 to 1"),
        (["--threads", "0"], 2, "threads must be"),
        (["--tag", "two words"], 2, "one word"),
        (["--query", "too"], 2, "either"),
        (["--allow", "missing.txt"], 1, "missing.txt"),
    ],
)
def test_mistakes_leave_no_run(cli, index, query_file, tmp_path, options, status, message):
    done = cli("search", index.path, query_file, *options, "-o", tmp_path / "run", status=status)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_ctrl_c_stops_long_queries_and_keeps_the_old_run(tmp_path):
    """Each query steps through all of its lists for each document: four billion steps."""
    terms = [f"t{n}" for n in range(20_000)]
    build_index(
        tmp_path / "index", learned=((f"d{n}", {terms[n % 20_000]: 1}) for n in range(200_000))
    )
    write_vectors(tmp_path / "queries", ((str(n), dict.fromkeys(terms, 1)) for n in range(2)))
    (tmp_path / "run").write_text("old")
    command = ["search", "index", "queries", "--algorithm", "exhaustive", "-o", "run"]
    with subprocess.Popen(
        [sys.executable, "-m", "twogti", *command, "--threads", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (tmp_path / ".run.partial/new").exists():
            assert process.poll() is None
            time.sleep(0.005)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].strip() == b"Aborted!"
    assert (tmp_path / "run").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["index", "queries", "run"]


def test_bench_reports_latency_and_the_plain_operators_work(
    cli, index, queries, query_file, brute_force
):
    command = ("bench", index.path, query_file, "--json")
    report = json.loads(cli(*command, "--algorithm", "exhaustive").stdout)
    assert 0 < report["p50_ms"] <= report["p95_ms"] <= report["p99_ms"]
    assert report["mean_ms"] > 0
    matches = [len(brute_force(query)) for query in queries.values()]
    assert report["visited"] == pytest.approx(sum(matches) / len(queries))
    assert json.loads(cli(*command).stdout)["visited"] is None
    assert "p99_ms" in cli(*command[:-1]).stdout


def test_the_pisa_tools_give_the_same_run(cli, index, queries, query_file, tmp_path):
    options = (index.path, query_file, "--pisa-dir", tmp_path / "pisa")
    assert rows_of(cli("search", *options).stdout) == rows_in(index.search_batch(queries))
    assert json.loads(cli("bench", *options, "--json").stdout)["mean_ms"] > 0
    assert "neither --allow" in cli("search", *options, "--deny", "ids", status=2).stderr


def test_rerank(cli, index, queries, query_file):
    first = cli("search", index.path, query_file, "--method", "bm25", "-k", 15).stdout
    run = cli("rerank", index.path, query_file, "-", "-k", 5, input=first).stdout
    expected = index.search_batch(queries, 15, "r2", gamma=0).query("rank <= 5")
    assert rows_of(run) == rows_in(expected)


def test_explain(cli, index, queries, query_file):
    best = index.search(queries["q1"], method="fast")[0]
    command = ("explain", index.path, query_file, "--method", "fast")
    assert cli(*command, "--qid", "q1").stdout.startswith(f"{best.docid}: rank 1")
    [record] = json.loads(cli(*command, "--qid", "q1", "--doc", best.docid, "--json").stdout)
    assert record["score"] == best.score
    assert record["terms"][0]["term"] in queries["q1"]
    assert "--qid q0" in cli(*command, status=2).stderr
