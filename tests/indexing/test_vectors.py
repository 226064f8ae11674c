"""Vectors as JSON, and as Python's objects."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import sparse

from helpers.samples import VECTORS, ids_of, jsonl, random_vectors, vectors_of
from twogti import TwogtiError, TwogtiWarning, UsageError, describe_index
from twogti.files import limits
from twogti.records import matrix_files, objects
from twogti.sources import document_reader

CLEAN = jsonl(VECTORS)
RECORDS = [json.loads(line) for line in CLEAN.splitlines()]
NOISE = {"contents": '}\n{"id": "x"}, {', "meta": [{"id": 1}, {"vector": [None, True, -1e-3]}]}


def lists(vector, terms="indices", weights="values"):
    return {weights: [*vector.values()], terms: [*vector]}


ORDINARY = {
    "clean": CLEAN,
    "unescaped": jsonl(VECTORS, ensure_ascii=False, separators=(",", ":")),
    "mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "UTF-16": CLEAN.encode("utf-16"),
    "blank lines, no last line end": "\n \n" + CLEAN.replace("\n", "\n\n").rstrip(),
    "joined files with marks": CLEAN.replace("\n{", "\n\ufeff{"),
    "array": json.dumps(RECORDS),
    "pretty array": json.dumps(RECORDS, indent="\t"),
    "pretty records": jsonl(VECTORS, indent=2),
    "other fields": json.dumps([NOISE | dict(reversed(r.items())) for r in RECORDS], indent=0),
    "whole floats": jsonl({i: {t: float(w) for t, w in v.items()} for i, v in VECTORS.items()}),
    "zero weights": jsonl({i: v | {"zero": 0} for i, v in VECTORS.items()}),
    "pairs": json.dumps([r | {"vector": [*r["vector"].items()]} for r in RECORDS], indent=1),
    "named entries": json.dumps(
        [
            r | {"vector": [{"id": 5, "weight": w, "token": t} for t, w in r["vector"].items()]}
            for r in RECORDS
        ]
    ),
    "indices and values": json.dumps([{"id": i, "vector": lists(v)} for i, v in VECTORS.items()]),
    "those beside the id": json.dumps([{"id": i, **lists(v)} for i, v in VECTORS.items()]),
    "tokens and weights among other lists": json.dumps(
        [
            {"id": i, "vector": {"term_ids": [1], **lists(v, "tokens", "weights"), "scores": [2]}}
            for i, v in VECTORS.items()
        ]
    ),
    "tokens and weights beside the id": json.dumps(
        [{"id": i, **lists(v, "tokens", "weights")} for i, v in VECTORS.items()]
    ),
    "a text's tokens beside a whole vector": json.dumps(
        [{"id": i, "tokens": ["x"], "weights": [*v.items()]} for i, v in VECTORS.items()]
    ),
    "Pinecone": json.dumps(
        [{"id": i, "values": [-0.5], "sparse_values": lists(v)} for i, v in VECTORS.items()]
    ),
    "other spellings": json.dumps([{"Doc-ID": i, "Vector": v} for i, v in VECTORS.items()]),
    "TSV": "".join(f"{i}\t{json.dumps(v)}\n" for i, v in VECTORS.items()),
    "CSV": pd.DataFrame({"id": [*VECTORS], "vector": map(json.dumps, VECTORS.values())}).to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: jsonl(VECTORS, name) for name in ("_id", "docid", "doc_id", "pid", "docno")},
}


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_files(build, saved, monkeypatch, form):
    for piece_bytes in (1 << 19, 7):  # tiny pieces make the reader guess where records start
        monkeypatch.setattr(document_reader, "PIECE_BYTES", piece_bytes)
        found = vectors_of(build(learned=saved(ORDINARY[form])))
        assert list(found.items()) == list(VECTORS.items())


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    vectors=st.lists(
        st.dictionaries(st.text(max_size=12), st.integers(1, 65535), min_size=1),
        min_size=1,
        max_size=4,
    ),
    step=st.integers(1, 9),
    ascii_only=st.booleans(),
    indent=st.sampled_from([None, 0, 1]),
)
def test_text_may_arrive_in_any_pieces(build, monkeypatch, vectors, step, ascii_only, indent):
    named = {str(number): vector for number, vector in enumerate(vectors)}
    records = [NOISE | {"vector": vector, "id": int(docid)} for docid, vector in named.items()]
    text = json.dumps(records, ensure_ascii=ascii_only, indent=indent).encode()
    chunks = [text[at : at + step] for at in range(0, len(text), step)]
    monkeypatch.setattr(document_reader, "PIECE_BYTES", 1)
    monkeypatch.setattr(objects, "json_chunks", lambda *_: chunks)
    assert vectors_of(build(learned=[], threads=2)) == named


def test_numeric_ids_stay_as_written(build, saved):
    ids = ["7", "007", "1.50", "1e3", "-0", "123456789012345678901234567890"]
    text = "".join(f'{{"id": {docid}, "vector": {{"a": 1}}}}\n' for docid in ids)
    assert ids_of(build(learned=saved(text))) == ids


def test_one_fraction_scales_the_whole_collection(build, saved):
    saved(jsonl({"x": {"a": 2}}), "in/1.jsonl")
    folder = saved('{"id": "y", "vector": {"a": 0.125, "b": 25E-1 , "c": 3}}', "in/2.jsonl").parent
    index = build(learned=folder)
    assert vectors_of(index) == {"x": {"a": 200}, "y": {"a": 13, "b": 250, "c": 300}}
    assert describe_index(index)["scale"] == 100
    assert vectors_of(build(learned=folder / "1.jsonl", scale=8)) == {"x": {"a": 16}}


def test_weights_that_round_to_zero_are_counted(build, saved):
    file = saved('{"id": "x", "vector": {"a": 0.0001, "b": 100, "c": 1e-999}}')
    with pytest.warns(TwogtiWarning, match=r"2 of 3 .* round to zero at a scale of 100.*--scale"):
        assert vectors_of(build(learned=file)) == {"x": {"b": 10000}}
    with pytest.raises(TwogtiError, match="all 1 weights round to zero"):
        build(learned={"x": {"a": 1e-5}})


def test_a_folder(build, saved):
    for name, line in zip(("2.json", "10.json.gz", "sub/1"), CLEAN.splitlines(), strict=True):
        saved(gzip.compress(line.encode()) if name.endswith("gz") else line, f"in/{name}")
    for name in (".DS_Store", "README.md", "_SUCCESS", "notes.txt"):
        folder = saved("not documents", f"in/{name}").parent
    with pytest.warns(TwogtiWarning, match=r"skipped 1 files .*notes.txt"):
        assert list(vectors_of(build(learned=folder)).items()) == list(VECTORS.items())


def test_the_same_id_in_two_files(build, saved):
    saved(CLEAN, "in/a.jsonl")
    folder = saved("\n" + jsonl({"null": {"b": 1}}), "in/b.jsonl").parent
    with pytest.raises(TwogtiError, match=r"b.jsonl, line 2: duplicate .*'null'.*a.jsonl, line 3"):
        build(learned=folder)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ('{"id": "x", "contents": "text"}', "'x' has no \"vector\""),
        ('{"id": "x", "vector": 7}', "must be an object"),
        ('{"id": "x", "vector": [0.1, 0.2]}', "must be an object"),
        ('{"vector": {"a": 1}}', "has no id"),
        ('{"id": null, "vector": {}}', "string or a number"),
        ('{"id": "", "vector": {}}', "is empty"),
        ('{"id": " ", "vector": {}}', "is empty"),
        ('{"id": "x\\ny", "vector": {}}', "a line break"),
        ('{"id": "x", "vector": {"indices": [1, 2], "values": [1]}}', "2 terms, but 1 weights"),
        ('{"id": "x", "vector": {"indices": [1]}}', "1 terms, but 0 weights"),
        ('{"id": "x", "vector": {"indices": [0.5], "values": [1]}}', "string or an integer"),
        ('{"id": "x", "vector": [["a", 1, 2]]}', "must be an object"),
        ('{"id": "x", "vector": [{"token": "a"}]}', "must be an object"),
        ('{"id": "x", "vector": {"a": -1}}', "'a' has the weight -1.*negative"),
        ('{"id": "x", "vector": {"a": NaN}}', "finite"),
        ('{"id": "x", "vector": {"a": -Infinity}}', "finite"),
        ('{"id": "x", "vector": {"a": 1e999}}', "finite"),
        ('{"id": "x", "vector": {"a": "one"}}', "not a number"),
        ('{"id": "x", "vector": {"a": true}}', "not a number"),
        ('{"id": "x", "vector": {"a": 65536}}', "limit of 65,535; pass --scale"),
        ('{"id": "x", "vector": {"a": 1, "a": 2}}', "'a' twice"),
        ('{"id": "x", "vector": {"\\ud800": 1}}', "not valid Unicode"),
        ('{"id": "x", "vector": {"' + "a" * (limits.MAX_TERM_BYTES + 1) + '": 1}}', "longer than"),
        ('{"id": "x", "vector": {"a": 1', "ends inside this record"),
        ('{"id": "x", "vec\n{"id": "y"}', "the record is cut"),
        ("{'id': 'x'}", "not valid JSON"),
        ("x\ttext", "not valid JSON"),
        ('{"x": ' + "[" * limits.MAX_JSON_DEPTH, "limit of 64 levels"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(build, saved, monkeypatch, record, message):
    monkeypatch.setattr(document_reader, "PIECE_BYTES", 7)
    with pytest.raises(TwogtiError, match=f"bad.jsonl, line 5: .*{message}"):
        build(learned=saved(f"{CLEAN}\n{record}", "bad.jsonl"))


def test_mistakes_in_a_whole_file(build, saved):
    with pytest.raises(TwogtiError, match="ends inside a JSON array"):
        build(learned=saved(json.dumps(RECORDS)[:-1]))
    with pytest.raises(TwogtiError, match="looks like text, not vectors"):
        build(learned=saved("1\tsome text\n"))
    with pytest.raises(TwogtiError, match=r"line 1: .* 1.5, which is no count.*--bm25-impacts"):
        build(bm25=saved(jsonl({"x": {"a": 1.5}})))
    with pytest.raises(TwogtiError, match=r"line 1: .* longer than the limit of 64 MiB"):
        build(learned=saved(b'{"id": "' + b"x" * limits.MAX_LINE_BYTES))


def test_as_their_makers_wrote_them(build, data):
    folders = [path for path in (data / "samples/anserini").iterdir() if path.is_dir()]
    assert len(folders) == 6
    for folder in folders:
        found = vectors_of(build(learned=folder))
        assert list(found) == ["doc1", "doc2"]
        assert found["doc1"] == {"f1": 1, "f2": 2, "f3": 1, "f4": 4, "f5": 1}
    file = data / "samples/seismic/documents.jsonl"
    wanted = {
        str(r["id"]): {t: int(100 * w + 0.5) for t, w in r["vector"].items() if w >= 0.005}
        for r in map(json.loads, file.read_text().splitlines())
    }
    with pytest.warns(TwogtiWarning, match="round to zero"):
        assert vectors_of(build(learned=file)) == wanted


def test_iterables(build):
    assert vectors_of(build(learned=iter(VECTORS.items()))) == VECTORS
    assert vectors_of(build(learned=RECORDS)) == VECTORS
    numpy_pair = np.int64(4), {np.int64(1996): np.float32(0.5)}
    assert vectors_of(build(learned=[numpy_pair])) == {"4": {"1996": 50}}
    with pytest.raises(TwogtiError, match=r"learned, item 2: .*negative"):
        build(learned=[("x", {"a": 1}), ("y", {"a": -1})])
    with pytest.raises(TwogtiError, match=r"item 1: expected \(id, \{term: weight\}\)"):
        build(learned=iter(["text"]))


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_matrices(build, monkeypatch, form):
    monkeypatch.setattr(matrix_files, "BLOCK_ENTRIES", 20)
    vectors, terms = random_vectors(1, 50), [f"t{term}" for term in range(40)]
    matrix = form(np.array([[v.get(t, 0) for t in terms] for v in vectors.values()]))
    assert vectors_of(build(learned=(matrix, list(vectors), terms))) == vectors
    columns = {term: terms.index(term) for term in sorted(terms)}
    assert vectors_of(build(learned=(matrix / 100, list(vectors), columns))) == vectors
    with pytest.raises(UsageError, match="a row for each id"):
        build(learned=(matrix, terms, list(vectors)))
    with pytest.raises(TwogtiError, match=r"learned, row 1: .*negative"):
        build(learned=(-matrix, list(vectors), terms))
