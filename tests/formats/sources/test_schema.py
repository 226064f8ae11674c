"""Later changes are read by the fields of an index's first build."""

import json
from collections import namedtuple

import pandas as pd
import pyarrow as pa
import pytest

from twogti import Index, InputError, TwogtiWarning, Writer
from twogti.records.schema import Schema

pytestmark = pytest.mark.filterwarnings("error")

FORMS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "tsv": lambda frame: frame.to_csv(index=False, sep="\t"),
    "jsonl": lambda frame: frame.to_json(orient="records", lines=True),
    "parquet": lambda frame: frame.to_parquet(),
}


@pytest.fixture(params=FORMS)
def file(request, saved):
    return lambda *records: saved(FORMS[request.param](pd.DataFrame(records)))


def found(index, word):
    return sorted(hit.docid for hit in Index(index).search(word))


def add(index, **sources):
    with Writer(index) as writer:
        writer.add(**sources)


def test_a_batch_gains_fields_of_better_names(build, file):
    index = build(
        text=file({"chunk_id": "c1", "body": "otters"}, {"chunk_id": "c2", "body": "otters"})
    )
    add(
        index,
        text=file({"id": "x", "doc_id": "y", "contents": "bees", "Chunk_ID": "c1", "body": "cats"}),
    )
    assert [found(index, word) for word in ("otters", "cats", "bees")] == [["c2"], ["c1"], []]


def test_a_batch_gains_another_vector(build, saved):
    index = build(learned=[{"id": "a", "indices": [1], "values": [2]}])
    add(index, learned=[{"id": "a", "vector": [0.5, 0.1], "indices": [3], "values": [4]}])
    assert Index(index).vector("a") == {"3": 4}


def test_other_usual_names_are_fine(build, file):
    index = build(text=file({"_id": "a", "title": "Otters", "text": "swim"}))
    add(index, text=file({"docid": "b", "title": "Cats", "contents": "swim"}))
    add(index, text=[("c", "cats")])
    assert (found(index, "swim"), found(index, "cats")) == (["a", "b"], ["b", "c"])


def test_a_batch_without_the_text(build, file):
    index = build(text=file({"id": "a", "title": "Rivers", "text": "otters", "status": "draft"}))
    with pytest.raises(InputError, match="text"):
        add(index, text=file({"id": "a", "status": "published"}))
    assert found(index, "otters") == ["a"]
    with pytest.warns(TwogtiWarning, match="lacks `text`.* only `title`"):
        add(index, text=file({"id": "a", "title": "Lakes"}))


def test_a_batch_without_the_ids_field(build, file):
    index = build(text=file({"id": "1", "doc_id": "3", "text": "otters"}))
    with pytest.warns(TwogtiWarning, match="lacks `id`.* read from `doc_id`"):
        add(index, text=file({"doc_id": "3", "text": "cats"}))


def test_an_older_index_goes_by_its_stored_records():
    stored = [("7", {"id": 1, "key": 7, "text": "a"}), ("8", {"id": 8, "key": 8, "text": "b"})]
    schema = Schema.of_older_index({}, stored)
    assert Schema.from_json(json.loads(json.dumps(schema.to_json()))) == schema
    known = schema.for_role()
    assert (known.id, known.main_text, known.others) == (["key"], "text", ["id"])
    assert Schema.of_older_index({"id_field": "key"}, []).for_role().id == ["key"]


def test_case_never_matters(build, saved):
    records = (
        '{"id": "a", "title": "otters", "text": ""}\n{"ID": "b", "Title": "otters", "TEXT": "x"}'
    )
    assert found(build(text=saved(records)), "otters") == ["a", "b"]


def test_a_field_twice_is_a_list(build, saved):
    frame = pd.DataFrame([["a", "otters", "river", "wild"]], columns=["id", "text", "tag", "tag"])
    record = '{"id": "a", "text": "otters", "tag": "river", "tag": "wild"}'
    for given in (frame, saved(frame.to_csv(index=False), "csv"), saved(record, "json")):
        index = Index(build(text=given, store=True, filter_fields="tag"))
        assert index.document("a")["tag"] == ["river", "wild"]
        assert index.search("otters", where={"tag": "river"})


def test_an_empty_cell_is_an_empty_string(build, saved):
    index = Index(build(text=saved("id,text,a,b\nd1,otters,\n"), store=True))
    assert index.document("d1") == {"id": "d1", "text": "otters", "a": "", "b": ""}


def test_all_sources_of_a_role_count(build, saved):
    texts = [saved("a\totters\n", "a"), saved('{"_id": "b", "text": "otters"}', "b")]
    vectors = [saved('a\t{"otters": 1}\n', "c"), saved('{"id": "b", "vector": {"otters": 2}}', "d")]
    assert found(build(text=texts), "otters") == ["a", "b"]
    assert Index(build(learned=vectors)).search({"otters": 1}) == [("b", 2), ("a", 1)]


def test_a_folder_names_what_it_skipped(build, saved):
    for name in ("a.tsv", "b.log", "c.md", "README.md"):
        folder = saved(f"{name}1\totters\n", f"in/{name}").parent
    with pytest.warns(TwogtiWarning, match="skipped 2 files by their names: b.log, c.md"):
        assert found(build(text=folder), "otters") == ["a.tsv1"]


def test_a_record_of_ir_datasets_chooses_its_own_text(build):
    class Page(namedtuple("Page", "doc_id abstract body")):
        def default_text(self):
            return f"{self.abstract} swim"

    pages = [Page("a", "river otters", "<script>bees hum</script>")]
    index = build(text=pages, store=True)
    assert [found(index, word) for word in ("otters", "swim", "bees")] == [["a"], ["a"], []]
    assert Index(index).document("a") == pages[0]._asdict()
    assert found(build(text=pages, text_fields="body"), "bees") == ["a"]


def test_a_column_twice_in_arrow(build):
    table = pa.table([["a"], ["otters"], ["cats"]], names=["id", "text", "text"])
    with pytest.warns(TwogtiWarning, match="columns named 'text', the first is read"):
        assert Index(build(text=table, store=True)).document("a")["text"] == ["otters", "cats"]
