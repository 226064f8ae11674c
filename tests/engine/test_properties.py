"""The seeded properties of properties.cpp: operators, engine and encoding, on random lists."""

import subprocess
from pathlib import Path

import pytest

import twogti
from helpers.topical import topical_documents

HERE = Path(__file__).parent

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def properties():
    if not Path("/usr/include/simde").is_dir():
        pytest.skip("needs SIMDe's headers: apt-get install libsimde-dev")
    folder = HERE.parent.parent / "build" / "engine-properties"
    subprocess.run(["cmake", "-S", HERE, "-B", folder], check=True)
    subprocess.run(["cmake", "--build", folder], check=True)
    return folder / "properties"


@pytest.mark.parametrize(
    ("name", "seeds", "at_least"),
    [
        ("tuned_is_plain", 120, 400),
        ("wrong_guesses_are_mended", 120, 10),
        ("segments_are_searched_as_one", 80, 40),
        ("the_cache_keeps_its_bound", 10, 10),
        ("finished_threads_keep_no_memory", 2, 1),
        ("damage_to_a_list_is_found", 15, 40),
        ("plain_is_exhaustive", 60, 30),
        ("agreed_documents_are_returned", 60, 15),
        ("no_worse_than_two_stages", 80, 10),
        ("lists_decode_to_themselves", 20, 60),
    ],
)
def test_property(properties, name, seeds, at_least):
    done = subprocess.run([properties, name, "0", str(seeds)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= at_least, "too few cases meet the property's conditions"


def test_the_kernels_of_cells_agree_with_plain_twins(properties):
    program = properties.with_name("cell_properties")
    done = subprocess.run([program, "200"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 150, "no kernel ran its sieve"


def test_search_by_cells_agrees_with_its_plain_twin(properties, tmp_path):
    vectors = topical_documents()
    twogti.build_index(tmp_path / "index", learned=vectors, bm25=vectors, approximate=True)
    command = [
        properties.with_name("cell_properties"),
        "40",
        next(tmp_path.rglob("cells.bin")).parent,
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 50, "the cells answered too few queries"


def test_the_encoders_screens_give_plain_sums(properties):
    assert subprocess.check_output([properties.with_name("screen_properties")]) == b"46\n"
