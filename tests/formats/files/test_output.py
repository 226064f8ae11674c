import signal
import subprocess
import sys

import pytest

from twogti import TwogtiError
from twogti.files import output
from twogti.files.output import atomic_directory, atomic_file, atomic_text
from twogti.files.source import open_source

PRELUDE = """
import os, sys, time
from pathlib import Path
from twogti import TwogtiError
from twogti.files import output
from twogti.sources.run_writer import write_run
target = Path(sys.argv[1])
def write(kind, rankings):
    if kind == "file":
        write_run(target, rankings)
    else:
        with output.atomic_directory(target, replace=True) as folder:
            write_run(folder / "run", rankings)
"""
OLD = "q Q0 old 1 1 twogti\n"


def python(script, *args):
    return [sys.executable, "-c", PRELUDE + script, *map(str, args)]


def write(kind, target, text):
    if kind == "file":
        with atomic_text(target) as file:
            file.write(text)
    else:
        with atomic_directory(target, replace=True) as folder:
            (folder / "run").write_text(text)


def content(target):
    return (target / "run" if target.is_dir() else target).read_text()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("kind", ["file", "folder"])
def test_a_stopped_writer_leaves_the_old_output_and_blocks_nobody(kind, stop, tmp_path):
    write(kind, target := tmp_path / "out", OLD)
    script = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def rankings():
    yield "q", [(f"d{n}", 1) for n in range(10000)]
    print(flush=True)
    time.sleep(60)
write(sys.argv[2], rankings())
"""
    with subprocess.Popen(python(script, target, kind), stdout=-1, stderr=-1) as writer:
        writer.stdout.readline()
        with pytest.raises(TwogtiError, match="another process is writing"):
            write(kind, target, "second")
        writer.send_signal(stop)
        assert writer.wait() == -stop
    assert content(target) == OLD
    write(kind, target, "new")
    assert content(target) == "new"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize("kind", ["file", "folder"])
def test_a_kill_before_any_step_leaves_one_whole_output(kind, tmp_path):
    script = """
def killed_at(step):
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    countdown = iter(range(step, -1000, -1))
    sys.addaudithook(lambda event, _: event.startswith(("os.", "open", "ctypes.", "shutil."))
                     and event != "os.kill" and next(countdown) == 0 and os.kill(os.getpid(), 9))
    write(sys.argv[2], [("q", [("new", 1)])])
    os._exit(0)
for step in range(200):
    write(sys.argv[2], [("q", [("old", 1)])])
    killed = killed_at(step)
    print((target / "run" if target.is_dir() else target).read_text(), end="")
    if not killed:
        break
"""
    seen = subprocess.check_output(python(script, tmp_path / "out", kind), text=True).splitlines()
    assert set(seen[:-1]) == {OLD.strip(), OLD.strip().replace("old", "new")}
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


@pytest.mark.parametrize("kind", ["file", "folder"])
@pytest.mark.parametrize("limit", ["disk", "file size"])
def test_a_full_disk_leaves_the_old_output(kind, limit, tmp_path):
    script = """
write(sys.argv[2], [("q", [("old", 1)])])
try:
    write(sys.argv[2], [("q", [(f"d{n}", 1) for n in range(50000)])])
except TwogtiError as error:
    print(error)
print((target / "run" if target.is_dir() else target).read_text(), os.listdir(target.parent))
"""
    if limit == "disk":  # a small file system that only this process sees
        wrapper = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=128k none "$0" && "$@"']
    else:
        wrapper = ["sh", "-c", 'ulimit -f 128 && "$@"']
    if subprocess.run([*wrapper, tmp_path, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    printed = subprocess.check_output(
        [*wrapper, tmp_path, *python(script, tmp_path / "out", kind)], text=True
    )
    cause = "No space left on device" if limit == "disk" else "File too large"
    assert f"{tmp_path / 'out'}: {cause}" in printed
    assert printed.endswith(f"{OLD} ['out']\n")


def test_a_folder_is_replaced_only_on_request_and_readers_keep_theirs(tmp_path):
    write("folder", target := tmp_path / "out", OLD)
    with pytest.raises(TwogtiError, match="already exists"), atomic_directory(target):
        pass
    with (target / "run").open() as reader:
        write("folder", target, "new")
        assert (reader.read(), content(target)) == (OLD, "new")


def test_without_an_atomic_exchange_the_old_folder_is_put_back(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_exchange", lambda *_: False)
    write("folder", target := tmp_path / "out", "first")
    write("folder", target, OLD)
    (tmp_path / ".out.partial").mkdir()
    target.rename(tmp_path / ".out.partial/old")  # where a kill between the renames leaves it
    with pytest.raises(TwogtiError, match="already exists"), atomic_directory(target):
        pass
    assert content(target) == OLD


def test_a_link_and_the_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write("file", link, "new")
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_the_suffix_asks_for_compression(suffix, tmp_path):
    with atomic_file(path := tmp_path / "new folder" / f"run{suffix}") as file:
        file.write(b"content")
    with open_source(path) as source:
        assert (source.plain_path, source.read()) == (None, b"content")
