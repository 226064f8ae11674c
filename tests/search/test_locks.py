import os

from twogti.locks import new_lock


def test_a_forked_child_finds_a_held_lock_free():
    lock = new_lock()
    with lock:
        if (child := os.fork()) == 0:
            os._exit(0 if lock.acquire(blocking=False) else 1)
        assert os.waitpid(child, 0)[1] == 0
        assert lock.locked()
