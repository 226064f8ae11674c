"""`make register` and `make unregister`, on a stand-in for a PISA checkout."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import twogti
from helpers.topical import topical
from scripts import pisa_tree

ROOT = Path(__file__).parents[2]
STAND_IN = Path(__file__).with_name("stand_in")


@pytest.fixture
def tree(tmp_path):
    return shutil.copytree(STAND_IN, tmp_path / "my pisa")


def make(target, tree, status=0):
    command = ["make", "-s", "-C", ROOT, target, f"PISA_DIR={tree}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def contents(tree):
    return {path: path.is_file() and path.read_bytes() for path in tree.rglob("*")}


def times(tree):
    return {path: path.stat().st_mtime_ns for path in tree.rglob("*")}


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_it_only_inserts_and_can_be_repeated_and_undone(tree, line_end):
    for file in (tree / "tools").iterdir():
        file.write_bytes(file.read_bytes().replace(b"\n", line_end).rstrip())
    before = contents(tree)
    make("register", tree)
    for name in pisa_tree.INSERTIONS:
        old, new = before[tree / name].split(line_end), (tree / name).read_bytes().split(line_end)
        assert len(new) > len(old)
        assert [line for line in new if b"twogti" not in line] == old
    registered = times(tree)
    assert "already" in make("register", tree)
    assert times(tree) == registered
    make("unregister", tree)
    assert contents(tree) == before
    assert "is not registered" in make("unregister", tree)


def test_unregistering_keeps_what_the_user_added_or_changed(tree):
    pisa_tree.apply(tree)
    (tree / "guided/CMakeLists.txt").unlink()
    (tree / "guided/settings.cmake").unlink()
    expected = contents(tree)
    pisa_tree.register(tree)
    for name in ("guided/settings.cmake", "tools/queries.cpp"):
        with (tree / name).open("ab") as file:
            file.write(b"mine\n")
    expected[tree / "guided/settings.cmake"] = (tree / "guided/settings.cmake").read_bytes()
    expected[tree / "tools/queries.cpp"] += b"mine\n"
    assert "Kept guided/settings.cmake" in pisa_tree.unregister(tree)
    assert contents(tree) == expected


@pytest.mark.parametrize("times_there", [0, 2])
@pytest.mark.parametrize(
    ("name", "anchor"),
    [(name, each.anchor) for name, needed in pisa_tree.INSERTIONS.items() for each in needed],
)
def test_each_anchor_must_be_there_once(tree, name, anchor, times_there):
    (tree / name).write_text((tree / name).read_text().replace(anchor, f"{anchor}\n" * times_there))
    before = times(tree)
    with pytest.raises(pisa_tree.Refusal, match=f"{name} has {times_there} lines .* 69f2a83b"):
        pisa_tree.register(tree)
    assert times(tree) == before


def test_another_folder_is_refused(tmp_path):
    assert "69f2a83b" in make("register", tmp_path, status=2)
    assert not any(tmp_path.iterdir())
    assert "PISA_DIR names a PISA checkout" in make("register", "", status=2)


def test_a_failure_to_write_leaves_the_tree_as_it_was(tree, monkeypatch):
    before, opened = contents(tree), Path.open

    def refusing(path, mode="r", *more, **options):
        if path == tree / "tools/queries.cpp" and "w" in mode:
            raise PermissionError(path)
        return opened(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", refusing)
    with pytest.raises(PermissionError):
        pisa_tree.register(tree)
    assert contents(tree) == before


@pytest.mark.slow
def test_the_registered_tools_search_as_twogti_does(tree, tmp_path):
    make("register", tree)
    for tool in ("queries", "evaluate_queries"):
        sources = [f"tools/{tool}.cpp", "tools/app.cpp"]
        flags = ["-std=c++20", "-Wall", "-Wextra", "-Werror", "-Iinclude", "-o", tool]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, *sources], cwd=tree, check=True)
    vectors = dict(zip(map(str, range(800)), topical(1, 800, 20), strict=True))
    counts = {docid: {t: 1 + w % 3 for t, w in v.items() if w % 2} for docid, v in vectors.items()}
    queries = {f"q{n}": query for n, query in enumerate(topical(2, 60, 10, largest=9))}
    settings = {"k1": 1.2, "b": 0.75, "bm25_scale": 20}
    twogti.build_index(tmp_path / "index", learned=vectors, bm25=counts, **settings)
    twogti.export_index(tmp_path / "index", tmp_path / "merged", "pisa", queries=queries)
    index, scorer = twogti.Index(tmp_path / "index"), (tmp_path / "merged.scorer").read_text()

    def run(tool, flags, status=0):
        command = [tree / tool, "-i", tmp_path / "merged", *flags.split()]
        lines = (tmp_path / "merged.queries").read_text()
        done = subprocess.run(command, input=lines, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr if status else [line.split() for line in done.stdout.splitlines()]

    flags = f"--scorer gt --alpha 1 --beta 0.8 --gamma 0.05 --thres 2 {scorer}"
    mixes, runs = {"alpha": 1, "beta": 0.8, "gamma": 0.05, "factor": 2}, []
    for theirs, ours in {"2gti": "maxscore", "2gti_bmm": "bmm", "2gti_bmw": "bmw"}.items():
        runs.append(run("evaluate_queries", f"-a {theirs} {flags}"))
        assert [(key, docid, float(score)) for key, docid, score in runs[-1]] == [
            (key, docid, pytest.approx(score, rel=1e-5))
            for key, query in queries.items()
            for docid, score in index.search(query, algorithm=ours, **mixes)
        ]
        assert run("queries", f"-a {theirs} {flags}") == [["10"]] * len(queries)
    # Only while the three differ would a name that leads to the wrong one be noticed.
    assert runs[0] != runs[1] != runs[2] != runs[0]

    assert run("queries", "-a block_max_wand --scorer bm25") == []
    for flags, said in {
        "-a block_max_wand --scorer gt": "need -a 2gti",
        "-a block_max_wand --alpha 1": "need -a 2gti",
        "-a 2gti --beta 3": "beta must be from 0 to 1",
        "-a 2gti --bm25-b 1.2": "--bm25-b from 0 to 1",
        "-a 2gti --idf other": "pisa or lucene",
        "-a 2gti --thresholds file": "no --thresholds",
    }.items():
        assert said in run("queries", flags, status=2)
