"""The examples that name what can't be had here. Each runs as written, beside a local stand-in."""

import json
import re
import shutil
from pathlib import Path

import pytest

import twogti
from helpers.cluster import loopback_cluster
from helpers.models import SPECIAL, save_tiny
from helpers.topical import topical
from scripts import manual, stand_in
from scripts.manual import PAGES, ROOT, blocks
from twogti.sources.published import Published

# tests/pisa/test_patch.py compiles the C++.
NOT_SCRIPTS = ("text", "json", "cpp")
RUN_ELSEWHERE = {"in-ci"}
stood_in_for = set()


def each_example(name):
    stood_in_for.add(note := f"stand-in={name}")
    found = [(page, block) for page in PAGES for block in blocks(page) if block.note == note]
    assert found, f"no block is fenced with {note}"
    return pytest.mark.parametrize(
        "example", [pytest.param(block, id=page.name) for page, block in found]
    )


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")


def run(example):
    return manual.run([example], Path.cwd())


def queries_in(run_file):
    return {line.split()[0] for line in Path(run_file).read_text().splitlines()}


def test_no_example_is_left_untested():
    for page in PAGES:
        for block in blocks(page):
            is_run = block.follows_the_page or block.note in stood_in_for | RUN_ELSEWHERE
            assert is_run or block.language in NOT_SCRIPTS, f"{page.name}: {block}"


@each_example("model")
def test_with_a_tiny_model_in_a_folder_of_that_name(example):
    words = sorted(set(re.findall("[a-z]+", example.code.lower())))
    folder = save_tiny(Path(re.search(r"opensearch-project/\S+", example.code)[0]), words=words)
    (folder / "idf.json").write_text(json.dumps(dict.fromkeys([*SPECIAL, *words], 1)))
    printed = run(example)
    [index] = Path().glob("*.index")
    facts = twogti.describe_index(index)
    assert facts["has_learned"] and facts["has_bm25"] and facts["encoder"] == str(folder.resolve())
    assert re.search(r"(?m)^ *1 +(d1|d2|bees|shop) ", printed)


@pytest.mark.slow
@each_example("pyserini")
def test_with_nfcorpus_for_every_published_name(example, data):
    pytest.importorskip("jnius_config")
    names = zip(
        re.findall(r"pyserini:\S+", example.code), ("indexes", "topics", "qrels"), strict=True
    )
    with stand_in.standing_in(data, [Published(*name) for name in names], Path("downloads")):
        assert "0.3624" in run(example)


@pytest.mark.slow
@each_example("dask")
def test_with_a_cluster_on_loopback(example, monkeypatch):
    twogti.generate_workload("unicoil", 200, "data")
    with loopback_cluster(1) as cluster:
        monkeypatch.setenv("SCHEDULER", cluster.scheduler_address)
        run(example)
    assert twogti.describe_index("shared.index")["shards"] == 4
    assert len(queries_in("run.trec")) > 100


@each_example("pisa")
def test_with_a_few_files_in_place_of_pisas_tree(example):
    for name in ("Makefile", "scripts", "pisa-patches"):  # the example is run in our checkout
        Path(name).symlink_to(ROOT / name)
    tree = shutil.copytree(ROOT / "tests/pisa/stand_in", Path("path/to/pisa"))
    run(example)
    assert "guided::ToolSearch" in (tree / "tools/queries.cpp").read_text()


@each_example("authors")
def test_with_synthetic_files_in_the_authors_form(example):
    vectors = {f"p{n}": vector for n, vector in enumerate(topical(1, 200, 20))}
    counts = {docid: dict.fromkeys(vector, 1) for docid, vector in vectors.items()}
    queries = {f"q{n}": query for n, query in enumerate(topical(2, 5, 10, largest=9))}
    twogti.build_index("made/index", learned=vectors, bm25=counts, idf="pisa")
    twogti.export_index("made/index", "made/merged", "pisa", queries=queries)
    # They publish no lexicon of terms, and no settings.
    names = {part: f"2GTI.{part}" for part in ("docs", "freqs", "sizes")}
    for part, name in (names | {"doclex": "msmarco.lex", "queries": "msmarco_dev.queries"}).items():
        Path(f"made/merged.{part}").rename(name)
    run(example)
    hits = twogti.Index("made/index").search_batch(queries, method="fast")
    found = {tuple(line.split()[:3:2]) for line in Path("run.trec").read_text().splitlines()}
    assert found == set(zip(hits.qid, hits.docid, strict=True))
