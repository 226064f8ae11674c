import pytest
from click.testing import CliRunner

import twogti
from twogti.cli import main
from twogti.sources.runs import read_run

SPARSE = {"q": {"b": 20, "a": 30, "c": 10}}
DENSE = {"q": {"c": -0.1, "d": -0.5}}


def hits(frame):
    return dict(zip(frame.docid, frame.score, strict=True))


def test_reciprocal_ranks():
    fused = twogti.fuse([SPARSE, DENSE])
    assert hits(fused) == {"c": 1 / 63 + 1 / 61, "a": 1 / 61, "d": 1 / 62, "b": 1 / 62}
    assert (list(fused.docid), list(fused["rank"])) == (list("cadb"), [1, 2, 3, 4])
    assert fused.equals(twogti.fuse({"dense": DENSE, "sparse": SPARSE}))
    assert hits(twogti.fuse([SPARSE, DENSE], weights=[3, 1], rrf_k=0, k=2)) == {"a": 3, "c": 2}


def test_normalised_scores():
    fused = twogti.fuse([SPARSE, DENSE], "linear", [0.75, 0.25])
    assert hits(fused) == {"a": 0.75, "b": 0.375, "c": 0.25, "d": 0}
    assert hits(twogti.fuse([SPARSE, {"q": {"b": 7}}], "linear")) == {"b": 1.5, "a": 1, "c": 0}
    assert twogti.evaluate(fused, {"q": {"b": 1}}, "RR").iloc[0, 0] == 0.5


def test_runs_that_do_not_meet_are_pointed_out():
    with pytest.warns(twogti.TwogtiWarning, match="run1 lacks 1 of 2 queries"):
        assert set(twogti.fuse([SPARSE, DENSE | {"r": {"a": 1}}]).qid) == {"q", "r"}
    with pytest.warns(twogti.TwogtiWarning, match="shares no hit"):
        twogti.fuse([SPARSE, {"q": {"a#0": 1}}])


@pytest.mark.parametrize(
    "options",
    [{"method": "max"}, {"weights": [1]}, {"weights": [1, -1]}, {"weights": [0, 0]}, {"k": 0}],
)
def test_mistakes(options):
    with pytest.raises(twogti.UsageError):
        twogti.fuse([SPARSE, DENSE], **options)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sparse").write_text("q Q0 a 1 30 x\nq Q0 b 2 20 x\nq Q0 c 3 10 x\n")
    (tmp_path / "dense").write_text("q\tc\t1\nq\td\t2\n")
    command = ["fuse", "sparse", "dense", "--method", "linear", "--weights", "1,2", "-k", "2"]
    assert CliRunner().invoke(main, command).stdout == "q Q0 c 1 2 fused\nq Q0 a 2 1 fused\n"
    CliRunner().invoke(main, [*command, "--json", "-o", "out"])
    assert read_run("out") == {"q": {"c": 2, "a": 1}}
    assert "named twice" in CliRunner().invoke(main, ["fuse", "dense", "dense"]).stderr
    twice = [*command[:5], "--weights", "1", "--weights", "2", "-k", "2"]
    assert CliRunner().invoke(main, twice).stdout == CliRunner().invoke(main, command).stdout


def test_one_querys_hits(recwarn):
    sparse, dense = ([twogti.Hit(*hit) for hit in run["q"].items()] for run in (SPARSE, DENSE))
    expected = list(hits(twogti.fuse([SPARSE, DENSE])).items())
    for given in ([sparse, dense], [SPARSE["q"], DENSE["q"]], [sparse, [*DENSE["q"].items()], []]):
        assert twogti.fuse(given) == expected
    assert twogti.fuse([sparse, dense], k=1)[0].docid == "c"
    assert twogti.fuse([[], []]) == []
    assert not recwarn
    with pytest.warns(twogti.TwogtiWarning, match="read as one run"):
        twogti.fuse({"sparse": sparse, "dense": dense})


def test_a_trec_run_with_escaped_ids_is_ranked_again(tmp_path):
    twogti.build_index(tmp_path / "i", learned=[("a b", {"x": 2}), ("c%20d", {"x": 1})])
    (tmp_path / "run").write_text("q%201 Q0 c%20d 1 2 t\nq%201 Q0 a%20b 2 1 t\n")
    ranked = twogti.Index(tmp_path / "i").rerank({"q 1": {"x": 1}}, tmp_path / "run")
    assert hits(ranked) == {"a b": 2, "c%20d": 1}
