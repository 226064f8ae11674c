"""What could lose an index: a moved folder, a fork, a copy, and a disk without locks."""

import errno
import fcntl
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

import twogti
from twogti import (
    CorruptIndexError,
    Index,
    IndexLockedError,
    TwogtiError,
    UsageError,
    Writer,
    copy_index,
    resources,
    verify_index,
)
from twogti.cli import main
from twogti.files.output import atomic_text
from twogti.store.folder import in_folder
from twogti.store.integrity import Checksums

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

STORED = Path(__file__).parent / "stored"
TEXTS = {f"d{n}": "otters" for n in range(9)}


def found(path):
    verify_index(path)
    return {hit.docid for hit in Index(path).search("otters", 1000)}


def in_child(work):
    """The child's exit status: 0, or 3 for a `UsageError` that names the fork."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            work()
            status = 0
        except UsageError as error:
            status = 3 if "forked" in str(error) else 2
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.parametrize("how", ["moved in", "with hard links", "written over", "lock removed"])
def test_a_commit_refuses_a_folder_that_is_no_longer_its_own(build, tmp_path, how):
    path, copy = build(text=TEXTS), tmp_path / "copy"
    writer = Writer(path)
    shutil.copytree(path, copy, copy_function=os.link if "links" in how else shutil.copy2)
    writer.add(text={"first": "otters"})
    writer.commit()
    writer.add(text={"second": "otters"})
    if how == "written over":
        shutil.copy(copy / "manifest.json", path)
    elif how == "lock removed":
        (path / ".commit.partial/lock").unlink()
    else:
        shutil.rmtree(path)
        copy.rename(path)
    with pytest.raises(TwogtiError, match="moved, replaced or overwritten"):
        writer.commit()
    assert found(path) == {*TEXTS} | ({"first"} if how == "lock removed" else set())
    with Writer(path) as another:
        another.add(text={"third": "otters"})
        writer.close()
    assert "third" in found(path)


def test_a_stale_writer_leaves_the_next_ones_work_alone(build, tmp_path):
    path = build(text=TEXTS)
    stale = Writer(path)
    path.rename(tmp_path / "away")
    shutil.copytree(tmp_path / "away", path)
    with Writer(path) as writer:
        writer.add(text={"new": "otters"})
        with pytest.raises(TwogtiError, match="moved"):
            stale.add(text={"lost": "otters"})
        with pytest.raises(IndexLockedError):
            Writer(path)
    assert found(path) == {*TEXTS, "new"}


def test_a_forked_child_can_neither_use_a_writer_nor_harm_it(build):
    path = build(text=TEXTS)
    with Writer(path) as writer:
        writer.add(text={"new": "otters"})
        changes = [lambda: writer.add(text={"x": "otters"}), lambda: writer.delete(["d1"])]
        assert [*map(in_child, [*changes, writer.compact, writer.commit])] == [3] * 4
        with pytest.raises(UsageError, match="worker"):
            pickle.dumps(writer)
        # The ways out of a child: the end of the `with`, `close`, and the interpreter's last sweep.
        for leave in (lambda: writer.__exit__(None), writer.close, writer._held.close):
            assert in_child(leave) == 0
        assert found(path) == {*TEXTS}
        with pytest.raises(IndexLockedError):
            Writer(path)
    assert found(path) == {*TEXTS, "new"}


def test_the_child_of_a_killed_writer_does_not_keep_the_lock(build):
    path, (waiting, release) = build(text=TEXTS), os.pipe()
    started, start = os.pipe()

    def die_with_a_child():
        writer = Writer(path)
        if os.fork() == 0:
            os.close(release)
            os.write(start, b"!")
            os.read(waiting, 1)
        os._exit(len(writer))

    assert in_child(die_with_a_child) == len(TEXTS)
    os.read(started, 1)
    try:
        Writer(path).close()
    finally:
        for descriptor in (waiting, release, started, start):
            os.close(descriptor)


def test_each_copy_is_one_whole_commit_while_a_writer_goes_on(build, tmp_path):
    path, live, stop = build(text=TEXTS, store=True), tmp_path / "live", threading.Event()

    def keep_changing():
        with Writer(path) as writer:
            for turn in range(10_000):
                writer.add(text={f"a{turn}": "otters", f"b{turn}": "otters"})
                writer.delete([f"a{turn - 1}", f"b{turn - 1}"] if turn else [])
                if turn % 3 == 0:
                    writer.compact()
                writer.commit()
                if stop.is_set():
                    return

    with ThreadPoolExecutor(1) as pool:
        changing, generations = pool.submit(keep_changing), set()
        try:
            while len(generations) < 12 and not changing.done():
                generations.add(turn := copy_index(path, live, replace=True).generation)
                assert found(live) - {*TEXTS} == {f"{x}{turn - 1}" for x in "ab" if turn}
        finally:
            stop.set()
        changing.result()


def test_a_deployed_copy_does_not_disturb_readers(build):
    live, new = build(text=TEXTS), build(text={"new": "otters"}, shards=1)
    (live / "pt_meta.json").write_text("{}")  # as in an unpacked PyTerrier package
    index = Index(live)
    assert "--replace" in CliRunner().invoke(main, ["copy", str(new), "-o", str(live)]).output
    with Writer(live), pytest.raises(IndexLockedError):
        copy_index(new, live, replace=True)
    done = CliRunner().invoke(main, ["copy", str(new), "-o", str(live), "--replace"])
    assert done.output == f"{live}: copied, 1 in all\n"
    assert len(index.search("otters", 100)) == len(TEXTS)
    index.reload()
    assert [hit.docid for hit in index.search("otters", 100)] == ["new"]


def test_what_copy_refuses(build, tmp_path):
    path = build(text=TEXTS)
    for inside in (path, path / "backup"):
        with pytest.raises(UsageError, match="outside"):
            copy_index(path, inside, replace=True)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/diary.txt").touch()
    with pytest.raises(TwogtiError, match="diary"):
        copy_index(path, tmp_path / "notes", replace=True)


@pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_copy_has_the_same_files(stored, tmp_path):
    def contents(folder):
        return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}

    copy_index(stored, tmp_path / "copy")
    assert contents(tmp_path / "copy") == contents(stored)


def test_a_flipped_byte_in_any_file_stops_a_copy_and_fails_the_check(tmp_path):
    path = shutil.copytree(STORED / "v2-changed", tmp_path / "index")
    for file in filter(Path.is_file, [*path.rglob("*")]):
        content = file.read_bytes()
        middle = len(content) // 2
        file.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
        with pytest.raises(CorruptIndexError):
            in_folder(path, Checksums().check)
        with pytest.raises(CorruptIndexError):
            copy_index(path, tmp_path / "copy")
        file.unlink()
        with pytest.raises(CorruptIndexError, match=file.name):
            Index(path)
        file.write_bytes(content)
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_outputs_work_and_a_writer_says_why_not(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with atomic_text(tmp_path / "run") as first, atomic_text(tmp_path / "run") as second:
        first.write("first")
        second.write("second")
    assert (tmp_path / "run").read_text() == "first"
    for texts in ({"old": "otters"}, TEXTS):
        twogti.build_index(tmp_path / "index", text=texts, replace=True)
    with pytest.raises(TwogtiError, match="no locks"):
        Writer(tmp_path / "index")
    assert found(tmp_path / "index") == {*TEXTS}
    assert not [*tmp_path.rglob(".*")]


def test_a_mount_point_is_refused_before_any_work_and_a_mounted_file_is_written(tmp_path):
    script = """
