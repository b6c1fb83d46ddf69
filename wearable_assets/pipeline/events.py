"""Telling Dagster what a refresh did.

Whatever was computed gets a materialization. A result that was not computed gets one only where Dagster would else
show it wrongly: as missing, stale or failed. That event says so, and has no CPU time.
"""

import base64
from collections.abc import Iterator, Mapping
from typing import Any

import dagster as dg
import polars as pl

from wearable_assets import catalog
from wearable_assets.engine import tables
from wearable_assets.engine.graph import REPORTS, WAREHOUSE, Selection
from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.refresh import Observer, Outcome
from wearable_assets.engine.status import visit_failure
from wearable_assets.engine.visits import ComputedVisit
from wearable_assets.pipeline import checks, sources
from wearable_assets.pipeline.ledger import DATA_VERSION, Ledger, stored_form
from wearable_assets.pipeline.specs import Asset, Lineage, column_schema
from wearable_assets.preprocess.stages import READING
from wearable_assets.reports.overview import headline
from wearable_assets.reports.wording import cohort_label
from wearable_assets.store.manifest import Failure, StageResult

NOT_RUN = "not run on this cohort"


class RunReport(Observer):
    """Logs one run's events. `problems` are the reasons for the run to end red."""

    def __init__(self, context: dg.OpExecutionContext, selection: Selection) -> None:
        self._context, self._selection = context, selection
        self._reported: set[str] = set()
        self._last: dict[str, dg.AssetMaterialization] = {}
        self._failed: list[tuple[Asset, str | None]] = []
        self.problems: list[str] = []

    def planned(self, plan: Plan) -> None:
        project, instance = plan.project, self._context.instance
        self._graph = project.graph
        self._label = {"data": "simulated"} if project.settings.simulated else {}
        self._ledger = Ledger(instance, Lineage(project.study.root, project.settings, project.graph))
        sources.add_partitions(instance, self._ledger.names, plan)
        if self._selection.tables is None:
            sources.drop_partitions(instance, self._ledger.names, plan)
        for observation in sources.observations(plan, self._ledger, of_new_visits=True):
            self._log(observation)
        for key in self._selection.visits or ():
            if str(key) not in sources.partitioned_visits(plan):
                self.problems.append(f"{key}: the study has no such visit now, or excludes it.")
        self._warn([f"No visit claims {file.path}. {file.reason}" for file in project.study.unmatched])
        self._warn([problem.message for problem in project.study.problems])
        self._warn([f"{key}: {why}" for key, visit in plan.visits.items() if (why := checks.missing_files(visit))])

    def visit_computed(self, visit: ComputedVisit) -> None:
        self._visit(visit.plan, visit.stages)

    def visits_current(self, plan: Plan) -> None:
        for key, visit in sources.partitioned_visits(plan).items():
            if key not in self._reported:
                self._visit(visit, ())

    def finished(self, outcome: Outcome) -> None:
        build, needed = outcome.build, self._selection.needed(self._graph)
        for asset in self._ledger.lineage.assets.values():
            if asset.task.per_visit or asset.task.name not in {*needed, *build.computed}:
                continue
            result, computed = build.outcomes.get(asset.task.name), asset.task.name in build.computed
            if not isinstance(result, StageResult):
                self._failure(asset, None, result, "It reads a stage that failed.", tried=computed)
            elif self._result(asset, None, result, _status(result), computed, lambda a=asset: _details(a, outcome)):
                self._checks(asset, None, checks.of_cohort(asset, result, build))
        self.problems += outcome.failures
        # Dagster shows as failed what a run planned and then failed to make. A refresh plans only here, at its end,
        # so that a run which is stopped earlier turns nothing red.
        for asset, partition in self._failed if self.problems else ():
            self._plan(asset, partition)

    def as_output(self, name: str) -> dg.MaterializeResult:
        """The asset's latest event once more, for the steps of the same run that wait for it."""
        event = self._last[name]
        metadata = {key: value for key, value in event.metadata.items() if key != "cpu_s"}
        version = dg.DataVersion((event.tags or {})[DATA_VERSION])
        return dg.MaterializeResult(asset_key=event.asset_key, metadata=metadata, data_version=version, tags=event.tags)

    def _visit(self, visit: VisitPlan, computed: tuple[str, ...]) -> None:
        partition, needed = str(visit.key), self._selection.needed(self._graph, visit.key)
        forced = self._selection.forced(self._graph, visit.key)
        self._reported.add(partition)
        unread = visit_failure(visit, [READING.name])
        held = f"{visit.hold.kind}: {visit.hold.message}" if visit.hold else None
        if held and not unread and forced & ({READING.name} if visit.results else visit.stages.keys()):
            self.problems.append(f"{visit.key}: its files can't be read now ({held})")
        for asset in self._ledger.lineage.assets.values():
            stage = asset.task.name
            if not asset.task.per_visit or stage not in {*needed, *computed}:
                continue
            result = visit.results.get(stage)
            if stage not in visit.stages and visit.stages:
                self._result(asset, partition, None, NOT_RUN, stage in forced)
            elif unread or stage in visit.failures or not (result or held):
                cause = unread or visit_failure(visit) or "It has no results."
                self._failure(
                    asset, partition, visit.failures.get(stage), cause, tried=bool({stage} & {*computed, *forced})
                )
            elif result and self._result(
                asset, partition, result, held or _status(result), stage in computed, stale=bool(held)
            ):
                self._checks(asset, partition, checks.of_visit(asset, result, visit))

    def _result(
        self,
        asset: Asset,
        partition: str | None,
        result: StageResult | None,
        status: str,
        computed: bool,
        details: Any = dict,
        *,
        stale: bool = False,
    ) -> bool:
        """Returns whether Dagster was told anything. A `stale` result is not of the files that are there now."""
        ledger, key = self._ledger, self._ledger.names.key(asset.name)
        made_from = result.fingerprint if result else "none"
        tags, known = ledger.provenance(asset, partition, made_from), ledger.version(asset.name, partition)
        is_known = known.startswith(made_from) if stale else known == tags[DATA_VERSION]
        if is_known and not computed and partition not in ledger.red(asset.name):
            return (stale or ledger.was_observed(asset.name, partition)) and self._observe(asset, partition, status)
        metadata: dict[str, Any] = {"status": status, **self._label}
        if result and asset.name in result.rows:
            metadata["dagster/partition_row_count" if partition else "dagster/row_count"] = result.rows[asset.name]
        if result and not computed:
            metadata["computed"] = f"Not by this run. Its result of {result.computed_at:%Y-%m-%d %H:%M} UTC is current."
        elif result and asset.task.stage:
            metadata["cpu_s"] = result.cpu_s
        tags |= ledger.cursors(asset)
        self._last[asset.name] = dg.AssetMaterialization(
            key, partition=partition, metadata=metadata | details(), tags=tags
        )
        self._log(self._last[asset.name])
        return True

    def _observe(self, asset: Asset, partition: str | None, status: str) -> bool:
        """Gives an asset a new status, if that is news."""
        if self._ledger.status(asset.name, partition) == status:
            return False
        key = self._ledger.names.key(asset.name)
        self._log(dg.AssetObservation(key, status, partition=partition, metadata={"status": status}))
        return True

    def _failure(
        self, asset: Asset, partition: str | None, failure: Failure | None, cause: str, *, tried: bool
    ) -> None:
        is_news = self._observe(asset, partition, f"failed: {failure.message if failure else cause}")
        if tried and failure and failure.details and asset.name == asset.task.name:
            self._context.log.error(f"{partition or asset.name}: {failure.details}")
        if tried or is_news or partition not in self._ledger.red(asset.name):
            self._failed.append((asset, partition))

    def _plan(self, asset: Asset, partition: str | None) -> None:
        key = {"__class__": "AssetKey", "path": self._ledger.names.key(asset.name).path}
        event = dg.DagsterEvent(
            dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED.value,
            self._context.job_name,
            event_specific_data=stored_form("AssetMaterializationPlannedData", asset_key=key, partition=partition),
            message=f"{asset.name}{f' of {partition}' if partition else ''} was to be computed, and is not.",
            step_key=self._context.op_handle.name,
        )
        self._context.instance.report_dagster_event(event, self._context.run.run_id)

    def _checks(self, asset: Asset, partition: str | None, findings: Mapping[str, tuple[bool, str | None]]) -> None:
        if not findings:
            return
        key = self._ledger.names.key(asset.name)
        chosen = dg.AssetRecordsFilter(key, asset_partitions=[partition] if partition else None)
        [record] = self._context.instance.fetch_materializations(chosen, limit=1).records
        target = stored_form(
            "AssetCheckEvaluationTargetMaterializationData",
            storage_id=record.storage_id,
            run_id=record.run_id,
            timestamp=record.timestamp,
        )
        for name, (passed, description) in findings.items():
            self._context.log_event(
                dg.AssetCheckEvaluation(  # type: ignore[arg-type]
                    asset_key=key,
                    check_name=name,
                    passed=passed,
                    description=description,
                    severity=dg.AssetCheckSeverity.ERROR if asset.task.sql_model else dg.AssetCheckSeverity.WARN,
                    target_materialization_data=target,
                    partition=partition,
                )
            )

    def _log(self, event: dg.AssetMaterialization | dg.AssetObservation) -> None:
        self._context.log_event(event)
        self._ledger.note(event)

    def _warn(self, lines: list[str]) -> None:
        if lines:
            self._context.log.warning(checks.listed(lines))


