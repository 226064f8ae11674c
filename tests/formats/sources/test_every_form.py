"""The same random vectors, in every form, are the same as documents and as queries."""

import csv
import gzip
import io
import json
import random
from collections import namedtuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

from helpers import feather
from helpers.matrices import big_ann, seismic
from twogti import Index, InputError, TwogtiError
from twogti.records.vectors import as_vector
from twogti.sources.query_objects import gather

pytestmark = pytest.mark.filterwarnings("error")

WORDS = ["cat", "##s", '"', "#", ",", "|", ";", " a", "é", "猫", "\\", "id", "indices", "size", "7"]
SCALE = 8  # the weights are eighths, which every form holds exactly


def random_vectors(seed, terms):
    rng = random.Random(seed)
    return {
        str(row): {t: rng.randrange(1, 99) / SCALE for t in rng.sample(terms, rng.randrange(1, 7))}
        for row in range(12)
    }


def lists(vector, terms="indices", weights="values"):
    return {terms: [*vector], weights: [*vector.values()]}


def entries(vector, term, weight):
    return [{weight: w, term: t} for t, w in vector.items()]


SHAPES = {
    "mapping": lambda v: v,
    "null weight": lambda v: {**v, "never": None},
    "quoted weights": lambda v: {term: str(weight) for term, weight in v.items()},
    "two lists": lists,
    "two lists and a size": lambda v: {"size": 99, "name": "x", **lists(v)},
    "tokenIds": lambda v: lists(v, "tokenIds", "Weights"),
    "null in a list": lambda v: lists({"never": None, **v}, "tokens", "scores"),
    "pairs": lambda v: [*map(list, v.items())],
    "entries": lambda v: entries(v, "token", "weight"),
    "tokenId entries": lambda v: entries({**v, "never": None}, "tokenId", "Score"),
    "named vectors": lambda v: {"dense": [0.5, -1], "words": lists(v)},
    "JSON as text": json.dumps,
}
ARROW_SHAPES = SHAPES.keys() - {"pairs", "quoted weights"}


def jsonl(records):
    return "\n".join(map(json.dumps, records))


def respelled(records):
    return jsonl([records[0], *({k.upper(): v for k, v in r.items()} for r in records[1:])])


def table(separator, header=True, order=1, comment=""):
    def write(records):
        text = io.StringIO(comment, newline="")
        text.seek(len(comment))
        cells = (
            r["vector"] if type(r["vector"]) is str else json.dumps(r["vector"]) for r in records
        )
        rows = [("id", "vector")] * header + [*zip((r["id"] for r in records), cells, strict=True)]
        csv.writer(text, delimiter=separator).writerows(row[::order] for row in rows)
        return text.getvalue()

    return write


def arrow_file(write):
    def written(records):
        write(pa.Table.from_pylist(records), file := io.BytesIO())
        return file.getvalue()

    return written


Record = namedtuple("Record", "id vector note")
HOLDERS = {
    "JSONL": jsonl,
    "gzip": lambda records: gzip.compress(jsonl(records).encode()),
    "UTF-16": lambda records: json.dumps(records, indent=1, ensure_ascii=False).encode("utf-16"),
    "later records in capitals": respelled,
    "TSV": table("\t", header=False),
    "TSV with a comment": table("\t", comment="# made on Monday, by hand\n"),
    "CSV": table(",", header=False),
    "CSV, vector first": table(",", order=-1),
    "semicolons": table(";"),
    "bars": table("|"),
    "bars without a header": table("|", header=False),
    "dicts": lambda records: records,
    "named tuples": lambda records: [Record(**record, note=1) for record in records],
    "pairs": lambda records: [(record["id"], record["vector"]) for record in records],
    "mapping": lambda records: {record["id"]: record["vector"] for record in records},
    "DataFrame": pd.DataFrame,
    "Parquet": arrow_file(parquet.write_table),
    "Feather": arrow_file(feather.write_feather),
    "Arrow": pa.Table.from_pylist,
}


