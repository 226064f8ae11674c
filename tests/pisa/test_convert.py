"""`twogti convert`, and what `twogti info --queries` says of an index."""

import json

import pytest

import twogti
from helpers.commands import invoke

VECTORS = {"d1": {"a": 3, "b": 9}, "d2": {"a": 5, "c": 1}, "d3": {"a": 2, "b": 4, "c": 7}}
TEXT = {"d1": "a b b x", "d2": "a x", "d3": "c c"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in a folder with vectors, text and two files of queries."""
    monkeypatch.chdir(tmp_path)
    for name, field, values in [
        ("vectors", "vector", VECTORS),
        ("text", "text", TEXT),
        ("dev", "vector", {"q1": {"a": 2, "c": 1, "unknown": 1}}),
        ("fractions", "vector", {"q2": {"b": 0.03}}),
    ]:
        lines = (json.dumps({"id": key, field: value}) + "\n" for key, value in values.items())
        (tmp_path / f"{name}.jsonl").write_text("".join(lines))

    def run(command, status=0):
        return invoke(*command.split(), status=status).output

    return run


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_writes_what_a_build_and_an_export_do(run, tmp_path):
    sources = "--learned vectors.jsonl --text text.jsonl --fill one --k1 1.2 --analyzer whitespace"
    assert "3 documents" in run(f"convert {sources} --queries dev.jsonl -o direct/merged")
    run(f"index {sources} -o index")
    run("export index --format pisa --queries dev.jsonl -o exported/merged")
    assert files_in(tmp_path / "direct") == files_in(tmp_path / "exported")
    assert len(files_in(tmp_path / "direct")) == 7


def test_every_query_file_counts_and_fractions_are_scaled(run, tmp_path):
    both = "--queries fractions.jsonl --queries dev.jsonl"
    said = run(f"convert --learned vectors.jsonl {both} --store -o merged")
    assert "multiplied by 100" in said and "--store changes nothing" in said
    lines = (tmp_path / "merged.queries").read_text().splitlines()
    assert lines == ["q2:1 1 1", "q1:" + " ".join(["0"] * 200 + ["2"] * 100)]


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("--fill scaled-weight -o out/merged", 2, "holds tf"),
        ("-o out/", 2, "needs a basename"),
        ("--queries missing.jsonl -o out/merged", 1, "missing.jsonl"),
        ("--queries dev.jsonl --queries dev.jsonl -o out/merged", 1, "'q1' is in an earlier"),
        ("--scale 100 -o out/merged", 1, "--rescale"),
    ],
)
def test_a_refusal_leaves_no_file(run, tmp_path, options, status, said):
    assert said in run(f"convert --learned vectors.jsonl --text text.jsonl {options}", status)
    assert not list(tmp_path.glob("out/**/*"))


def test_flops_count_the_learned_postings_of_live_documents(run, tmp_path):
    vectors, text = VECTORS | {"gone": {"a": 1, "z": 1}}, TEXT | {"gone": "a"}
    twogti.build_index("index", learned=vectors, text=text.items(), keep_bm25_only=True, shards=2)
    with twogti.Writer("index") as writer:
        writer.delete(["gone"])
    facts = json.loads(run("info index --json --queries dev.jsonl --queries fractions.jsonl"))
    shared = [len(v.keys() & query) for v in VECTORS.values() for query in ({"a", "c"}, {"b"})]
    assert facts["flops"] == pytest.approx(sum(shared) / len(shared))
    assert facts["terms_per_document"] == pytest.approx(7 / 3)
    assert (facts["queries"], facts["terms_per_query"]) == (2, 2)
    assert facts["list_lengths"] == {"mean": 7 / 3, "median": 2, "p99": 3, "max": 3}
    assert "flops               1.667" in run("info index --queries dev.jsonl")


def test_queries_that_a_new_lexicon_outdates_are_warned_of(run):
    run("convert --learned vectors.jsonl --queries dev.jsonl -o merged")
    assert "Warning" not in run("convert --learned vectors.jsonl -o merged")
    assert "earlier lexicon" in run("convert --learned vectors.jsonl --prune above:8 -o merged")
