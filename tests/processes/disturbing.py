"""Catching a refresh at a chosen moment, and what must hold after it was disturbed there."""

import json
import shutil
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tests.processes.commands import SCRIPTS, running, wait_until
from tests.studies import Study, assert_same_tables
from wearable_assets import catalog
from wearable_assets.engine.reporting import draw_page
from wearable_assets.engine.workers import NoWorkers

# The files by which each phase of a refresh shows in the output folder, in their order.
PHASES = {
    "instance": ".aside-*-dagster/**/*.db",
    "run": "dagster/history/runs/*-*.db",
    "visit": "visits/*/*.parquet",
    "visit done": "visits/*/manifest.json",
    "cohort": "cohort/[!.]*.parquet",
    "release": "releases/.aside-*",
    "release done": "releases/[!.]*.duckdb",
    "link": "warehouse.duckdb",
    "report": ".aside-*-reports",
    "report done": "reports/.report.json",
}
METHODS = {method.name for method in catalog.methods()}


def amend(study):
    for subject in ("H001", "H002"):
        path = study.root / f"raw/{subject}/visit1/left.gt3x"
        path.write_bytes(path.read_bytes()[:-20_000])
    study.edit("visits.csv", "S001,week01,UTC,1,", "S001,week01,UTC,2,")


class OverviewOnly(NoWorkers):
    """Leaves out the methods' own pages, whose figures would be half the cost of each of many recoveries."""

    def run(self, function, tasks):
        return super().run(function, [task for task in tasks if function is not draw_page or task.name not in METHODS])


class Watch:
    """The files that a refresh has written since the watch began."""

    def __init__(self, output):
        self._output = output
        self._old = {phase: self._files(phase) for phase in PHASES}
        self._new = {phase: set() for phase in PHASES}

    def _files(self, phase):
        found = set()
        with suppress(FileNotFoundError):
            for path in self._output.glob(PHASES[phase]):
                with suppress(FileNotFoundError):
                    found.add((path, 0 if phase == "run" else path.lstat().st_mtime_ns))  # old runs get events too
        return found

    def count(self, phase):
        self._new[phase] |= {path for path, _ in self._files(phase) - self._old[phase]}
        return len(self._new[phase])

    def phase(self):
        """The furthest one so far."""
        return next((phase for phase in reversed(PHASES) if self.count(phase)), None)

    def wait_for(self, process, phase, files=1):
        """Returns once the phase has written so many files, or is over."""
        following = list(PHASES)[list(PHASES).index(phase) + 1 :]

        def reached():
            assert process.poll() is None, f"The refresh ended before {phase}: {process.communicate()}"
            return self.count(phase) >= files or any(map(self.count, following))

        wait_until(reached, every_s=0.03)


@dataclass
class Scene:
    """A study that is due for a refresh, with undisturbed copies of how it was and how it should end."""

    study: Study
    before: Study | None
    after: Study

    @contextmanager
    def refreshing(self, *options, **popen):
        watch = Watch(self.study.output)
        with running(SCRIPTS / "wearable", "refresh", self.study.root, *options, **popen) as process:
            yield process, watch

    def finished_visits(self):
        """{"subject/visit": when its results were computed}, for those that are as they should end."""
        wanted = _records(self.after, "fingerprint")
        times = _records(self.study, "computed_at")
        return {key: times[key] for key, found in _records(self.study, "fingerprint").items() if found == wanted[key]}

    def assert_whole(self):
        """The warehouse is the old one or the new one, to its last sample."""
        if self.before is None and not self.study.warehouse.is_symlink():
            return
        old = self.before is not None and self.study.warehouse.readlink() == self.before.warehouse.readlink()
        assert_same_tables(self.study.tables(), (self.before if old else self.after).tables())

    def assert_done(self):
        assert_same_tables(self.study.tables(), self.after.tables())
        [(release_id,)] = self.study.rows("SELECT release_id FROM release")
        assert release_id in (self.study.output / "reports/assets/release.js").read_text()
        assert list(self.study.output.rglob(".aside-*")) == []

    def assert_recovers(self):
        """A refresh from here ends well and redoes no finished visit. The folder is then put back as it was."""
        finished = self.finished_visits()
        with tempfile.TemporaryDirectory() as folder:
            saved = shutil.copytree(self.study.output, Path(folder) / "output", symlinks=True)
            computed = self.study.refresh(OverviewOnly())
            assert self.study.failures == []
            assert not finished.keys() & computed.keys()
            self.assert_done()
            shutil.rmtree(self.study.output)
            shutil.copytree(saved, self.study.output, symlinks=True)

    def run_statuses(self):
        from wearable_assets.pipeline.instance import open_instance
        from wearable_assets.store.folder import OutputFolder

        with open_instance(OutputFolder.of(self.study.root)) as instance:
            return {run.status.value for run in instance.get_runs()}


def _records(study, field):
    manifests = (json.loads(path.read_bytes()) for path in study.output.glob("visits/*/manifest.json"))
    return {
        f"{manifest['subject_id']}/{manifest['visit_id']}": {
            stage: record[field] for stage, record in manifest.get("records", {}).items()
        }
        for manifest in manifests
    }
