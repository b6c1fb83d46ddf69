"""A study as Dagster definitions."""

from pathlib import Path

import dagster as dg

from wearable_assets.engine.graph import EVERYTHING
from wearable_assets.pipeline.assets import computed_assets, source_assets
from wearable_assets.pipeline.jobs import asset_jobs, refresh_job
from wearable_assets.pipeline.resources import WorkerResource
from wearable_assets.pipeline.runs import refresh_in_run
from wearable_assets.pipeline.schedules import nightly
from wearable_assets.pipeline.sensors import arrivals, failures, watch
from wearable_assets.pipeline.specs import Lineage

Definitions = dg.Definitions


def build_definitions(study: Path, output: Path | None) -> dg.Definitions:
    lineage = Lineage.load(study, output)
    refresh = refresh_job(lineage.names, lambda context, afresh: refresh_in_run(context, lineage, EVERYTHING, afresh))
    return dg.Definitions(
        assets=[*source_assets(lineage), computed_assets(lineage)],
        jobs=[refresh, *asset_jobs(lineage)],
        schedules=[nightly(lineage)],
        sensors=[watch(lineage), arrivals(lineage), failures(lineage)],
        resources={lineage.names.of("session"): WorkerResource()},
    )
