import os
import signal
import threading

import twogti
from twogti.index import request_for
from twogti.locks import cached, new_lock


def test_a_forked_child_finds_a_held_lock_free():
    lock = new_lock()
    with lock:
        if (child := os.fork()) == 0:
            os._exit(0 if lock.acquire(blocking=False) else 1)
        assert os.waitpid(child, 0)[1] == 0
        assert lock.locked()


def test_a_forked_child_imports_what_another_thread_was_importing(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(os, "meeting", meeting := threading.Barrier(2), raising=False)
    source = f"import os\nif os.getpid() == {os.getpid()}: os.meeting.wait(), os.meeting.wait()\n"
    (tmp_path / "slow_to_import.py").write_text(source + "is_whole = True\n")
    (thread := threading.Thread(target=__import__, args=["slow_to_import"])).start()
    meeting.wait()
    if (child := os.fork()) == 0:
        signal.alarm(20)
        os._exit(0 if hasattr(__import__("slow_to_import"), "is_whole") else 1)
    meeting.wait()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


def test_a_forked_child_computes_what_another_thread_was_computing():
    began, go_on = threading.Event(), threading.Event()

    class Slow:
        @cached
        def process(self):
            if not began.is_set():
                began.set()
                go_on.wait()
            return os.getpid()

    slow = Slow()
    (thread := threading.Thread(target=lambda: slow.process)).start()
    began.wait()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        os._exit(0 if slow.process == os.getpid() else 1)
    go_on.set()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


def test_a_child_filters_though_the_matchers_lock_was_held(tmp_path):
    records = [{"id": "a", "text": "otters", "year": 2020}]
    index = twogti.Index(
        twogti.build_index(tmp_path / "i", text=records, filter_fields="year").path
    )
    with request_for(index).searcher.matcher._lock:
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(0 if index.search("otters", where={"year": 2020}) else 1)
    assert os.waitpid(child, 0)[1] == 0
