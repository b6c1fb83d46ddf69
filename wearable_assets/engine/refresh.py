"""A refresh from start to end: plan, visits, cohort, SQL models, release and report.

The command line, every Dagster run and the tests all call `refresh`.
"""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from wearable_assets.engine import marts, tables
from wearable_assets.engine.cohort import CohortBuild, compute_cohort
from wearable_assets.engine.compiling import announce_compiling
from wearable_assets.engine.graph import EVERYTHING, REPORTS, WAREHOUSE, Selection
from wearable_assets.engine.ingest import hash_files
from wearable_assets.engine.plan import Plan, make_plan
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.publish import keep_release, publish, release_of
from wearable_assets.engine.reporting import Report, current_report, write_report
from wearable_assets.engine.status import visit_failure
from wearable_assets.engine.visits import ComputedVisit, compute_visits, work_for
from wearable_assets.engine.workers import Workers, start_workers
from wearable_assets.errors import InputError
from wearable_assets.interrupts import heeding_interrupts
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.healing import heal
from wearable_assets.store.manifest import Failure, Manifest, StageResult, VisitManifest
from wearable_assets.store.mutex import sole_writer
from wearable_assets.store.releases import Release
from wearable_assets.store.sweep import sweep
from wearable_assets.study.visit import VisitKey

ATTENDED_SETTLE_S = 2.0  # someone who asks for a refresh knows that the copying is over


@dataclass(frozen=True)
class Options:
    """How to refresh. `workers` and `scheduler` override the settings.

    unattended: started by the schedule or the sensor, so that files may still be arriving.
    afresh: visits to compute again from the files that are there now, even if some have vanished.
    """

    workers: int | None = None
    scheduler: str | None = None
    unattended: bool = False
    afresh: Collection[VisitKey] = ()


@dataclass(frozen=True)
class Outcome:
    """What a refresh did, and how the study stands after it.

    visits: the stages that were run for each visit. `build.computed` has those of the cohort.
    release, report: None if the selection did not need them.
    failures: all that stand within the selection, also from earlier refreshes.
    """

    visits: Mapping[VisitKey, tuple[str, ...]]
    build: CohortBuild
    release: Release | None
    report: Report | None
    failures: list[str]


class Observer:
    """Hears of each step as soon as it is done, while no other refresh can write. This one ignores it all."""

    def planned(self, plan: Plan) -> None: ...

    def visit_computed(self, visit: ComputedVisit) -> None: ...

    def visits_current(self, plan: Plan) -> None: ...

    def finished(self, outcome: Outcome) -> None: ...


def refresh(
    study: Path,
    output: Path | None = None,
    options: Options | None = None,
    selection: Selection = EVERYTHING,
    progress: Progress | None = None,
    observer: Observer | None = None,
) -> Outcome:
    """Brings the selection up to date. It waits for any other refresh of this output folder to end first."""
    options, progress, observer = options or Options(), progress or Progress(), observer or Observer()
    folder = output_folder(study, output)
    with heeding_interrupts(), sole_writer(folder, progress.say):
        project = Project.load(study, output)
        for repair in heal(folder):
            progress.warn(repair)
        plan = plan_for(project, options, progress, remember=True)
        _let_go_of_moved_files(plan)
        observer.planned(plan)

        with closing(_workers(plan, options)) as workers:
            works, computed = work_for(plan, selection, options.afresh), []
            progress.say(f"{len(plan.visits):,} visit{'s' * (len(plan.visits) != 1)}, {len(works):,} to compute.")
            if works:
                announce_compiling(progress)
            for visit in compute_visits(works, workers, progress):
                observer.visit_computed(visit)
                computed.append(visit)
            plan = plan.with_visits(visit.plan for visit in computed)
            observer.visits_current(plan)

            build = compute_cohort(plan, selection, workers, progress)
            release = _warehouse(build, selection, progress)
            report = _report(build, release, selection, workers, progress) if release else None

        sweep(folder)
        failures = _failures(build, selection) + (report.failures if report else [])
        outcome = Outcome({visit.plan.key: visit.stages for visit in computed}, build, release, report, failures)
        observer.finished(outcome)
        return outcome


