"""The nightly refresh."""

import dagster as dg

from wearable_assets.pipeline.runs import UNATTENDED_TAG
from wearable_assets.pipeline.specs import Lineage


def nightly(lineage: Lineage) -> dg.ScheduleDefinition:
    """Every tick starts a run, because planning may hash gigabytes and a tick must end within a minute."""
    return dg.ScheduleDefinition(
        name=lineage.names.of("nightly"),
        description="Refreshes the study: new and changed visits, then the cohort stages, then a release.",
        job_name=lineage.names.of("refresh"),
        cron_schedule=lineage.settings.refresh.schedule,
        execution_timezone=lineage.settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        tags={UNATTENDED_TAG: "true"},
    )
