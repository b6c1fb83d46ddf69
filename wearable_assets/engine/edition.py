"""Everything that follows the visits, for one state of the study: cohort steps, status, SQL models and the release."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cached_property

import polars as pl

from wearable_assets.engine import tables
from wearable_assets.engine.changes import changes, contents
from wearable_assets.engine.cohort import CohortSteps, all_visits
from wearable_assets.engine.datasets import declared_tables, in_file, visit_datasets
from wearable_assets.engine.marts import Mart, build_marts
from wearable_assets.engine.plan import Plan
from wearable_assets.engine.status import method_status, skipped_visits, visit_failure, visit_status
from wearable_assets.engine.step import Retry, store_outputs
from wearable_assets.engine.workers import Workers
from wearable_assets.stages.model import Model
from wearable_assets.stages.table import Rows, Table
from wearable_assets.store import database, models
from wearable_assets.store.atomic import aside
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import fingerprint, frame_fingerprint
from wearable_assets.store.manifest import CohortManifest, Failure, StageResult
from wearable_assets.store.releases import Release, current_release, publish
from wearable_assets.store.sql_models import SqlModel, load_models
from wearable_assets.study.load import Study
from wearable_assets.version import VERSION

RESERVED = ("warehouse", "reports")  # assets that are no tables


def table_names() -> set[str]:
    own = (*tables.STUDY_TABLES, *tables.GATHERED_TABLES, *tables.RELEASE_TABLES)
    return {*declared_tables(), *(table.name for table in own), *RESERVED}


class Edition:
    """Call `compute`, then `publish`, with the mutex held and no visit due."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.project = plan.project
        self._folder = self.project.output.cohort
        self._manifest = CohortManifest.read(self._folder) or CohortManifest()
        self.datasets: dict[str, Dataset] = {}
        self.outcomes: dict[str, StageResult | Failure] = {}
        self.marts: list[Mart] = []

    @cached_property
    def sql_models(self) -> list[SqlModel]:
        return load_models(self.project.study.root, table_names())

    @cached_property
    def fingerprint(self) -> str:
        """Of everything that a release depends on, without computing any of it."""
        project, study = self.project, self.project.study
        return fingerprint(
            VERSION,
            project.output.root,  # views name their files by absolute path
            project.settings.as_json(),
            [(step.name, step.stage.version) for step in project.steps],
            [frame_fingerprint(frame) for frame in (study.subjects, study.visits, study.arm_scores)],
            [repr(item) for item in (*study.exclusions, *study.problems, *study.unmatched)],
            sorted(project.forgotten.markers),
            {method: file.model.model_id for method, file in project.frozen.items()},
            [(query.source, query.text) for model in self.sql_models for query in (model.query, *model.tests)],
            [
                (
                    key,
                    repr(visit.hold),
                    visit_failure(visit),
                    [(r.fingerprint, r.computed_at) for r in visit.records.values()],
                )
                for key, visit in self.plan.visits.items()
            ],
        )

    def published(self, retry: Retry) -> Release | None:
        """The current release, if it is of this very state and no cohort step is to be tried again."""
        release = current_release(self.project.output)
        if release is None or not release.fingerprint == self._manifest.state == self.fingerprint:
            return None
        again = any(retry >= (Retry.TRANSIENT if f.transient else Retry.ALL) for f in self._manifest.failures.values())
        whole = all(record.is_whole(self._folder) for record in self._manifest.records.values())
        return release if whole and not again else None

    def compute(self, workers: Workers, retry: Retry, step_done: Callable[[], None]) -> None:
        self.datasets = visit_datasets(self.plan)
        self._manifest.state = ""
        steps = CohortSteps(self.plan, self._manifest, self.datasets)
        steps.update(workers, retry, step_done)
        self.outcomes = dict(steps.outcomes)
        for rows in _study_rows(self.project.study, all_visits(self.plan)):
            self._add(rows)
        self._add(visit_status(self.plan, self.datasets["quality_checks"].scan()))
        self._add(skipped_visits(self.plan))
        self._add(method_status(self.project, steps.outcomes))
        self._add(tables.VALIDATION_METRICS.rows(self._gathered("validation_metrics")))
        self._add(self._models())
        self.marts = build_marts(
            self.sql_models, self.public, self._folder, self.fingerprint, self.project.settings.timezone
        )
        for mart in self.marts:
            if mart.dataset and mart.record:
                self.datasets[mart.model.name], self.outcomes[mart.model.name] = mart.dataset, mart.record
        self._commit()

    @property
    def public(self) -> dict[str, Dataset]:
        return {name: dataset for name, dataset in self.datasets.items() if dataset.table.published}

    def failures(self) -> list[str]:
        """The visits, methods and SQL models that failed, each with its cause."""
        methods = self.datasets["method_status"].scan().filter(status="failed").collect()
        return [
            *(f"{key}: {cause}" for key, visit in self.plan.visits.items() if (cause := visit_failure(visit))),
            *(f"{method}: {cause}" for method, _, cause in methods.iter_rows()),
            *(error for mart in self.marts for error in (mart.error, *mart.tests.values()) if error),
        ]

    def _add(self, rows: Rows) -> None:
        self._take(rows.table, store_outputs(lambda: [rows], [rows.table], self._folder, frame_fingerprint(rows.frame)))

    def _take(self, table: Table, record: StageResult) -> None:
        self.outcomes[table.name] = record
        self.datasets[table.name] = in_file(table, record.files(self._folder)[table.name])

    def _commit(self) -> None:
        """Results of other settings, and of methods that are off or failed, leave the manifest here."""
        earlier = {table.name: self._manifest.records.get(table.name) for table in tables.RELEASE_TABLES}
        of_release = {name: record for name, record in earlier.items() if record and record.is_whole(self._folder)}
        self._manifest = CohortManifest(records=of_release, state=self.fingerprint)
        for name, outcome in self.outcomes.items():
            self._manifest.put(name, outcome)
        self._manifest.write(self._folder)

    def _gathered(self, whole: str) -> pl.DataFrame:
        parts = [dataset.scan() for dataset in self.datasets.values() if dataset.table.part_of == whole]
        return pl.concat(parts).collect() if parts else pl.DataFrame()

    def _models(self) -> Rows:
        output, settings = self.project.output, self.project.settings
        current = [Model.from_json(row["content"]) for row in self._gathered("models").iter_rows(named=True)]
        for model in current:
            trained = models.ModelFile(model, settings.name, settings.simulated, datetime.now(UTC))
            models.remember(output, self.project.frozen.get(model.method, trained))
        return tables.MODELS.rows(
            [
                {
                    "model_id": file.model.model_id,
                    "method": file.model.method,
                    "created_at": file.created_at,
                    "is_current": file.model in current,
                    "is_frozen": file.model in current and file.model.method in self.project.frozen,
                    "study_name": file.study_name,
                    "simulated": file.simulated,
                    "trained_on": list(file.model.trained_on),
                    "content": file.model.to_json(),
                }
                for file in models.history(output)
            ]
        )

    def publish(self) -> Release:
        """Builds a release, unless the current one already is of this state and has the same failures."""
        output, settings = self.project.output, self.project.settings
        before = current_release(output)
        same = before and (before.fingerprint, before.failures) == (self.fingerprint, self.failures())
        if before and same and all(table.name in self._manifest.records for table in tables.RELEASE_TABLES):
            for table in tables.RELEASE_TABLES:
                self._take(table, self._manifest.records[table.name])
            return before
        now = datetime.now(UTC)
        large = {name for name, dataset in self.public.items() if dataset.table.large}
        viewed = large if settings.refresh.large_tables_as_views else {"raw_samples"}
        release = Release(
            release_id=f"{now:%Y%m%dT%H%M%SZ}-{fingerprint(self.fingerprint, now)[:6]}",
            created_at=now,
            fingerprint=self.fingerprint,
            timezone=settings.timezone,
            contents=contents(self.plan, self.datasets, self.sql_models),
            failures=self.failures(),
            viewed_files=[str(p.path.relative_to(output.root)) for n in sorted(viewed) for p in self.datasets[n].parts],
        )
        row = {
            "release_id": release.release_id,
            "created_at": now,
            "version": VERSION,
            "settings": settings.as_json(),
            "study_name": settings.name,
            "simulated": settings.simulated,
            "previous_release_id": before and before.release_id,
        }
        self._add(tables.RELEASE.rows([row]))
        self._add(changes(before.contents if before else {}, release.contents))
        self._add(self._dictionary())
        self._commit()
        real = [dataset for name, dataset in self.public.items() if name not in viewed]
        publish(output, release, real, [self.datasets[name] for name in sorted(viewed)])
        return release

    def _dictionary(self) -> Rows:
        records = []
        with database.connect("UTC", aside(self._folder / "spill")) as connection:
            for name, dataset in sorted((self.public | {"data_dictionary": Dataset(tables.DATA_DICTIONARY)}).items()):
                database.create(connection, dataset.only(dataset.parts[:1]), as_view=True)
                types = connection.table(name).types
                records += [
                    {
                        "table_name": name,
                        "table_description": dataset.table.description,
                        "position": position,
                        "column_name": column.name,
                        "data_type": str(dtype),
                        "description": column.description,
                    }
                    for position, (column, dtype) in enumerate(zip(dataset.table.columns, types, strict=True), 1)
                ]
        return tables.DATA_DICTIONARY.rows(records)


def _study_rows(study: Study, visits: pl.DataFrame) -> list[Rows]:
    return [
        Rows(tables.subjects_table(study.subjects), study.subjects),
        Rows(tables.visits_table(visits), visits),
        tables.ARM_SCORES.rows(study.arm_scores),
        tables.UNMATCHED_FILES.rows([asdict(file) for file in study.unmatched]),
        tables.STUDY_PROBLEMS.rows([asdict(problem) for problem in study.problems]),
    ]