def output_folder(study: Path, output: Path | None) -> OutputFolder:
    """The folder to write to. Before it is made, the study is read: a mistyped one must not leave a folder behind."""
    folder = OutputFolder.of(study, output)
    return folder if folder.format_file.exists() else Project.load(study, output).output


def plan_for(project: Project, options: Options, progress: Progress | None = None, *, remember: bool) -> Plan:
    """Hashes the new files, and makes the plan. With `remember` it stores the hashes, which only the writer may."""
    _ = project.frozen  # a model that does not fit is refused before any work
    settle_s = project.settings.refresh.settle_s
    settle_s = settle_s if options.unattended else min(settle_s, ATTENDED_SETTLE_S)
    found = hash_files(project, settle_s, progress or Progress(), remember=remember)
    for key in options.afresh:
        if key not in found.files:
            raise InputError(
                f"{key} has no recording now, so it can't be recomputed. Check the ids and the raw folder."
            )
    return make_plan(project, found, options.afresh)


def is_current(plan: Plan) -> bool:
    """Whether a refresh would change nothing."""
    output, release = plan.project.output, release_of(plan)
    if plan.stale() or not release or release.root != str(output.root) or not current_report(output, release):
        return False
    manifest = Manifest.read(output.cohort) or Manifest()
    again = any(failure.transient for failure in manifest.failures.values())
    return not again and all(result.is_whole(output.cohort) for result in manifest.records.values())


def _workers(plan: Plan, options: Options) -> Workers:
    project, settings = plan.project, plan.project.settings.refresh
    scheduler = options.scheduler or (None if options.workers else settings.scheduler)
    return start_workers(options.workers or settings.workers, scheduler, project.output.format_file, len(plan.visits))


def _let_go_of_moved_files(plan: Plan) -> None:
    """A file that now lies under another visit must not count twice, whatever becomes of this refresh."""
    for key in plan.vacated:
        VisitManifest(**key._asdict()).write(plan.project.output.visit(key))
    for visit in plan.visits.values():
        if visit.moved_out:
            visit.manifest.write(visit.folder)
    sweep(plan.project.output)


def _warehouse(build: CohortBuild, selection: Selection, progress: Progress) -> Release | None:
    """Runs the SQL models that are needed and publishes, unless the current release has it all."""
    graph = build.plan.project.graph
    needed, forced = selection.needed(graph), selection.forced(graph)
    models = [task.sql_model for task in graph.tasks.values() if task.sql_model and task.name in needed]
    release = None if forced & {WAREHOUSE, tables.RELEASE.name} else release_of(build.plan)
    untouched = release and not build.computed and not forced & {model.name for model in models}
    if not (
        untouched and marts.take_stored(build, models) and release and release.failures == _failures(build, selection)
    ):
        marts.compute_marts(build, models)
    if WAREHOUSE not in needed:
        return None
    failures = _failures(build, selection)
    if release and release.failures == failures:
        return keep_release(build, release)
    done = progress.phase("Warehouse", 1)
    release = publish(build, failures, afresh=WAREHOUSE in forced)
    done()
    return release


def _report(
    build: CohortBuild, release: Release, selection: Selection, workers: Workers, progress: Progress
) -> Report | None:
    project = build.plan.project
    if REPORTS not in selection.needed(project.graph):
        return None
    stored = None if REPORTS in selection.forced(project.graph) else current_report(project.output, release)
    report = stored or write_report(project, release, build.datasets, workers, progress)
    result = StageResult(fingerprint=release.release_id, computed_at=report.drawn_at, rows={}, warnings=report.failures)
    build.take(REPORTS, result, computed=not stored)
    return report


def _failures(build: CohortBuild, selection: Selection) -> list[str]:
    """The visits, methods and SQL models that failed, each with its cause."""
    project, found = build.plan.project, []
    for key, visit in build.plan.visits.items():
        if cause := visit_failure(visit, selection.needed(project.graph, key)):
            found.append(f"{key}: {cause}")
    for name, task in project.graph.tasks.items():
        outcome = build.outcomes.get(name)
        if isinstance(outcome, Failure):
            found.append(f"{task.group}: {outcome.message}" if task.stage else outcome.message)
        elif outcome:
            found += filter(None, outcome.tests.values())
    if WAREHOUSE in selection.needed(project.graph):
        found += [f"{model.query.source}: {model.query.error}" for model in project.sql_models if not model.name]
    return found
