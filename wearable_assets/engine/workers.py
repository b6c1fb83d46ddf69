"""Where the work runs: local processes, or a Dask cluster that shares the storage."""

import logging
import math
import os
import signal
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wearable_assets.caches import collect_garbage_seldom
from wearable_assets.errors import InputError, install_extra
from wearable_assets.version import VERSION

T = TypeVar("T")
R = TypeVar("R")

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ONE_THREAD = dict.fromkeys((*THREAD_LIMITS, "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
# loky restarts a worker, and warns of a leak, once it has grown by this much since its first task. Its own 300 MB are
# less than the libraries take that a later task may load.
ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
# glibc would give each chunk's arrays back to the kernel, which then has to clear the pages for the next chunk.
REUSE_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(16 << 20), "MALLOC_TRIM_THRESHOLD_": str(32 << 20)}
CLUSTER_TIMEOUT_S = 30
LOOK_EVERY_S = 2
FEEDER_END_S = 2  # one that is stuck writing to dead workers never ends, and frees nothing


@dataclass(frozen=True)
class Died:
    """What a task gives when its worker died under it."""

    message: str = "The worker died, most likely for lack of memory."


class Workers(Protocol):
    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[T, R | Died]]:
        """Each task with its result, as they finish."""

    def close(self) -> None: ...


class NoWorkers:
    """Runs each task in this process, where a debugger can follow it."""

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[T, R | Died]]:
        return ((task, function(task)) for task in tasks)

    def close(self) -> None:
        pass


class LocalWorkers:
    """Processes with one thread each. They start with the first task, and never outlive their parent.

    at_most: how many can have real work. Each one more would only pay for its imports.
    """

    def __init__(self, count: int | None, at_most: float = math.inf) -> None:
        from loky import cpu_count

        self._count = int(max(1, min(count or cpu_count(), at_most)))
        self._pool: Any = None

    def _submit(self, function: Callable[[T], R], task: T) -> "Future[R]":
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._pool is not None:
            try:
                return self._pool.submit(function, task)
            except BrokenProcessPool:
                self._pool.shutdown(kill_workers=True)
        self._pool = ProcessPoolExecutor(
            self._count, env=ONE_THREAD | ROOM_TO_GROW | REUSE_MEMORY, initializer=_follow, initargs=(os.getpid(),)
        )
        with _deaf_children():
            return self._pool.submit(function, task)

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[T, R | Died]]:
        from loky import BrokenProcessPool

        waiting = deque(tasks)
        running: dict[Future[R], T] = {}
        suspects = []
        while waiting or running:
            while waiting and len(running) < 2 * self._count:  # a spare each, so that none idles while we report
                running[self._submit(function, waiting[0])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    suspects.append(task)
                else:
                    yield task, future.result()
        for task in suspects:  # one death ends the whole pool, so only a task that dies alone is to blame
            future = self._submit(function, task)
            yield task, Died() if isinstance(future.exception(), BrokenProcessPool) else future.result()

    def close(self) -> None:
        if self._pool is None:
            return
        self._pool.shutdown(kill_workers=True)
        self._pool = None
        # A pool's feeder frees its semaphores as it ends. Cut short by the program's exit, it is reported as a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(FEEDER_END_S)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes that start in this block leave Ctrl-C to their parent, even while they are still importing."""
    resource_tracker.ensure_running()  # starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """Exits as soon as the parent is gone."""
    collect_garbage_seldom()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class ClusterWorkers:
    """The workers of a Dask scheduler, which itself gives a dead worker's tasks to the others.

    shared: a file of the output folder, which every worker must see under the same path.
    """

    def __init__(self, address: str, shared: Path) -> None:
        self._address, self._shared = address, shared
        self._client: Any = None

    def _connect(self) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"A scheduler needs Dask. {install_extra('cluster')}") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # a lost scheduler is logged with tracebacks
        try:
            self._client = Client(self._address, timeout=CLUSTER_TIMEOUT_S / 3, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {self._address}. Start it, or correct the address."
            ) from None

    def _standstill(self) -> str | None:
        """Why the cluster does nothing, if so. A worker that has paused finishes its task and takes no other."""
        if self._client.status != "running":
            raise self._gone()
        try:
            workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        except (OSError, RuntimeError):
            raise self._gone() from None
        if not workers:
            return f"The Dask cluster has no workers. Start some with `dask worker {self._address}`."
        paused = [worker for worker in workers if worker["status"] == "paused"]
        if not paused or any(worker["metrics"]["task_counts"].get("executing") for worker in workers):
            return None
        used_gb, limit_gb = paused[0]["metrics"]["memory"] / 1e9, paused[0]["memory_limit"] / 1e9
        return (
            f"The Dask worker on {paused[0]['host']} has paused, since it uses {used_gb:.1f} of its {limit_gb:.1f} GB, "
            "and no work goes on. Start the workers with a higher --memory-limit, and refresh again to go on."
        )

    def _gone(self) -> InputError:
        return InputError(f"The Dask scheduler at {self._address} went away. Refresh again to go on from here.")

    def run(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[tuple[T, R | Died]]:
        if not tasks:
            return
        if self._client is None:
            self._connect()
        from distributed import KilledWorker

        executor = self._client.get_executor(pure=False)
        running = {executor.submit(_on_cluster, VERSION, self._shared, function, task): task for task in tasks}
        still_s = 0
        while running:
            done = wait(running, timeout=LOOK_EVERY_S, return_when=FIRST_COMPLETED).done
            cause = None if done else self._standstill()
            still_s = still_s + LOOK_EVERY_S if cause else 0
            if still_s >= CLUSTER_TIMEOUT_S:
                raise InputError(cause)
            for future in done:
                if future.cancelled() or isinstance(future.exception(), CancelledError):
                    raise self._gone()
                yield running.pop(future), Died() if isinstance(future.exception(), KilledWorker) else future.result()

    def close(self) -> None:
        if self._client is not None:
            self._client.close()


def _on_cluster(version: str, shared: Path, function: Callable[[T], R], task: T) -> R:
    """Other code would store its results as ours, and a worker without the storage would write to its own disk."""
    worker = f"The Dask worker on {socket.gethostname()}"
    if version != VERSION:
        raise InputError(f"{worker} has wearable-assets {VERSION}, and this is {version}. Install the same on both.")
    if not shared.exists():
        raise InputError(f"{worker} does not see {shared.parent}. Mount the storage there under the same path.")
    return function(task)


def start_workers(count: int | None, scheduler: str | None, shared: Path, visits: int) -> Workers:
    return ClusterWorkers(scheduler, shared) if scheduler else LocalWorkers(count, at_most=visits)
