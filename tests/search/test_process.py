"""Searching among threads, forks, time limits and the end of the process."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

import twogti
from twogti.errors import SearchTimeout
from twogti.index import request_for


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Large enough that a query's two shards go to two threads."""
    documents = ((str(n), {"t": 1 + n % 200}) for n in range(70_000))
    return twogti.build_index(
        tmp_path_factory.mktemp("big") / "i", learned=documents, shards=2
    ).path


def run(script, path):
    prelude = "import os, sys, threading, time, twogti\npath = sys.argv[1]\n"
    command = [sys.executable, "-W", "ignore", "-c", prelude + script, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize(
    "work",
    [
        "index.search({'t': 1}, 100)",
        "request.run()",
        "twogti.build_index(path + '.new', text={'d': 'a b ' * 9999}, replace=True)",
    ],
)
def test_the_process_ends_while_daemon_threads_work(path, work):
    script = f"""
index = twogti.Index(path)
from twogti.index import request_for
request = request_for(index, [{{"t": 1}}] * 200, algorithm="exhaustive", threads=2)
busy = threading.Event()
def serve():
    while True:
        {work}
        busy.set()
threading.Thread(target=serve, daemon=True).start()
busy.wait()
time.sleep(0.02)
"""
    run(script, path)


def test_a_child_searches_whatever_other_threads_held_at_the_fork(path):
    # Without its table of ids a segment makes one on first use, as one of version 1 does.
    script = """
import shutil, signal
from twogti.store.folder import Folder
real = Folder.map_segment
def without_ids(folder, manifest):
    os.rename(folder.name("ids.bin"), folder.name("away"))
    segment = real(folder, manifest)
    os.rename(folder.name("away"), folder.name("ids.bin"))
    return segment
Folder.map_segment = without_ids
path = shutil.copytree(path, path + ".copy")
def work():
    assert index.search({"t": 1}, allow=["69999"], algorithm="bmw") == [("69999", 200)]
    assert index.search({"t": 1}, 1) == [("199", 200)]
for turn in range(20):
    index = twogti.Index(path, threads=2)
    thread = threading.Thread(target=work)
    thread.start()
    time.sleep(turn / 10_000)
    if (child := os.fork()) == 0:
        signal.alarm(120)
        work()
        os._exit(0)
    thread.join()
    assert os.waitpid(child, 0)[1] == 0
"""
    run(script, path)


def test_searches_share_their_threads(path):
    index, seen = twogti.Index(path, threads=2), set()
    before = {task.name for task in Path("/proc/self/task").iterdir()}
    for _ in range(200):
        index.search({"t": 1})
        seen |= {task.name for task in Path("/proc/self/task").iterdir()}
    script = (
        "twogti.Index(path, threads=2).search({'t': 1}); print(len(os.listdir('/proc/self/task')))"
    )
    assert run(script, path) == "2\n"
    assert len(seen - before) < 20


@pytest.mark.parametrize("algorithm", ["auto", "maxscore"])
def test_a_search_stops_at_its_time_limit(path, algorithm):
    index = twogti.Index(path)
    with pytest.raises(SearchTimeout):
        request_for(index, algorithm=algorithm, deadline=time.monotonic()).search({"t": 1})
    patient = request_for(index, algorithm=algorithm, deadline=time.monotonic() + 600)
    assert len(patient.search({"t": 1})) == 10
    with pytest.raises(SearchTimeout):
        patient.searcher.native.search({"t": 1}, patient.native, None, 1, 0, twogti.Hit)
