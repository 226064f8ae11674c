"""A filter finds all that was meant, or says what it passes over."""

import re
import warnings

import pytest

import twogti
from twogti.errors import warnings_to
from twogti.store.where import parse_where


@pytest.fixture
def ask(tmp_path):
    """Indexes values of `x`, as cells or in JSON. Gives the matching places, and the warnings."""

    def answer(values, where, *, cells):
        source = [{"id": str(n), "text": "all", "x": value} for n, value in enumerate(values)]
        if cells:
            source = tmp_path / "c.csv"
            rows = (f'{n},all,"{cell}"\n' for n, cell in enumerate(values))
            source.write_text("id,text,x\n" + "".join(rows))
        with warnings.catch_warnings(action="ignore"):
            twogti.build_index(
                tmp_path / "i", text=source, filter_fields="x", analyzer="words", replace=True
            )
        index, told = twogti.Index(tmp_path / "i"), []
        with warnings_to(told.append):
            for _ in range(3):  # the third finds its bitmap kept
                hits = index.search("all", where=where)
        assert told == 3 * told[: len(told) // 3]
        return sorted(int(hit.docid) for hit in hits), " ".join(told)

    return answer


@pytest.mark.parametrize(
    ("values", "condition", "expected"),
    [
        (
            ["2025-06-02T09:00Z", "2025-06-03 8:15:00 UTC", "2025/5/9"],
            {"gte": "2025-06-01"},
            [0, 1],
        ),
        (["2025-01-10", "2025-09-10"], {"lte": "2025/02/28"}, [0]),
        (["2025/1/10", "2025/10/9", "2025/9/10"], {"gt": "2025/9/1"}, [1, 2]),
        (["2021-05-01", "", "2025-05-01"], {"lt": "2024"}, [0]),
        (["4", "", "30"], {"lt": 20}, [0]),
        (["ash", "", "yew"], {"lt": "m"}, [0]),
        (["ash", "", " "], {"exists": False}, [1, 2]),
        (["ash", "", "yew"], "", [1]),
        (["ash", "", "yew"], {"not": "ash"}, [1, 2]),
        (["['river', 'wild']", "['zoo']", "[]"], "wild", [0]),
        (["['river' 'wild']", '[""wild""]', "[wild]"], "wild", [0, 1]),
        (["[1, 20]", "[3]", "20"], {"gt": 10}, [0, 2]),
        (["docs/a", "docs", "src/docs/"], {"prefix": "docs/"}, [0]),
        (["010", "10", "2"], "010", [0]),
    ],
)
def test_cells_are_understood_without_a_warning(ask, values, condition, expected):
    assert ask(values, {"x": condition}, cells=True) == (expected, "")


@pytest.mark.parametrize(
    ("values", "cells", "condition", "said"),
    [
        (["12,50", "4", "89,90"], True, {"lt": 20}, "over 2 documents, such as one with '12,50'"),
        ([2020, "2021"], False, {"gte": 2020}, "passes over 1 document with '2021'"),
        ([2020, "2020"], False, 2020, "passes over 1 document with '2020'"),
        ([2020, "2020"], False, "2020", "passes over 1 document with 2020"),
        ([True, "true"], False, True, "passes over 1 document with 'true'"),
        (["yes", "no"], True, True, "holds strings but no booleans"),
        (["12/24/2022", "3/15/2025"], True, {"gte": "1/1/2025"}, "'1/1/2025' .* by spelling"),
        (["3 May 2022", "1 June 2025"], True, {"gte": "1 Jan 2025"}, "by spelling"),
        (["12/24/2022", "2025-03-15"], True, {"gte": "2025-01-01"}, "over 1 .*'12/24/2022'"),
        ([1748854800, "2025-06-02"], False, {"gte": "2025-01-01"}, "over 1 .*1748854800"),
        (["9", "100"], True, {"gt": "10"}, "'10' .* by spelling"),
        (["50", "2000"], True, {"gte": "1000"}, "'1000' .* by spelling"),
        (["river;wild", "wild", "wilder;x"], True, "wild", "over 1 document with 'river;wild'"),
        (["2025-06-02T09:00", "2025-06-02"], False, "2025-06-02", "over 1 .* by spelling"),
    ],
)
def test_what_is_passed_over_is_named_each_time(ask, values, cells, condition, said):
    assert re.search(said, ask(values, {"x": condition}, cells=cells)[1])


@pytest.mark.parametrize(
    "written",
    [
        '{"x": {"gte": 2}, "x": {"lt": 3}}',
        '{"x": {"gte": 2, "gte": 1, "lt": 3}}',
        '[{"x": [1, 2]}, {"x": [2, 3]}]',
    ],
)
def test_all_of_a_repeated_condition_holds(ask, written):
    assert ask([1, 2, 3], parse_where(written), cells=False) == ([1], "")


def test_the_build_reports_each_fields_kinds(tmp_path):
    (tmp_path / "c.csv").write_text(
        "id;text;price;seen\na;x;12,50;2025-01-02\nb;x;4;\nc;x;5;2025/1/3\n"
    )
    with pytest.warns(twogti.TwogtiWarning, match="'price' mixes kinds.* 1 document with '12,50'"):
        report = twogti.build_index(
            tmp_path / "i", text=tmp_path / "c.csv", filter_fields="price,seen"
        )
    assert "2 numbers, 1 strings" in str(report)
    assert twogti.describe_index(tmp_path / "i")["filter_kinds"] == {
        "price": {"numbers": 2, "strings": 1},
        "seen": {"dates": 2, "missing": 1},
    }


def test_a_batch_may_spell_a_field_in_another_case_and_is_told_if_it_lacks_one(build):
    index = build([{"id": "a", "text": "all", "meta": {"lang": "en"}}], filter_fields="meta.lang")
    with twogti.Writer(index.path) as writer:
        writer.add(text=[{"id": "b", "text": "all", "Meta": {"LANG": "en"}}])
        with pytest.warns(twogti.TwogtiWarning, match="no record has the filter field 'meta.lang'"):
            writer.add(text=[{"id": "c", "text": "all", "language": "en"}])
    index.reload()
    assert {docid for docid, _ in index.search("all", where={"meta.lang": "en"})} == {"a", "b"}


def test_a_record_keeps_a_repeated_key_and_the_spelling_of_its_id(tmp_path):
    (tmp_path / "c.jsonl").write_text('{"price": 1.1, "id": 1.10, "text": "all", "x": 1, "x": 2}\n')
    with warnings.catch_warnings(action="ignore"):
        twogti.build_index(tmp_path / "i", text=tmp_path / "c.jsonl", store=True, filter_fields="x")
    index = twogti.Index(tmp_path / "i")
    assert index.document("1.10") == {"price": 1.1, "id": "1.10", "text": "all", "x": [1, 2]}
    assert index.search("all", where={"x": 1})
