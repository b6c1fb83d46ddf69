"""Refreshing within minutes of a file's arrival."""

from pathlib import Path

import dagster as dg

from wearable_assets.engine.edition import Edition
from wearable_assets.engine.plan import make_plan
from wearable_assets.engine.project import Project
from wearable_assets.engine.session import published
from wearable_assets.engine.step import Retry
from wearable_assets.engine.survey import survey
from wearable_assets.errors import InputError
from wearable_assets.pipeline.jobs import Jobs
from wearable_assets.pipeline.resources import UNATTENDED_TAG
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.mutex import is_being_written


def arrivals(jobs: Jobs, study: Path, output: Path | None) -> dg.SensorDefinition:
    @dg.sensor(name=jobs.names.of("arrivals"), job_name=jobs.refresh.name, minimum_interval_seconds=60)
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes the study when a recording, a table or a setting has changed."""
        try:
            project = Project.load(study, output)
            if is_being_written(project.output):
                return dg.SkipReason("A run is under way.")
            found = survey(project, project.settings.refresh.settle_s, glance=True)
            plan = make_plan(project, found, Retry.NONE)
            edition = Edition(plan)
            state = fingerprint(edition.fingerprint, [(visit.key, visit.work.reading) for visit in plan.stale])
        except InputError as error:
            return dg.SkipReason(str(error))
        if found.unsettled and not plan.stale:
            return dg.SkipReason(f"Waiting for {len(found.unsettled)} files that are still being copied.")
        if not plan.stale and published(edition, Retry.NONE):
            context.update_cursor(None)
            return dg.SkipReason("Nothing has changed.")
        if state == context.cursor:
            return dg.SkipReason("A refresh of this state was started already. If it failed, the schedule tries again.")
        context.update_cursor(state)
        return dg.RunRequest(tags={UNATTENDED_TAG: "true"})

    return sensor
