import hashlib
import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import ANY

import pandas as pd
import pytest
import pytrec_eval
from scipy import stats

import twogti
from twogti.exchange.pisa_tools import PisaTools
from twogti.experiment import datasets, figures, machine, report
from twogti.experiment import inputs as inputs_module
from twogti.experiment.config import read_study
from twogti.experiment.figures import Plot
from twogti.experiment.searching import Runner
from twogti.experiment.study import run_experiment
from twogti.sources.qrels import read_qrels
from twogti.sources.runs import read_run
from twogti.store.folder import read_manifest
from twogti.store.manifest import MANIFEST_FILE
from twogti.store.snapshot import open_snapshot

CONFIGS = Path(__file__).parents[2] / "configs"
NAME = "<b>&"
COLLECTION = f"""
[[collections]]
name = "{NAME}"
learned = "vectors"
text = "corpus"
vocab = "vocab"
queries = {{ name = "=dev_$1$", path = "tokens", qrels = "trec", bm25_queries = "questions" }}
"""
SMALL = 'depths = 5\nmethods = ["exact", "fast"]\npasses = 1\n'
FULL = """
title = "</title><script>alert(1)</script>"
depths = [3, 20]
methods = ["exact", "bm25", "gti", "fast", "r2", { method = "fast", algorithm = "vbmw" }]
correction = "bonferroni"
measures = ["nDCG@10", "RR@10", "R@k", "AP", "P@5", "P@10", "Success@1", "Bpref"]
by_query_class = true
passes = 2
plain_passes = 2
tables = [{ name = "100% roots", methods = "fast", transforms = "sqrt" }]
sweeps = [
  { name = "Depth", methods = ["exact", "gti"], parameter = "k", values = [3, 20] },
  { name = "β", parameter = "beta", values = [1, 0.5, 0] },
  { name = "F", methods = "exact", parameter = "factor", values = [1, 1.5] },
]
"""


def write_inputs(folder, collection):
    for kind in ("vectors", "corpus", "vocab", "tokens", "questions", "trec"):
        (folder / kind).write_text("\n".join(collection.lines(kind)))


def run(folder, text, **options):
    (folder / "study.toml").write_text(text)
    return run_experiment(folder / "study.toml", folder / "out", **options)


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def blank_plots(monkeypatch):
    """Drawing takes most of a small study's time. `full` is made first, and has real plots."""
    monkeypatch.setattr(report, "group_plots", lambda *_: [])
    monkeypatch.setattr(report, "comparison_plots", lambda *_: [])
    monkeypatch.setattr(report, "weight_plot", lambda _: Plot("blank", "<svg></svg>"))


@pytest.fixture
def inputs(tmp_path, stand_in):
    write_inputs(tmp_path, stand_in())
    return tmp_path


@pytest.fixture(scope="module")
def full(tmp_path_factory, stand_in):
    write_inputs(folder := tmp_path_factory.mktemp("study"), stand_in())
    return folder, run(folder, FULL + COLLECTION)


def test_measures_and_tests_equal_trec_evals_and_scipys_on_the_written_runs(full):
    folder, results = full
    evaluator = pytrec_eval.RelevanceEvaluator(read_qrels(folder / "trec"), ["ndcg_cut_10"])
    rows = results[(results["k"] == 3) & (results["transform"] == "")].set_index("setting")
    runs = {name: read_run(folder / "out" / path) for name, path in rows["run"].items()}
    ndcg = {name: pd.DataFrame(evaluator.evaluate(dict(run))).iloc[0] for name, run in runs.items()}
    for name, row in rows.drop("exact").iterrows():
        assert row["nDCG@10"] == pytest.approx(ndcg[name].mean())
        shared = sum(len(hits.keys() & runs["exact"][q].keys()) for q, hits in runs[name].items())
        assert row["overlap"] == pytest.approx(shared / (3 * 24))
        differs = not ndcg[name].equals(ndcg["exact"])
        p_value = stats.ttest_rel(ndcg[name], ndcg["exact"]).pvalue if differs else 1
        assert row["p nDCG@10 vs exact"] == pytest.approx(min(1, p_value * (len(rows) - 1)))
    assert rows["p nDCG@10 vs exact"].min() < 1


