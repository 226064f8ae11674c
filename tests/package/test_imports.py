"""A search imports only what it uses: each library would add to every command's start."""

import subprocess
import sys
from importlib.metadata import packages_distributions

import pytest

import twogti

DOCUMENTS = [
    {"id": "d1", "text": "Bees find flowers.", "year": 2020},
    {"id": "d2", "text": "Cows eat grass in the café.", "year": 2021},
]
NO_PART_OF_A_SEARCH = {"build", "evaluation", "experiment", "indexing", "integrations", "serving"}

# What the interpreter has loaded before it starts is the environment's doing.
PROBE = """
import sys
before = set(sys.modules)
{}
print(*set(sys.modules) - before, file=open("imported", "w"))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imports")
    twogti.build_index(folder / "vectors", learned={"d1": {"bee": 3}, "d2": {"cow": 5}})
    twogti.build_index(folder / "text", text=DOCUMENTS)
    twogti.build_index(folder / "stored", text=DOCUMENTS, store=True, filter_fields=["year"])
    (folder / "queries.tsv").write_text("q1\tcows\n")
    (folder / "queries.jsonl").write_text('{"id": "q1", "vector": {"cow": 1}}\n')
    return folder


@pytest.fixture(scope="module")
def installed():
    return set(packages_distributions()) - set(sys.stdlib_module_names) - {"twogti"}


def command(*arguments):
    return f"from twogti.cli import main; main({['search', *arguments]}, standalone_mode=False)"


@pytest.mark.parametrize(
    ("code", "libraries"),
    [
        ("import twogti; print(twogti.Index('vectors').search({'cow': 1}))", set()),
        ("import twogti; print(twogti.Index('text').search('cows'))", {"Stemmer"}),
        (command("vectors", "-q", '{"cow": 1}'), {"click"}),
        (command("vectors", "queries.jsonl"), {"click"}),
        (command("text", "queries.tsv"), {"click", "Stemmer"}),
        (command("text", "-q", "café"), {"click", "Stemmer", "regex"}),
        (
            command("stored", "-q", "cows", "--where", '{"year": 2021}'),
            {"click", "Stemmer", "zstandard"},
        ),
    ],
    ids=["API, vector", "API, text", "vector", "JSONL", "TSV", "not ASCII", "stored, filtered"],
)
def test_a_search_imports_only_what_it_uses(folder, installed, code, libraries):
    hits = subprocess.check_output([sys.executable, "-c", PROBE.format(code)], cwd=folder)
    assert b"d2" in hits
    imported = [name.split(".") for name in (folder / "imported").read_text().split()]
    assert {name[0] for name in imported} & installed == libraries
    ours = {name[1] for name in imported if name[0] == "twogti" and name[1:]}
    assert not ours & NO_PART_OF_A_SEARCH
    if "queries." not in code:
        assert ["twogti", "records", "reader"] not in imported
