"""Real kills, interrupts, full disks and races: the old index stays whole, or the new one is."""

import os
import pty
import signal
import subprocess
import sys
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import pytest

import twogti
from helpers.samples import VECTORS, ids_of, jsonl, vectors_of
from twogti import TwogtiError, build_index, verify_index
from twogti.store.folder import Folder

DOCUMENTS = 20_000


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workload") / "splade"
    twogti.generate_workload("splade", DOCUMENTS, folder)
    return {"learned": folder / "learned.ciff", "bm25": folder / "bm25.ciff"}


@pytest.fixture
def old(tmp_path):
    return build_index(tmp_path / "out" / "index", learned=VECTORS).path


def command(output, *options, **sides):
    flags = [part for side, path in sides.items() for part in (f"--{side}", path)]
    return [sys.executable, "-m", "twogti", "index", "-o", output, "--replace", *options, *flags]


def heed_ctrl_c():
    """A shell starts background jobs, such as a test run, with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None
        time.sleep(0.001)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize(
    "moment", ["new", "whole/postings.bin", "whole/order.bin", "new/lists.bin"]
)
def test_a_stopped_build_leaves_the_old_index(workload, old, how, moment):
    arguments = command(old, "--reorder", **workload)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c) as process:
        wait_for(old.parent / ".index.partial" / moment, process)
        process.send_signal(how)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert verify_index(old).documents in (len(VECTORS), DOCUMENTS)
    if how == signal.SIGINT:
        assert list(old.parent.iterdir()) == [old]
    build_index(old, learned={"x": {"a": 1}}, replace=True)
    assert list(old.parent.iterdir()) == [old]


def test_native_work_keeps_looking_for_ctrl_c(tmp_path):
    # A build looks every 50 ms, so a third of this one must last far longer on a fast machine too.
    twogti.generate_workload("splade", 4 * DOCUMENTS, tmp_path / "data")
    workload = {side: tmp_path / f"data/{side}.ciff" for side in ("learned", "bm25")}
    # Python runs a handler only where it would raise KeyboardInterrupt. Processor time is counted,
    # so that a busy machine cannot change the verdict.
    looks = [time.process_time()]
    previous = signal.signal(signal.SIGPROF, lambda *_: looks.append(time.process_time()))
    signal.setitimer(signal.ITIMER_PROF, 0.005, 0.005)
    try:
        build_index(tmp_path / "index", **workload, reorder=True, threads=1)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert max(b - a for a, b in pairwise(looks)) < min(1, (looks[-1] - looks[0]) / 3)


@pytest.mark.parametrize("limit", ["disk", "file size"])
def test_a_full_disk_leaves_the_old_index(workload, saved, tmp_path, limit):
    small, place = saved(jsonl(VECTORS)), tmp_path / "place"
    place.mkdir()
    fill = 'mount -t tmpfs -o size=1m none "$0"' if limit == "disk" else "ulimit -f 1024"
    shell = [*(["unshare", "-rm"] if limit == "disk" else []), "sh", "-c"]
    if subprocess.run([*shell, fill, place], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    script = f"""{fill}
        "$1" -m twogti index -o "$0/i" --learned "$2"
        "$1" -m twogti index -o "$0/i" --learned "$3" --replace; echo "status $?"
        "$1" -m twogti verify "$0/i"; ls -A "$0"
    """
    arguments = [place, sys.executable, small, workload["learned"]]
    done = subprocess.run([*shell, script, *arguments], capture_output=True, text=True)
    cause = "No space left on device" if limit == "disk" else "File too large"
    assert done.stderr.startswith(f"Error: {place}/")
    assert cause in done.stderr
    assert done.stdout.endswith(f"status 1\n{place}/i: OK (3 documents, 6 postings)\ni\n")


def test_two_builds_cannot_mix(old):
    with subprocess.Popen(command(old, learned="-"), stdin=subprocess.PIPE) as first:
        wait_for(old.parent / ".index.partial/new", first)
        with pytest.raises(TwogtiError, match="another process is writing"):
            build_index(old, learned={"second": {"a": 1}}, replace=True)
        first.communicate(jsonl({"first": {"a": 1}}).encode())
    assert vectors_of(old) == {"first": {"a": 1}}


def test_only_an_index_is_replaced_and_only_on_request(old):
    with pytest.raises(TwogtiError, match=r"already exists.*--replace"):
        build_index(old, learned={"x": {"a": 1}})
    (old / "my.run").write_text("precious")
    with pytest.raises(TwogtiError, match=r"not replaced, as it holds my.run"):
        build_index(old, learned={"x": {"a": 1}}, replace=True)
    assert vectors_of(old) == VECTORS


def test_an_open_index_outlives_its_replacement(old):
    index = twogti.Index(old)
    build_index(old, learned={"new": {"a": 1}}, replace=True)
    assert [hit.docid for hit in index.search({"a": 1})] == ["null", "007"]


def test_a_replacement_in_the_middle_of_opening(old, monkeypatch):
    def replace_first(folder, manifest):
        monkeypatch.undo()
        build_index(old, learned={"new": {"a": 1}}, replace=True)
        return folder.map_segment(manifest)

    monkeypatch.setattr(Folder, "map_segment", replace_first)
    assert ids_of(old) == ["new"]


def test_readers_see_one_version_or_the_other(old):
    def keep_replacing():
        for turn in range(12):
            vectors = {"x": {"a": 1}, "y": {"a": 2}} if turn % 2 else VECTORS
            build_index(old, learned=vectors, shards=1 + turn % 3 // 2, replace=True)

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(keep_replacing)
        while not writer.done():
            hits = [hit.docid for hit in twogti.Index(old).search({"a": 1})]
            assert hits in (["null", "007"], ["y", "x"])
        writer.result()


def test_progress_shows_only_on_a_terminal(cli, saved, tmp_path):
    file = saved(jsonl(VECTORS))
    assert cli("index", "--learned", file, "-o", tmp_path / "i").stderr == ""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 200))
    subprocess.run(command(tmp_path / "i", learned=file), stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
        while chunk := stream.read(4096):
            shown += chunk
    assert b"Merging   0%|" in shown
