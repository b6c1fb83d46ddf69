"""How each visit and each method stands."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

import polars as pl

from wearable_assets import catalog
from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.population import why_skipped
from wearable_assets.engine.project import Project
from wearable_assets.engine.tables import METHOD_STATUS, SKIPPED_VISITS, VISIT_STATUS
from wearable_assets.preprocess.correcting import known_as
from wearable_assets.preprocess.stages import READING
from wearable_assets.stages.table import Rows
from wearable_assets.store.manifest import Failure, StageResult
from wearable_assets.study.visit import VisitKey


def sentences(texts: Iterable[str]) -> str | None:
    return " ".join(text if text.endswith((".", "?", ".)")) else f"{text}." for text in dict.fromkeys(texts)) or None


def visit_failure(visit: VisitPlan, among: Container[str] | None = None) -> str | None:
    """Why the visit has failed, in any stage or in one of these."""
    if visit.hold and visit.hold.kind in ("blocked", "lost"):
        return visit.hold.message if among is None or READING.name in among else None
    return sentences(why.message for name, why in visit.failures.items() if among is None or known_as(name) in among)


def visit_status(plan: Plan, quality_checks: pl.LazyFrame) -> Rows:
    failed_checks = defaultdict(list)
    for check in quality_checks.filter(~pl.col("passed")).collect().iter_rows(named=True):
        failed_checks[VisitKey(check["subject_id"], check["visit_id"])].append(check["message"])
    records = []
    for key, visit in plan.visits.items():
        status, message = _standing(visit, [*plan.project.problems(key, blocking=False), *failed_checks[key]])
        computed_at = max((result.computed_at for result in visit.results.values()), default=None)
        records.append(
            {
                **key._asdict(),
                "status": status,
                "message": message,
                "computed_at": computed_at,
                "has_results": bool(visit.samples),
            }
        )
    return VISIT_STATUS.rows(records)


def _standing(visit: VisitPlan, outer_warnings: Sequence[str]) -> tuple[str, str | None]:
    hold = visit.hold
    if hold and hold.kind == "excluded":
        return "excluded", hold.message
    kept = ["Its last good results are kept."] if visit.results else []
    if failure := visit_failure(visit):
        return "failed", sentences([failure, *(kept if READING.name in visit.failures else [])])
    warnings = [*(text for result in visit.results.values() for text in result.warnings), *outer_warnings]
    notes = [f"The {wrist} wrist is excluded: {reason}" for wrist, reason in visit.excluded.items()]
    for name, result in visit.results.items():
        notes += result.notes + (
            [f"Skipped by {visit.stages[name].method}: {result.skipped}"] if result.skipped else []
        )
    if hold:
        status = "warning" if hold.kind == "waiting" and visit.results else "missing"
        return status, sentences([hold.message, *kept, *warnings, *notes])
    return "warning" if warnings else "ok", sentences([*warnings, *notes])


def skipped_visits(plan: Plan) -> Rows:
    methods = [method.name for method in catalog.methods_in(plan.project.settings.sections)]
    return SKIPPED_VISITS.rows(
        [
            {**key._asdict(), "method": method, "reason": reason}
            for key, visit in plan.visits.items()
            for method in methods
            if visit.results and plan.project.runs_on(method, key.subject_id) and (reason := why_skipped(visit, method))
        ]
    )


def method_status(project: Project, outcomes: Mapping[str, StageResult | Failure]) -> Rows:
    records = []
    for method in catalog.with_signal():
        own = [outcomes[stage.name] for stage in method.stages if stage.name in outcomes]
        done = [outcome for outcome in own if isinstance(outcome, StageResult)]
        notes = [text for record in done for text in (*record.warnings, *record.notes)]
        if failures := [outcome.message for outcome in own if isinstance(outcome, Failure)]:
            status, texts = "failed", failures
        elif method not in catalog.methods():  # the signal is no method, and shows only when it fails
            continue
        elif method.name not in project.settings.sections:
            status, texts = "skipped", [f"study.toml has no [{method.name}] section"]
        elif reasons := [record.skipped for record in done if record.skipped]:
            status, texts = "skipped", reasons + notes
        else:
            status, texts = "ok", notes
        records.append({"method": method.name, "status": status, "message": sentences(texts)})
    return METHOD_STATUS.rows(records)
