"""A folder of simulated studies, and measured runs of `wearable refresh` on them."""

import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import wearable_assets
from benchmarks import studies
from benchmarks.usage import Usage, measure
from wearable_assets import catalog
from wearable_assets.simulate.plan import StudyPlan
from wearable_assets.simulate.study import write_study
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.healing import visit_manifests
from wearable_assets.store.manifest import Manifest

CORES = 2
WEARABLE = Path(sys.executable).with_name("wearable")

PLANNING, VISITS, COHORT = "Start and hashing", "Visits", "Cohort stages"
PHASE_ENDS = {
    PLANNING: r"[\d,]+ visits?, [\d,]+ to compute",
    VISITS: r"Visits: (\d+) of \1 ",
    COHORT: r"Cohort stages: (\d+) of \1 ",
    "SQL models and release": r"Warehouse: 1 of 1 ",
    "Report": r"Report: (\d+) of \1 ",
}


@dataclass(frozen=True)
class Refresh(Usage):
    """stages: by phase, the CPU seconds of each stage that ran in it, as the manifests record them."""

    stages: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Bench:
    """Studies stay in the folder, so that a second run need not simulate them again."""

    folder: Path

    def study(self, name: str, plan: StudyPlan) -> Path:
        say(f"Simulating {name}")
        write_study(self.folder / name, plan, CORES)
        return self.folder / name

    def tiny(self, plan: StudyPlan) -> Path:
        """A tiny study with the same device and settings."""
        return self.study("tiny", studies.tiny(plan))


def refresh(study: Path, workers: int = CORES) -> Refresh:
    """One refresh, over whatever results there are."""
    say(f"Refreshing {study.name}")
    started, output = datetime.now(UTC), OutputFolder.of(study)
    usage = measure([WEARABLE, "refresh", study, "--workers", str(workers)], PHASE_ENDS)
    manifests = {VISITS: visit_manifests(output).values(), COHORT: [Manifest.read(output.cohort) or Manifest()]}
    return Refresh(**vars(usage), stages={phase: _cpu_s(found, started) for phase, found in manifests.items()})


def afresh(study: Path, workers: int = CORES) -> Refresh:
    """A refresh from an empty output folder with a warm Numba cache: one that had to compile is run again."""
    while True:
        kernels, run = _kernels(), refresh(emptied(study), workers)
        if _kernels() == kernels:
            return run


def emptied(study: Path) -> Path:
    shutil.rmtree(OutputFolder.of(study).root, ignore_errors=True)
    return study


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _kernels() -> dict[Path, int]:
    """The compiled files, with their times."""
    cache = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(wearable_assets.__file__).parent)
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}


def _cpu_s(manifests: Iterable[Manifest], since: datetime) -> dict[str, float]:
    stages = {stage.name for method in catalog.with_signal() for stage in method.stages}
    total: dict[str, float] = defaultdict(float)
    for manifest in manifests:
        for name, record in manifest.records.items():
            if name in stages and record.computed_at >= since:
                total[name] += record.cpu_s
    return dict(total)
