"""The refresh job, which plans, runs the visits and then the cohort as child runs, and publishes whatever failed."""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property

import dagster as dg

from wearable_assets.engine.edition import Edition
from wearable_assets.engine.session import Session, published
from wearable_assets.pipeline.batches import batches
from wearable_assets.pipeline.cohort_assets import cohort_assets
from wearable_assets.pipeline.resources import PARENT_TAG, Context, session_of
from wearable_assets.pipeline.specs import REPORTS, Graph
from wearable_assets.pipeline.visit_assets import visit_assets

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}  # the UI still has every event


class Jobs:
    """One study's assets and jobs."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.names = graph, graph.names
        self.visit_assets = visit_assets(graph)
        self.cohort_assets = cohort_assets(graph, self._update_visits)

    def definitions(self, session: Session | dg.ResourceDefinition) -> dg.Definitions:
        """session: the resource, or a session that is open already and is shared with the run."""
        asset_jobs = [
            dg.define_asset_job(self.names.of(name), [assets], description=text, executor_def=dg.in_process_executor)
            for name, assets, text in (
                ("visits", self.visit_assets, "Computes the stages of the chosen visits."),
                ("cohort", self.cohort_assets, "Trains, validates, and publishes the warehouse and the report."),
            )
        ]
        return dg.Definitions(
            assets=[self.visit_assets, self.cohort_assets],
            jobs=[self.refresh, *asset_jobs],
            resources={self.names.of("session"): session},
        )

    def run(
        self,
        job: str,
        session: Session,
        instance: dg.DagsterInstance,
        tags: Mapping[str, str],
        assets: Collection[dg.AssetKey] | None = None,
    ) -> None:
        """Runs a job in this process. A visit or method that fails makes the run red, and is no error here."""
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning), suppress(dg.Failure):
            self.definitions(session).resolve_job_def(self.names.of(job)).execute_in_process(
                QUIET, instance, tags=tags, asset_selection=sorted(assets) if assets else None
            )

    def _update_visits(self, context: Context, session: Session) -> None:
        todo = batches(context.instance, self.graph, session.plan)
        visits = session.plan.visits
        # All batches start at once, so that the workers never wait for Dagster. The longest visits go first.
        session.begin_visits([key for b in todo for key in sorted(b.keys, key=lambda k: -visits[k].work.size_bytes())])
        recorded = None
        for number, batch in enumerate(todo):
            if recorded is None and not session.computing:  # short visits or many workers outrun Dagster's events
                recorded = session.progress.phase("Batches left for Dagster to record", len(todo) - number)
            tags = {
                PARENT_TAG: context.run.run_id,
                "dagster/asset_partition_range_start": str(batch.keys[0]),
                "dagster/asset_partition_range_end": str(batch.keys[-1]),
            }
            self.run("visits", session, context.instance, tags, batch.assets)
            if recorded:
                recorded()
        for _ in session.finished_visits(list(visits)):  # whatever became of the runs
            pass

    def _refresh(self, context: dg.OpExecutionContext, session: Session) -> None:
        for visit in session.plan.stale:
            context.log.info(f"{visit.key}: {visit.reason()}")
        self._update_visits(context, session)
        session.outcome = published(Edition(session.plan))
        if session.outcome is None or session.outcome.release.release_id != self._release_shown(context.instance):
            self.run("cohort", session, context.instance, {PARENT_TAG: context.run.run_id})

    def _release_shown(self, instance: dg.DagsterInstance) -> object:
        event = instance.get_latest_materialization_event(self.names.key(REPORTS))
        metadata = event.asset_materialization.metadata if event and event.asset_materialization else {}
        return metadata["release_id"].value if "release_id" in metadata else None

    @cached_property
    def refresh(self) -> dg.JobDefinition:
        @dg.op(name=self.names.of("refresh_study"), required_resource_keys={self.names.of("session")})
        def refresh_study(context: dg.OpExecutionContext) -> None:
            """Computes new and changed visits, then the cohort stages once, and publishes."""
            with session_of(context, self.names) as session:
                self._refresh(context, session)
            if session.outcome is None:
                raise dg.Failure("Nothing was published. The cohort's run says why.", allow_retries=False)
            context.log.info(f"Release {session.outcome.release.release_id} is current.")
            if session.outcome.failures:
                raise dg.Failure("\n".join(["All else is published.", *session.outcome.failures]), allow_retries=False)

        @dg.job(name=self.names.of("refresh"), executor_def=dg.in_process_executor)
        def refresh() -> None:
            """Brings the whole study up to date. It is what `wearable refresh`, the schedule and the sensor run."""
            refresh_study()

        return refresh
