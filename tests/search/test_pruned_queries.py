import csv
import json
import math

import pytest
from click.testing import CliRunner

from helpers.samples import write_vectors
from twogti import TwogtiWarning, UsageError
from twogti.cli import main
from twogti.search.settings import resolve, write_preset

QUERY = {"t5": 1, "t1": 6, "t9": 2, "t3": 11}


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ("top:2", "t1 t3"),
        ("top:9", "t1 t3 t5 t9"),
        ("mass:0.85", "t1 t3"),
        ("mass:0.86", "t1 t3 t9"),
        ("above:6", "t3"),
    ],
)
def test_a_rule_gives_what_its_terms_alone_give(index, tmp_path, rule, kept):
    short = {term: QUERY[term] for term in kept.split()}
    hits = index.search(short)
    assert index.search(QUERY, prune=rule) == hits
    assert index.search_batch([QUERY], prune=rule).equals(index.search_batch([short]))
    assert index.score(QUERY, dict(hits), prune=rule) == [hit.score for hit in hits]
    assert index.explain(QUERY, hits[1].docid, prune=rule) == index.explain(short, hits[1].docid)
    write_preset(tmp_path / "preset.toml", resolve(prune=rule))
    assert index.search(QUERY, preset=tmp_path / "preset.toml") == hits


@pytest.mark.parametrize("engine", [[], ["--via-pisa"]])
def test_the_commands_prune_and_write_each_querys_time(index, tmp_path, monkeypatch, engine):
    monkeypatch.chdir(tmp_path)
    write_vectors(tmp_path / "queries", [("=q", QUERY), ("r", {"t0": 1})])
    common = [str(index.path), "queries", "--prune", "top:1", *engine]
    run = CliRunner().invoke(main, ["search", *common]).stdout
    assert run.split()[2:60:6] == [hit.docid for hit in index.search({"t3": 11})]
    done = CliRunner().invoke(main, ["bench", *common, "--json", "-o", "run", "--per-query", "t"])
    assert (tmp_path / "run").read_text() == run
    report = json.loads(done.stdout)
    rows = list(csv.DictReader((tmp_path / "t").read_text().splitlines(), delimiter="\t"))
    assert (report["prune"], [row["qid"] for row in rows]) == ("top:1", ["'=q", "r"])
    assert sum(float(row["ms"]) for row in rows) / 2 == pytest.approx(report["mean_ms"], abs=1e-5)


def test_mistakes(index):
    for rule in ("top", "top:0", "mass:2", "best:3", 64):
        with pytest.raises(UsageError, match="top:64"):
            index.search(QUERY, prune=rule)
    for weight in (-1, math.nan, "2"):
        with pytest.raises(UsageError, match="t0"):
            index.search(QUERY | {"t0": weight}, prune="top:1")
    with pytest.warns(TwogtiWarning, match="leaves no term of 1"):
        assert index.search(QUERY, prune="above:20") == []