def test_each_setting_has_one_row_and_the_run_that_search_gives(full):
    folder, results = full
    assert not results.duplicated(["setting", "k"]).any()
    assert set(results["transform"]) == {"", "sqrt"}
    assert results["visited"].tolist() == pytest.approx(
        list(results["finished"] + results["pruned"])
    )
    [indexes] = (folder / "out/indexes").iterdir()
    for row in results[results["index"].isin(["scaled", "scaled-sqrt"])].itertuples():
        options = {name: getattr(row, name) for name in ("alpha", "beta", "gamma", "factor")}
        hits = twogti.Index(indexes / row.index).search_batch(
            folder / "tokens", row.k, algorithm=row.algorithm, **options
        )
        written = read_run(folder / "out" / row.run)
        assert [(q, *hit) for q in written for hit in written[q].items()] == list(
            hits[["qid", "docid", "score"]].itertuples(index=False, name=None)
        )


def test_r2_ranks_the_hits_of_bm25_again(full):
    folder, results = full
    paths = results[results["k"] == 3].set_index("setting")["run"]
    first, second = (read_run(folder / "out" / paths[name]) for name in ("bm25", "r2"))
    assert all(first[query].keys() == second[query].keys() for query in first)
    assert any(list(first[query]) != list(second[query]) for query in first)


def test_query_classes_divide_the_queries(full, stand_in):
    classes = pd.read_csv(full[0] / "out/query_classes.csv").query("setting == 'fast' and k == 3")
    classes = classes.set_index(["query_terms", "stop_word"])["query_count"]
    short = [q for q in stand_in().queries.values() if len(q) <= 3 and not {"the", "of"} & set(q)]
    assert (classes.sum(), classes["≤ 3", False]) == (24, len(short))


def test_names_stay_text(full):
    out = full[0] / "out"
    latex, markdown = (out / "tables.tex").read_text(), (out / "tables.md").read_text()
    assert r"\textless{}b\textgreater{}\& & =dev\_\$1\$ &" in latex
    assert r"100\% roots" in latex
    assert latex.isascii()
    assert r"| &lt;b&gt;&amp; | =dev\_\$1\$ |" in markdown
    assert NAME not in latex + markdown
    assert set(pd.read_csv(out / "results.csv")["queries"]) == {"'=dev_$1$"}


def test_the_report_in_a_browser(full):
    sync_api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    path, requests = full[0] / "out/report.html", []
    with sync_api.sync_playwright() as playwright:
        if not chromium and not Path(playwright.chromium.executable_path).exists():
            pytest.skip("Chromium is not installed")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: requests.append(message.text))  # such as a blocked load
        page.set_viewport_size({"width": 1400, "height": 900})
        page.goto(path.as_uri())
        cut = "blocks => blocks.filter(block => block.scrollWidth > block.clientWidth).length"
        assert page.eval_on_selector_all(".wide", cut) == 0
        assert all(f"\n{name}\t" in page.inner_text("body") for name in ("α", "F", "gti", "r2"))
        assert requests == [path.as_uri()]
        assert page.locator("b, script, link, img, iframe").count() == 0
        assert page.locator("h2").all_inner_texts() == ["Overview", NAME, "Record"]
        assert page.title() == "</title><script>alert(1)</script>"
        assert "processor" in page.inner_text("body")
        plots = page.eval_on_selector_all(
            "svg",
            """plots => plots.map(svg => [...svg.querySelectorAll("text")].map(text => {
                const box = text.getBoundingClientRect(), frame = svg.getBoundingClientRect();
                const inside = box.left >= frame.left && box.right <= frame.right
                    && box.top >= frame.top && box.bottom <= frame.bottom;
                return [text.textContent, parseFloat(getComputedStyle(text).fontSize)
                    * svg.getScreenCTM().a, inside];
            }))""",
        )
    assert len(plots) == 6
    for plot in plots:
        texts = [text for text, _, _ in plot]
        assert any(text.startswith(f"{NAME}: ") for text in texts)
        assert {"nDCG@10", "plain operator, mean ms"} <= set(texts) or "learned weight L" in texts
        assert all(pixels >= 11 and inside for _, pixels, inside in plot)


