"""`where` finds what a plain reading of each record finds."""

import datetime
import json
import operator
import random
import struct
from decimal import Decimal

import numpy as np
import pytest

import twogti
from twogti.index import request_for
from twogti.store import where as where_module

COMPARE = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
ODD = [True, False, 0, 1, 1.0, -1.5, "1", "", "a", "a\0", "é", "😀", 2**63, 2**63 + 1, 2.0**63]
VALUES = {
    "unique": lambda r: r.randrange(-(10**6), 10**6) / 4,
    "skewed": lambda r: int(r.paretovariate(0.6)),
    "flag": lambda r: r.random() < 0.9,
    "tags": lambda r: f"t{int(r.paretovariate(0.4)) % 900}",
    "day": lambda r: str(datetime.date(2020, 1, 1) + datetime.timedelta(r.randrange(900))),
    "meta.mixed": lambda r: r.choice(ODD),
}


def kind(value):
    return bool if isinstance(value, bool) else str if isinstance(value, str) else float


def matches(record, where):
    def holds(value, condition):
        if isinstance(condition, dict):
            return all(
                kind(value) is kind(bound) and COMPARE[name](value, bound)
                for name, bound in condition.items()
            )
        return any(kind(value) is kind(one) and value == one for one in listed(condition))

    def values(field):
        outer, _, inner = field.partition(".")
        found = record.get(outer, {}).get(inner) if inner else record.get(outer)
        return [value for value in listed(found) if value is not None]

    def meets(field, asked):
        match field, asked:
            case "$or", _:
                return any(matches(record, part) for part in asked)
            case _, {"not": inner}:
                return not meets(field, inner)
            case _, {"exists": wanted}:
                return bool(values(field)) == wanted
            case _, {"prefix": start}:
                return any(isinstance(v, str) and v.startswith(start) for v in values(field))
        return any(holds(value, asked) for value in values(field))

    return all(meets(field, asked) for field, asked in where.items())


def listed(value):
    return value if isinstance(value, list) else [value]


def random_record(r, docid):
    record = {"id": docid, "text": " ".join(["all", *r.choices("bcdefg", k=4)])}
    for field, draw in VALUES.items():
        several = field == "tags" or r.random() < 0.1
        value = [draw(r) for _ in range(r.randrange(5))] if several else draw(r)
        if r.random() < 0.9:
            value = None if r.random() < 0.03 else value
            record |= {"meta": {"mixed": value}} if "." in field else {field: value}
    return record


def random_where(r):
    where = {}
    for field in r.sample(list(VALUES), r.choice([1, 1, 1, 2, 3])):
        some = [VALUES[field](r) for _ in range(r.choice([2, 2, 5, 60]))]
        bounds = [value for value in some if kind(value) is kind(some[0]) is not bool]
        forms = [some[0], some]
        if bounds:
            forms += 2 * [dict(zip(r.sample(list(COMPARE), r.randint(1, 2)), bounds, strict=False))]
        start = str(some[0])[: r.randrange(8)]
        forms += [r.choice([{"exists": r.random() < 0.5}, {"prefix": start}])]
        where[field] = r.choice(forms) if r.random() < 0.8 else {"not": r.choice(forms)}
    if r.random() < 0.2:
        where["$or"] = [random_where(r) for _ in range(r.randrange(4))]
    return where


def found(index, where, **more):
    return {hit.docid for hit in index.search({"all": 1}, 10_000, where=where, **more)}


