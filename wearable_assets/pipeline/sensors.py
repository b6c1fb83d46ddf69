"""The sensors: one shows what has changed in the study folder, one refreshes then, and one tells of dead runs."""

import logging
from collections.abc import Mapping

import dagster as dg

from wearable_assets.engine.ingest import input_versions
from wearable_assets.engine.notices import STOPPED, Messenger
from wearable_assets.engine.project import Project
from wearable_assets.engine.publish import has_expired
from wearable_assets.engine.reporting import current_report
from wearable_assets.errors import InputError
from wearable_assets.pipeline import sources
from wearable_assets.pipeline.ledger import AssetLedger
from wearable_assets.pipeline.runs import ABANDONED, UNATTENDED_TAG, fail_abandoned_runs
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.mutex import is_being_written
from wearable_assets.store.releases import Release, current_release

_BUSY = "A run is under way."


def watch(lineage: Lineage) -> dg.SensorDefinition:
    @dg.sensor(
        name=lineage.names.of("watch"), minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Shows new visits as missing and changed inputs as stale, and ends killed runs. It computes nothing."""
        try:
            return dg.SkipReason(show_changes(context.instance, lineage))
        except InputError as error:
            return dg.SkipReason(str(error))

    return sensor


def show_changes(instance: dg.DagsterInstance, lineage: Lineage) -> str:
    """Returns what it found."""
    output = OutputFolder.of(lineage.study, lineage.output)
    if fail_abandoned_runs(instance, output):
        _tell_of_a_stopped_run(lineage)
    ledger = AssetLedger(instance, lineage)
    plan = sources.plan_of_the_news(Project.load(lineage.study, lineage.output), ledger)
    sources.add_partitions(instance, lineage.names, plan)
    news = list(sources.observations(plan, ledger, of_new_visits=False))
    if is_being_written(output):  # that run observes for itself, and hashes the files that we have not
        return _BUSY
    for observation in news:
        instance.report_runless_asset_event(observation)
    changed = _changed(current_release(output), plan.inputs) - {""}
    return f"{len(changed):,} of {len(plan.inputs) - 1:,} visits have changed since the last release."


def _changed(release: Release | None, inputs: Mapping[str, str]) -> set[str]:
    return {name for name, _ in inputs.items() ^ (release.inputs if release else {}).items()}


def failures(lineage: Lineage) -> dg.SensorDefinition:
    @dg.run_failure_sensor(name=lineage.names.of("failures"), default_status=dg.DefaultSensorStatus.RUNNING)
    def sensor(context: dg.RunFailureSensorContext) -> None:
        """Tells WEARABLE_NOTIFY of a run that was killed or could not start. Any other run tells of its own failure."""
        is_ours = context.dagster_run.job_name in map(lineage.names.of, ("refresh", "visits", "cohort"))
        if is_ours and not context.get_step_failure_events() and context.failure_event.message != ABANDONED:
            _tell_of_a_stopped_run(lineage)

    return sensor


def _tell_of_a_stopped_run(lineage: Lineage) -> None:
    Messenger(lineage.study, lineage.output, logging.getLogger(__name__).warning).tell([STOPPED])


def arrivals(lineage: Lineage) -> dg.SensorDefinition:
    @dg.sensor(name=lineage.names.of("arrivals"), job_name=lineage.names.of("refresh"), minimum_interval_seconds=60)
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes the study when a recording, a table or a setting has changed."""
        try:
            project = Project.load(lineage.study, lineage.output)
            if is_being_written(project.output):
                return dg.SkipReason(_BUSY)
            found = sources.glance(project)
            inputs = input_versions(project, found)
        except InputError as error:
            return dg.SkipReason(str(error))
        release, waiting = current_release(project.output), {str(key) for key in found.files if found.is_waiting(key)}
        changed = _changed(release, inputs)
        if changed & waiting and changed - waiting <= {""}:  # a new visit's first file changes the study's tables too
            return dg.SkipReason(f"Waiting for the files of {min(changed & waiting)}, which are still being copied.")
        is_kept = release and release.root == str(project.output.root) and not has_expired(release)
        if release and is_kept and not changed and current_report(project.output, release):
            context.update_cursor(None)
            return dg.SkipReason("Nothing has changed.")
        state = fingerprint(inputs, release and release.release_id)
        if state == context.cursor:
            return dg.SkipReason("A refresh of this state was started already. If it failed, the schedule tries again.")
        context.update_cursor(state)
        return dg.RunRequest(tags={UNATTENDED_TAG: "true"})

    return sensor