def test_only_what_has_changed_is_done_again(inputs, capsys, monkeypatch):
    def work(text):
        run(inputs, text, progress=True)
        return re.findall(r"\] (?:.*?: )?(\w+)", capsys.readouterr().err)

    def all_of(count):
        return ["building", *["searching"] * count, *["timing"] * count, "writing"]

    assert work(SMALL + COLLECTION) == all_of(2)
    before = stamps(inputs / "out")
    assert work(SMALL + COLLECTION) == ["everything"]
    assert stamps(inputs / "out") == before
    (inputs / "vectors").touch()
    assert work(SMALL + COLLECTION) == ["everything"]
    changed = 'measures = "AP"\n' + SMALL.replace('"fast"', '"fast", "gt"') + COLLECTION
    assert work(changed) == ["searching", *["timing"] * 3, "writing"]
    assert "AP" in pd.read_csv(inputs / "out/results.csv")
    next((inputs / "out/runs").rglob("gt_*")).write_text("cut")
    assert work(changed) == ["searching"]
    (inputs / "vectors").write_text((inputs / "vectors").read_text().replace(": 1", ": 2"))
    assert work(changed) == all_of(3)
    monkeypatch.setattr(inputs_module, "build_digest", lambda: "another build of this version")
    assert work(changed) == all_of(3)


def test_the_builds_digest_covers_the_compiled_core(tmp_path, monkeypatch):
    (tmp_path / "core").write_bytes(b"other code")
    before = machine.build_digest()
    monkeypatch.setattr(machine._core, "__file__", tmp_path / "core")
    assert machine.build_digest.__wrapped__() != before


def test_passes_take_turns_and_their_spread_is_shown(inputs, monkeypatch):
    order = []

    def timed_pass(runner, number):
        order.append(method := runner._trial.settings.method)
        return {"seconds": [{"exact": (4, 4, 4), "fast": (1, 2, 4)}[method][number] / 1000] * 24}

    monkeypatch.setattr(Runner, "timed_pass", timed_pass)
    fast = run(inputs, SMALL.replace("= 1", "= 3") + COLLECTION).set_index("method").loc["fast"]
    assert order == ["exact", "fast", "exact", "fast", "fast", "exact"]
    shown = fast[["mean_ms", "mean_ms_spread", "speedup", "speedup_spread"]]
    assert list(shown) == pytest.approx([2, 0.6, 2, 0.6])
    assert "| 2.00× ±60% |" in (inputs / "out/tables.md").read_text()


def test_a_method_keeps_its_marker_in_every_figure(full):
    markers = defaultdict(set)
    for figure in (full[0] / "out/figures").iterdir():
        if "weights" in figure.name or figure.suffix == ".pdf":
            continue
        legend = figure.read_text().partition('id="legend_')[2]
        for marker, label in re.findall(
            r'<use xlink:href="#(\w+)".*?>([^<]+)</text>', legend, re.S
        ):
            markers[label].add(marker)  # its id is a hash of the shape and the colour
    assert {"exact", "gti", "fast"} <= markers.keys()
    assert all(len(found) == 1 for found in markers.values())
    assert len(set.union(*markers.values())) == len(markers)


