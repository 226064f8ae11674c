"""The patch for a PISA tree, applied to trees that hold nothing of PISA's."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from helpers import authors

ROOT = Path(__file__).parents[2]
OURS = ROOT / "pisa-patches"


@pytest.fixture(scope="module")
def patch(tmp_path_factory):
    path = tmp_path_factory.mktemp("patch") / "twogti.patch"
    subprocess.run([ROOT / "scripts/make_patch.sh", path], check=True)
    return path


@pytest.fixture
def tree(tmp_path, patch):
    """An empty repository, patched."""
    subprocess.run(["git", "init", "-q", tmp_path / "tree"], check=True)
    subprocess.run(["git", "apply", patch], cwd=tmp_path / "tree", check=True)
    return tmp_path / "tree"


def files_in(folder):
    found = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {name: path for name, path in found.items() if name.parts[0] != ".git"}


def test_the_patch_holds_our_sources_where_pisas_build_will_not_meet_them(tree):
    added = files_in(tree)
    sources = {name for name in files_in(OURS) if name.parts[0] != "python"}
    assert sorted(str(name).removeprefix("guided/") for name in added) == sorted(map(str, sources))
    for name, path in added.items():
        assert path.read_bytes() == (OURS / str(name).removeprefix("guided/")).read_bytes()
        if not name.is_relative_to("guided"):
            assert name.is_relative_to("include/pisa/guided")
            # The standard library's headers, alone among the system's, have no suffix or folder.
            assert not re.search(r"#include <[^>]*[./]", path.read_text()), name


@pytest.mark.slow
def test_the_operators_and_the_manuals_lines_run_over_a_minimal_enumerator(tree, tmp_path):
    manual = (ROOT / "docs/pisa.md").read_text()
    (tmp_path / "manual_include.hpp").write_text(re.search(r'#include "\S+"', manual)[0] + "\n")
    (tmp_path / "manual_branch.hpp").write_text(re.search(r"(?s)```cpp\n(.*?)```", manual)[1])
    compiler = os.environ.get("CXX", "c++")
    flags = ["-std=c++20", "-Wall", "-Wextra", "-Werror", "-I", tree / "include", "-I", tmp_path]
    source, program = Path(__file__).with_name("overlay.cpp"), tmp_path / "overlay"
    subprocess.run([compiler, *flags, source, "-o", program], check=True)
    assert subprocess.run([program], capture_output=True, text=True).stdout == "ok\n"


@pytest.mark.slow
def test_the_patch_alone_builds_tools_that_give_the_authors_runs(tree, data, tmp_path, program):
    # The build type None has no optimisation, which would take most of the time and change no run.
    cmake = program("cmake")
    configure = [cmake, "-S", "guided", "-B", "out", "-DCMAKE_BUILD_TYPE=None"]
    subprocess.run(configure, cwd=tree, check=True)
    subprocess.run([cmake, "--build", "out", "-j", str(os.cpu_count())], cwd=tree, check=True)
    authors.check_runs(tree / "out/bin", data, tmp_path)


@pytest.fixture
def install(tmp_path):
    """Runs the script behind `make pisa PISA_DIR=…`, with a cmake that only prints its call."""
    cmake = tmp_path / "bin/cmake"
    cmake.parent.mkdir()
    cmake.write_text('#!/bin/sh\necho cmake "$@"\n')
    cmake.chmod(0o755)
    env = os.environ | {"PATH": f"{cmake.parent}{os.pathsep}{os.environ['PATH']}"}

    def run(folder, status=0):
        command = [ROOT / "scripts/install_in_pisa.sh", folder]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


def state_of(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


def test_installing_twice_changes_nothing(install, tree, tmp_path):
    # A folder of another repository, where a plain `git apply` skips every file.
    subprocess.run(["git", "init", "-q", tmp_path / "outer"], check=True)
    checkout = tmp_path / "outer/my pisa"
    checkout.mkdir()
    assert f"cmake --build {checkout}/guided/build" in install(checkout)
    assert files_in(checkout).keys() == files_in(tree).keys()
    before = state_of(checkout)
    assert "already" in install(checkout)
    assert state_of(checkout) == before
    (checkout / "guided/CMakeLists.txt").unlink()
    install(checkout)
    assert files_in(checkout).keys() == files_in(tree).keys()


@pytest.mark.parametrize("theirs", ["guided", "include/pisa/guided/operators/wand.hpp"])
def test_a_conflict_is_named_and_leaves_the_tree_alone(install, tmp_path, theirs):
    checkout = tmp_path / "pisa"
    (checkout / theirs).parent.mkdir(parents=True)
    (checkout / theirs).write_text("the user's own\n")
    before = state_of(checkout)
    said = install(checkout, status=1)
    assert f"left as it was:\n  {theirs}\n" in said
    assert "cmake" not in said
    assert state_of(checkout) == before
    assert "is not a folder" in install(tmp_path / "nowhere", status=1)
