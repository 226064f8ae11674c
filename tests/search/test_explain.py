from collections import Counter

import pytest

from twogti import UsageError
from twogti.index import request_for


@pytest.mark.parametrize("options", [{}, {"method": "fast"}, {"method": "gt", "factor": 1.2}])
def test_outcomes_add_up_to_the_operators_work(index, passages, queries, brute_force, options):
    request = request_for(index, algorithm="maxscore", **options)
    seen = Counter()
    for query in list(queries.values())[:3]:
        results = request.asking({"q": query}).run()
        hits, true = results.run()["q"], dict(brute_force(query, request.settings.gamma))
        outcomes = Counter()
        for docid in passages:
            found = index.explain(query, docid, **options)
            outcomes[found.outcome] += 1
            assert (found.outcome == "unmatched") == (docid not in true)
            assert found.complete_score == pytest.approx(true.get(docid, 0))
            assert sum(term.score for term in found.terms) == pytest.approx(found.complete_score)
            assert {term.term: term.learned for term in found.terms} == {
                term: weight for term, weight in passages[docid].items() if term in query
            }
            assert found.score == hits.get(docid)
            if found.rank:
                assert list(hits)[found.rank - 1] == docid
                assert sum(t.score for t in found.terms if t.read) == pytest.approx(found.score)
        work = {name: counts[0] for name, counts in results.work().items()}
        assert (outcomes["finished"], outcomes["pruned"]) == (work["finished"], work["pruned"])
        seen += outcomes
    assert set(seen) == {"finished", "pruned", "skipped", "unmatched"}


def test_the_encoding_does_not_matter(index, build, queries):
    best = index.search(queries["q0"])[0].docid
    other = build(encoding="block_simdbp")
    assert other.explain(queries["q0"], best) == index.explain(queries["q0"], best)


def test_a_filter_and_a_shard_are_explained(index, sharded, queries):
    query = queries["q0"]
    best = index.search(query)[0].docid
    assert index.explain(query, best, deny=[best]).outcome == "filtered"
    assert sharded.explain(query, best).rank == 1
    with pytest.raises(UsageError, match="no document 'nowhere'"):
        index.explain(query, "nowhere")