@pytest.mark.parametrize("engine", ["library", "pisa"])
def test_remove_query_leaves_k_hits_and_topics_match_their_judgements(inputs, stand_in, engine):
    vectors = list(stand_in().vectors.items())[:9]
    (inputs / "tokens").write_text(json.dumps(dict(vectors)))
    (inputs / "trec").write_text("".join(f"{n} 0 D{n + 1} 1\n" for n in range(9)))
    collection = COLLECTION.replace('bm25_queries = "questions"', "remove_query = true")
    with pytest.warns(twogti.TwogtiWarning, match="such as 'D0' to '0'"):
        results = run(inputs, f'engine = "{engine}"\n{SMALL}{collection}'.replace("fast", "r2"))
    for path in results["run"]:
        hits = read_run(inputs / "out" / path)
        assert [len(hits[key].keys() - {key}) for key, _ in vectors] == [5] * 9


def test_a_collection_of_ir_datasets(full, inputs, stand_in, monkeypatch):
    monkeypatch.setenv("IR_DATASETS_HOME", str(inputs / "home"))
    ir_datasets = pytest.importorskip("ir_datasets")
    texts = [f"{docid}\t{' '.join(words)}\n" for docid, words in stand_in().texts.items()]
    (inputs / "docs").write_text("".join(texts))
    files = [str(inputs / name) for name in ("docs", "questions", "trec")]
    ir_datasets.registry.register("stand-in/test", ir_datasets.create_dataset(*files))
    top = 'depths = 3\npasses = 1\nmethods = ["bm25"]\n[[collections]]\nname = "c"\n'
    top += 'vocab = "vocab"\ndataset = "stand-in/test"\n'
    expected = full[1].query("k == 3").set_index("setting")["nDCG@10"]
    assert run(inputs, top)["nDCG@10"].item() == expected["bm25"]
    both = top.replace('"bm25"', '"bm25", "fast"') + 'learned = "vectors"\n'
    results = run(inputs, both + 'queries = { name = "q", path = "tokens" }').set_index("setting")
    assert results["nDCG@10"].to_dict() == expected[["bm25", "fast", "exact"]].to_dict()
    with pytest.raises(twogti.TwogtiError, match="ir_datasets has no collection 'stand-in/dev'"):
        run(inputs, top.replace("/test", "/dev"))


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize(
    ("module", "kind", "wanted"),
    [
        ("pmc", "PmcDoc", {"title", "abstract", "body"}),
        ("gov2", "Gov2Doc", {"body"}),
        ("clinicaltrials", "ClinicalTrialsDoc", {"title", "summary", "eligibility"}),
    ],
)
def test_a_document_of_ir_datasets_has_the_same_text_either_way(
    tmp_path, monkeypatch, module, kind, wanted
):
    monkeypatch.setenv("IR_DATASETS_HOME", str(tmp_path / "home"))
    record = getattr(pytest.importorskip(f"ir_datasets.datasets.{module}"), kind)
    values = {name: name for name in record._fields}
    if kind == "Gov2Doc":
        page = b"<html><script>hidden()</script><body><p>body</p></body></html>"
        values |= {"body": page, "body_content_type": "text/html"}
    documents = [record(**values)]
    dataset = SimpleNamespace(
        has=lambda part: part == "docs", docs_handler=object, docs_iter=lambda: iter(documents)
    )
    monkeypatch.setattr(datasets, "_load", lambda _: dataset)
    (tmp_path / "q.tsv").write_text("q\tbody title\n")
    config = 'depths = 1\npasses = 1\nmethods = ["bm25"]\n[[collections]]\nname = "c"\n'
    config += 'analyzer = "words"\ndataset = "d"\nqueries = { name = "q", path = "q.tsv" }'
    run(tmp_path, config)
    twogti.build_index(tmp_path / "own", text=documents, analyzer="words")
    (studied,) = (tmp_path / "out/indexes").rglob(MANIFEST_FILE)
    ours, theirs = (
        {term for term, *_ in open_snapshot(path).native.document("doc_id")}
        for path in (tmp_path / "own", studied.parent)
    )
    assert ours == theirs >= wanted
    assert "hidden" not in ours


