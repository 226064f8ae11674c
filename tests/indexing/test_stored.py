"""Indexes on disk: damaged ones, and those that earlier versions wrote."""

import json
import shutil
import struct
import warnings
from contextlib import suppress
from pathlib import Path

import pytest

from helpers.samples import VECTORS, postings_of, random_vectors
from twogti import Index, TwogtiError, TwogtiWarning, Writer, _core, describe_index, verify_index
from twogti.store.manifest import FORMAT_VERSION
from twogti.store.snapshot import open_snapshot

STORED = Path(__file__).parent / "stored"


def stored_sides():
    """Synthetic, with a dense list, a sparse one, wide impacts and a tf that its code loses."""
    learned = {f"d{n}": {"dense": 1 + n % 200, "wide": 1 + 211 * n} for n in range(300)}
    counts = {
        f"d{n}": {"dense": 1 + n % 3, "wide": 2} if n % 2 else {"other": 9} for n in range(300)
    }
    learned["d7"]["rare"], learned["d299"]["rare"], counts["d7"]["rare"] = 5, 6, 1000
    return {"learned": learned, "bm25": counts}


@pytest.mark.parametrize("encoding", ["tiled", "block_simdbp"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_index_of_each_format_version(build, version, encoding):
    """A failure here means that the format changed: raise its version, and store a new index."""
    path = STORED / f"v{version}-{encoding}"
    assert verify_index(path).encoding == encoding
    assert postings_of(path) == postings_of(build(**stored_sides()))
    hits = Index(path).search({"rare": 1000, "dense": 1}, k=3)
    assert [(hit.docid, hit.score) for hit in hits] == [("d299", 6100), ("d7", 5008), ("d199", 200)]


def test_a_later_version_is_refused_by_name(build, cli):
    index = build(learned=VECTORS)
    later = json.loads((index / "manifest.json").read_text()) | {"format_version": 7}
    (index / "manifest.json").write_text(json.dumps(later))
    assert "format version 7" in cli("info", index, status=1).stderr


def damaged_versions(content, step):
    for at in range(0, len(content), step):
        yield content[:at] + bytes([content[at] ^ 1 << at % 8]) + content[at + 1 :]
    yield from (content[:-1], content[: len(content) // 2], b"", content + b"\n")


@pytest.mark.parametrize(
    ("options", "step"),
    [({}, 3), ({"encoding": "block_simdbp"}, 19), ({"shards": 2, "vocab": "[UNK]\na"}, 61)],
)
def test_damage_is_always_found_and_never_crashes(build, saved, options, step):
    if "vocab" in options:
        options = options | {"vocab": saved(options["vocab"])}
    vectors = random_vectors(1, 9, terms=4, density=1)
    index = build(learned=vectors, bm25=vectors, **options)
    for file in filter(Path.is_file, list(index.rglob("*"))):
        content = file.read_bytes()
        for damaged in damaged_versions(content, step):
            file.write_bytes(damaged)
            with pytest.raises(TwogtiError, match=index.name):
                verify_index(index)
            with suppress(TwogtiError):
                Index(index, threads=1).search({f"t{n}": 1 for n in range(4)}, method="fast")
        file.unlink()
        with pytest.raises(TwogtiError, match=file.name):
            verify_index(index)
        file.write_bytes(content)
    verify_index(index)


@pytest.mark.parametrize("encoding", ["tiled", "block_simdbp"])
def test_understated_maxima_cannot_overflow_a_score(build, encoding):
    vectors = {"d": {"a": 9}}
    index = build(learned=vectors, bm25=vectors, encoding=encoding)

    def bm25_score():
        return Index(index).search({"a": 1}, method="bm25", algorithm="exhaustive")[0].score

    before = bm25_score()
    entries, unit_at, max_code_at = bytearray((index / "lists.bin").read_bytes()), 8, 26
    (unit,) = struct.unpack_from("d", entries, unit_at)
    struct.pack_into("d", entries, unit_at, unit * 1e15)
    entries[max_code_at] = 1
    (index / "lists.bin").write_bytes(entries)
    assert bm25_score() == pytest.approx(before * 1e15)


def test_a_shard_of_another_index_is_refused(build):
    index, other = build(learned=VECTORS, shards=2), build(learned=VECTORS, shards=2, k1=0.8)
    shutil.copytree(other / "shard-001", index / "shard-001", dirs_exist_ok=True)
    with pytest.raises(TwogtiError, match="shard-001"):
        Index(index)


def test_info_and_verify(build, cli, tmp_path):
    index = build(learned=VECTORS, bm25=VECTORS, shards=2)
    facts = json.loads(cli("info", index, "--json").stdout)
    assert facts.items() >= {"documents": 3, "terms": 5, "postings": 6, "fill": "scaled"}.items()
    assert "shards              2\n" in cli("info", index).stdout
    assert "OK (3 documents, 6 postings)" in cli("verify", index).stdout
    assert "not a twogti index" in cli("verify", tmp_path, status=1).stderr


def test_an_index_of_version_2_with_every_kind_of_file():
    """Document n is of the year 2000 + n. A commit added d7 again, d40 and d41, and deleted d39."""
    path = STORED / "v2-changed"
    assert len(verify_index(path).segments) == 2
    index = Index(path)
    assert index.search({"otter": 1}, 3) == [("d41", 42), ("d40", 41), ("d38", 39)]
    assert index.search({"otter": 1, "t2": 3}, 2) == [("d37", 65), ("d32", 60)]
    where = {"year": {"lt": 2009}, "tags": "a"}
    assert index.search({"otter": 1}, 3, where=where) == [("d8", 9), ("d7", 8), ("d5", 6)]
    assert index.document("d41")["text"] == "otters swim 41"


def test_cells_before_version_4_are_unused_until_compact_builds_new_ones(tmp_path, cli):
    path = shutil.copytree(STORED / "v2-changed", tmp_path / "index")
    query, expected = {"otter": 1, "t2": 3}, [("d37", 65), ("d32", 60)]
    for _ in range(2):  # a commit raises the version, and keeps the old segments
        with pytest.warns(TwogtiWarning, match="older format.*compact --approximate"):
            assert Index(path).search(query, 2, "approximate") == expected
        assert "unused until `twogti compact`" in cli("info", path).stdout
        with Writer(path) as writer:
            writer.delete(["d1"])
    cli("compact", path)
    assert verify_index(path).approximate
    assert "of the postings are members" in cli("info", path).stdout
    with warnings.catch_warnings(action="error"):
        assert Index(path).search(query, 2, "approximate") == expected


def test_an_index_of_version_4_with_cells():
    assert verify_index(STORED / "v4-cells").approximate
    assert describe_index(STORED / "v4-cells")["cells"]["members"] == pytest.approx(0.12, abs=0.01)


def long_lists():
    """Synthetic. The lists are long enough to have aids, and the index has room for them."""
    return {
        str(n): {f"t{t}": 1 + (n * t) % 31 for t in range(1, 25) if n % 30 != t}
        for n in range(4096)
    }


def test_the_aids_of_version_4_are_those_that_a_search_would_derive(build):
    """A failure here means that the format changed."""
    path = STORED / "v4-aids"
    assert (
        verify_index(path).files["aids.bin"]
        == verify_index(build(learned=long_lists())).files["aids.bin"]
    )
    query = {f"t{t}": t for t in range(1, 25)}
    assert Index(path).search(query) == Index(path).search(query, algorithm="exhaustive")


@pytest.mark.skipif(_core.active_isa() == "portable", reason="these kernels use no aids")
def test_stored_aids_are_used_and_their_damage_is_found(tmp_path):
    path = shutil.copytree(STORED / "v4-aids", tmp_path / "index")
    query, sound = {f"t{t}": t for t in range(1, 25)}, (path / "aids.bin").read_bytes()
    for at in [*range(0, len(sound) - 400, 499), len(sound) - 9, len(sound) - 2]:
        (path / "aids.bin").write_bytes(sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :])
        with pytest.raises(TwogtiError, match=r"aids\.bin: damaged"):
            Index(path).search(query)


def stored_records():
    text = "Otters swim in rivers. They eat fish. They sleep on number {}."
    return [
        {"key": f"d#{n}", "title": "On otters", "text": text.format(n), "year": 2000 + n}
        for n in range(9)
    ]


def test_an_index_of_version_3_with_passages_and_a_schema(tmp_path):
    """It was built from 7 records, with `id_field="key"`. A commit added two, and deleted d#0."""
    path = shutil.copytree(STORED / "v3-passages", tmp_path / "index")
    assert (verify_index(path).documents, verify_index(path).passages) == (8, 16)
    snapshot = open_snapshot(path)
    assert snapshot.passage("d#8#1") == ("They sleep on number 8.", 38, 61)
    assert snapshot.schema.for_role().id == ["key"]
    with Writer(path) as writer:
        assert writer.sync(text=stored_records()) == (1, 0, 8, 0)
        assert writer.delete(where={"year": {"lt": 2002}}) == 2


def test_the_hashes_of_version_3_are_still_those_of_its_sources(tmp_path):
    with Writer(shutil.copytree(STORED / "v3-tiled", tmp_path / "vectors")) as writer:
        assert writer.sync(**stored_sides()) == (0, 0, 300, 0)
    with Writer(shutil.copytree(STORED / "v3-text", tmp_path / "text")) as writer:
        assert writer.sync(text=stored_records()) == (0, 0, 9, 0)