def _status(result: StageResult) -> str:
    if result.skipped:
        return f"skipped: {result.skipped}"
    return f"warning: {' '.join(result.warnings)}" if result.warnings else "ok"


def _details(asset: Asset, outcome: Outcome) -> dict[str, Any]:
    """What the UI shows of an asset of the whole study, besides its status and size."""
    output, dataset = outcome.build.plan.project.output, outcome.build.datasets.get(asset.name)
    if outcome.release and asset.name in (WAREHOUSE, REPORTS):
        path = output.warehouse if asset.name == WAREHOUSE else output.reports / "index.html"
        return {"path": dg.MetadataValue.path(path), "release_id": outcome.release.release_id}
    if dataset is None or not dataset.table.columns:
        return {}
    found: dict[str, Any] = {"dagster/column_schema": column_schema(dataset.table)}
    if dataset.table.part_of == tables.VALIDATION_METRICS.name:
        found.update(_headline(asset.task.group, dataset.scan().collect()))
        if outcome.report and (figure := outcome.report.main_figures.get(asset.task.group)):
            picture = base64.b64encode((output.reports / figure).read_bytes()).decode()
            found["main figure"] = dg.MetadataValue.md(f"![{asset.task.group}](data:image/png;base64,{picture})")
    return found


def _headline(name: str, metrics: pl.DataFrame) -> Iterator[tuple[str, object]]:
    [method] = catalog.methods_in([name])
    for row in headline(method, metrics).rows.iter_rows(named=True):
        if row["metric"] in dict(method.headline):
            yield (
                f"{row['metric']} ({cohort_label(row['cohort'])})",
                row["note"] if row["value"] is None else row["value"],
            )
