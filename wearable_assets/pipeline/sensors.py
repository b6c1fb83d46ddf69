"""The sensors: one shows what has changed in the study folder, one refreshes then, and one tells of dead runs."""

import logging

import dagster as dg

from wearable_assets.engine.notices import STOPPED, Messenger
from wearable_assets.engine.project import Project
from wearable_assets.engine.refresh import is_current
from wearable_assets.engine.running import Retry
from wearable_assets.errors import InputError
from wearable_assets.pipeline import sources
from wearable_assets.pipeline.ledger import AssetLedger
from wearable_assets.pipeline.runs import ABANDONED, UNATTENDED_TAG, fail_abandoned_runs
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.mutex import is_being_written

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
    plan, ledger = sources.look_at(Project.load(lineage.study, lineage.output)), AssetLedger(instance, lineage)
    sources.add_partitions(instance, lineage.names, plan)
    news = list(sources.observations(plan, ledger, of_new_visits=False))
    if is_being_written(output):  # that run observes for itself, and hashes the files that we have not
        return _BUSY
    for observation in news:
        instance.report_runless_asset_event(observation)
    return f"{len(plan.stale()):,} of {len(plan.visits):,} visits are stale."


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
            plan = sources.look_at(project)
            stale = plan.stale(Retry.NONE)
            state = fingerprint(plan.fingerprint, [(visit.key, visit.reading) for visit in stale])
        except InputError as error:
            return dg.SkipReason(str(error))
        waiting = [visit for visit in plan.visits.values() if visit.hold and visit.hold.kind == "waiting"]
        if waiting and not stale:
            return dg.SkipReason(f"Waiting for the files of {waiting[0].key}, which are still being copied.")
        if is_current(plan, Retry.NONE):
            context.update_cursor(None)
            return dg.SkipReason("Nothing has changed.")
        if state == context.cursor:
            return dg.SkipReason("A refresh of this state was started already. If it failed, the schedule tries again.")
        context.update_cursor(state)
        return dg.RunRequest(tags={UNATTENDED_TAG: "true"})

    return sensor
