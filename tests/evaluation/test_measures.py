import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pytrec_eval
from click.testing import CliRunner
from scipy import stats

from twogti import TwogtiError, TwogtiWarning, UsageError, fuse
from twogti.cli import main
from twogti.evaluation.evaluate import evaluate
from twogti.evaluation.statistics import corrected, paired_p_value, ratio_interval
from twogti.evaluation.topic_ids import match_ids

QRELS = {"1": {"a": 1}, "2": {"b": 2}}
TREC_EVAL = {
    "RR": "recip_rank",
    "nDCG@10": "ndcg_cut_10",
    "nDCG": "ndcg",
    "R@7": "recall_7",
    "P@5": "P_5",
    "AP": "map",
    "AP@10": "map_cut_10",
    "Bpref": "bpref",
}


@pytest.mark.parametrize("seed", range(5))
def test_measures_equal_trec_evals_on_runs_full_of_ties(seed):
    rng = random.Random(seed)
    documents = [f"{prefix}{n}" for prefix in "dDé" for n in range(15)]
    scores = [0, 1, 1 + 1e-12, 2, 2**24, 2**24 + 1]  # some tie in single precision only
    qrels = {str(q): {d: rng.randint(0, 3) for d in rng.sample(documents, 6)} for q in range(30)}
    run = {q: {d: float(rng.choice(scores)) for d in rng.sample(documents, 30)} for q in qrels}
    theirs = pytrec_eval.RelevanceEvaluator(qrels, set(TREC_EVAL.values())).evaluate(run)
    ours = evaluate(run, qrels, [*TREC_EVAL, "RR@10"], per_query=True).loc["run"]
    for query, expected in theirs.items():
        for measure, name in TREC_EVAL.items():
            assert ours.loc[query, measure] == pytest.approx(expected[name], abs=1e-12)
        reciprocal = expected["recip_rank"]
        assert ours.loc[query, "RR@10"] == (reciprocal if reciprocal >= 0.1 else 0)


def test_a_judged_query_without_hits_counts_as_zero_and_an_unjudged_one_not_at_all():
    with pytest.warns(TwogtiWarning, match="lacks 1 of the 2 judged.* 1 of its 2 query ids"):
        table = evaluate({"1": {"a": 1}, "9": {"a": 1}}, QRELS, ["RR@10", "AP", "NumQ", "NumRet"])
    assert table.loc["run"].to_dict() == {"RR@10": 0.5, "AP": 0.5, "NumQ": 2, "NumRet": 1}


def test_other_document_ids_are_pointed_out():
    with pytest.warns(TwogtiWarning, match="look like 'a#0' and the judgements' like 'a'"):
        evaluate({"1": {"a#0": 1}, "2": {"b#0": 1}}, QRELS, "AP")


def test_tables_and_named_runs():
    frame = pd.DataFrame({"qid": [1, 1, 2], "docid": 0, "docno": list("axb"), "score": [1, 2, 1]})
    qrels = pd.DataFrame({"qid": ["1", "2"], "docno": ["a", "b"], "label": [1, 2]})
    table = evaluate({"frame": frame, "lists": {1: [("a", 1)], 2: [("b", 1)]}}, qrels, "mrr@10")
    assert table["mrr@10"].to_dict() == {"frame": 0.75, "lists": 1}
    with pytest.raises(TwogtiError, match="twice"):
        evaluate(pd.concat([frame, frame]), qrels)


@pytest.mark.parametrize("name", ["", "best", "P", "nDCG@0", "RR@x", "R@1.5", "AP(rel=0)", "ERR@5"])
def test_unknown_measures(name):
    with pytest.raises(UsageError):
        evaluate("missing", "missing", [name])


def test_the_command(cli, data):
    run, qrels = data / "nfcorpus/pisa/authors-fast.trec", data / "nfcorpus/qrels.tsv"
    printed = json.loads(cli("eval", run, "--qrels", qrels, "--json").stdout)
    assert list(printed[str(run)]) == ["RR@10", "nDCG@10", "R@1000"]
    assert round(printed[str(run)]["nDCG@10"], 4) == 0.3650
    table = cli("eval", "-", "--qrels", qrels, "-m", "ndcg_cut.10", input=run.read_bytes())
    assert table.stdout.split() == ["ndcg_cut.10", "-", "0.3650"]


def test_statistics_equal_scipys():
    first, second = np.random.default_rng(1).random((2, 40))
    test = stats.ttest_rel(first, second)
    assert paired_p_value(first, second) == test.pvalue
    interval = ratio_interval(first - second, np.ones(40), 0.95)[1:]
    assert interval == pytest.approx(tuple(test.confidence_interval()))
    assert ratio_interval(2 * first, first, 0.95) == (2, 2, 2)
    assert (paired_p_value(first, first), paired_p_value(first + 1, first)) == (1, 0)


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        ("none", [0.04, 0.01, 0.03, 0.5]),
        ("bonferroni", [0.16, 0.04, 0.12, 1]),
        ("holm", [0.09, 0.04, 0.09, 0.5]),
        ("fdr", [0.16 / 3, 0.04, 0.16 / 3, 0.5]),
    ],
)
def test_corrections(correction, expected):
    adjusted = corrected([0.04, 0.01, 0.03, 0.5, np.nan], correction)
    assert adjusted == pytest.approx([*expected, np.nan], nan_ok=True)


