"""Computing the tables of the whole study: the clinical ones, the methods' cohort stages, and their status."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path

import polars as pl

from wearable_assets.engine import in_force, tables
from wearable_assets.engine.frozen import features_of
from wearable_assets.engine.graph import Selection
from wearable_assets.engine.plan import Plan
from wearable_assets.engine.population import Population, all_arm_scores, all_visits, population_of, visit_datasets
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.running import Retry, Standing, machine_failure, run_stage, stage_fingerprint, store_outputs
from wearable_assets.engine.status import method_status, skipped_visits, visit_status
from wearable_assets.engine.workers import Died, Workers
from wearable_assets.preprocess.tables import QUALITY_CHECKS
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.model import FeatureRecipe, Model
from wearable_assets.stages.stage import CohortStage, ConfiguredStage
from wearable_assets.stages.table import Rows, Table
from wearable_assets.store import models
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.store.fingerprint import frame_fingerprint
from wearable_assets.store.manifest import Failure, Manifest, StageResult
from wearable_assets.study.columns import Scale


@dataclass
class CohortBuild:
    """The study's tables for one plan, as far as they have been brought up to date.

    datasets: the tables by name. outcomes: how each task stands; one that reads a failed stage has none.
    computed: the tasks that were run, as opposed to found current.
    """

    plan: Plan
    manifest: Manifest
    datasets: dict[str, Dataset]
    outcomes: dict[str, StageResult | Failure] = field(default_factory=dict)
    computed: set[str] = field(default_factory=set)

    @property
    def folder(self) -> Path:
        return self.plan.project.output.cohort

    def standing(self, name: str, wanted: str) -> Standing:
        return Standing.of(self.manifest, self.folder, name, wanted)

    def take(self, name: str, outcome: StageResult | Failure, tables: Sequence[Table] = (), *, computed: bool) -> None:
        """Takes in a task's outcome. It is stored for good once the manifest is written."""
        self.outcomes[name] = outcome
        self.manifest.put(name, outcome)
        self.computed |= {name} if computed else set()
        if isinstance(outcome, StageResult):
            files = outcome.files(self.folder)
            self.datasets |= {table.name: Dataset(table, (Part(files[table.name]),)) for table in tables}

    def store(self, parts: Sequence[Rows], *, force: bool = False) -> None:
        """Takes in the tables of a task that the engine computed itself. Rows that are stored already stay."""
        made = [rows.table for rows in parts]
        name, content = made[0].name, frame_fingerprint(*(rows.frame for rows in parts))
        stored = None if force else self.standing(name, content).result
        self.take(name, stored or store_outputs(lambda: parts, made, self.folder, content), made, computed=not stored)


@dataclass(frozen=True)
class CohortWork:
    """All that a worker needs for one cohort stage."""

    stage: ConfiguredStage
    folder: Path
    fingerprint: str
    population: Population
    inputs: Mapping[str, Dataset]
    frozen: Model | None
    features: FeatureRecipe
    skipped: str | None
    scales: Mapping[str, Scale]


def compute_cohort(plan: Plan, selection: Selection, workers: Workers, progress: Progress) -> CohortBuild:
    """Brings the selected tables of the whole study up to date. The visits that they read must be current."""
    project = plan.project
    needed, forced = selection.needed(project.graph), selection.forced(project.graph)
    build = CohortBuild(plan, Manifest.read(project.output.cohort) or Manifest(), visit_datasets(plan))
    stages = [stage for stage in project.stages if stage.name in needed and isinstance(stage.stage, CohortStage)]
    _compute_stages(build, stages, forced, workers, progress)
    for name, rows in _OWN_TABLES.items():
        if name in needed:
            build.store([rows(build)], force=name in forced)
    if build.computed:
        build.manifest.write(build.folder)
    return build


def compute_cohort_stage(work: CohortWork) -> StageResult | Failure:
    seen = work.population
    sources = {name: dataset.scan() for name, dataset in work.inputs.items()}
    data = CohortData(
        seen.subjects, seen.visits, seen.arm_scores, sources, seen.skipped, work.frozen, work.features, work.scales
    )
    return run_stage(work.stage, data, work.folder, work.fingerprint, None, work.skipped)


