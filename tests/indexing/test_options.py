"""One set of options serves `build_index`, the commands and the manifest."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import twogti
from helpers.commands import invoke
from helpers.samples import VECTORS
from twogti.cli.commands import add, index
from twogti.indexing.options import BuildOptions, SourceOptions
from twogti.store.snapshot import open_snapshot


def names_of(options):
    return {field.name for field in dataclasses.fields(options)}


def test_each_option_is_a_keyword_and_is_described():
    for function, options in (twogti.build_index, BuildOptions), (twogti.Writer.add, SourceOptions):
        assert set(inspect.signature(function).parameters) - {"output", "self"} == names_of(options)
        assert [name for name in names_of(options) if name not in function.__doc__] == []


def test_each_option_is_a_flag():
    flags = {flag.name for flag in index.command.params}
    assert names_of(BuildOptions) - flags == {"run_shards", "progress"}
    assert names_of(SourceOptions) <= {flag.name for flag in add.command.params}


def test_the_output_may_be_named_and_a_wrong_keyword_is_blamed(tmp_path):
    assert twogti.build_index(output=tmp_path / "i", learned=VECTORS, k1=1).manifest.k1 == 1
    with pytest.raises(TypeError, match=r"build_index\(\).*'lerned'"):
        twogti.build_index(tmp_path / "j", lerned=VECTORS)


@pytest.mark.parametrize("name", ["top_k", "max_length", "batch_size", "device", "query_model"])
def test_an_option_of_the_model_needs_a_model(build, name):
    with pytest.raises(twogti.UsageError, match=f"--{name.replace('_', '-')} is for encoding"):
        build(learned=VECTORS, **{name: 3})


def test_a_scheduler_needs_shards(build):
    with pytest.raises(twogti.UsageError, match="--shards"):
        build(learned=VECTORS, scheduler="tcp://127.0.0.1:1")


def test_sources_field_lists_and_id_lists_given_twice_all_count(saved, tmp_path):

    def twice(flag, *values):
        return [f"{flag}={value}" for value in values]

    # `doc_id` is a usual name for ids, but this index goes by `key`.
    rows = [f"key,doc_id,one,two\nd{n},d0,otters{n},cats{n}\n" for n in range(5)]
    files, path = [saved(row, f"{n}.csv") for n, row in enumerate(rows)], tmp_path / "index"
    fields = [*twice("--text-fields", "one", "two"), *twice("--filter-fields", "one", "two")]
    invoke("index", *twice("--text", *files[:3]), "--id-field=key", *fields, "-o", path)
    assert "2 added" in invoke("add", path, *twice("--text", *files[3:])).stdout
    assert "2 deleted" in invoke("delete", path, *twice("--ids", *files[1:3])).stdout
    assert "id: key; text: one, two" in invoke("info", path).stdout
    index = twogti.Index(path)
    assert sorted(index.ids()) == ["d0", "d3", "d4"]
    hits = index.search("otters3 cats4", where={"one": "otters4", "two": "cats4"})
    assert [hit.docid for hit in hits] == ["d4"]


def test_an_index_of_version_2_tells_its_schema_by_its_records():
    schema = open_snapshot(Path(__file__).parent / "stored/v2-changed").schema
    assert (schema.for_role().id, schema.for_role().main_text) == (["id"], "text")


def test_a_build_starts_without_numpy():
    script = "import sys, twogti.build, twogti.indexing.writer; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
