import json

import numpy as np
import pytest

import twogti
from twogti.evaluation import tuning
from twogti.evaluation.tuning import tune
from twogti.index import request_for
from twogti.search.request import SearchRequest
from twogti.search.results import Results
from twogti.workload import generate_workload

pytestmark = pytest.mark.filterwarnings("ignore:the chosen setting loses")


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    generate_workload("splade", 2000, folder := tmp_path_factory.mktemp("tune") / "workload")
    twogti.build_index(folder / "index", learned=folder / "learned.ciff", bm25=folder / "bm25.ciff")
    lines = (folder / "queries.jsonl").read_text().splitlines()[:80]
    (folder / "few.jsonl").write_text("\n".join(lines))
    queries = {record["id"]: record["vector"] for record in map(json.loads, lines)}
    return folder, twogti.Index(folder / "index"), queries


def with_clock(monkeypatch, cost):
    """Makes a search take `cost(settings)` seconds, so that no verdict depends on the machine."""
    search = SearchRequest.run

    def run(self, **options):
        class Timed(Results):
            seconds = np.full(len(self.queries), float(cost(self.settings)))

        return Timed(**vars(search(self, **options)))

    monkeypatch.setattr(SearchRequest, "run", run)


def overlap(index, queries, **options):
    found = [[{h.docid for h in index.search(q, **o)} for o in (options, {})] for q in queries]
    return np.mean([len(ours & exact) / len(exact) for ours, exact in found])


def test_the_fastest_setting_within_the_loss_is_chosen_and_reported_on_other_queries(
    workload, monkeypatch, tmp_path
):
    _, index, queries = workload
    with_clock(monkeypatch, lambda settings: 3 - settings.beta - (settings.alpha > 0))
    strict, loose = (
        tune(index, queries, loss=loss, method="guided", output=tmp_path / "preset")
        for loss in (0.005, 0.9)
    )
    assert strict.options["beta"] < loose.options["beta"] == 1
    assert (loose.speedup, loose.exact_is_fastest) == (3, False)
    chosen_on, held_out = (
        half.queries for half in tuning._halves(request_for(index, queries), {}, 0)
    )
    assert not chosen_on.keys() & held_out.keys()
    assert overlap(index, chosen_on.values(), **strict.options) >= 0.995
    assert loose.value == pytest.approx(
        overlap(index, held_out.values(), preset=tmp_path / "preset")
    )
    assert loose.loss_interval[0] < loose.loss == pytest.approx(1 - loose.value)
    assert loose.loss < loose.loss_interval[1]


def test_it_says_when_exact_search_is_the_fastest(workload, monkeypatch):
    folder, index, queries = workload
    with_clock(monkeypatch, lambda settings: 1 if settings == request_for(index).settings else 0.99)
    result = tune(index, queries, folder / "qrels.txt", measure="RR@10", loss=0.5)
    assert (result.options, result.loss) == ({"k": 10, "method": "exact"}, 0)
    assert "Exact search is the fastest within 50% of RR@10" in str(result)


def test_a_wanted_recall_sets_the_effort(workload):
    _, index, queries = workload
    low, high = (tune(index, queries, recall=r, method="approximate") for r in (0.7, 0.99))
    assert low.options["method"] == high.options["method"] == "approximate"
    assert low.options["effort"] <= high.options["effort"]
    assert (
        overlap(
            index, tuning._halves(request_for(index, queries), {}, 0)[0].vectors(), **high.options
        )
        >= 0.99
    )


@pytest.mark.parametrize(
    "options",
    [{"loss": 1}, {"recall": 95}, {"recall": 0.9, "loss": 0.1}, {"measure": "AP"}, {"k": 0}],
)
def test_wrong_calls(options, workload):
    with pytest.raises(twogti.UsageError):
        tune(*workload[1:], **options)


def test_too_few_judged_queries(workload):
    with pytest.raises(twogti.TwogtiError, match=r"at least 10 judged queries.* there are 1"):
        tune(*workload[1:], {"q1": {"d": 1}})


def test_search_takes_the_commands_preset(workload, cli):
    folder, index, queries = workload
    report = json.loads(cli("tune", "index", "few.jsonl", "--json", cwd=folder).stdout)
    run = cli("search", "index", "few.jsonl", "--preset", report["preset"], cwd=folder).stdout
    expected = index.search_batch(queries, **report["options"])["docid"]
    assert [line.split()[2] for line in run.splitlines()] == list(expected)


def test_topics_match_their_judgements_by_number(workload):
    _, index, queries = workload
    topics = {f"MB{n:03}": query for n, query in enumerate(list(queries.values())[:12], 1)}
    qrels = {n: {index.search(query)[0].docid: 1} for n, query in enumerate(topics.values(), 1)}
    with pytest.warns(twogti.TwogtiWarning, match="such as 'MB001' to '1'"):
        assert tune(index, topics, qrels, measure="R@10", method="guided").exact_value == 1
