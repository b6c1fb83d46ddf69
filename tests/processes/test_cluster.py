"""A Dask cluster on 127.0.0.1, started as an operator would."""

import time
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest

from tests.processes.commands import SCRIPTS, family, finished, free_port, running, wait_until, wearable
from wearable_assets.engine.workers import ONE_THREAD, ClusterWorkers
from wearable_assets.errors import InputError

pytestmark = pytest.mark.slow

LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(folder, memory_limit=0):
    """Yields the address, the scheduler and two workers."""
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        log = stack.enter_context((folder / "dask.log").open("w"))

        def dask(*args):
            environment = ONE_THREAD | {"DASK_TEMPORARY_DIRECTORY": folder}
            command = (SCRIPTS / "dask", *args, *LOCAL)
            return stack.enter_context(running(*command, env=environment, stdout=log, stderr=log, cwd=folder))

        scheduler = dask("scheduler", "--port", port)
        workers = [
            dask("worker", address, "--nthreads", 1, "--no-nanny", "--memory-limit", memory_limit) for _ in range(2)
        ]
        with Client(address, timeout=300, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == 2, 300, every_s=0.2)  # paused ones too
        for process in (scheduler, *workers):
            listening = [c for c in psutil.Process(process.pid).net_connections() if c.status == psutil.CONN_LISTEN]
            assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        yield address, scheduler, workers


def writing(worker, output):
    with suppress(psutil.Error):
        return any(file.path.startswith(f"{output}/visits/") for file in psutil.Process(worker.pid).open_files())


def test_a_cluster_gives_the_tables_of_a_local_run_also_when_a_worker_is_killed(first, tmp_path):
    def caught_writing():
        assert process.poll() is None, process.communicate()
        return next((worker for worker in workers if writing(worker, first.study.output)), None)

    with cluster(tmp_path) as (address, _, workers):
        with first.refreshing("--scheduler", address) as (process, _):
            victim = wait_until(caught_writing, every_s=0.03)
            victim.kill()
            assert len(first.finished_visits()) < 3
            result = finished(process)
        assert result.returncode == 0, result.stderr
        assert "Traceback" not in result.stderr
        first.assert_done()


def test_a_cluster_named_in_the_settings_does_the_work_and_its_faults_are_named(later, tmp_path, monkeypatch):
    with cluster(tmp_path) as (address, scheduler, _):
        later.study.append("study.toml", f'scheduler = "{address}"\n')
        with later.refreshing() as (process, watch):
            watch.wait_for(process, "visit")
            assert family(process)[1:] == []
            result = finished(process)
        assert result.returncode == 0, result.stderr
        later.assert_done()

        with closing(ClusterWorkers(address, tmp_path / "unmounted/format.json")) as workers:
            with pytest.raises(InputError, match=r"does not see .*unmounted"):
                list(workers.run(abs, [-1]))
            monkeypatch.setattr("wearable_assets.engine.workers.VERSION", "0.0.0")
            with pytest.raises(InputError, match=r"this is 0\.0\.0\. Install the same"):
                list(workers.run(abs, [-1]))
            monkeypatch.undo()

        with closing(ClusterWorkers(address, later.study.output / "format.json")) as workers:
            results = workers.run(time.sleep, [0, 3600])
            assert next(results) == (0, None)
            scheduler.kill()
            with pytest.raises(InputError, match="went away"):
                next(results)


def test_workers_that_pause_at_their_memory_limit_end_the_refresh_with_the_reason(later, tmp_path):
    with cluster(tmp_path, "60MB") as (address, *_):
        result = wearable("refresh", later.study.root, "--scheduler", address)
    assert result.returncode == 2
    assert "has paused" in result.stderr
    assert "--memory-limit" in result.stderr
    later.assert_whole()
    assert later.study.publish()  # the writer's lock is free


def test_an_unreachable_scheduler_is_named(later):
    address = f"tcp://127.0.0.1:{free_port()}"
    result = wearable("refresh", later.study.root, "--scheduler", address)
    assert result.returncode == 2
    assert result.stderr.split(" to compute.\n")[1].splitlines() == [
        f"No Dask scheduler answers at {address}. Start it, or correct the address."
    ]
    later.assert_whole()
