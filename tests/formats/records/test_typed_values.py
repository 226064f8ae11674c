"""Parquet's, Arrow's and NumPy's own types, and the folders that Spark and pyarrow write."""

import datetime as dt
import json
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import twogti
from helpers import feather
from twogti.errors import InputError, TwogtiError, TwogtiWarning
from twogti.records.arrow_values import plain_cells
from twogti.records.plain_values import plain
from twogti.sources.id_lists import read_ids
from twogti.sources.qrels import read_qrels
from twogti.sources.queries import read_queries
from twogti.sources.runs import read_run

pytestmark = pytest.mark.filterwarnings("error")

UUIDS = [UUID(bytes=bytes([200 + n] * 16)) for n in (1, 2)]
IDS = {
    "double": (pa.array([7.0, 40012345678.0]), ["7", "40012345678"]),
    "float": (pa.array([7.0, 12345678.0], pa.float32()), ["7", "12345678"]),
    "decimal": (pa.array([Decimal(7), Decimal(10**20)], pa.decimal128(38, 10)), ["7", str(10**20)]),
    "16 bytes": (pa.array([u.bytes for u in UUIDS], pa.binary(16)), [*map(str, UUIDS)]),
    "text as bytes": (pa.array([b"sixteen-letters!", "é".encode()]), ["sixteen-letters!", "é"]),
    "other bytes": (pa.array([b"\xfe\x80", b"\0\t"]), ["fe80", "0009"]),
}
if hasattr(pa, "uuid"):  # from pyarrow 18 on
    IDS["UUID"] = (pa.array([u.bytes for u in UUIDS], pa.uuid()), [*map(str, UUIDS)])


def otters(**columns):
    height = len(next(iter(columns.values())))
    return pa.table(
        {"id": [f"d{n + 1}" for n in range(height)], "text": ["otters"] * height} | columns
    )


