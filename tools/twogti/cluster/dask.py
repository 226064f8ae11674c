"""Building and searching shards on a Dask cluster whose workers see the same paths."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from twogti import _core
from twogti.cluster import worker
from twogti.errors import TwogtiError, UsageError, warn
from twogti.locks import new_lock
from twogti.search.request import SearchRequest
from twogti.search.searcher import Searcher

if TYPE_CHECKING:
    from distributed import Future

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60  # how long a cluster may have no worker: a nanny restarts one in a few
_PATIENCE_SECONDS = 2  # between looks at whether any worker is left
_PAUSE_SECONDS = 10  # how long a task may wait for a paused worker; mapped pages never leave one
_WORKER_BYTES = 150_000_000  # about what a worker takes with no shard
_MEMORY_ADVICE = (
    "Dask counts the shards that a worker has read as the worker's own memory. Start the workers "
    "with --memory-limit 0, or give them more memory, or add workers and shards"
)


class Cluster:
    """A connection whose failures are `TwogtiError`s, and the `Backend` that searches over it.

    Each segment is searched on one worker, and moves only if its worker dies.
    """

    is_slow_to_start = False

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise TwogtiError("a scheduler needs Dask: pip install '.[dask]'") from None
        if not (isinstance(address, str) and address):
            # Given no address, Dask would start a cluster that listens on every interface.
            raise UsageError(f"a scheduler is an address such as tcp://host:8786, not {address!r}")
        self._address, self._process = address, os.getpid()
        self._owners: WeakKeyDictionary[Searcher, dict[int, str]] = WeakKeyDictionary()
        self._lock = new_lock()
        try:
            self.client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, AssertionError) as error:
            raise TwogtiError(f"{address}: no Dask scheduler answers there: {error}") from None

    def close(self) -> None:
        if os.getpid() == self._process:
            self.client.close()

    def hold(self, searcher: Searcher) -> None:
        """Has every worker map the snapshot now, before a commit can remove its files."""
        with self.errors():
            self._warn_of_memory_limits(searcher.manifest.size, len(searcher.snapshot.segments))
            hold = partial(worker.hold, searcher.path, searcher.checksum)
            self._run(dict.fromkeys(self.client.nthreads(), hold))

    def search_all(self, request: SearchRequest, for_timing: bool) -> _core.Rankings:
        searcher, start = request.searcher, time.perf_counter()
        job = worker.Job(
            *(searcher.path, searcher.checksum, request.vectors(), request.settings, request.bits),
            excluded=request.excluded(),
            timeout=request.seconds_left(),
        )
        with self.errors():
            threads = self.workers()
            # One task for each worker: with more, idle workers would steal some and read those too.
            # A task is a `partial`, since Dask would walk through an argument.
            tasks = {
                address: partial(worker.search, job, segments, threads[address])
                for address, segments in self._assign(searcher, sorted(threads)).items()
            }
            merged = _core.Rankings.merge(self._run(tasks), request.native)
        merged.elapsed = time.perf_counter() - start
        return merged

    @contextmanager
    def errors(self) -> Iterator[None]:
        from distributed import KilledWorker

        # A fork copies the connection, but not the thread that serves it.
        if os.getpid() != self._process:
            raise TwogtiError(
                f"{self._address}: a connection to Dask does not survive a fork; open the index "
                "in the child, or start processes by the method 'spawn'"
            )
        try:
            yield
        except KilledWorker:
            raise TwogtiError(
                f"{self._address}: one worker after another died on the same shard, probably for "
                f"want of memory. {_MEMORY_ADVICE}"
            ) from None
        except ModuleNotFoundError as error:
            raise TwogtiError(f"{self._address}: install twogti on every worker: {error}") from None
        except RuntimeError as error:
            if "deserialization of the task graph" not in str(error):
                raise
            raise TwogtiError(
                f"{self._address}: the scheduler cannot read twogti's tasks; install the same "
                "twogti on the scheduler as on the workers and here"
            ) from None
        except TimeoutError:
            raise
        except (OSError, CancelledError) as error:
            raise TwogtiError(f"{self._address}: the cluster failed: {error!r}") from None

    def workers(self) -> dict[str, int]:
        """The number of threads of each worker, by address. Waits for one to join."""
        if self.client.status != "running":
            raise TwogtiError(f"{self._address}: the connection is closed; open the index again")
        deadline = time.monotonic() + _WORKER_SECONDS
        while not (threads := self.client.nthreads()):
            if time.monotonic() > deadline:
                raise TwogtiError(f"{self._address}: no worker for {_WORKER_SECONDS} seconds")
            time.sleep(0.2)
        return dict(threads)

    def result(self, future: Future) -> Any:
        """The scheduler runs a dead worker's task again elsewhere, if any worker is left."""
        last_unblocked = time.monotonic()
        while True:
            try:
                return future.result(timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    raise
            self.workers()
            if not (paused := self._paused_before(future)):
                last_unblocked = time.monotonic()
            elif time.monotonic() - last_unblocked > _PAUSE_SECONDS:
                future.cancel()
                raise TwogtiError(
                    f"{self._address}: Dask has paused the worker {paused[0]} at its memory limit. "
                    f"{_MEMORY_ADVICE}"
                )

    def _warn_of_memory_limits(self, index_bytes: int, segments: int) -> None:
        """Warns if a worker would be paused once it had read the whole of its share."""
        import dask

        workers = self._states()
        pause_at = dask.config.get("distributed.worker.memory.pause") or 1
        for address, state in workers.items():
            share = index_bytes / max(1, min(segments, len(workers)))
            limit = state["memory_limit"]
            if limit and share + _WORKER_BYTES > pause_at * limit:
                warn(
                    f"the worker {address} may be paused or restarted: its share of the index is "
                    f"{share / 1e6:,.0f} MB, and its memory limit {limit / 1e6:,.0f} MB. "
                    f"{_MEMORY_ADVICE}"
                )
                return

    def _paused_before(self, future: Future) -> list[str]:
        """The paused workers that keep the task from starting. One that has started goes on."""
        workers = self._states()
        idle = [
            address
            for address, state in workers.items()
            if state["status"] == "paused"
            and not state["metrics"].get("task_counts", {}).get("executing")
        ]
        if len(idle) == len(workers):
            return idle
        held = self.client.processing() if idle else {}
        return [address for address in idle if future.key in held.get(address, ())]

    def _states(self) -> dict[str, dict[str, Any]]:
        return dict(self.client.scheduler_info(n_workers=-1)["workers"])

    def _run(self, tasks: Mapping[str, Callable[[], object]]) -> list[Any]:
        futures = [
            self.client.submit(task, workers=[address], allow_other_workers=True, pure=False)
            for address, task in tasks.items()
        ]
        return [self.result(future) for future in futures]

    def _assign(self, searcher: Searcher, workers: list[str]) -> dict[str, list[int]]:
        """Every client gives the same segments to the same workers, which have them in memory."""
        assigned: dict[str, list[int]] = {address: [] for address in workers}
        with self._lock:
            owners = self._owners.setdefault(searcher, {})
            for segment, owner in owners.items():
                assigned.get(owner, []).append(segment)
            for segment in range(len(searcher.snapshot.segments)):
                if owners.get(segment) not in assigned:
                    owners[segment] = min(workers, key=lambda address: len(assigned[address]))
                    assigned[owners[segment]].append(segment)
        busy = {address: sorted(segments) for address, segments in assigned.items() if segments}
        return busy or {workers[0]: []}  # an index may have lost all its documents


def shard_runner(address: str) -> Callable[[Sequence[Callable[[], object]]], None]:
    """The `run_shards` of `build_index` that builds each shard on a worker."""

    def run(jobs: Sequence[Callable[[], object]]) -> None:
        cluster = Cluster(address)
        with cluster.errors():
            try:
                cluster.workers()
                futures = [cluster.client.submit(_build, job, pure=False) for job in jobs]
                for future in futures:
                    cluster.result(future)
            finally:
                cluster.close()

    return run


def _build(job: Callable[[], object]) -> None:
    job()
