"""What Dagster's events cost for each visit, against the first release."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks import studies
from benchmarks.bench import PHASE_ENDS, VISITS, Bench, emptied
from benchmarks.findings import Finding, Target
from benchmarks.usage import BenchmarkError, measure

FIRST_RELEASE = "0ccb3d4"
COUNT = 40
CHECKOUT = Path(__file__).parent.parent


def dagster(bench: Bench) -> Iterator[Finding]:
    """The main process's CPU time while workers compute 40 short visits. Nearly all of it goes to Dagster's events."""
    study = bench.study("events", studies.rehabilitation(COUNT, studies.TINY_HOURS, ["recovery"], chronic=False))

    def cost_s(code: Path) -> float:
        command = [sys.executable, "-P", "-c", "from wearable_assets.cli.main import main; main()", "refresh"]
        with patch.dict(os.environ, PYTHONPATH=str(code)):
            return measure([*command, emptied(study), "--workers", "1"], PHASE_ENDS).phases[VISITS].main_cpu_s / COUNT

    then, now = cost_s(_first_release(bench)), cost_s(CHECKOUT)
    yield f"A visit costs {now:.3f} CPU s, and {then:.3f} in the first release."
    yield Target("Dagster's cost for a visit, over the first release's", now / then, "at most", 1 / 3, "{:.2f}")


def _first_release(bench: Bench) -> Path:
    (folder := bench.folder / "first-release").mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=CHECKOUT, capture_output=True)
    if archive.returncode or subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout).returncode:
        raise BenchmarkError(f"This benchmark needs git, and a clone that has the commit {FIRST_RELEASE}.")
    return folder
