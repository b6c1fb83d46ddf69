"""One turn at the output folder: the mutex, the plan and the workers, from the first visit to the release."""

import errno
import os
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from wearable_assets.engine.edition import Edition
from wearable_assets.engine.plan import Plan, VisitPlan, make_plan
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.reporting import Report, current_report, site_of, write_report
from wearable_assets.engine.step import Retry
from wearable_assets.engine.survey import survey
from wearable_assets.engine.visits import VisitWork, compute_visit
from wearable_assets.engine.workers import Died, Workers, start_workers
from wearable_assets.errors import InputError
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.manifest import MANIFEST
from wearable_assets.store.mutex import sole_writer
from wearable_assets.store.releases import Release
from wearable_assets.store.sweep import sweep
from wearable_assets.study.visit import VisitKey

ATTENDED_SETTLE_S = 2.0  # someone who asks for a refresh knows that the copying is over


@dataclass(frozen=True)
class Options:
    """workers and scheduler override the settings. unattended: started by the schedule or the sensor."""

    workers: int | None = None
    scheduler: str | None = None
    unattended: bool = False
    afresh: Collection[VisitKey] = ()


@dataclass(frozen=True)
class Outcome:
    """How the study stands after a refresh. `failures` are those that stand, also from earlier refreshes."""

    release: Release
    report: Report

    @property
    def failures(self) -> list[str]:
        return self.release.failures + self.report.failures


def plan_for(project: Project, options: Options, progress: Progress | None = None, *, remember: bool) -> Plan:
    _ = project.frozen  # a model that does not fit is refused before any work
    settle_s = project.settings.refresh.settle_s
    settle_s = settle_s if options.unattended else min(settle_s, ATTENDED_SETTLE_S)
    found = survey(project, settle_s, progress, remember=remember)
    for key in options.afresh:
        if key not in found.files:
            raise InputError(
                f"{key} has no recording now, so it can't be recomputed. Check the ids and the raw folder."
            )
    return make_plan(project, found, afresh=options.afresh)


def published(edition: Edition, retry: Retry = Retry.TRANSIENT) -> Outcome | None:
    """The outcome of an earlier refresh, if another would change nothing after the visits."""
    release = edition.published(retry)
    report = release and current_report(edition.project.output, release)
    return Outcome(release, report) if release and report else None


class Session:
    """Nothing is read or locked before it is first needed, and everything is let go on leaving the `with` block."""

    def __init__(
        self, study: Path, output: Path | None, options: Options | None = None, progress: Progress | None = None
    ) -> None:
        self._study, self._output = study, output
        self.options = options or Options()
        self.progress = progress or Progress()
        self.outcome: Outcome | None = None
        self._begun: dict[VisitKey, Future[VisitKey]] = {}
        self._held = ExitStack()
        self._committing = threading.Lock()
        self._over = False

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        with self._committing:  # no visit may be committed once the mutex is let go
            self._over = True
        self._held.close()

    @cached_property
    def project(self) -> Project:
        output = OutputFolder.of(self._study, self._output)
        if not output.format_file.exists():
            Project.load(self._study, self._output)  # a mistyped study must not leave an output folder behind
        self._held.enter_context(sole_writer(output, self.progress.say))
        return Project.load(self._study, self._output)

    def read_again(self) -> None:
        """Takes in a change to the study or the output folder that was made before planning, keeping the mutex."""
        self.project = Project.load(self._study, self._output)

    @cached_property
    def plan(self) -> Plan:
        output = self.project.output
        plan = plan_for(self.project, self.options, self.progress, remember=True)
        for key in plan.vacated:
            (output.visit(key) / MANIFEST).unlink()
        for visit in plan.visits.values():
            if visit.moved_out:
                visit.work.manifest.write(visit.work.folder)
        sweep(output)
        return plan

    @cached_property
    def workers(self) -> Workers:
        settings = self.project.settings.refresh
        scheduler = self.options.scheduler or (None if self.options.workers else settings.scheduler)
        workers = start_workers(self.options.workers or settings.workers, scheduler, self.project.output.format_file)
        self._held.callback(workers.close)
        return workers

    def begin_visits(
        self, keys: Sequence[VisitKey], tables: Collection[str] | None = None, *, again: bool = False
    ) -> None:
        """Starts the steps that are due, in this order, and returns. Each visit is committed as soon as it is done.

        tables: compute only what these need. again: also try the steps that failed before.
        """
        works = []
        for key in keys:
            work = self.plan.visits[key].work
            work = replace(work if tables is None else work.towards(tables), retry=Retry.ALL if again else work.retry)
            if key not in self._begun and work.due():
                works.append(work)
        if works:
            workers = self.workers
            self._begun |= {work.visit.key: Future() for work in works}
            done = self.progress.phase("Visits", len(works))
            threading.Thread(target=self._compute, args=(workers, works, done), daemon=True).start()

    def _compute(self, workers: Workers, works: Sequence[VisitWork], done: Callable[[], None]) -> None:
        try:
            for work, result in workers.run(compute_visit, works):
                key = work.visit.key
                manifest = work.given_up(result.message) if isinstance(result, Died) else result
                with self._committing:
                    if self._over:
                        raise RuntimeError("The session has ended.")
                    manifest.write(work.folder)
                self.plan.visits[key] = self.plan.visits[key].with_manifest(manifest)
                done()
                self._begun[key].set_result(key)
        except BaseException as error:  # noqa: BLE001  raised again in whoever waits for these visits
            for work in works:
                if not self._begun[work.visit.key].done():
                    self._begun[work.visit.key].set_exception(error)

    def finished_visits(self, keys: Sequence[VisitKey]) -> Iterator[VisitPlan]:
        """These visits, each as soon as nothing that was begun for it is left."""
        yield from (self.plan.visits[key] for key in keys if key not in self._begun)
        for future in as_completed(self._begun[key] for key in keys if key in self._begun):
            yield self.plan.visits[future.result()]

    def compute_cohort(self, *, again: bool = False) -> Edition:
        edition = Edition(self.plan)
        edition.compute(
            self.workers,
            Retry.ALL if again else Retry.TRANSIENT,
            self.progress.phase("Cohort stages", len(self.project.cohort_steps)),
        )
        return edition

    def publish(self, edition: Edition) -> Outcome:
        done = self.progress.phase("Warehouse", 1)
        release = edition.publish()
        done()
        report = current_report(self.project.output, release)
        if report is None:
            done = self.progress.phase("Report", len(site_of(self.project, release).links))
            report = write_report(self.project, release, edition.datasets, self.workers, done)
        sweep(self.project.output)
        self.outcome = Outcome(release, report)
        return self.outcome

    @property
    def computing(self) -> bool:
        """Whether a visit is still with the workers."""
        return not all(future.done() for future in self._begun.values())

    @property
    def computed(self) -> int:
        """The visits for which this session had work."""
        return len(self._begun)


@contextmanager
def storage_errors(output: Path) -> Iterator[None]:
    """Turns a full or failing disk into a message."""
    import duckdb

    try:
        yield
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        full = os.strerror(errno.ENOSPC)
        cause = full if full in str(error) else " ".join(str(error).split())
        raise InputError(
            f"{output} could not be written: {cause}. The last release and all finished visits are whole. "
            "Free some space or mend the storage, and refresh again."
        ) from None
