"""Child processes, and the time and memory that they take."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

TWOGTI = [sys.executable, "-m", "twogti"]


class ChildFailed(Exception):
    pass


class Child:
    """Runs `serve(connection, *arguments)` in a new interpreter."""

    def __init__(self, serve: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_guard, args=(serve, theirs, arguments), daemon=True)
        self._process.start()
        theirs.close()
        self.pid = self._process.pid or 0

    def send(self, request: object) -> None:
        self._connection.send(request)

    def receive(self) -> Any:
        try:
            answer = self._connection.recv()
        except EOFError:
            self._process.join()
            raise ChildFailed(f"ended with status {self._process.exitcode}") from None
        if isinstance(answer, ChildFailed):
            raise answer
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.join()


def _guard(serve: Callable[..., None], connection: Connection, arguments: tuple[Any, ...]) -> None:
    try:
        serve(connection, *arguments)
    except Exception as error:
        connection.send(ChildFailed(f"{type(error).__name__}: {error}"))


def memory_bytes(pid: int, field: str) -> int:
    """One figure of /proc/PID/status, or 0 once the process has ended."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0
    return next((int(line.split()[1]) * 1024 for line in lines if line.startswith(field)), 0)


class Watch:
    """Times a block, and samples a process's anonymous memory: all but the page cache."""

    def __init__(self, pid: int) -> None:
        self.seconds, self.peak_bytes = 0.0, 0
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._sample, args=(pid,))

    def __enter__(self) -> "Watch":
        self._start = time.perf_counter()
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self._start
        self._done.set()
        self._sampler.join()

    def _sample(self, pid: int) -> None:
        while not self._done.wait(0.02):
            self.peak_bytes = max(self.peak_bytes, memory_bytes(pid, "RssAnon"))
