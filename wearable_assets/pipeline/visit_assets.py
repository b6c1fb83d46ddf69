"""The per-visit assets. They share one op, since a run or a step for each visit costs a hundred times as much."""

from collections.abc import Iterator, Mapping
from typing import Any

import dagster as dg
import polars as pl

from wearable_assets.engine.plan import VisitPlan
from wearable_assets.engine.status import visit_failure
from wearable_assets.engine.step import ConfiguredStage
from wearable_assets.pipeline.naming import visit_key
from wearable_assets.pipeline.resources import is_child, session_of
from wearable_assets.pipeline.specs import Graph
from wearable_assets.preprocess.tables import SIGNAL_CHECKS
from wearable_assets.store.manifest import table_file

BATCH = 50


def is_good(visit: VisitPlan, step: ConfiguredStage) -> bool:
    """Whether the step's partition is green: it has a current result, or it does not run on this visit's cohort."""
    if visit.hold and visit.hold.kind == "excluded":
        return True
    if not visit.has_results or visit.work.steps[0].name in visit.failures:
        return False
    return step.name in visit.records or all(step.name != other.name for other in visit.work.steps)


def visit_assets(graph: Graph) -> dg.AssetsDefinition:
    names, specs = graph.names, graph.visit_assets()
    step_of = {names.key(table.name): step for step in graph.steps for table in step.stage.tables}

    @dg.multi_asset(
        name=names.of("compute_visits"),
        specs=specs,
        check_specs=graph.visit_checks(),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.multi_run(BATCH),
        required_resource_keys={names.of("session")},
    )
    def compute_visits(context: dg.AssetExecutionContext) -> Iterator[Any]:
        selected = {spec.key: step_of[spec.key] for spec in specs if spec.key in context.selected_asset_keys}
        checks = context.selected_asset_check_keys
        with session_of(context, names) as session:
            asked = [visit_key(key) for key in context.partition_keys]
            keys = [key for key in asked if key in session.plan.visits]
            problems = [f"{key}: the study has no such visit now." for key in asked if key not in keys]
            if not is_child(context.run):
                tables = {key.path[-1] for key in selected} | ({SIGNAL_CHECKS.name} if checks else set())
                session.begin_visits(keys, tables, again=True)
            simulated = session.project.settings.simulated
            for visit in session.finished_visits(keys):
                yield from _events(visit, selected, simulated)
                yield from _checks(visit, checks)
                if not all(is_good(visit, step) for step in selected.values()):
                    problems.append(f"{visit.key}: {_cause(visit)}")
                    for details in filter(None, (failure.details for failure in visit.failures.values())):
                        context.log.error(f"{visit.key}: {details}")
        if problems:
            raise dg.Failure("\n".join(problems), allow_retries=False)
        if len(context.job_def.nodes) > 1:  # the run's later steps are skipped, silently, unless they get an output
            yield from (dg.MaterializeResult(asset_key=key) for key in selected)

    return compute_visits


def _cause(visit: VisitPlan) -> str:
    return visit_failure(visit) or (visit.hold.message if visit.hold else "It has no results yet.")


def _events(visit: VisitPlan, selected: Mapping[dg.AssetKey, ConfiguredStage], simulated: bool) -> Iterator[Any]:
    partition = str(visit.key)
    for key, step in selected.items():
        if not is_good(visit, step):
            yield dg.AssetObservation(key, partition=partition, metadata={"status": "failed", "cause": _cause(visit)})
            continue
        record = visit.records.get(step.name)
        metadata: dict[str, Any] = {"dagster/partition_row_count": record.rows[key.path[-1]] if record else 0}
        if record is None:
            metadata["status"] = "excluded" if visit.hold and not visit.work.steps else "not run on this cohort"
        elif record.skipped:
            metadata["status"] = f"skipped: {record.skipped}"
        else:
            warnings = [*([visit.hold.message] if visit.hold else []), *record.warnings]
            metadata |= {"status": f"warning: {' '.join(warnings)}" if warnings else "ok", "cpu_s": record.cpu_s}
        yield dg.AssetMaterialization(
            key, partition=partition, metadata=metadata | ({"data": "simulated"} if simulated else {})
        )


def _checks(visit: VisitPlan, selected: Any) -> Iterator[dg.AssetCheckEvaluation]:
    record = visit.records.get(SIGNAL_CHECKS.name)
    if not selected or record is None:
        return
    rows = pl.read_parquet(table_file(visit.work.folder, SIGNAL_CHECKS.name, record.fingerprint), glob=False)
    found = {name: (passed, message) for name, passed, message in rows.select("check_name", "passed", "message").rows()}
    for check in sorted(selected, key=lambda check: check.name):
        passed, message = found.get(check.name, (True, "It does not apply to this visit."))
        yield dg.AssetCheckEvaluation(
            asset_key=check.asset_key,
            check_name=check.name,
            passed=passed,
            severity=dg.AssetCheckSeverity.WARN,
            description=message,
            partition=str(visit.key),
        )