def assert_agrees(index, records, r, rounds):
    sizes = set()
    for where in (random_where(r) for _ in range(rounds)):
        expected = {record["id"] for record in records if matches(record, where)}
        assert found(index, where) == expected, where
        sizes.add(len(expected))
    assert len(sizes) > min(rounds // 5, len(records) // 2)


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize(
    ("count", "options"), [(1, {}), (65, {}), (1500, {}), (700, {"shards": 3, "reorder": True})]
)
def test_where_agrees_with_its_plain_twin(build, count, options):
    r = random.Random(count)
    records = [random_record(r, f"d{n}") for n in range(count)]
    index = build(records, filter_fields=list(VALUES), analyzer="whitespace", **options)
    assert_agrees(index, records, r, 120)
    if count == 1500:  # the column of `unique` has both ready bitmaps and lists to read
        keys, runs = struct.unpack_from("<II", (index.path / "fields.bin").read_bytes(), 16)
        assert 32 < runs < keys / 10


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
@pytest.mark.parametrize("store", [False, True])
def test_records_follow_adds_deletes_merges_and_compaction(build, write, store):
    r = random.Random(5)
    live = {f"d{n}": random_record(r, f"d{n}") for n in range(200)}
    index = build(live.values(), filter_fields=list(VALUES), analyzer="whitespace", store=store)
    for step in range(14):
        with twogti.Writer(index.path) as writer:
            gone = r.sample(sorted(live), 3)
            writer.delete(gone)
            new = {f"d{n}": random_record(r, f"d{n}") for n in r.sample(range(400), 10)}
            writer.add(text=write(new.values()))
            live = {docid: live[docid] for docid in live if docid not in gone} | new
            if step == 12:
                assert 1 < len(request_for(index).searcher.snapshot.segments) < 13
                writer.compact()
        index.reload()
        assert_agrees(index, live.values(), r, 10)
        if store:
            assert {docid: index.document(docid) for docid in live} == live
    twogti.verify_index(index.path)


@pytest.mark.parametrize("method", ["exact", "fast", "bm25", "r2", "approximate"])
def test_where_is_allow_of_the_same_documents(tmp_path, write, method):
    r = random.Random(2)
    records = [random_record(r, f"d{n}") for n in range(300)]
    vectors = [(x["id"], {t: r.randint(1, 99) for t in x["text"].split()}) for x in records]
    sides = {"learned": vectors, "text": write(records), "analyzer": "whitespace"}
    twogti.build_index(tmp_path / "index", filter_fields="skewed,flag", **sides)
    index = twogti.Index(tmp_path / "index")
    where, query = {"skewed": {"gte": 3}, "flag": True}, {"b": 2, "c": 1, "e": 3}
    allowed = [record["id"] for record in records if matches(record, where)]
    hits = index.search(query, 20, method, allow=allowed)
    assert len(hits) == 20
    assert index.search(query, 20, method, where=where) == hits
    assert index.search(query, 20, method, filter=index.filter(where=where)) == hits
    half = index.filter(where={"flag": True})
    assert index.search(query, 20, method, filter=half, where={"skewed": {"gt": 2}}) == hits
    frame = index.search_batch([query], 20, method, where=where)
    assert list(zip(frame.docid, frame.score, strict=True)) == hits
    assert index.explain(query, hits[4].docid, 20, method, where=where).rank == 5
    outsider = next(x["id"] for x in records if x["id"] not in allowed and " b" in x["text"])
    assert index.explain(query, outsider, where=where).outcome == "filtered"
    assert found(index, where, deny=allowed[1:]) == {allowed[0]}
    assert len(found(index, {})) == 300


@pytest.mark.filterwarnings("ignore::twogti.TwogtiWarning")
def test_dates_range_by_time(build):
    dates = {
        "year": "2024",
        "month": "2024-03",
        "day": "2024-03-31",
        "evening": "2024-03-31T23:30:00",
        "spaced": "2024-03-31 08:00:00.5Z",
        "east": "2024-04-01T01:00:00+02:00",
        "west": "2024-03-31T20:00:00-05:00",
        "words": "unknown",
        "postcode": "20245",
    }
    index = build([{"id": i, "text": "all", "at": at} for i, at in dates.items()], **ON_AT)
    last_day = {"day", "evening", "spaced", "east"}
    for condition, expected in [
        ({"gte": "2024-03-31", "lte": "2024-03-31"}, last_day),
        (datetime.date(2024, 3, 31), last_day),
        (np.datetime64("2024-03-31"), last_day),
        ("2024-03-31", {"day"}),
        ({"gt": "2024-03-31"}, {"west"}),
        ({"gt": "2024-01", "lte": "2024-03"}, last_day | {"month"}),
        ({"gt": "2024-03-31T08:00", "lt": "2024-03-31T23:15Z"}, {"spaced", "east"}),
        ({"gte": datetime.datetime(2024, 3, 31, 23, 30)}, {"evening", "west"}),
        ({"gte": "2024", "lte": "2024"}, set(dates) - {"words", "postcode"}),
        ({"gte": "2000", "lt": "2100"}, set(dates) - {"words"}),
        ({"gte": "2024-04-0", "lt": "v"}, {"east", "words", "postcode"}),
    ]:
        assert found(index, {"at": condition}) == expected, condition


ON_AT = {"filter_fields": ["at"], "analyzer": "whitespace"}


def test_values_come_as_python_users_hold_them(build):
    index = build([{"id": str(n), "text": "all", "at": n} for n in range(5)], **ON_AT)
    for condition in [(1, 2), {1, 2}, range(1, 3), np.array([1, 2]), [np.int8(1), Decimal(2)]]:
        assert found(index, {"at": condition}) == {"1", "2"}
    assert found(index, {"at": np.float32(3)}) == {"3"}
    assert found(index, {"at": []}) == set()


def test_paths_go_through_lists_and_dotted_names(build):
    records = [
        {"id": "list", "text": "all", "a": [{"b": {"c": 1}}, {"b": {"c": [2]}}, {"x": 3}]},
        {"id": "dotted", "text": "all", "a.b": {"c": 2}},
        {"id": "nan", "text": "all", "a": {"b": {"c": float("nan")}}},
    ]
    index = build(records, filter_fields=["a.b.c"], analyzer="whitespace")
    assert found(index, {"a.b.c": 2}) == found(index, {"a.b.c": {"gt": 0}}) == {"list", "dotted"}


def test_cells_of_a_table_are_numbers_too(tmp_path):
    (tmp_path / "c.csv").write_text("id,text,at\na,all,9\nb,all,010\nc,all,1e3\nd,all, TRUE\n")
    twogti.build_index(tmp_path / "index", text=tmp_path / "c.csv", **ON_AT)
    with twogti.Writer(tmp_path / "index") as writer:
        writer.delete(["a"])
        writer.compact()
    index = twogti.Index(tmp_path / "index")
    assert found(index, {"at": {"gte": 9}}) == {"b", "c"}
    assert found(index, {"at": ["010", True]}) == found(index, {"at": [10, "TRUE"]}) == {"b", "d"}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"colour": 1}, "unknown filter field 'colour'; the index's filter fields are at, id"),
        ({"at": {"$gt": 1}}, r"unknown operator '\$gt'; the operators are gt, gte, lt, lte"),
        ({"at": {}}, "no operator"),
        ({"at": None}, 'not None; for a missing value, say {"exists": false}'),
        ({"at": {"exists": "yes"}}, "exists takes true or false"),
        ({"at": {"prefix": 1}}, "prefix takes a string"),
        ({"$or": {"at": 1}}, r"\$or takes a list"),
        ({"$or": 2000 * [{"at": 1}]}, "over 1,024 parts"),
        ({"at": [[1]]}, "must be a string, a number or a boolean"),
        ({"at": float("nan")}, "not nan"),
        ({"at": {"gt": 1, "lt": "z"}}, "all numbers, or all strings"),
        ({"at": {"gt": False}}, "all numbers, or all strings"),
        ("at = 1", "takes a mapping"),
    ],
)
def test_a_wrong_where_says_what_is_right(build, where, message):
    index = build([{"id": "a", "text": "all", "at": 1}], filter_fields=["at", "id"])
    with pytest.raises(twogti.UsageError, match=message):
        index.search("all", where=where)


