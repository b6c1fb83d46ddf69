"""A study as Dagster definitions."""

from pathlib import Path

import dagster as dg

from wearable_assets.pipeline.assets import computed_assets, source_assets
from wearable_assets.pipeline.jobs import asset_jobs, refresh_job
from wearable_assets.pipeline.resources import StudyResource
from wearable_assets.pipeline.schedules import nightly
from wearable_assets.pipeline.sensors import arrivals, watch
from wearable_assets.pipeline.specs import Lineage

Definitions = dg.Definitions


def build_definitions(study: Path, output: Path | None) -> dg.Definitions:
    lineage = Lineage.load(study)
    resource = StudyResource(study=str(study), output=str(output) if output else None)
    return dg.Definitions(
        assets=[*source_assets(lineage), computed_assets(lineage)],
        jobs=[refresh_job(lineage.names), *asset_jobs(lineage)],
        schedules=[nightly(lineage)],
        sensors=[watch(lineage, resource), arrivals(lineage, resource)],
        resources={lineage.names.of("session"): resource},
    )
