import json

import pandas as pd
import pytest

from twogti import InputError, TwogtiWarning
from twogti.records.schema import Schema, SourceSchema
from twogti.sources.id_lists import as_ids, read_ids

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [{"id": "1", "doc_id": "3", "key": "k"}, {"id": "2", "doc_id": "3", "key": None}]


def keyed_by(name):
    return Schema({"text": SourceSchema([name], others=[n for n in ROWS[0] if n != name])})


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ('doc_id\n# seen\n007\n"My, Report"\n a b \n', ["007", "My, Report", "a b"]),
        ('why,doc_id\n"old, wrong",a b\nnone,\n', ["a b"]),
        ("id\twhy\na b\told\n", ["a b"]),
        ("id;\na b;\n", ["a b"]),
        ("why|id\nold|a b\n", ["a b"]),
        ("Withdrawn,\n,\nid,why\na,old\n", ["a"]),
        ("a\nid\nb", ["a", "id", "b"]),
        ("{4a-b}\n[1]\na,b", ["{4a-b}", "[1]", "a,b"]),
        ('{"id": 1.10}\n{"ID": "b", "text": "c"}', ["1.10", "b"]),
    ],
)
def test_forms(saved, text, ids):
    assert read_ids(saved(text)) == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [("a\tb", "several columns"), ('["a", "b"]', "like JSON"), ('{"a": 1}', "none of the fields")],
)
def test_mistakes(saved, text, message):
    with pytest.raises(InputError, match=f"line 1: .*{message}"):
        read_ids(saved(text))


def test_all_lists_count(saved):
    assert read_ids([saved("a\nb", "one"), saved("id\nc", "two")]) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("field", "ids"), [("id", ["1", "2"]), ("doc_id", ["3", "3"]), ("key", ["k"])]
)
def test_rows_name_documents_as_the_index_does(saved, field, ids):
    frame = pd.DataFrame(ROWS)
    for content in (frame.to_csv(), frame.to_parquet(), json.dumps(ROWS)):
        assert read_ids(saved(content), schema=keyed_by(field)) == ids
    assert as_ids(frame, "deny", keyed_by(field)) == ids


def test_a_guess_is_named(saved):
    with pytest.warns(TwogtiWarning, match="`id` is a guess"):
        assert read_ids(saved("doc_id,id\n3,1\n"), schema=Schema()) == ["1"]
    with pytest.warns(TwogtiWarning, match="lacks `id`.* read from `doc_id`"):
        assert read_ids(saved("doc_id\n3\n"), schema=keyed_by("id")) == ["3"]
