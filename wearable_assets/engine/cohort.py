"""The methods' cohort steps: what each is given, and computing those that are due."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from wearable_assets.engine.datasets import in_file
from wearable_assets.engine.frozen import features_of
from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.step import (
    ConfiguredStage,
    Retry,
    attempt,
    failure_for,
    is_due,
    machine_failure,
    record_for,
    stage_fingerprint,
)
from wearable_assets.engine.workers import Died, Workers
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.model import FeatureRecipe, Model
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import frame_fingerprint
from wearable_assets.store.manifest import Failure, Manifest, StageResult
from wearable_assets.study.visit import VisitKey


@dataclass(frozen=True)
class Population:
    """The part of the study that one method sees."""

    subjects: pl.DataFrame
    visits: pl.DataFrame
    arm_scores: pl.DataFrame
    analysed: frozenset[VisitKey]
    skipped: Mapping[VisitKey, str]

    @classmethod
    def of(cls, plan: Plan, method: str) -> "Population":
        project = plan.project
        study = project.study

        def counts(key: VisitKey) -> bool:
            if key in plan.visits:
                return project.runs_on(method, key.subject_id) and bool(plan.visits[key].work.steps)
            barred = len(project.excluded_wrists(key)) == 2 or project.problems(key, blocking=True)
            return project.runs_on(method, key.subject_id) and not barred

        def counted(frame: pl.DataFrame) -> pl.DataFrame:
            keys = frame.select("subject_id", "visit_id").iter_rows()
            return frame.filter(pl.Series([counts(VisitKey(*key)) for key in keys], dtype=pl.Boolean))

        visits = counted(all_visits(plan))
        skipped = {
            key: why for key, visit in plan.visits.items() if counts(key) and (why := why_skipped(visit, method))
        }
        return cls(
            study.subjects.filter(pl.col("subject_id").is_in(visits["subject_id"].implode())),
            visits,
            counted(study.arm_scores),
            frozenset(filter(counts, plan.visits)),
            skipped,
        )


def all_visits(plan: Plan) -> pl.DataFrame:
    """The study's visits, and those whose results outlive their files."""
    visits = plan.project.study.visits
    stored = pl.DataFrame(
        [(*key, visit.work.visit.timezone, True) for key, visit in plan.visits.items()],
        schema=visits.select("subject_id", "visit_id", "timezone", "has_recording").schema,
        orient="row",
    )
    return visits.update(stored, on=["subject_id", "visit_id"], how="full").sort("subject_id", "visit_id")


def why_skipped(visit: VisitPlan, method: str) -> str | None:
    """Why the method's per-visit steps give nothing for a visit that they run on."""
    steps = [step for step in visit.work.steps if step.method == method]
    if not visit.has_results or any(step.name not in visit.records for step in steps):
        return "Its recordings could not be processed; see visit_status."
    if visit.hidden_wrist and any("wrist" not in table.schema for step in steps for table in step.stage.tables):
        return f"The {visit.hidden_wrist} wrist is excluded."
    return next((reason for step in steps if (reason := visit.records[step.name].skipped)), None)


@dataclass(frozen=True)
class CohortWork:
    """All that a worker needs for one cohort step."""

    step: ConfiguredStage
    folder: Path
    fingerprint: str
    population: Population
    inputs: Mapping[str, Dataset]
    frozen: Model | None
    feature_settings: FeatureRecipe
    skipped: str | None


def compute_cohort_step(work: CohortWork) -> StageResult | Failure:
    seen = work.population
    sources = {name: dataset.scan() for name, dataset in work.inputs.items()}
    data = CohortData(
        seen.subjects, seen.visits, seen.arm_scores, sources, seen.skipped, work.frozen, work.feature_settings
    )
    return attempt(work.step, data, work.folder, work.fingerprint, skipped=work.skipped)


class CohortSteps:
    """Brings the cohort steps up to date, filling their tables into `datasets`.

    outcomes: by step. One that reads a failed step of its own method has none.
    """

    def __init__(self, plan: Plan, manifest: Manifest, datasets: dict[str, Dataset]) -> None:
        self._plan, self._manifest, self._datasets = plan, manifest, datasets
        self._folder = plan.project.output.cohort
        self._populations: dict[str, Population] = {}
        self.outcomes: dict[str, StageResult | Failure] = {}

    def update(self, workers: Workers, retry: Retry, done: Callable[[], None]) -> None:
        waiting = list(self._plan.project.cohort_steps)
        while waiting:
            pending = {table.name for step in waiting for table in step.stage.tables}
            ready = [step for step in waiting if not any(table.name in pending for table in step.stage.reads)]
            waiting = [step for step in waiting if step not in ready]
            works = [work for step in ready if (work := self._work(step))]
            due = [w for w in works if is_due(self._manifest, self._folder, w.step.name, w.fingerprint, retry)]
            for work, outcome in workers.run(compute_cohort_step, due):
                if isinstance(outcome, Died):
                    outcome = machine_failure(work.fingerprint, outcome.message)
                self._manifest.put(work.step.name, outcome)
                self._manifest.write(self._folder)
                done()
            for work in works:
                self._take(work)
            for _ in range(len(ready) - len(due)):
                done()

    def _work(self, step: ConfiguredStage) -> CohortWork | None:
        project = self._plan.project
        earlier = [
            self.outcomes.get(read.name)
            for table in step.stage.reads
            if (read := project.step_of_table.get(table.name)) in project.cohort_steps and read.method == step.method
        ]
        records = [outcome for outcome in earlier if isinstance(outcome, StageResult)]
        if len(records) < len(earlier):
            return None
        if step.method not in self._populations:
            self._populations[step.method] = Population.of(self._plan, step.method)
        seen = self._populations[step.method]
        inputs = {}
        for table in step.stage.reads:
            whole = self._datasets[table.name]
            inputs[table.name] = whole.only(
                part for part in whole.parts if part.key is None or part.key in seen.analysed
            )
        frozen = project.frozen[step.method].model if step.method in project.frozen else None
        made_from = stage_fingerprint(
            step,
            [frame_fingerprint(frame) for frame in (seen.subjects, seen.visits, seen.arm_scores)],
            sorted(seen.skipped.items()),
            {name: [(p.key, p.path.name, p.hidden_wrist) for p in data.parts] for name, data in inputs.items()},
            frozen and frozen.model_id,
        )
        skipped = next((record.skipped for record in records if record.skipped), None)
        return CohortWork(
            step, self._folder, made_from, seen, inputs, frozen, features_of(project.steps, step.method), skipped
        )

    def _take(self, work: CohortWork) -> None:
        name = work.step.name
        if record := record_for(self._manifest, self._folder, name, work.fingerprint):
            self.outcomes[name] = record
            self._manifest.failures.pop(name, None)
            for table, path in record.files(self._folder).items():
                self._datasets[table] = in_file(self._datasets[table].table, path)
        elif failure := failure_for(self._manifest, name, work.fingerprint):
            self.outcomes[name] = failure
