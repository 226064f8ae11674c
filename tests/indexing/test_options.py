"""One set of options serves `build_index`, the commands and the manifest."""

import dataclasses
import inspect

import pytest

import twogti
from indexing.samples import VECTORS
from twogti.cli.commands import add, index
from twogti.indexing.options import BuildOptions, SourceOptions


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