@pytest.fixture
def check(build, saved):
    def check(given, wanted):
        given = saved(given) if isinstance(given, str | bytes) else given
        index = Index(build(learned=given, scale=SCALE, threads=1))
        scaled = {docid: index.vector(docid) for docid in wanted}
        documents = {i: {t: w / SCALE for t, w in vector.items()} for i, vector in scaled.items()}
        assert (len(index), documents) == (len(wanted), wanted)
        assert gather(given) == wanted

    return check


@pytest.mark.parametrize("holder", HOLDERS)
def test_records(check, holder):
    is_arrow = holder in ("Parquet", "Feather", "Arrow")
    # A string beside an id is a query's text, unless a file or a field says otherwise.
    shapes = SHAPES.keys() - ({"JSON as text"} if holder in ("pairs", "mapping") else set())
    for shape in sorted(ARROW_SHAPES if is_arrow else shapes):
        vectors = random_vectors(holder + shape, WORDS)
        records = [{"id": key, "vector": SHAPES[shape](v)} for key, v in vectors.items()]
        check(HOLDERS[holder](records), vectors)


@pytest.mark.parametrize("holder", ["JSONL", "dicts", "DataFrame", "Parquet", "Arrow"])
@pytest.mark.parametrize("names", [("indices", "values"), ("tokenIds", "weights")])
def test_two_lists_beside_the_id(check, holder, names):
    vectors = random_vectors(holder, WORDS)
    check(HOLDERS[holder]([{"id": i, **lists(v, *names)} for i, v in vectors.items()]), vectors)


def npz(matrix):
    sparse.save_npz(file := io.BytesIO(), matrix)
    return file.getvalue()


@pytest.mark.parametrize(
    "form",
    [big_ann, seismic, npz, lambda m: npz(m.tocsc()), lambda m: m.tocoo(), lambda m: m.toarray()],
)
def test_matrices(check, form):
    vectors = random_vectors(1, [*map(str, range(30))])
    dense = np.array([[v.get(str(t), 0) for t in range(30)] for v in vectors.values()], "float32")
    check(form(sparse.csr_matrix(dense)), vectors)


def test_a_matrix_with_names(check):
    vectors = {f"d{key}": vector for key, vector in random_vectors(2, WORDS).items()}
    matrix = sparse.csr_matrix([[v.get(term, 0.0) for term in WORDS] for v in vectors.values()])
    check((matrix, [*vectors], WORDS), vectors)
    check((matrix, [*vectors], {term: column for column, term in enumerate(WORDS)}), vectors)


@pytest.mark.parametrize(
    "vector",
    [
        '{"b": 1, "b": 7}',
        '[["b", 1], ["b", 7]]',
        '{"indices": [1], "values": [1], "values": [2]}',
        '{"indices": [1, 2], "values": [1]}',
        '{"indices": [0.5], "values": [1]}',
        '{"a": {"weight": 2}}',
        '{"a": {"indices": [1], "values": [1]}, "b": {"indices": [2], "values": [1]}}',
        '{"a": true}',
        '{"a": "many"}',
        '{"a": -1}',
        '{"a": NaN}',
        '[{"token": "a"}]',
    ],
)
@pytest.mark.parametrize("record", ['{"id": "d1", "vector": %s}', "d1\t%s"])
def test_both_refuse_the_same(build, saved, record, vector):
    with pytest.raises(InputError, match="line 1"):
        build(learned=saved(record % vector))
    with pytest.raises(InputError, match="line 1"):
        gather(saved(record % vector))


@pytest.mark.parametrize("twice", ['"id": "d2"', '"vector": {"b": 1}'])
def test_a_record_has_one_id_and_one_vector(build, saved, twice):
    file = saved(f'{{"id": "d1", "vector": {{"a": 1}}, {twice}}}')
    for read in (lambda: build(learned=file), lambda: gather(file)):
        with pytest.raises(TwogtiError, match=r"line 1: .* twice"):
            read()


def test_the_best_name_wins_wherever_it_stands(check):
    records = [{"toks": {"b": 1}, "_id": "x", "id": "1", "vector": {"a": 2}}]
    records += [{"id": "2", "toks": {"c": 1}}, {"toks": {"b": 1}, "ID": "3", "Vector": {"d": 1}}]
    check(jsonl(records), {"1": {"a": 2}, "2": {"c": 1}, "3": {"d": 1}})
    assert as_vector('{"a": 2}') == {"a": 2}
