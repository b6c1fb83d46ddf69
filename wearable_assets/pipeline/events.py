"""Telling Dagster what a refresh did.

Whatever was computed gets a materialization. A result that was not computed gets one only where Dagster would else
show it wrongly: as missing, stale or failed. That event says so, and has no CPU time.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg

from wearable_assets.engine.graph import Selection
from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.refresh import Observer, Outcome
from wearable_assets.engine.visits import ComputedVisit
from wearable_assets.pipeline import sources
from wearable_assets.pipeline.ledger import DATA_VERSION, AssetLedger, stored_form
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.pipeline.states import AssetState, listed, state_of_cohort, state_of_visit
from wearable_assets.preprocess.stages import READING
from wearable_assets.store.manifest import Failure


class RunReport(Observer):
    """Logs one run's events. `problems` are the reasons for the run to end red."""

    def __init__(self, context: dg.OpExecutionContext, selection: Selection) -> None:
        self._context, self._selection = context, selection
        self._reported: set[str] = set()
        self._last: dict[str, dg.AssetMaterialization] = {}
        self._failed: list[AssetState] = []
        self.problems: list[str] = []

    def planned(self, plan: Plan) -> None:
        project, instance = plan.project, self._context.instance
        self._lineage = Lineage(project.study.root, project.output.root, project.settings, project.graph)
        self._ledger, visits = AssetLedger(instance, self._lineage), sources.partitioned_visits(plan)
        sources.add_partitions(instance, self._lineage.names, plan)
        if self._selection.tables is None:
            sources.drop_partitions(instance, self._lineage.names, plan)
        for observation in sources.observations(plan, self._ledger, of_new_visits=True):
            self._log(observation)
        unknown = (key for key in self._selection.visits or () if str(key) not in visits)
        self.problems += [f"{key}: the study has no such visit now, or excludes it." for key in unknown]
        for lines in (
            [f"No visit claims {file.path}. {file.reason}" for file in project.study.unmatched],
            [problem.message for problem in project.study.problems],
            [f"{key}: {visit.hold.message}" for key, visit in visits.items() if visit.hold],
        ):
            if lines:
                self._context.log.warning(listed(lines))

    def visit_computed(self, visit: ComputedVisit) -> None:
        self._visit(visit.plan, visit.stages)

    def visits_current(self, plan: Plan) -> None:
        for key, visit in sources.partitioned_visits(plan).items():
            if key not in self._reported:
                self._visit(visit, ())

    def finished(self, outcome: Outcome) -> None:
        build, needed = outcome.build, self._selection.needed(self._lineage.graph)
        for asset in self._lineage.assets.values():
            if not asset.task.per_visit and asset.task.name in {*needed, *build.computed}:
                self._tell(state_of_cohort(asset, outcome), computed=asset.task.name in build.computed)
        self._log_tracebacks("The cohort", (build.outcomes[name] for name in build.computed))
        self.problems += outcome.failures
        # Dagster shows as failed what a run planned and then failed to make. A refresh plans only here, at its end,
        # so that a run which is stopped earlier turns nothing red.
        for state in self._failed:
            self._plan(state)

    def as_output(self, name: str) -> dg.MaterializeResult:
        """The asset's latest event once more, for the steps of the same run that wait for it."""
        event = self._last[name]
        metadata = {key: value for key, value in event.metadata.items() if key != "cpu_s"}
        version = dg.DataVersion((event.tags or {})[DATA_VERSION])
        return dg.MaterializeResult(asset_key=event.asset_key, metadata=metadata, data_version=version, tags=event.tags)

    def _visit(self, visit: VisitPlan, computed: Sequence[str]) -> None:
        graph = self._lineage.graph
        needed, forced = self._selection.needed(graph, visit.key), self._selection.forced(graph, visit.key)
        self._reported.add(str(visit.key))
        if visit.hold and forced & ({READING.name} if visit.results else visit.stages.keys()):
            self.problems.append(f"{visit.key}: its files can't be read now. {visit.hold.message}")
        done = {*computed, *(forced - visit.stages.keys())}  # a stage of another cohort has nothing to do
        for asset in self._lineage.assets.values():
            if asset.task.per_visit and (asset.task.name in needed or asset.task.name in done):
                succeeded = asset.task.name in done and asset.task.name not in visit.failures
                self._tell(state_of_visit(asset, visit), computed=succeeded)
        self._log_tracebacks(str(visit.key), map(visit.failures.get, computed))

    def _tell(self, state: AssetState, *, computed: bool) -> None:
        ledger, name, partition = self._ledger, state.asset.name, state.partition
        made_from = state.result.fingerprint if state.result else "none"
        tags, known = ledger.provenance(state.asset, partition, made_from), ledger.version(name, partition)
        is_red = partition in ledger.red(name)
        is_shown = not is_red and (known.startswith(made_from) if state.held else known == tags[DATA_VERSION])
        exists = state.result is not None or not (state.held or state.failed)
        if exists and (computed or not (is_shown or state.failed)):
            self._materialize(state, tags, computed)
            is_news = True
        elif is_news := self._has_new_status(state):
            key, metadata = ledger.names.key(name), {"status": state.status}
            self._log(dg.AssetObservation(key, state.status, partition=partition, metadata=metadata))
        if state.failed and (is_news or not is_red):
            self._failed.append(state)
        was_chosen = name in (self._selection.tables or ()) and self._is_chosen(partition)
        if is_news or was_chosen:
            self._evaluate_checks(state)

    def _is_chosen(self, partition: str | None) -> bool:
        return partition is None or self._selection.visits is None or partition in map(str, self._selection.visits)

    def _has_new_status(self, state: AssetState) -> bool:
        name, partition = state.asset.name, state.partition
        may_differ = state.held or self._ledger.was_observed(name, partition)
        return may_differ and self._ledger.status(name, partition) != state.status

    def _materialize(self, state: AssetState, tags: dict[str, str], computed: bool) -> None:
        asset, result = state.asset, state.result
        metadata: dict[str, Any] = {"status": state.status}
        metadata["report"] = self._lineage.link(asset, state.partition)
        if self._lineage.settings.simulated:
            metadata["data"] = "simulated"
        if result and asset.name in result.rows:
            metadata["dagster/partition_row_count" if state.partition else "dagster/row_count"] = result.rows[
                asset.name
            ]
        if result and not computed:
            metadata["computed"] = f"Not by this run, but at {result.computed_at:%Y-%m-%d %H:%M} UTC."
        elif result and asset.task.stage:
            metadata["cpu_s"] = result.cpu_s
        self._last[asset.name] = dg.AssetMaterialization(
            self._lineage.names.key(asset.name),
            partition=state.partition,
            metadata=metadata | state.details(),
            tags=tags | self._ledger.cursors(asset),
        )
        self._log(self._last[asset.name])

    def _plan(self, state: AssetState) -> None:
        key = {"__class__": "AssetKey", "path": self._lineage.names.key(state.asset.name).path}
        event = dg.DagsterEvent(
            dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED.value,
            self._context.job_name,
            event_specific_data=stored_form(
                "AssetMaterializationPlannedData", asset_key=key, partition=state.partition
            ),
            message=f"{state.asset.name} of {state.partition or 'the cohort'} {state.status}",
            step_key=self._context.op_handle.name,
        )
        self._context.instance.report_dagster_event(event, self._context.run.run_id)

    def _evaluate_checks(self, state: AssetState) -> None:
        if not (findings := state.findings()):
            return
        key, partition = self._lineage.names.key(state.asset.name), state.partition
        chosen = dg.AssetRecordsFilter(key, asset_partitions=[partition] if partition else None)
        target = None
        for record in self._context.instance.fetch_materializations(chosen, limit=1).records:
            pointer = {"storage_id": record.storage_id, "run_id": record.run_id, "timestamp": record.timestamp}
            target = stored_form("AssetCheckEvaluationTargetMaterializationData", **pointer)
        for name, (passed, description) in findings.items():
            evaluation = dg.AssetCheckEvaluation(
                asset_key=key,
                check_name=name,
                passed=passed,
                description=description,
                severity=dg.AssetCheckSeverity["ERROR" if state.failed or state.asset.task.sql_model else "WARN"],
                target_materialization_data=target,
                partition=partition,
            )
            self._context.log_event(evaluation)  # type: ignore[arg-type]

    def _log(self, event: dg.AssetMaterialization | dg.AssetObservation) -> None:
        self._context.log_event(event)
        self._ledger.note(event)

    def _log_tracebacks(self, where: str, outcomes: Iterable[object]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, Failure) and outcome.details:
                self._context.log.error(f"{where}: {outcome.details}")