def test_likely_mistakes_are_named(build):
    records = [{"id": "a", "text": "all", "at": 1, "meta": {"lang": "fr"}}]
    with pytest.raises(twogti.UsageError, match="build it with --filter-fields"):
        found(build(records), {"at": 1})
    with pytest.warns(twogti.TwogtiWarning, match="holds numbers but no strings"):
        assert found(build(records, **ON_AT), {"at": "1"}) == set()
    with pytest.warns(twogti.TwogtiWarning, match="no record has .* 'lang'.* id, text, at, meta"):
        build(records, filter_fields=["lang"])
    with pytest.raises(twogti.TwogtiError, match=r"document 'a'.* such as meta\.lang"):
        build(records, filter_fields=["meta"])


def test_repeated_filters_are_kept_within_a_bound(build, monkeypatch):
    records = [{"id": "one", "text": "all", "at": 1}, {"id": "yes", "text": "all", "at": True}]
    index = build(records, **ON_AT)
    assert [found(index, {"at": value}) for value in (1, 1, True)] == [{"one"}, {"one"}, {"yes"}]

    def bits(value):
        request_for(index, where={"at": value})  # the second use keeps it
        return request_for(index, where={"at": value}).bits

    monkeypatch.setattr(where_module, "_CACHE_BYTES", 1000)
    used, unused = bits(2), bits(3)
    for value in range(10, 30):
        bits(value)
        assert bits(2) is used
    assert bits(3) is not unused


def test_the_command_line(cli, write, tmp_path):
    records = [
        {"id": "a", "title": "Bees", "text": "bees\nmake \x1b[2Jhoney", "year": 2019},
        {"id": "b", "text": "bees dance " * 99, "year": 2021},
    ]
    index = tmp_path / "index"
    cli("index", "--text", write(records), "--store", "--filter-fields", "year", "-o", index)
    old = cli("search", index, "-q", "bees", "--where", json.dumps({"year": {"lt": 2020}}))
    assert old.stdout.splitlines()[1].endswith(r"Bees | bees make \x1b[2Jhoney")
    assert "dance" not in old.stdout
    assert "not JSON" in cli("search", index, "-q", "a", "--where", "{year: 1}", status=2).stderr
