"""How an asset stands in the store, in the terms that Dagster shows: a status, details and checks."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dagster as dg
import polars as pl

from wearable_assets import catalog
from wearable_assets.engine import tables
from wearable_assets.engine.cohort import CohortBuild
from wearable_assets.engine.graph import REPORTS, WAREHOUSE
from wearable_assets.engine.plan import VisitPlan
from wearable_assets.engine.refresh import Outcome
from wearable_assets.engine.status import visit_failure
from wearable_assets.pipeline.specs import ALL_CLAIMED, FILES_READ, NO_PROBLEMS, Asset, column_schema
from wearable_assets.preprocess.stages import READING
from wearable_assets.preprocess.tables import QUALITY_CHECKS, SIGNAL_CHECKS
from wearable_assets.reports.overview import headline
from wearable_assets.reports.wording import cohort_label
from wearable_assets.store.manifest import StageResult

LISTED = 50
Findings = dict[str, tuple[bool, str | None]]  # by check: whether it passed, and in which words


@dataclass(frozen=True)
class AssetState:
    """An asset, or one partition of it.

    result: the stored one, which may outlive a failure. A stage that does not run on a visit's cohort has none.
    held: whether the visit's files can't be read now, so that a result is not of the files that are there.
    details, findings: functions, since they read files and are seldom needed.
    """

    asset: Asset
    partition: str | None
    result: StageResult | None
    status: str
    failed: bool = False
    held: bool = False
    details: Callable[[], dict[str, Any]] = dict
    findings: Callable[[], Findings] = dict


def state_of_visit(asset: Asset, visit: VisitPlan) -> AssetState:
    stage, hold = asset.task.name, visit.hold
    result = visit.results.get(stage)
    state = partial(AssetState, asset, str(visit.key), result, findings=partial(_visit_checks, asset, visit))
    if visit.stages and stage not in visit.stages:
        return state("not run on this cohort")
    if cause := visit_failure(visit, [READING.name, stage] if result else None):
        return state(f"failed: {cause}", failed=True, held=True)
    return state(f"{hold.kind}: {hold.message}" if hold else _status(result), held=hold is not None)


def state_of_cohort(asset: Asset, outcome: Outcome) -> AssetState:
    result = outcome.build.outcomes.get(asset.task.name)
    if not isinstance(result, StageResult):
        return AssetState(
            asset, None, None, f"failed: {result.message if result else 'It reads a stage that failed.'}", True
        )
    findings = partial(_cohort_checks, asset, result, outcome.build)
    return AssetState(
        asset, None, result, _status(result), details=partial(_details, asset, outcome), findings=findings
    )


def listed(lines: Sequence[str]) -> str:
    return "\n".join([*lines[:LISTED], *([f"And {len(lines) - LISTED:,} more."] if len(lines) > LISTED else [])])


def _status(result: StageResult | None) -> str:
    if result is None or result.skipped:
        return f"skipped: {result.skipped}" if result else "not computed"
    return f"warning: {' '.join(result.warnings)}" if result.warnings else "ok"


def _visit_checks(asset: Asset, visit: VisitPlan) -> Findings:
    if asset.name == READING.name:
        why = visit_failure(visit, [READING.name]) or (visit.hold.message if visit.hold else None)
        return {FILES_READ: (not why, why)}
    if asset.name != SIGNAL_CHECKS.name or not (result := visit.results.get(asset.task.name)):
        return {}
    rows = pl.read_parquet(result.files(visit.folder)[asset.name], glob=False, hive_partitioning=False)
    found = {name: (passed, message) for name, passed, message in rows.select("check_name", "passed", "message").rows()}
    return {name: found.get(name, (True, "It does not apply to this visit.")) for name in asset.checks}


def _cohort_checks(asset: Asset, result: StageResult, build: CohortBuild) -> Findings:
    study = build.plan.project.study
    offences = {name: [why] if why else [] for name, why in result.tests.items()}
    if asset.name == tables.UNMATCHED_FILES.name:
        offences[ALL_CLAIMED] = [f"{file.path}: {file.reason}" for file in study.unmatched]
    elif asset.name == tables.STUDY_PROBLEMS.name:
        offences[NO_PROBLEMS] = [problem.message for problem in study.problems]
    elif asset.name == QUALITY_CHECKS.name:
        failed = build.datasets[asset.name].scan().filter(~pl.col("passed")).collect()
        line = pl.format("{}/{}: {}", "subject_id", "visit_id", "message")
        offences = {name: failed.filter(check_name=name).select(line).to_series().to_list() for name in asset.checks}
    return {name: (not lines, listed(lines) or None) for name, lines in offences.items()}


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
            found["main figure"] = dg.MetadataValue.md(f"![{asset.task.group}](data:image/svg+xml;base64,{picture})")
    return found


def _headline(name: str, metrics: pl.DataFrame) -> Iterator[tuple[str, object]]:
    [method] = catalog.methods_in([name])
    for row in headline(method, metrics).rows.iter_rows(named=True):
        if row["metric"] in dict(method.headline):
            yield (
                f"{row['metric']} ({cohort_label(row['cohort'])})",
                row["note"] if row["value"] is None else row["value"],
            )
            if row["baseline"] is not None:
                yield f"{row['metric']} of the commonest class ({cohort_label(row['cohort'])})", row["baseline"]
