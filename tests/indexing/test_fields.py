"""The same records in every form: which fields are read, what is said of them, and the tap."""

import dataclasses
import datetime
import json
import sys
import types
from collections import namedtuple

import pandas as pd
import pyarrow as pa
import pytest

from helpers.feather import write_feather
from helpers.samples import ids_of, vectors_of
from twogti import Index, TwogtiError, TwogtiWarning, UsageError, build_index, export_index
from twogti.indexing.progress import StepRunner
from twogti.indexing.sides import SideReader
from twogti.records.document_options import DocumentOptions
from twogti.sources.corpus import read_corpus
from twogti.text.analysis import named_analyzer

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = [
    {"doc_id": "T 1", "title": "Inhalers", "summary": "Adults with asthma", "url": "http://a.b/c"},
    {"doc_id": "T2", "title": "Diets", "summary": "Adults with gout", "url": "http://a.b/d"},
]
NESTED_FORMS = ["jsonl", "parquet", "feather", "dicts", "frame", "table"]
FORMS = [*NESTED_FORMS, "csv", "tsv", "tuples", "objects"]


@pytest.fixture
def given(tmp_path):
    """Records in one of `FORMS`."""

    def convert(records, form):
        frame, path = pd.DataFrame(records), tmp_path / form
        if form in ("tuples", "objects"):
            make = namedtuple if form == "tuples" else dataclasses.make_dataclass
            return [make("Record", [*record])(**record) for record in records]
        if form in ("dicts", "frame", "table"):
            return {"dicts": iter(records), "frame": frame, "table": pa.table(frame)}[form]
        if form in ("csv", "tsv"):
            frame.to_csv(path, sep="," if form == "csv" else "\t", index=False)
        elif form == "jsonl":
            path.write_text("\n".join(map(json.dumps, records)))
        elif form == "feather":
            write_feather(pa.Table.from_pandas(frame), path)
        else:
            getattr(frame, f"to_{form}")(path)
        return path

    return convert


def found(index, word):
    return [hit.docid for hit in Index(index).search(word)]


@pytest.mark.parametrize("form", FORMS)
def test_text_in_a_field_of_another_name(build, given, tmp_path, form):
    with pytest.warns(TwogtiWarning, match="72% .* `summary`.*--text-fields title,summary$"):
        report = build_index(tmp_path / "index", text=given(TRIALS, form))
    assert "id: doc_id; text: title; not read: summary\n" in str(report)
    assert found(build(text=given(TRIALS, form), text_fields="title, summary"), "asthma") == ["T 1"]
    by_url = build(text=given(TRIALS, form), text_fields=["summary"], id_field="url")
    assert (found(by_url, "gout"), found(by_url, "diets")) == (["http://a.b/d"], [])
    with pytest.raises(TwogtiError, match=r"sumary.*summary"):
        build(text=given(TRIALS, form), text_fields="title,sumary")
    with pytest.raises(TwogtiError, match="'key', of --id-field"):
        build(text=given(TRIALS, form), text_fields="title", id_field="key")


@pytest.mark.parametrize("form", FORMS)
def test_a_lone_text_of_another_name_is_read(build, given, form):
    records = [{"ID": 7, "page_content": "otters swim", "page": 1}]
    if form in ("csv", "tsv"):
        del records[0]["page"]
    assert found(build(text=given(records, form)), "otters") == ["7"]


@pytest.mark.parametrize("form", NESTED_FORMS)
def test_dotted_paths(build, given, form):
    parts = [{"words": "old boats"}, {"words": "red sails"}]
    inner = {"key": "d1", "title": "Ships", "parts": parts, "ml": {"tokens": {"boat": 2.1}}}
    records = [{"_id": "other", "text": "", "_source": inner}]
    options = {"id_field": "_source.key", "vector_field": "_source.ml.tokens"}
    assert vectors_of(build(learned=given(records, form), **options)) == {"d1": {"boat": 210}}
    index = build(text=given(records, form), text_fields="_source.title,_source.parts.words")
    assert found(index, "ships") == found(index, "sails") == ["other"]
    with pytest.raises(TwogtiError, match=r"_source.*--vector-field"):
        build(learned=given(records, form))
    with pytest.warns(TwogtiWarning, match=r"`_source\.parts\.words`"):
        build(text=given([records[0] | {"text": "a word"}], form))


def test_what_draws_a_warning(build):
    body = "many words " * 50
    build(text=[{"id": 1, "text": body, "author": "A. Writer", "url": "x" * 999, "contents": body}])
    for name, text in (
        ("headline", "Otters are back"),
        ("notes", "长城" * 50),
        ("abstract", body * 2),
    ):
        with pytest.warns(TwogtiWarning, match=f"`{name}`"):
            build(text=[{"id": 1, "body": body, name: text}])


def test_one_id_field_serves_sources_that_differ(build):
    text = [{"key": "d1", "text": "boat"}]
    assert ids_of(build(learned={"d1": {"boat": 1}}, text=text, id_field="key")) == ["d1"]
    with pytest.raises(UsageError, match="names no field"):
        build(text=text, text_fields=",")