def _compute_stages(
    build: CohortBuild, waiting: list[ConfiguredStage], forced: Collection[str], workers: Workers, progress: Progress
) -> None:
    """In rounds: all stages whose inputs are there run side by side."""
    if not waiting:
        return
    done = progress.phase("Cohort stages", len(waiting))
    population = cache(partial(population_of, build.plan))
    while waiting:
        pending = {table.name for stage in waiting for table in stage.stage.tables}
        ready = [stage for stage in waiting if not any(table.name in pending for table in stage.stage.reads)]
        waiting = [stage for stage in waiting if stage not in ready]
        due = []
        for stage in ready:
            work = _work(build, stage, population(stage.method))
            standing = build.standing(stage.name, work.fingerprint) if work else Standing(None, None, None)
            if work and (stage.name in forced or standing.is_due(Retry.ALL if forced else Retry.TRANSIENT)):
                due.append(work)
                continue
            if stored := standing.failure or standing.result:
                build.take(stage.name, stored, stage.stage.tables, computed=False)
            done()
        for work, result in workers.run(compute_cohort_stage, due):
            outcome = machine_failure(work.fingerprint, result.message) if isinstance(result, Died) else result
            build.take(work.stage.name, outcome, work.stage.stage.tables, computed=True)
            build.manifest.write(build.folder)
            done()


def _work(build: CohortBuild, stage: ConfiguredStage, seen: Population) -> CohortWork | None:
    """None if it reads a stage of its own method that failed."""
    project = build.plan.project
    read = (project.graph.maker.get(table.name) for table in stage.stage.reads)
    earlier = [
        build.outcomes.get(task.name) for task in read if task and task.group == stage.method and not task.per_visit
    ]
    results = [outcome for outcome in earlier if isinstance(outcome, StageResult)]
    if len(results) < len(earlier):
        return None
    if tables.ARM_SCORES.name not in project.graph.tasks[stage.name].reads:
        seen = replace(seen, arm_scores=seen.arm_scores.clear())
    inputs = {
        table.name: whole.only(part for part in whole.parts if part.key is None or part.key in seen.analysed)
        for table in stage.stage.reads
        for whole in [build.datasets[table.name]]
    }
    frozen = project.frozen[stage.method].model if stage.method in project.frozen else None
    made_from = stage_fingerprint(
        stage,
        frame_fingerprint(seen.subjects, seen.visits, seen.arm_scores),
        sorted(seen.skipped.items()),
        {name: [(p.key, p.path.name, p.hidden_wrist) for p in data.parts] for name, data in inputs.items()},
        frozen and frozen.model_id,
        *(scale.model_dump_json() + name for name, scale in sorted(project.settings.scales.items())),
    )
    skipped = next((result.skipped for result in results if result.skipped), None)
    features = features_of(project.stages, stage.method)
    return CohortWork(
        stage, build.folder, made_from, seen, inputs, frozen, features, skipped, project.settings.clinical_scales
    )


def _gathered(build: CohortBuild, whole: Table) -> pl.DataFrame:
    parts = [dataset.scan() for dataset in build.datasets.values() if dataset.table.part_of == whole.name]
    return pl.concat(parts).collect() if parts else pl.DataFrame()


def _models(build: CohortBuild) -> Rows:
    """Adds the current models to the study's history, and lists it."""
    project = build.plan.project
    current = [Model.from_json(row["content"]) for row in _gathered(build, tables.MODELS).iter_rows(named=True)]
    for model in current:
        trained = models.ModelFile(model, project.settings.name, project.settings.simulated, datetime.now(UTC))
        models.remember(project.output, project.frozen.get(model.method, trained))
    return tables.MODELS.rows(
        [
            {
                "model_id": file.model.model_id,
                "method": file.model.method,
                "created_at": file.created_at,
                "is_current": file.model in current,
                "is_frozen": file.model in current and file.model.method in project.frozen,
                "study_name": file.study_name,
                "simulated": file.simulated,
                "trained_on": list(file.model.trained_on),
                "content": file.model.to_json(),
            }
            for file in models.history(project.output)
        ]
    )


_OWN_TABLES: Mapping[str, Callable[[CohortBuild], Rows]] = {
    "subjects": lambda build: tables.subject_rows(build.plan.project.study.subjects),
    "visits": lambda build: tables.visit_rows(all_visits(build.plan), build.plan.project.settings.clinical_scales),
    "arm_scores": lambda build: tables.ARM_SCORES.rows(all_arm_scores(build.plan)),
    "exclusions_in_force": lambda build: in_force.exclusions(build.plan),
    "corrections_in_force": lambda build: in_force.corrections(build.plan),
    "withdrawn_visits": lambda build: in_force.withdrawn_visits(build.plan),
    "unmatched_files": lambda build: tables.UNMATCHED_FILES.rows(list(map(asdict, build.plan.project.study.unmatched))),
    "study_problems": lambda build: tables.STUDY_PROBLEMS.rows(list(map(asdict, build.plan.project.study.problems))),
    "visit_status": lambda build: visit_status(build.plan, build.datasets[QUALITY_CHECKS.name].scan()),
    "skipped_visits": lambda build: skipped_visits(build.plan),
    "method_status": lambda build: method_status(build.plan.project, build.outcomes),
    "validation_metrics": lambda build: tables.VALIDATION_METRICS.rows(_gathered(build, tables.VALIDATION_METRICS)),
    "models": _models,
}