import twogti
from twogti.files.output import atomic_text
for volume in ("tmpfs", "bound"):
    try:
        twogti.build_index(volume, text="missing.tsv")
    except twogti.TwogtiError as error:
        print(error)
twogti.build_index("tmpfs/index", text={"d": "otters"})
with atomic_text("run") as file:
    file.write("hits")
"""
    mounts = (
        "mkdir tmpfs bound real && touch run real/run && mount -t tmpfs none tmpfs && "
        'mount --bind real bound && mount --bind real/run run && "$@"'
    )
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a file system")
    command = ["unshare", "-rm", "sh", "-c", mounts, "sh", sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed.count("this is a mount point") == 2
    assert (tmp_path / "real/run").read_text() == "hits"


@pytest.mark.parametrize("through", ["library", "command"])
def test_sigterm_leaves_nothing_behind(build, tmp_path, through):
    path = build(text=TEXTS)
    command = [sys.executable, "-m", "twogti", "add", path, "--text", "-"]
    if through == "library":
        script = "import sys, twogti; twogti.build_index(sys.argv[1], text='-', replace=True)"
        command = [sys.executable, "-c", script, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"d1\t" + b"more than a pipe holds " * 20_000)
        process.stdin.flush()
        assert [*tmp_path.rglob(".*.partial")]
        process.terminate()
        assert (process.communicate()[1], process.returncode) == (b"", -signal.SIGTERM)
    assert not [*tmp_path.rglob(".*")]
    assert found(path) == {*TEXTS}


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"cpu.max": "250000 100000", "memory.max": 600 << 20}),
        (
            "0::/pod/job",
            {
                "pod/job/cpu.max": "max 100000",
                "pod/cpu.max": "300000 100000",
                "pod/job/memory.max": 600 << 20,
                "pod/memory.max": "max",
            },
        ),
        (
            "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",
            {
                "cpu/cpu.cfs_quota_us": 150_000,
                "cpu/cpu.cfs_period_us": 50_000,
                "cpu/docker/cpu.cfs_quota_us": -1,
                "cpu/docker/cpu.cfs_period_us": 100_000,
                "memory/docker/a/memory.limit_in_bytes": 600 << 20,
            },
        ),
        ("", {}),
    ],
)
def test_defaults_follow_the_control_group(saved, tmp_path, monkeypatch, own, files):
    for name, content in files.items():
        saved(f"{content}\n", f"groups/{name}")
    monkeypatch.setattr(resources, "_OWN_GROUPS", saved(own))
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path / "groups")
    monkeypatch.setattr(resources, "_least_limit", resources._least_limit.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    defaults = [resources.thread_count, resources.memory_bytes, resources.cache_bytes]
    expected = [3, 200 << 20, 150 << 20] if files else [64, 3 << 30, 2 << 30]
    assert [default(None) for default in defaults] == expected
    assert (resources.thread_count(8), resources.memory_bytes("4G")) == (8, 4 << 30)