@pytest.mark.parametrize("form", ["jsonl", "parquet", "csv", "tsv"])
def test_the_corpus_that_is_encoded(given, form):
    texts = read_corpus(given(TRIALS, form), DocumentOptions(text_fields="summary,title"))
    assert dict(texts) == {"T 1": "Adults with asthma Inhalers", "T2": "Adults with gout Diets"}
    with pytest.warns(TwogtiWarning, match="summary"):
        next(read_corpus(given(TRIALS, form)))


@pytest.mark.parametrize("form", ["ciff", "jsonl", "pisa"])
def test_ids_with_spaces_survive_an_export(build, tmp_path, form):
    vectors = {"My Report.pdf #1": {"a": 1}, "b\u00a0c": {"a": 2}}
    export_index(build(learned=vectors), tmp_path / "out", form, side="learned")
    assert vectors_of(build(learned=tmp_path / "out")) == vectors


def tapped(folder, source, content, **options):
    records = []
    reader = SideReader(
        folder, StepRunner(2, 1 << 30), DocumentOptions(**options), tap=records.extend
    )
    if content == "text":
        reader.text(source, None, named_analyzer("words"))
    else:
        reader.weights(source, "learned", counts=False)
    return records


@pytest.mark.parametrize("form", FORMS)
def test_the_tap_gets_whole_records(given, tmp_path, form):
    records = [*TRIALS, {"doc_id": "3", "title": 'a "b"\\\n', "summary": "é", "url": "x"}]
    kept = tapped(tmp_path, given(records, form), "text", text_fields="title")
    assert [(i, json.loads(line)) for i, line in kept] == [(r["doc_id"], r) for r in records]
    assert all(line.startswith(b" ") == (form in ("csv", "tsv")) for _, line in kept)


@pytest.mark.parametrize("form", NESTED_FORMS)
@pytest.mark.parametrize(
    ("record", "field", "rest"),
    [
        ({"vector": {"a": 1}, "id": 1, "n": 2}, None, {"id": 1, "n": 2}),
        ({"id": 1, "toks": {"a": 1}}, None, {"id": 1}),
        ({"indices": [1], "values": [2], "id": 1}, None, {"id": 1}),
        ({"tokens": ["a"], "weights": [2], "id": 1}, None, {"id": 1}),
        ({"id": 1, "m": {"v": {"a": 1}, "n": 2}}, "m.v", {"id": 1, "m": {"n": 2}}),
    ],
)
def test_the_tap_leaves_out_the_vector(given, tmp_path, form, record, field, rest):
    [(docid, line)] = tapped(tmp_path, given([record], form), "vector", vector_field=field)
    assert (docid, json.loads(line)) == ("1", rest)


@pytest.mark.parametrize("form", ["parquet", "frame"])
def test_the_tap_writes_dates_as_iso_text(given, tmp_path, form):
    record = {"id": "a", "text": "b", "when": datetime.datetime(2020, 1, 2, 3, 4)}
    [(_, line)] = tapped(tmp_path, given([record], form), "text")
    assert json.loads(line)["when"] == "2020-01-02T03:04:00"


def test_the_size_beside_two_lists_is_no_term(tmp_path):
    def read(vector):
        (tmp_path / "v.jsonl").write_text(json.dumps({"id": "a", "vector": vector}))
        build_index(tmp_path / "index", learned=tmp_path / "v.jsonl", replace=True)
        return Index(tmp_path / "index").vector("a")

    lists = {"indices": [4], "values": [2]}
    assert read({"type": 0, "size": 300} | lists) == read(lists | {"size": 300}) == {"4": 2}
    assert read({"size": 3, "cat": 1, "type": 2}) == {"size": 3, "cat": 1, "type": 2}
    with pytest.raises(TwogtiError, match="numbers beside its"):
        read(lists | {"norm": 2})


@pytest.mark.parametrize("text", [{"id": "a", "text": "cats"}, {"id": ["a"], "text": ["cats"]}])
def test_one_record_is_not_taken_for_a_collection(tmp_path, text):
    with pytest.raises(TwogtiError, match="look like the fields of a record"):
        build_index(tmp_path / "index", text=text)


def test_a_library_that_another_thread_is_still_importing(tmp_path, monkeypatch):
    for library in ("pandas", "torch", "numpy"):
        monkeypatch.setitem(sys.modules, library, types.ModuleType(library))
    build_index(tmp_path / "index", learned={"a": [("cat", 2)]})
    assert Index(tmp_path / "index").search([("cat", 3)]) == [("a", 6)]


def test_a_filter_field_is_not_taken_for_lost_text(build, recwarn):
    records = [{"id": "a", "text": "otters", "tags": ["river mammals", "protected species"]}]
    build(text=records, filter_fields=["tags"])
    assert not recwarn
    with pytest.warns(TwogtiWarning, match="`tags`"):
        build(text=records)
