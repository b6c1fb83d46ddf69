"""The asset graph, made from the stages' declarations and the SQL models."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import dagster as dg

from wearable_assets.engine import tables
from wearable_assets.engine.datasets import with_ids
from wearable_assets.engine.step import ConfiguredStage
from wearable_assets.pipeline.naming import Names
from wearable_assets.preprocess.quality import COHORT_CHECKS, VISIT_CHECKS
from wearable_assets.preprocess.tables import QUALITY_CHECKS, SIGNAL_CHECKS
from wearable_assets.stages.stage import CohortStage, VisitStage
from wearable_assets.stages.table import Table
from wearable_assets.store.sql_models import SqlModel

WAREHOUSE, REPORTS = "warehouse", "reports"


def assets_of(step: ConfiguredStage) -> list[Table]:
    """The tables that show in the graph. A stage's scratch tables go with its first asset."""
    return [table for table in step.stage.tables if table.published or table.part_of] or [step.stage.tables[0]]


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(c.name, str(c.dtype).split("(")[0], c.description) for c in table.columns])


def _description(table: Table) -> str:
    if table.published:
        return table.description
    where = f"The warehouse has it in {table.part_of}." if table.part_of else "It is not in the warehouse."
    return f"{table.description} {where}"


@dataclass(frozen=True)
class Graph:
    names: Names
    steps: Sequence[ConfiguredStage]
    sql_models: Sequence[SqlModel]

    @cached_property
    def _asset_of_table(self) -> dict[str, str]:
        own = [table.name for table in (*tables.STUDY_TABLES, *tables.GATHERED_TABLES)]
        found = {name: name for name in (*own, *(model.name for model in self.sql_models), WAREHOUSE)}
        for step in self.steps:
            shown = assets_of(step)
            found |= {table.name: table.name if table in shown else shown[0].name for table in step.stage.tables}
        return found

    def _deps(self, reads: Iterable[str]) -> list[dg.AssetKey]:
        """The tables of a method that is off are no assets."""
        return [
            self.names.key(name)
            for name in sorted({self._asset_of_table[t] for t in reads if t in self._asset_of_table})
        ]

    def _spec(self, table: Table, group: str, reads: Iterable[str], version: int | None = None) -> dg.AssetSpec:
        return dg.AssetSpec(
            self.names.key(table.name),
            deps=self._deps(reads),
            description=_description(table),
            metadata={"dagster/column_schema": column_schema(table)},
            group_name=group,
            code_version=None if version is None else str(version),
            kinds={"duckdb"} if table.published else {"parquet"},
            skippable=True,
        )

    def visit_assets(self) -> list[dg.AssetSpec]:
        return [
            self._spec(
                with_ids(table), step.method, (t.name for t in step.stage.reads), step.stage.version
            ).replace_attributes(partitions_def=self.names.partitions)
            for step in self.steps
            if isinstance(step.stage, VisitStage)
            for table in assets_of(step)
        ]

    def visit_checks(self) -> list[dg.AssetCheckSpec]:
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
            return [
                dg.AssetCheckSpec(
                    name,
                    asset=self.names.key(SIGNAL_CHECKS.name),
                    description=text,
                    partitions_def=self.names.partitions,
                )
                for name, text in VISIT_CHECKS.items()
            ]

    def cohort_assets(self) -> list[dg.AssetSpec]:
        specs = [self._spec(table, "study", ()) for table in tables.STUDY_TABLES]
        cohort_steps = [step for step in self.steps if isinstance(step.stage, CohortStage)]
        for step in cohort_steps:
            reads = [table.name for table in step.stage.reads]
            if not any(
                table in earlier.stage.tables
                for earlier in cohort_steps
                if earlier.method == step.method
                for table in step.stage.reads
            ):
                reads += [tables.SUBJECTS.name, tables.VISITS.name]
            specs += [self._spec(table, step.method, reads, step.stage.version) for table in assets_of(step)]
        declared = [table for step in self.steps for table in step.stage.tables]
        status_reads = {
            tables.VISIT_STATUS.name: [QUALITY_CHECKS.name, tables.STUDY_PROBLEMS.name],
            tables.SKIPPED_VISITS.name: [step.name for step in self.steps if step not in cohort_steps],
            tables.METHOD_STATUS.name: list({step.method: step.name for step in cohort_steps}.values()),
        }
        for table in tables.GATHERED_TABLES:
            parts = [part.name for part in declared if part.part_of == table.name]
            specs.append(self._spec(table, "publishing", status_reads.get(table.name, parts)))
        specs += [
            dg.AssetSpec(
                self.names.key(model.name),
                deps=self._deps(model.query.reads - {WAREHOUSE}),
                description=f"{model.query.description}\n\n```sql\n{model.query.text}\n```",
                group_name="marts",
                kinds={"sql", "duckdb"},
                skippable=True,
            )
            for model in self.sql_models
        ]
        return specs + self._publication([*self.visit_assets(), *specs])

    def _publication(self, earlier: Sequence[dg.AssetSpec]) -> list[dg.AssetSpec]:
        read = {dep.asset_key for spec in earlier for dep in spec.deps}
        warehouse = dg.AssetSpec(
            self.names.key(WAREHOUSE),
            deps=[spec.key for spec in earlier if spec.key not in read],  # and through these, on all the others
            description="warehouse.duckdb: a new read-only release of every table, whenever anything has changed.",
            group_name="publishing",
            kinds={"duckdb"},
            skippable=True,
        )
        release_tables = [self._spec(table, "publishing", [WAREHOUSE]) for table in tables.RELEASE_TABLES]
        description = "reports/index.html: the cohort's flow, data quality and a page for each method."
        reports = dg.AssetSpec(
            self.names.key(REPORTS),
            deps=[warehouse.key],
            description=description,
            group_name="publishing",
            skippable=True,
        )
        return [warehouse, *release_tables, reports]

    def cohort_checks(self) -> list[dg.AssetCheckSpec]:
        quality = [
            dg.AssetCheckSpec(name, asset=self.names.key(QUALITY_CHECKS.name), description=text)
            for name, text in COHORT_CHECKS.items()
        ]
        return quality + [
            dg.AssetCheckSpec(test.name, asset=self.names.key(model.name), description=test.description)
            for model in self.sql_models
            for test in model.tests
        ]