def test_a_measure_deeper_than_the_run_is_pointed_out(recwarn):
    run = {"1": {"a": 2, "x": 1}, "2": {"x": 2, "y": 1}}
    evaluate(run, QRELS, ["R@2", "AP"])
    evaluate(run | {"2": {"b": 1}}, QRELS, "R@1000")  # nothing is left to find
    assert not recwarn
    with pytest.warns(TwogtiWarning, match="at most 2 hits for a query, too few for R@1000,"):
        evaluate(run, QRELS, ["R@2", "R@1000"])


@pytest.mark.parametrize("spelling", ["00{}", "MB00{}", "q{}"])
def test_topics_match_judgements_by_their_numbers(spelling):
    run = {spelling.format(query): grades for query, grades in QRELS.items()}
    for arguments in ((run, QRELS), (QRELS, run)):
        with pytest.warns(TwogtiWarning, match="2 query ids are matched"):
            assert evaluate(*arguments, "RR@10").iloc[0, 0] == 1


@pytest.mark.parametrize(
    ("queries", "judged"),
    [
        (["01", "001"], ["1"]),
        (["1", "01"], ["1", "2"]),
        (["A1", "B2"], ["1", "2"]),
        (["A1"], ["B1"]),
        (["1"], ["01", "001"]),
    ],
)
def test_ambiguous_numbers_are_not_matched(queries, judged):
    assert match_ids("run", queries, judged) == {}


def test_a_query_that_finds_itself(recwarn):
    run, qrels = {"a": {"a": 2, "b": 1}}, {"a": {"b": 1}}
    assert evaluate(run, qrels, "RR", remove_query=True).iloc[0, 0] == 1
    assert evaluate(run, qrels, "RR", remove_query=False).iloc[0, 0] == 0.5
    assert evaluate(run, {"a": {"a": 1}}, "RR").iloc[0, 0] == 1
    assert not recwarn
    with pytest.warns(TwogtiWarning, match="--remove-query"):
        evaluate(run, qrels, "RR")


def test_grades_below_minus_one_count_as_minus_one(cli, tmp_path):
    (tmp_path / "first").write_text("1 0 a 1\n")
    (tmp_path / "second").write_text("2 0 n -2\n")
    arguments = ["--qrels", "first", "--qrels", "second", "--json", "-m", "nDCG(gains={-1:-9})"]
    run = "1 Q0 a 1 1 t\n2 Q0 n 1 1 t\n"
    done = cli("eval", "-", *arguments, "-m", "AP", input=run, cwd=tmp_path)
    assert list(json.loads(done.stdout)["-"].values()) == [0.5, 0.5]


def test_gains_with_fractions():
    run, qrels = {"q": {"a": 2, "b": 1}}, {"q": {"a": 1, "b": 2}}
    expected = (0.5 + 2 / np.log2(3)) / (2 + 0.5 / np.log2(3))
    assert evaluate(run, qrels, "nDCG(gains={1:0.5})@10").iloc[0, 0] == pytest.approx(expected)
    for gains in ("{1:'a'}", "{'a':1}", "{1:1e99}", "{1:None}", "3"):
        with pytest.raises(UsageError):
            evaluate(run, qrels, f"nDCG(gains={gains})@10")


def test_a_run_measured_in_parts_gives_the_same_figures(monkeypatch):
    rng = random.Random(1)
    qrels = {str(q): {str(d): rng.randint(0, 2) for d in range(5)} for q in range(20)}
    run = {q: {str(d): rng.random() for d in rng.sample(range(9), 6)} for q in qrels}
    whole = evaluate(run, qrels, ["AP", "RR@3", "NumRel"], per_query=True)
    monkeypatch.setattr("twogti.evaluation.measures._HITS_AT_ONCE", 13)
    assert evaluate(run, qrels, ["AP", "RR@3", "NumRel"], per_query=True).equals(whole)


def test_a_baseline_adds_a_paired_test_beside_each_measure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ranks = {"base": [1, 2, 4, 1], "ours": [1, 1, 2, 1]}
    for name, places in ranks.items():
        hits = {q: {f"d{n}": -n for n in range(1, p)} | {"a": -p} for q, p in enumerate(places)}
        Path(name).write_text(json.dumps(hits))
    Path("qrels").write_text("".join(f"{q} 0 a 1\n" for q in range(4)))
    expected = stats.ttest_rel(*(1 / np.array(places) for places in ranks.values())).pvalue
    for runs in ("ours", "./base ours"):
        call = f"eval {runs} --qrels qrels --baseline base -m RR -m P@9"
        base, ours = json.loads(CliRunner().invoke(main, f"{call} --json").stdout).values()
        assert list(ours) == ["RR", "p(RR)", "P@9", "p(P@9)"]
        assert (ours["p(RR)"], ours["p(P@9)"], base["p(RR)"]) == (pytest.approx(expected), 1, None)
    assert f"{expected:.4g}" in CliRunner().invoke(main, call).stdout


def test_a_space_in_an_id_matches_the_escape_that_a_trec_run_has(recwarn):
    spaced, escaped = {"q 1": {"a b\u202f%41": 1}}, {"q%201": {"a%20b%E2%80%AF%41": 1}}
    for run, qrels in ((spaced, escaped), (escaped, spaced), (escaped, escaped)):
        assert evaluate(run, qrels, "AP").iloc[0, 0] == 1
    assert fuse([escaped, spaced]).equals(fuse([spaced, spaced.copy()]))
    assert not recwarn
