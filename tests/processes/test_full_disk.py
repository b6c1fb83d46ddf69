import os
import resource
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.processes.commands import wearable
from tests.studies import Study

pytestmark = pytest.mark.slow

# The space runs out in Dagster's storage, among the visits, and in the release.
FREE_KB = {"first": [0, 100, 1500], "later": [8, 900, 5000]}


@pytest.fixture
def disk(tmp_path):
    """A small file system of its own where mounting is allowed, and a plain folder elsewhere."""
    folder = tmp_path / "disk"
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder], capture_output=True, check=False)
    yield folder
    if folder.is_mount():
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def nearly_full(disk, free_kb):
    """Yields the options for a process that finds only this much room. With no mount, it is the room for one file."""
    if not disk.is_mount():
        limit = 1024 * min(free_kb, 3000)
        yield {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))}
        return
    with (disk / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - 1024 * free_kb)
    yield {}
    (disk / "filler").unlink()


@pytest.mark.parametrize("kind", FREE_KB)
def test_a_full_disk_is_named_in_a_line_and_loses_nothing(request, disk, kind):
    scene = request.getfixturevalue(kind)
    scene.study = Study(shutil.copytree(scene.study.root, disk / "study", symlinks=True))
    for free_kb in FREE_KB[kind]:
        with nearly_full(disk, free_kb) as options:
            result = wearable("refresh", scene.study.root, "--workers", 1, **options)
        print(free_kb, result.stderr)
        assert result.returncode == 2, result.stderr
        *progress, message = result.stderr.splitlines()
        assert message.startswith(str(scene.study.output)), result.stderr
        assert "be written" in message
        phases = ("New and changed files:", "3 visits,", "Visits:", "Cohort stages:")
        assert all(line.startswith(phases) for line in progress), result.stderr
        scene.assert_whole()
        scene.assert_recovers()

    finished = scene.finished_visits()
    result = wearable("refresh", scene.study.root, "--workers", 1)
    assert result.returncode == 0, result.stderr
    scene.assert_done()
    assert finished.items() <= scene.finished_visits().items()
    assert scene.run_statuses() <= {"SUCCESS", "FAILURE"}