def test_the_curves_of_a_figure_differ_in_colour():
    def colours(*labels):
        trials = [SimpleNamespace(settings=SimpleNamespace(method=x.split()[0])) for x in labels]
        curves = [figures._Curve(x, [trial]) for x, trial in zip(labels, trials, strict=True)]
        return [style["color"] for style in figures._styles(curves)]

    found = colours("gti (zero fill)", "gti (one fill)", "fast (zero fill)", *figures._MARKERS)
    assert len({*found}) == len(found)
    assert found[3:] == colours(*figures._MARKERS)


def test_a_killed_study_resumes(inputs, capsys):
    (inputs / "study.toml").write_text(SMALL + COLLECTION)
    script = """
import os, sys
from twogti.cli import main
sys.addaudithook(lambda event, args: event == "os.rename" and "fast_k5" in str(args[1])
                 and os.kill(os.getpid(), 9))
main(["experiment", "study.toml", "-o", "out"])
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=inputs).returncode == -9
    capsys.readouterr()
    assert list(run(inputs, SMALL + COLLECTION, progress=True)["method"]) == ["exact", "fast"]
    assert re.findall("building|searching.*", capsys.readouterr().err) == [
        "searching =dev_$1$, k = 5, fast"
    ]
    assert not list(inputs.rglob("*.partial"))


@pytest.mark.parametrize(
    ("top", "old", "new", "message"),
    [
        ("depths = [", "", "", "not valid TOML"),
        ("dephts = 10", "", "", "unknown key 'dephts'; did you mean 'depths'"),
        ("depths = 0", "", "", "k must be a whole number"),
        ('depths = "ten"', "", "", "`depths` takes a whole number"),
        ("methods = []", "", "", "`methods` needs at least one"),
        ('methods = "fastest"', "", "", "unknown method 'fastest'"),
        ('methods = { method = "fast", alpha = 2 }', "", "", "alpha must be from 0 to 1"),
        ('methods = { method = "fast", k = 7 }', "", "", "k = 7 is not among the `depths`"),
        ('fills = "two"', "", "", "unknown fill 'two'"),
        ('measures = "best@10"', "", "", "unknown measure"),
        ('baseline = "none"', "", "", "baseline no. 1: unknown method"),
        ('sweeps = { name = "s", parameter = "beta" }', "", "", "sweeps 's': `values` needs"),
        ('tables = { name = "t", collections = "x" }', "", "", "unknown collection 'x'"),
        ('engine = "pisa"\nalgorithms = "switch"', "", "", 'needs engine = "library"'),
        ('methods = "fast"', 'text = "corpus"', "", "needs a collection with `bm25` or `text`"),
        ("", '"vectors"', '"$UNSET_FOR_TWOGTI/v"', "UNSET_FOR_TWOGTI, which is not set"),
        ("", '"vectors"', '"missing"', "missing, where there is no file"),
        ("", "vocab =", "b = 1.2\nvocab =", "are k1 and b swapped"),
        ("", "vocab =", 'bm25 = "vectors"\nvocab =', "both the BM25 side"),
        ("", '"trec"', '"vocab"', "vocab, line 1"),
        ("", "[[collections]]", COLLECTION + "[[collections]]", "a name of its own"),
    ],
)
def test_a_mistake_is_reported_before_any_work(top, old, new, message, inputs):
    with pytest.raises(twogti.TwogtiError, match=message):
        run(inputs, top + COLLECTION.replace(old, new))
    assert not (inputs / "out").exists()


def test_a_folder_of_the_users_own_is_not_overwritten(inputs):
    (inputs / "out/figures").mkdir(parents=True)
    with pytest.raises(twogti.TwogtiError, match="holds figures"):
        run(inputs, SMALL + COLLECTION)


def test_the_pisa_tools_give_the_librarys_relevance(full, inputs):
    config = 'engine = "pisa"\ndepths = 3\nmethods = ["exact", "bm25", "fast", "r2"]'
    ours = run(inputs, config + COLLECTION).set_index("setting")
    library = full[1].query("k == 3").set_index("setting").loc[ours.index]
    pd.testing.assert_frame_equal(ours[["nDCG@10", "overlap"]], library[["nDCG@10", "overlap"]])
    assert (ours[["mean_ms", "plain_mean_ms"]] >= 0).all(axis=None)


def test_a_ready_index_without_judgements(full, tmp_path):
    [index] = (full[0] / "out/indexes").glob("*/scaled")
    queries = f'{{ name = "q", path = "{full[0] / "tokens"}" }}'
    collection = f'collections = {{ name = "c", index = "{index}", queries = {queries} }}'
    results = run(tmp_path, f'depths = 3\nmethods = "gti"\n{collection}').set_index("setting")
    expected = full[1].query("k == 3 and setting == 'gti'")["overlap"].item()
    assert results["overlap"].to_dict() == {"gti": expected, "exact": 1}


def manifests(folder):
    return {path.name: read_manifest(path) for path in folder.glob("out/indexes/*/*")}


def test_the_approximate_method_gets_cells_unless_told_otherwise(inputs):
    top = SMALL.replace('"fast"', '"approximate", "bm25"')
    run(inputs, top + COLLECTION)
    assert {name: m.approximate for name, m in manifests(inputs).items()} == {
        "scaled": True,
        "bm25": False,
    }
    assert "Note:" not in (inputs / "out/tables.md").read_text()
    run(inputs, top + COLLECTION + "approximate = false")
    assert not manifests(inputs)["scaled"].approximate
    assert "has no cells" in (inputs / "out/tables.md").read_text()


def test_every_option_of_a_build_is_a_key(inputs):
    (inputs / "vectors").write_text((inputs / "vectors").read_text().replace('"id"', '"key"'))
    keys = 'id_field = "key"\nshards = 2\nmemory = "1G"\napproximate = true\nscale = 2\n'
    collection = re.sub("text = .*", keys, COLLECTION)
    run(inputs, "depths = 5\npasses = 1" + collection)
    [built] = manifests(inputs).values()
    assert (built.documents, len(built.shards), built.approximate, built.scale) == (60, 2, True, 2)


@pytest.mark.parametrize("key", ["learned", "index"])
def test_a_merged_pisa_collection(key, full, inputs):
    [index] = (full[0] / "out/indexes").glob("*/scaled")
    twogti.export_index(index, inputs / "merged", "pisa")
    if key == "learned":
        (inputs / "merged.scorer").unlink()  # as in the collections of others
    collection = re.sub('learned = .*\n.*\n.*"vocab"', f'{key} = "merged"', COLLECTION)
    with pytest.warns(twogti.TwogtiWarning, match="not true BM25"):
        ours = run(inputs, 'depths = 3\npasses = 1\nmethods = ["fast", "bm25"]' + collection)
    theirs = full[1].query("k == 3").set_index("setting")["nDCG@10"]
    assert ours.set_index("setting")["nDCG@10"].to_dict() == {
        "fast": theirs["fast"],
        "exact": theirs["exact"],
        "bm25 (merged index)": ANY,
    }
    assert "not true BM25" in (inputs / "out/tables.md").read_text()


def test_a_model_is_found_beside_the_config_and_a_change_to_it_is_noticed(inputs, capsys):
    (inputs / "model").mkdir()
    shutil.copy(inputs / "vocab", inputs / "model/vocab.txt")
    config = SMALL + COLLECTION.replace('vocab = "vocab"', 'encoder = "tokens:model"')
    run(inputs, config)
    assert manifests(inputs)["scaled"].encoder == f"tokens:{inputs / 'model'}"
    with (inputs / "model/vocab.txt").open("a") as vocab:
        vocab.write("\nnew")
    run(inputs, config, progress=True)
    assert "building" in capsys.readouterr().err


ROOTS = COLLECTION.replace(NAME, "roots") + 'transform = "sqrt"\n'
PLAIN = COLLECTION.replace(NAME, "plain")


@pytest.mark.parametrize("baseline", ['"plain"', '{ collection = "plain", method = "exact" }'])
def test_a_baseline_in_another_collection(baseline, inputs):
    config = f'baseline = {baseline}\nmeasures = "AP"\n{SMALL}{ROOTS}{PLAIN}'
    results = run(inputs, config, collections="roots").set_index(["collection", "method"])
    ours, theirs = results.loc["roots", "exact"], results.loc["plain", "exact"]
    assert ours["speedup"] == pytest.approx(theirs["mean_ms"] / ours["mean_ms"])
    assert ours["overlap"] < 1 == theirs["overlap"] == theirs["speedup"]
    paths = [inputs / "out" / row["run"] for row in (ours, theirs)]
    values = [twogti.evaluate(path, inputs / "trec", "AP", per_query=True)["AP"] for path in paths]
    assert ours["p AP vs plain: exact"] == pytest.approx(stats.ttest_rel(*values).pvalue)
    tables = (inputs / "out/tables.md").read_text()
    assert re.search(r"\| 5 \| roots \| exact .*\n.*\n\| 5 \| plain \| exact ", tables)
    assert "speed-ups are against plain: exact" in tables


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"=dev', '"other', "has no query set"), ("qrels =", "limit = 3, qrels =", "differ in their")],
)
def test_a_baseline_needs_the_same_queries(old, new, message, inputs):
    with pytest.raises(twogti.InputError, match=message):
        run(inputs, SMALL + ROOTS.replace(old, new) + 'baseline = "plain"' + PLAIN)
    assert not (inputs / "out/indexes").exists()


@pytest.mark.parametrize("is_ready", [False, True])
def test_sweeps_over_pruning(is_ready, full, inputs, monkeypatch):
    monkeypatch.setattr(
        report, "group_plots", lambda *a: figures.group_plots(*a) if a[1].parameter else []
    )
    collection = COLLECTION
    if is_ready:
        [index] = (full[0] / "out/indexes").glob("*/scaled")
        collection = re.sub('learned = .*\n.*\n.*"vocab"', f'index = "{index}"', COLLECTION)
    sweeps = """sweeps = [
      { name = "D", figure = "Pruning", parameter = "prune", values = ["none", "top:6", "top:2"] },
      { name = "Q", figure = "Pruning", parameter = "query_prune", values = ["none", "top:1"] },
    ]"""
    rows = run(inputs, SMALL + sweeps + collection).set_index("setting")
    pruned = rows.loc[["exact", "exact (documents top:6)", "exact (documents top:2)"]]
    assert list(pruned["postings"])[1:] == [6 * 60, 2 * 60]
    assert pruned["overlap"].is_monotonic_decreasing and pruned["overlap"].is_unique
    hits = twogti.Index(*(full[0] / "out/indexes").glob("*/scaled")).search_batch(
        inputs / "tokens", 5, prune="top:1"
    )
    assert read_run(inputs / "out" / rows.loc["exact (queries top:1)", "run"]) == read_run(hits)
    [figure] = (inputs / "out/figures").glob("*pruning*.svg")
    for text in (
        "index size, MB",
        "tuned engine, mean ms",
        "nDCG@10",
        "top:2",
        "queries pruned by",
    ):
        assert text in figure.read_text()


def test_the_report_can_be_cited(full):
    out = full[0] / "out"
    record = json.loads((out / "record.json").read_text())
    checksums = {Path(entry["source"]).name: entry["checksum"] for entry in record["inputs"]}
    assert checksums == {
        name: hashlib.sha256((full[0] / name).read_bytes()).hexdigest()
        for name in ("vectors", "corpus", "vocab", "tokens", "questions", "trec")
    }
    page = (out / "report.html").read_text()
    for fact in (record["compiler"], record["twogti"], *checksums.values(), "build time"):
        assert fact in page
    assert (full[1]["build_seconds"] > 0).all()
    assert "recall of the exact top k" in page
    for figure in (out / "figures").glob("*.svg"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_what_is_left_out_and_what_is_needed_are_said(inputs, capsys):
    top = 'left_out = { other = "It has no index." }\n' + SMALL
    absent = ROOTS.replace("vectors", "missing") + 'left_out = "It is large."\n'
    with pytest.warns(twogti.TwogtiWarning, match="needs about 1e"):
        run(inputs, top + absent + PLAIN + "needs = { disk_gb = 1e9, hours = 2 }", progress=True)
    assert re.match(r"The study needs about .* of disk .*, 2 hours", capsys.readouterr().err)
    tables = (inputs / "out/tables.md").read_text()
    assert "| other | It has no index. |\n| roots | It is large. |" in tables


def test_plain_times_by_the_pisa_tools_beside_the_tuned_engine(inputs, monkeypatch):
    calls, call = [], PisaTools._call
    monkeypatch.setattr(PisaTools, "_call", lambda *a, **k: calls.append(a[1:]) or call(*a, **k))
    top = SMALL.replace('"fast"', '"fast", { method = "r2", index = "merged" }')
    results = run(inputs, 'plain_engine = "pisa"\n' + top + COLLECTION)
    assert results[["speedup", "plain_mean_ms", "visited"]].notna().all(axis=None)
    assert ["plain_maxscore" in one for one in calls if "queries" in one[0]] == [True, True]
    assert "PISA tools, but for r2" in (inputs / "out/tables.md").read_text()


def test_nfcorpus_gives_the_known_figures(data, tmp_path, monkeypatch):
    monkeypatch.setenv("TWOGTI_DATA", str(data))
    assert len(read_study(CONFIGS / "nfcorpus.toml").collections[0].trials) > 60
    text = (CONFIGS / "nfcorpus.toml").read_text()
    collection = text[text.index("[[collections]]") : text.index("[[tables]]")]
    results = run(tmp_path, SMALL.replace("5", "10") + collection).set_index("method")
    assert results.loc["exact", ["nDCG@10", "RR@10"]].astype(float).round(4).tolist() == [
        0.3624,
        0.5698,
    ]
    assert results.loc["fast", "nDCG@10"] == pytest.approx(0.3647, abs=0.002)
    assert results["visited"].tolist() == pytest.approx([1941, 1064], rel=0.03)


def test_a_workload_through_the_command(cli, tmp_path):
    assert len(read_study(CONFIGS / "synthetic.toml").collections) == 4
    text = (CONFIGS / "synthetic.toml").read_text().replace("200_000", "500")
    (tmp_path / "small.toml").write_text(
        SMALL + text[text.index("[[coll") : text.index("[[tables")]
    )
    done = cli("experiment", "small.toml", "-o", "out", "--collection", "unicoil", cwd=tmp_path)
    assert "2 settings" in done.stdout
    results = pd.read_csv(tmp_path / "out/results.csv")
    assert results[["gamma", "query_count"]].to_numpy().tolist() == [[0, 100], [0.1, 100]]


def test_a_folder_of_files_is_indexed_again_when_one_is_renamed(tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/a.txt").write_text("Otters swim.")
    (tmp_path / "notes/z.txt").write_text("Bees fly.")
    (tmp_path / "queries").write_text("q1\totters\n")
    (tmp_path / "config").write_text(
        'depths = 5\nmethods = ["bm25"]\npasses = 1\n[[collections]]\nname = "notes"\n'
        'files = "notes"\nqueries = { name = "dev", path = "queries" }\n'
    )

    def found():
        run_experiment(tmp_path / "config", tmp_path / "out")
        [run] = (tmp_path / "out/runs").rglob("*.trec")
        return [*read_run(run)["q1"]]

    assert found() == ["a.txt"]
    (tmp_path / "notes/a.txt").rename(tmp_path / "notes/b.txt")
    assert found() == ["b.txt"]
