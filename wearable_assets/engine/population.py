"""The part of the study that counts: without what is excluded, and for a method only its own cohorts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import polars as pl

from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.tables import declared_tables
from wearable_assets.preprocess.correcting import CORRECTING, known_as
from wearable_assets.preprocess.stages import READING
from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.study.visit import VisitKey


@dataclass(frozen=True)
class Population:
    """analysed: the visits whose results count. skipped: why the method has nothing for some of them."""

    subjects: pl.DataFrame
    visits: pl.DataFrame
    arm_scores: pl.DataFrame
    analysed: frozenset[VisitKey]
    skipped: Mapping[VisitKey, str]


def population_of(plan: Plan, method: str) -> Population:
    project = plan.project
    study = project.study

    def counts(key: VisitKey) -> bool:
        if key in plan.withdrawn:
            return False
        if key in plan.visits:
            return project.runs_on(method, key.subject_id) and bool(plan.visits[key].stages)
        barred = len(project.excluded_wrists(key)) == 2 or project.problems(key, blocking=True)
        return project.runs_on(method, key.subject_id) and not barred

    def counted(frame: pl.DataFrame) -> pl.DataFrame:
        keys = frame.select("subject_id", "visit_id").iter_rows()
        return frame.filter(pl.Series([counts(VisitKey(*key)) for key in keys], dtype=pl.Boolean))

    visits = counted(all_visits(plan))
    return Population(
        study.subjects.filter(pl.col("subject_id").is_in(visits["subject_id"].implode())),
        visits,
        counted(all_arm_scores(plan)),
        frozenset(filter(counts, plan.visits)),
        {key: why for key, visit in plan.visits.items() if counts(key) and (why := why_skipped(visit, method))},
    )


def all_visits(plan: Plan) -> pl.DataFrame:
    """The study's visits, and those whose results outlive their files. Of a withdrawn one only its place is left."""
    visits = plan.project.study.visits
    stored = pl.DataFrame(
        [(*key, planned.visit.timezone, True) for key, planned in plan.visits.items()],
        schema=visits.select("subject_id", "visit_id", "timezone", "has_recording").schema,
        orient="row",
    )
    visits = visits.update(stored, on=["subject_id", "visit_id"], how="full").sort("subject_id", "visit_id")
    counts = ~pl.concat_str("subject_id", "visit_id", separator="/").is_in(list(map(str, plan.withdrawn)))
    values = [name for name in visits.columns if name not in (*stored.columns, "week")]
    return visits.with_columns(pl.when(counts).then(pl.col(name)).alias(name) for name in values)


def all_arm_scores(plan: Plan) -> pl.DataFrame:
    """The study's arm scores, but for those from a withdrawal on."""
    study = plan.project.study
    visit = cache(study.visit)
    kept = [
        not (withdrawal := visit(VisitKey(*key)).withdrawal) or time < withdrawal.time
        for *key, time in study.arm_scores.select("subject_id", "visit_id", "time").iter_rows()
    ]
    return study.arm_scores.filter(pl.Series(kept, dtype=pl.Boolean))


def visit_datasets(plan: Plan, *, as_last_run: bool = False) -> dict[str, Dataset]:
    """Every stage's tables, of which the per-visit ones are filled with the results that count."""
    tables = declared_tables()
    by_wrist = {name for name, table in tables.items() if "wrist" in table.schema}
    parts: dict[str, list[Part]] = {name: [] for name in tables}
    for key, visit in plan.visits.items():
        own: dict[str, Part] = {}
        withdrawal = visit.visit.withdrawal
        for stage, result in (visit.last_results if as_last_run else visit.results).items():
            if stage == READING.name and CORRECTING.name in visit.stages:
                continue
            for stored, path in result.files(visit.folder).items():
                name = known_as(stored)
                # A table with no wrist column may rest on both wrists, so it goes with either.
                if name in tables and result.rows[stored] and (visit.hidden_wrist is None or name in by_wrist):
                    until = withdrawal.time if withdrawal and name == RAW_SAMPLES.name else None
                    own[name] = own[tables[name].completes or name] = Part(path, key, visit.hidden_wrist, until)
        for name, part in own.items():
            parts[name].append(part)
    return {name: Dataset(table, tuple(parts[name])) for name, table in tables.items()}


def why_skipped(visit: VisitPlan, method: str) -> str | None:
    """Why the method's per-visit stages give nothing for a visit that they run on."""
    stages = [stage.stage for stage in visit.stages.values() if stage.method == method]
    if not visit.results or any(stage.name not in visit.results for stage in stages):
        return "Its recordings could not be processed; see visit_status."
    if visit.hidden_wrist and any("wrist" not in table.schema for stage in stages for table in stage.tables):
        return f"The {visit.hidden_wrist} wrist is excluded."
    return next((reason for stage in stages if (reason := visit.results[stage.name].skipped)), None)
