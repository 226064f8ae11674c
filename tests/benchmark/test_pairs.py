"""`paired` and `fit`, without judging a time or compiling the engine."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import twogti
from scripts.benchmark import adjustable
from scripts.benchmark.fit import that_agree, verdict
from scripts.benchmark.paired import least_effort, spread
from scripts.benchmark.rivals import Rival, RivalEnded, Search, seconds_in_turns, speed_ups
from twogti import _core


class Scripted:
    """A rival whose answers come from a function."""

    query_count = 5

    def __init__(self, answer):
        self.ask = answer


def test_a_pair_has_the_same_queries_and_neither_is_always_first():
    asked = []

    def search(name, seconds):
        def answer(numbers, *_):
            asked.append((name, numbers))
            return seconds * len(numbers)

        return Search(Scripted(answer), 10)

    ours, theirs = seconds_in_turns([search("a", 2), search("b", 3)], turns=2, size=3)
    assert asked == [("a", [0, 1, 2]), ("b", [0, 1, 2]), ("b", [3, 4, 0]), ("a", [3, 4, 0])]
    assert speed_ups(ours, theirs) == [1.5, 1.5]


def test_one_slow_pair_does_not_move_the_ratio():
    assert spread([1.1, 9, 1.3, 1.2, 1]) == "1.20× (1.10 to 1.30)"


def test_the_least_effort_that_reaches_a_recall():
    exact = [(f"d{n}", 100 - n) for n in range(100)]
    rival = Scripted(lambda _, k, options, __: [exact[: int(k * options["effort"])]])
    search, found = least_effort(Search(rival, 100), [exact], 0.7)
    assert (search.options, found) == ({"effort": 45 / 64}, 0.7)


def test_every_constant_of_the_engine_becomes_a_variable():
    header = adjustable.HEADER.read_text()
    changed, names = adjustable.with_variables(header), adjustable.constants_of(header)
    assert len(names) == header.count("constexpr double") > 0
    assert "constexpr double" not in changed
    assert all(f'double {name} asm("{adjustable.symbol_of(name)}") =' in changed for name in names)


def test_the_best_value_is_best_on_average_and_a_loss_is_the_worst():
    gains = {0.5: [1.25, 0.5], 0.7: [1.21, 1], 1.4: [1, 1]}
    assert verdict(10, gains) == ["7", "10.0%", "100.0%", "breaks"]
    assert verdict(10, {0.5: [0.8], 2: [1]}) == ["10", "0.0%", "25.0%", "0.0%"]


def test_a_value_that_breaks_the_search_is_left_out(tmp_path):
    index, queries = tmp_path / "index", [{"a": 1}]
    twogti.build_index(index, learned=[{"id": "d", "vector": {"a": 3}}])
    binding = Path(shutil.copy(_core.__file__, tmp_path))
    with (
        closing(Rival(index, queries, binding=binding)) as sound,
        closing(Rival(tmp_path / "missing", queries)) as ended,
    ):
        baseline = Search(sound, 10)
        assert baseline.hits() == [[("d", 3)]]
        wrong = Search(Scripted(lambda *_: [[("d", 4)]]), 10)
        assert that_agree(baseline, {0.5: wrong, 1.4: baseline, 2: Search(ended, 10)}).keys() == {
            1.4
        }
        with pytest.raises(RivalEnded):
            Search(ended, 10).hits()


@pytest.mark.slow
def test_a_build_paired_with_itself(tmp_path):
    options = "--workloads unicoil --sizes 300 --methods fast,approximate --depths 10 --queries 9"
    command = [sys.executable, "-m", "scripts.benchmark", "paired", "--against", sys.executable]
    command += ["--work", tmp_path, *options.split()]
    lines = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True).splitlines()
    fast, approximate, cells = (line for line in lines if line.startswith("| unicoil"))
    assert fast.endswith("| the same |")
    assert " at effort " in approximate
    assert cells.endswith("| 100% |")
