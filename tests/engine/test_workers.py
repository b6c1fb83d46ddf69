import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from wearable_assets.engine.reporting import draw_page
from wearable_assets.engine.workers import Died, LocalWorkers, NoWorkers


@pytest.mark.slow
def test_only_the_task_that_kills_its_worker_is_blamed():
    def square(number):
        if number == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    with closing(LocalWorkers(2)) as workers:
        results = sorted(workers.run(square, range(6)), key=lambda pair: pair[0])
    assert results == [(0, 0), (1, 1), (2, 4), (3, Died()), (4, 16), (5, 25)]


@pytest.mark.slow
def test_a_worker_has_one_thread_and_leaves_ctrl_c_to_its_parent(monkeypatch):
    def interrupted(name):
        os.kill(os.getpid(), signal.SIGINT)
        return os.environ[name]

    monkeypatch.setenv("POLARS_MAX_THREADS", "8")
    with closing(LocalWorkers(1)) as workers:
        assert list(workers.run(interrupted, ["POLARS_MAX_THREADS"])) == [("POLARS_MAX_THREADS", "1")]
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.slow
def test_a_worker_whose_first_task_was_small_is_not_taken_for_leaking():
    def grow(size_mb):
        time.sleep(1.1)  # the pool looks at a worker's memory at most once a second
        vars(sys).setdefault("held", []).append(b"x" * (size_mb << 20))
        return os.getpid()

    with closing(LocalWorkers(1)) as workers:
        assert len({pid for _, pid in workers.run(grow, [0, 500, 0])}) == 1


ENDS_ON_A_BUSY_MACHINE = """
import gc, importlib, threading, time
from contextlib import closing
from loky.backend import queues
from wearable_assets.engine.workers import LocalWorkers

def held_up(function, after_s):
    def slow(*arguments):
        function(*arguments)
        time.sleep(after_s if threading.current_thread().daemon else 0)
    return slow

queues.Queue._feed = staticmethod(held_up(queues.Queue._feed, 0.2))
synchronize = importlib.import_module("loky.backend.synchronize")
synchronize.sem_unlink = held_up(synchronize.sem_unlink, 0.3)
with closing(LocalWorkers(1)) as workers:
    print(list(workers.run(abs, [-1])))
del workers
gc.collect()
time.sleep(0.4)
"""


@pytest.mark.slow
def test_no_thread_is_still_freeing_a_semaphore_when_the_program_ends():
    result = subprocess.run([sys.executable, "-c", ENDS_ON_A_BUSY_MACHINE], capture_output=True, text=True, timeout=120)
    assert (result.stdout, result.stderr) == ("[(-1, 1)]\n", "")


def test_a_page_whose_worker_died_is_drawn_by_the_next_refresh(study):
    class DyingOnPages(NoWorkers):
        def run(self, function, tasks):
            return ((task, Died()) for task in tasks) if function is draw_page else super().run(function, tasks)

    (study.output / "reports/index.html").unlink()
    study.refresh(DyingOnPages())
    assert ["next refresh tries again" in failure for failure in study.failures] == [True]
    study.refresh()
    assert study.failures == []
    assert "could not be drawn" not in (study.output / "reports/index.html").read_text()
