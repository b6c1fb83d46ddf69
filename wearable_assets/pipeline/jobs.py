"""The jobs: the refresh, and the two halves of the asset graph."""

from collections.abc import Callable
from typing import Any

import dagster as dg
from pydantic import Field

from wearable_assets.pipeline.events import RunReport
from wearable_assets.pipeline.naming import Names, visit_key
from wearable_assets.pipeline.runs import fail_on
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.study.visit import VisitKey

STUDY_TAG = "wearable/study"  # a study has one writer, so a queue should start one of its runs at a time


class RefreshConfig(dg.Config):
    recompute: list[str] = Field(
        [], description="Visits, as SUBJECT/VISIT, to compute anew from the files that are there now."
    )


def refresh_job(names: Names, work: Callable[[dg.OpExecutionContext, list[VisitKey]], RunReport]) -> dg.JobDefinition:
    """The job that brings the whole study up to date in one run. `work` is given the visits to compute anew.

    It is no asset job, because which assets and visits are stale is known only once its run has hashed the files.
    """

    @dg.op(name=names.of("refresh_study"), required_resource_keys={names.of("session")})
    def refresh_study(context: dg.OpExecutionContext, config: RefreshConfig) -> None:
        """Computes new and changed visits, then the cohort stages once, and publishes."""
        report = work(context, list(map(visit_key, config.recompute)))
        fail_on(report.problems, "All else is published.")

    @dg.job(name=names.of("refresh"), executor_def=dg.in_process_executor, run_tags={STUDY_TAG: names.prefix})
    def refresh() -> None:
        """Computes what is stale, and publishes. It is what `wearable refresh`, the schedule and the sensor run."""
        refresh_study()

    return refresh


def asset_jobs(lineage: Lineage) -> list[Any]:
    return [
        dg.define_asset_job(
            lineage.names.of(name),
            [lineage.names.key(asset.name) for asset in lineage.assets.values() if asset.task.per_visit == per_visit],
            description=description,
            run_tags={STUDY_TAG: lineage.names.prefix},
            executor_def=dg.in_process_executor,
        )
        for name, per_visit, description in (
            ("visits", True, "Computes every stage of the chosen visits anew."),
            ("cohort", False, "Trains and validates anew, and publishes the warehouse and the report."),
        )
    ]