def saved(path, table, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(table, path, **options)
    return path


def built(folder, text, **options):
    twogti.build_index(folder / "index", text=text, replace=True, **options)
    return twogti.Index(folder / "index")


def found(index, **options):
    return sorted(hit.docid for hit in index.search("otters", **options))


@pytest.mark.parametrize(("cells", "ids"), IDS.values(), ids=IDS)
def test_an_id_is_spelled_the_same_in_every_kind_of_input(tmp_path, cells, ids):
    file = saved(tmp_path / "c.parquet", otters(id=cells))
    for source in (otters(id=cells).to_pandas(), otters(id=cells), str(file)):
        assert found(index := built(tmp_path, source)) == sorted(ids)
    for listed in (
        cells[:1],
        cells[:1].to_pandas(),
        cells[:1].to_pylist(),
        pa.table({"id": cells[:1]}),
    ):
        assert found(index, deny=listed) == ids[1:]
    saved(tmp_path / "set/a=1/0.parquet", otters(id=cells))
    assert [*read_queries(file)] == read_ids(file) == read_ids(tmp_path / "set") == ids
    assert [*index.search_batch(otters(id=cells), remove_query=False)["qid"].unique()] == ids
    pairs = saved(
        tmp_path / "p.parquet", pa.table({"qid": cells, "docid": cells, "score": [1.0, 1.0]})
    )
    assert read_run(pairs) == read_qrels(pairs) == {name: {name: 1} for name in ids}


@pytest.mark.parametrize("cells", [pa.array([2.0**53]), pa.array([2.0**24], pa.float32())])
def test_a_float_id_that_may_have_lost_digits_is_refused(tmp_path, cells):
    for source in (otters(id=cells), otters(id=cells).to_pandas()):
        with pytest.raises(InputError, match="too large to hold all its digits"):
            built(tmp_path, source)


def test_a_float32_meets_its_bound(tmp_path):
    stars = np.array([4.7, 4.9, 3.0], "float32")
    table = otters(stars=stars)
    records = [row | {"stars": star} for row, star in zip(table.to_pylist(), stars, strict=True)]
    nested = otters(stars=pa.array([[star] for star in stars], pa.list_(pa.float32())))
    frames = table.to_pandas(), table.to_pandas().astype({"stars": "Float32"}), nested.to_pandas()
    for source in (saved(tmp_path / "c.parquet", table), records, nested, *frames):
        index = built(tmp_path, source, filter_fields=["stars"])
        assert found(index, where={"stars": {"gte": 4.7}}) == ["d1", "d2"]
        assert found(index, where={"stars": {"lte": 4.9}}) == ["d1", "d2", "d3"]
        assert found(index, where={"stars": stars[0]}) == ["d1"]


def test_a_querys_float32_weights_keep_every_bit(tmp_path):
    vectors = pa.array([[("a", 4.7)]], pa.map_(pa.string(), pa.float32()))
    file = saved(tmp_path / "q.parquet", pa.table({"id": ["q"], "vector": vectors}))
    assert read_queries(file) == {"q": {"a": float(np.float32(4.7))}}


@pytest.mark.parametrize(
    ("until", "options"),
    [
        (
            pa.array([dt.datetime(9999, 12, 31), dt.datetime(1, 1, 1)]),
            {"use_deprecated_int96_timestamps": True, "store_schema": False},
        ),
        (pa.array([2**63 - 1, 1 - 2**63], pa.timestamp("us")), {}),
        (pa.array([2**63 - 1, 1 - 2**63], pa.timestamp("ms", "Asia/Tokyo")), {}),
        (pa.array([2**31 - 1, 1 - 2**31], pa.date32()), {}),
        (pa.array([[2**63 - 1], [0]], pa.list_(pa.timestamp("us"))), {}),
    ],
)
def test_times_at_the_ends_of_the_calendar(tmp_path, until, options):
    file = saved(tmp_path / "c.parquet", otters(until=until), **options)
    index = built(tmp_path, file, filter_fields=["until"])
    assert found(index, where={"until": {"gte": "2026-01-01"}}) == ["d1"]
    assert found(index, where={"until": {"lt": "2026-01-01"}}) == ["d2"]
    assert [*read_queries(file)] == ["d1", "d2"]


@pytest.mark.parametrize(
    ("array", "cell"),
    [
        (pa.array([1, None], pa.timestamp("ns")), "1970-01-01T00:00:00.000000001"),
        (pa.array([-1, None], pa.timestamp("s", "+02:00")), "1970-01-01T01:59:59+02:00"),
        (pa.array([0, None], pa.timestamp("s", "No/Where")), "1970-01-01T00:00:00+00:00"),
        (pa.array([86_400_000, None], pa.date64()), "1970-01-02"),
        (pa.array([61, None], pa.time32("s")), "00:01:01"),
        (pa.array([10**9 + 1, None], pa.duration("ns")), "0:00:01"),
        (pa.array([2**63 - 1, None], pa.duration("s")), "999999999 days, 0:00:00"),
        (pa.array([b"\xff", None]).dictionary_encode(), "ff"),
        (pa.array([{"a": [b"\xfe"]}, None]), {"a": ["fe"]}),
        (pa.array([[(1, 0.1)], None], pa.map_(pa.int8(), pa.float32())), {"1": 0.1}),
        (
            pa.array([[("a", 1), ("a", 2)], None], pa.map_(pa.string(), pa.int8())),
            [("a", 1), ("a", 2)],
        ),
        (pa.array([Decimal("1.50"), None]), 1.5),
    ],
)
def test_arrows_cells(array, cell):
    assert plain_cells(array) == [cell, None]
    assert plain_cells(array[1:]) == [None]


@pytest.mark.parametrize(
    ("value", "stored"),
    [
        (np.datetime64("2025-06-02T09:00", "ns"), "2025-06-02T09:00:00"),
        (np.datetime64("2025-06-02T09", "h"), "2025-06-02T09:00:00"),
        (
            np.array(["2025-06-02", "NaT", "20000-01-01"], "M8[D]"),
            ["2025-06-02", None, "9999-12-31"],
        ),
        (np.datetime64("NaT", "ns"), None),
        (np.timedelta64(90 * 10**9, "ns"), "0:01:30"),
        (np.longdouble(1.5), 1.5),
        (np.bool_(True), True),
        (np.float16(0.1), 0.1),
        (np.bytes_(b"\xfe\x80\x9c"), "fe809c"),
        (pd.Timestamp("2025-06-02", tz="UTC"), "2025-06-02T00:00:00+00:00"),
        (pa.scalar(3), 3),
    ],
)
def test_stored_values_of_numpy(tmp_path, value, stored):
    index = built(tmp_path, [{"id": "d1", "text": "otters", "x": value}], store=True)
    assert index.document("d1")["x"] == plain(value) == stored


def test_stored_bytes_stay_apart_and_can_be_filtered(tmp_path):
    file = saved(tmp_path / "c.parquet", otters(digest=[b"\xfe\x80\x9c", b"\xff\x81\x9d"]))
    index = built(tmp_path, file, store=True, filter_fields=["digest"])
    assert [index.document(docid)["digest"] for docid in ("d1", "d2")] == ["fe809c", "ff819d"]
    assert found(index, where={"digest": b"\xff\x81\x9d"}) == ["d2"]


def test_a_partition_is_a_field_of_its_rows(tmp_path):
    table = otters(lang=["en", "a b/ç", None], year=[2024, 2025, 2025], zip=["01234", "5", "5"])
    parquet.write_to_dataset(table, tmp_path / "set", partition_cols=["lang", "year", "zip"])
    index = built(tmp_path, tmp_path / "set", store=True, filter_fields=["lang", "year"])
    assert [index.document(row["id"]) for row in table.to_pylist()] == table.to_pylist()
    assert found(index, where={"lang": "a b/ç", "year": {"gt": 2024}}) == ["d2"]
    index = built(tmp_path, tmp_path / "set", text_fields=["text", "lang"])
    assert [hit.docid for hit in index.search("en")] == ["d1"]


def test_partitions_of_json_csv_and_arrow(tmp_path):
    for lang in ("de", "en", "fr"):
        (tmp_path / f"set/lang={lang}").mkdir(parents=True)
    (tmp_path / "set/lang=en/0.json").write_text(json.dumps({"id": "en", "text": "otters"}))
    (tmp_path / "set/lang=fr/0.csv").write_text("id,text\nfr,otters\n")
    feather.write_feather(otters(id=["de"]), tmp_path / "set/lang=de/0.arrow")
    index = built(tmp_path, tmp_path / "set", filter_fields=["lang"])
    for lang in ("de", "en", "fr"):
        assert found(index, where={"lang": lang}) == [lang]


def test_a_folder_of_queries_judgements_or_a_run(tmp_path):
    pairs = pa.table({"qid": [1, 2], "docid": ["a", "b"], "score": [2, 1], "text": ["x", "y"]})
    parquet.write_to_dataset(pairs, folder := tmp_path / "set", partition_cols=["qid"])
    (folder / "_SUCCESS").touch()
    assert read_run(folder) == read_qrels(folder) == {"1": {"a": 2}, "2": {"b": 1}}
    assert read_queries(folder) == {"1": "x", "2": "y"}
    saved(folder / "rest.parquet", otters(id=["d"]))
    with pytest.raises(InputError, match=r"rest\.parquet: its columns differ"):
        read_queries(folder)


@pytest.mark.parametrize(
    "left",
    ["_temporary/0/1.parquet", "a/_temporary/1.parquet", "1.parquet.inprogress", "_old/1.parquet"],
)
def test_what_a_job_left_unfinished_is_skipped_and_named(tmp_path, left):
    saved(tmp_path / "set/0.parquet", otters(id=["d1"]))
    saved(tmp_path / "set" / left, otters(id=["draft"]))
    with pytest.warns(TwogtiWarning, match="skipped 1 unfinished"):
        assert found(built(tmp_path, tmp_path / "set")) == ["d1"]


@pytest.mark.parametrize(
    ("log", "name"),
    [
        ("_delta_log/0.json", "Delta"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/x", "Hudi"),
    ],
)
def test_a_table_with_a_log_is_not_read_in_silence(tmp_path, log, name):
    saved(tmp_path / "set/data/0.parquet", otters(id=["d1"]))
    (tmp_path / "set" / log).parent.mkdir()
    (tmp_path / "set" / log).write_text("{}")
    told = (
        pytest.warns(TwogtiWarning, match=name)
        if name == "Hudi"
        else pytest.raises(TwogtiError, match=name)
    )
    with told:
        built(tmp_path, tmp_path / "set")
    with pytest.warns(TwogtiWarning, match=f"a part of an? {name} table"):
        assert found(built(tmp_path, tmp_path / "set/data")) == ["d1"]


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]"])
def test_a_frames_narrow_floats_keep_their_digits_and_their_limit(tmp_path, dtype):
    def frame(last_id):
        columns = {"id": [7, last_id], "stars": [4.7, None]}
        return pd.DataFrame(columns, dtype=dtype).assign(text="otters")

    twogti.build_index(tmp_path / "index", text=frame(8), store=True)
    index = twogti.Index(tmp_path / "index")
    assert [index.document(docid)["stars"] for docid in "78"] == [4.7, None]
    with pytest.raises(twogti.InputError, match="too large"):
        twogti.build_index(tmp_path / "other", text=frame(2**24))
