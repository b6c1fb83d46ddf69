"""kill -9 at 21 moments. Each refresh starts from what the last kill left, as on a machine that keeps crashing."""

import os
import random
from contextlib import suppress

import psutil
import pytest

from tests.processes.commands import group, wait_until, wearable

pytestmark = pytest.mark.slow

MOMENTS = {
    "first": ["instance", "visit", "visit done", "visit", "cohort", "cohort", "release", "release done", "report"],
    "later": ["run", "visit", "visit done", "cohort", "release", "release", "link", "report", "report done"],
}
MOST_FILES = {"instance": 3, "run": 2, "visit": 8, "cohort": 6}
MOST_RELEASE_CPU_S = 0.08  # a release is few files, and this is a fraction of its work


def kill(process):
    assert process.poll() is None
    process.kill()
    process.wait()
    wait_until(lambda: not group(process), 120)  # no worker outlives it


def kill_while_hashing(scene, name):
    path = scene.study.root / "raw" / name
    size = path.stat().st_size
    os.truncate(path, 2**34)  # a hole, which takes no space and is slow to hash

    def is_open():
        assert process.poll() is None, process.communicate()
        with suppress(psutil.Error):
            return str(path) in [file.path for file in psutil.Process(process.pid).open_files()]

    with scene.refreshing("--workers", 1) as (process, _):
        wait_until(is_open)
        kill(process)
    os.truncate(path, size)


def kill_in(scene, phase, rng):
    """Returns the phase that was really hit."""
    with scene.refreshing("--workers", 1) as (process, watch):
        watch.wait_for(process, phase, rng.randint(1, MOST_FILES.get(phase, 1)))
        if phase == "release":
            times = psutil.Process(process.pid).cpu_times
            until_s = times().user + rng.uniform(0, MOST_RELEASE_CPU_S)
            wait_until(lambda: times().user >= until_s or watch.phase() != "release", every_s=0.03)
        kill(process)
        return watch.phase()


@pytest.mark.parametrize(("kind", "hashed"), [("first", ["H001", "H002"]), ("later", ["H002"])])
def test_a_refresh_that_is_killed_at_any_moment_loses_nothing(request, kind, hashed):
    scene, rng = request.getfixturevalue(kind), random.Random(kind)
    for subject in hashed:
        kill_while_hashing(scene, f"{subject}/visit1/left.gt3x")
        scene.assert_whole()
        scene.assert_recovers()

    hit, finished = [], {}
    for phase in MOMENTS[kind]:
        hit.append(kill_in(scene, phase, rng))
        scene.assert_whole()
        scene.assert_recovers()
        assert finished.items() <= scene.finished_visits().items()
        finished = scene.finished_visits()
    print(hit)
    for phases in (("visit", "visit done"), ("cohort",), ("release", "release done"), ("link", "report")):
        assert set(phases) & set(hit), hit
    assert "STARTED" in scene.run_statuses()

    result = wearable("refresh", scene.study.root, "--workers", 1)
    assert result.returncode == 0, result.stderr
    scene.assert_done()
    assert scene.finished_visits() == finished
    assert scene.run_statuses() <= {"SUCCESS", "FAILURE"}
