"""The benchmarks' instruments, on programs whose cost is known by construction."""

import sys

import pytest

from benchmarks import studies
from benchmarks.findings import Target
from benchmarks.usage import BenchmarkError, measure

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

CHILD = """
import time
held = b"x" * 200_000_000
while time.process_time() < 1:
    pass
time.sleep(0.5)
"""
PARENT = f"""
import subprocess, sys, time
subprocess.run([sys.executable, "-c", {CHILD!r}])
print("child done", file=sys.stderr, flush=True)
time.sleep(1)
"""


@pytest.mark.slow
@linux_only
def test_a_childs_time_and_memory_count_in_its_phase():
    usage = measure([sys.executable, "-c", PARENT], {"work": "child done"})
    assert 1 <= usage.cost.cpu_s < 2
    assert usage.cost.wall_s >= 2.5
    assert usage.main_mb < 50 < 200 < usage.worker_mb < 250
    assert usage.phases["work"].cost.cpu_s == pytest.approx(usage.cost.cpu_s, abs=0.2)
    assert 200 < usage.phases["work"].peak_mb < usage.together_mb


@linux_only
def test_a_run_that_fails_gives_no_figure():
    with pytest.raises(BenchmarkError, match="no such study"):
        measure([sys.executable, "-c", "raise SystemExit('no such' + ' study')"])


@pytest.mark.parametrize(
    ("value", "bound", "met"),
    [(9, "at least", False), (10, "at least", True), (9, "at most", True), (11, "at most", False)],
)
def test_a_target_is_met_on_its_own_side(value, bound, met):
    assert Target("Speed", value, bound, 10).met == met


def test_the_cohort_has_the_papers_subjects_and_visits():
    subjects = studies.rehabilitation(studies.PAPER_VISITS, 24, ["recovery"]).subjects
    assert len(subjects) == 61 + 75 + 79
    assert sum(len(subject.visits) for subject in subjects) == 914
