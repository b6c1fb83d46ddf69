"""What each asset check found: whether it passed, and in which words."""

from collections.abc import Sequence

import polars as pl

from wearable_assets.engine import tables
from wearable_assets.engine.cohort import CohortBuild
from wearable_assets.engine.plan import VisitPlan
from wearable_assets.pipeline.specs import ALL_CLAIMED, FILES_FOUND, NO_PROBLEMS, Asset
from wearable_assets.preprocess.tables import QUALITY_CHECKS, RAW_SAMPLES, SIGNAL_CHECKS
from wearable_assets.store.manifest import StageResult

LISTED = 50
Findings = dict[str, tuple[bool, str | None]]


def listed(lines: Sequence[str]) -> str:
    return "\n".join([*lines[:LISTED], *([f"And {len(lines) - LISTED:,} more."] if len(lines) > LISTED else [])])


def missing_files(visit: VisitPlan) -> str | None:
    return visit.hold.message if visit.hold and visit.hold.kind == "missing" else None


def of_visit(asset: Asset, result: StageResult, visit: VisitPlan) -> Findings:
    if asset.name == RAW_SAMPLES.name:
        return {FILES_FOUND: (not missing_files(visit), missing_files(visit))}
    if asset.name != SIGNAL_CHECKS.name:
        return {}
    rows = pl.read_parquet(result.files(visit.folder)[asset.name], glob=False, hive_partitioning=False)
    found = {name: (passed, message) for name, passed, message in rows.select("check_name", "passed", "message").rows()}
    return {name: found.get(name, (True, "It does not apply to this visit.")) for name in asset.checks}


def of_cohort(asset: Asset, result: StageResult, build: CohortBuild) -> Findings:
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
