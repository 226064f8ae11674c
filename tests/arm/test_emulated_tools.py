"""The four tools, compiled for 64-bit ARM and run in qemu, beside this machine's own."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

from twogti.exchange.pisa_tools import tools_directory

ROOT = Path(__file__).parents[2]
DOCUMENTS = 70_000  # more than a tile, so that a search crosses into another
QUERIES = 30

MAKE_FILES = {
    "fixed.wand": "create_wand_data -s gt -b 64",
    "variable.wand": "create_wand_data -s gt -l 400",
    "block_simdbp": "compress_inverted_index -e block_simdbp",
    "tiled": "compress_inverted_index -e tiled",
}
METHODS = {
    "exact": "--alpha 0 --beta 0 --gamma 0",
    "bm25": "--alpha 1 --beta 1 --gamma 1",
    "fast": "--alpha 1 --beta 0.3 --gamma 0.05",
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def arm_tools(program):
    folder = ROOT / "build" / "arm"
    settings = {
        "CMAKE_SYSTEM_NAME": "Linux",
        "CMAKE_SYSTEM_PROCESSOR": "aarch64",
        "CMAKE_CXX_COMPILER": program("aarch64-linux-gnu-g++"),
        "CMAKE_EXE_LINKER_FLAGS": "-static",  # so that qemu needs none of ARM's libraries
        "TWOGTI_WERROR": "ON",
    }
    cmake, flags = program("cmake"), [f"-D{name}={value}" for name, value in settings.items()]
    subprocess.run([cmake, "-S", ROOT / "pisa-patches", "-B", folder, *flags], check=True)
    subprocess.run([cmake, "--build", folder, "-j", str(os.cpu_count())], check=True)
    return folder / "bin"


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    """Holds a merged collection and its queries, and a subfolder for each machine's files."""
    folder = tmp_path_factory.mktemp("arm")
    cli("workload", "splade", DOCUMENTS, "-o", "data", cwd=folder)
    queries = folder / "data/queries.jsonl"
    queries.write_text("".join(queries.read_text().splitlines(keepends=True)[:QUERIES]))
    for line in (
        "index --learned data/learned.ciff --bm25 data/bm25.ciff -o index",
        "export index --format pisa --queries data/queries.jsonl -o merged",
    ):
        cli(*line.split(), cwd=folder)
    return folder


@pytest.fixture(scope="module")
def on_both(arm_tools, folder, program):
    """Runs a tool's command line on ARM and here, and gives what each printed."""
    machines = {"arm": ([program("qemu-aarch64")], arm_tools), "here": ([], tools_directory())}

    def run(machine, line):
        emulator, tools = machines[machine]
        name, *flags = shlex.split(line)
        command = [*emulator, tools / name, *flags]
        done = subprocess.run(command, cwd=folder / machine, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    for machine in machines:
        (folder / machine).mkdir()
        for name, line in MAKE_FILES.items():
            run(machine, f"{line} -c ../merged -o {name}")
    return lambda line: [run(machine, line) for machine in machines]


def search_flags(encoding, algorithm, wand, method, k):
    return (
        f"-e {encoding} -i {encoding} -w {wand} -q ../merged.queries --weighted -s gt "
        f"-a {algorithm} -k {k} {METHODS[method]}"
    )


@pytest.mark.usefixtures("on_both")
@pytest.mark.parametrize("name", MAKE_FILES)
def test_files_have_the_same_bytes(folder, name):
    same = (folder / "arm" / name).read_bytes() == (folder / "here" / name).read_bytes()
    assert same


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("encoding", "algorithm", "wand", "k"),
    [
        ("tiled", "maxscore", "fixed.wand", 10),
        ("tiled", "maxscore", "fixed.wand", 1000),
        ("block_simdbp", "maxscore", "fixed.wand", 10),
        ("block_simdbp", "block_max_wand", "variable.wand", 10),
    ],
)
def test_runs_are_the_same(on_both, encoding, algorithm, wand, k, method):
    flags = search_flags(encoding, algorithm, wand, method, k)
    arm, here = on_both(f"evaluate_queries {flags} --documents ../merged.doclex -j 2")
    assert arm.splitlines() == here.splitlines()
    assert len(here.splitlines()) > 0.8 * QUERIES * k


def test_the_timer_counts_the_same_hits(on_both):
    flags = search_flags("tiled", "maxscore", "fixed.wand", "fast", 10)
    arm, here = map(json.loads, on_both(f"queries {flags} --runs 1"))
    assert arm["results"] == here["results"] == 10 * QUERIES
