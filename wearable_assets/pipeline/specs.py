"""The engine's graph as Dagster's: an asset a table, with its inputs, its code version and its checks."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import dagster as dg

from wearable_assets import catalog
from wearable_assets.engine import tables
from wearable_assets.engine.graph import WAREHOUSE, Graph, Task, graph_of, taken_names
from wearable_assets.engine.project import settings_in_force, stages_of
from wearable_assets.engine.reporting import page_of, page_url
from wearable_assets.engine.running import stage_fingerprint
from wearable_assets.pipeline.naming import Names, visit_key
from wearable_assets.preprocess.quality import COHORT_CHECKS, VISIT_CHECKS
from wearable_assets.preprocess.tables import QUALITY_CHECKS, RAW_SAMPLES, SIGNAL_CHECKS
from wearable_assets.stages.table import Table
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.sql_models import load_models
from wearable_assets.study.settings import Settings
from wearable_assets.version import VERSION

# What users give us. A SQL model's name has no hyphen, so none can take these.
CLINICAL_TABLES, RAW_FOLDER, RAW_FILES = "clinical-tables", "raw-folder", "raw-files"

FILES_READ, ALL_CLAIMED, NO_PROBLEMS = "files_read", "every_file_claimed", "no_problems"
_CHECKS: Mapping[str, Mapping[str, str]] = {
    RAW_SAMPLES.name: {FILES_READ: "The visit's files are all there, and could be read."},
    SIGNAL_CHECKS.name: VISIT_CHECKS,
    QUALITY_CHECKS.name: COHORT_CHECKS,
    tables.UNMATCHED_FILES.name: {ALL_CLAIMED: "Every file in the raw folder belongs to a visit."},
    tables.STUDY_PROBLEMS.name: {NO_PROBLEMS: "The study's tables and settings have nothing to mend."},
}


@dataclass(frozen=True)
class Asset:
    """inputs: the names of the assets and sources that it depends on. checks: their descriptions by name."""

    task: Task
    table: Table
    inputs: tuple[str, ...]
    code_version: str
    checks: Mapping[str, str]

    @property
    def name(self) -> str:
        return self.table.name


@dataclass(frozen=True)
class Lineage:
    """One study's assets, each after its inputs."""

    study: Path
    output: Path | None
    settings: Settings
    graph: Graph

    @classmethod
    def load(cls, study: Path, output: Path | None) -> "Lineage":
        settings = settings_in_force(study)
        return cls(study, output, settings, graph_of(stages_of(settings), load_models(study, taken_names())))

    @cached_property
    def names(self) -> Names:
        return Names(self.settings.key_prefix)

    @cached_property
    def assets(self) -> Mapping[str, Asset]:
        found: dict[str, Asset] = {}
        shown_as: dict[str, str] = {}
        for task in self.graph.tasks.values():
            inputs = sorted({shown_as[name] for name in task.reads if name in shown_as})
            # Dagster looks only one step upstream for what is stale. So a version covers all the steps before it,
            # and whatever is made of the whole study depends on the sources themselves.
            version = fingerprint(self._own_version(task), [found[name].code_version for name in inputs])
            sources = [RAW_FILES] if task.per_visit else [CLINICAL_TABLES, RAW_FOLDER]
            shown = [table for table in task.tables if table.published or table.part_of] or [task.tables[0]]
            shown_as |= {table.name: (table if table in shown else shown[0]).name for table in task.tables}
            tests = {test.name: test.description for test in task.sql_model.tests} if task.sql_model else {}
            for table in shown:
                found[table.name] = Asset(task, table, (*inputs, *sources), version, _CHECKS.get(table.name, tests))
        return found

    def _own_version(self, task: Task) -> object:
        if task.sql_model and task.sql_model.query.python:
            return VERSION, self.settings.as_json()
        if task.sql_model:
            return [query.text for query in (task.sql_model.query, *task.sql_model.tests)], self.settings.timezone
        if task.stage is None:
            return (VERSION, self.settings.as_json()) if task.name == WAREHOUSE else VERSION
        section = self.settings.sections[task.stage.method]
        model = None if task.per_visit else getattr(section, "model", None)
        frozen = (self.study / model).read_bytes() if model and (self.study / model).is_file() else None
        return stage_fingerprint(task.stage, getattr(section, "cohorts", None), frozen)

    @cached_property
    def _folder(self) -> OutputFolder:
        return OutputFolder.of(self.study, self.output)

    def link(self, asset: Asset, partition: str | None = None) -> dg.UrlMetadataValue:
        """To the visit's page of the report, or the method's, or the front page."""
        is_method = bool(catalog.methods_in([asset.task.group]))
        page = page_of(visit_key(partition)).name if partition else asset.task.group if is_method else "index"
        return dg.MetadataValue.url(page_url(self.settings, self._folder, page))

    def spec(self, asset: Asset) -> dg.AssetSpec:
        table = asset.table
        where = f"The warehouse has it in {table.part_of}." if table.part_of else "It is not in the warehouse."
        is_sql = asset.task.sql_model and not asset.task.sql_model.query.python
        kinds = {"sql", "duckdb"} if is_sql else {"duckdb"} if table.published else {"parquet"}
        return dg.AssetSpec(
            self.names.key(asset.name),
            deps=map(self.names.key, asset.inputs),
            description=table.description if table.published else f"{table.description} {where}",
            metadata={"report": self.link(asset)}
            | ({"dagster/column_schema": column_schema(table)} if table.columns else {}),
            group_name=asset.task.group,
            code_version=asset.code_version,
            kinds=kinds,
            partitions_def=self.names.partitions if asset.task.per_visit else None,
            skippable=True,
        )

    def check_specs(self, asset: Asset) -> list[dg.AssetCheckSpec]:
        key, partitions = self.names.key(asset.name), self.names.partitions if asset.task.per_visit else None
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
            return [
                dg.AssetCheckSpec(name, asset=key, description=text, partitions_def=partitions)
                for name, text in asset.checks.items()
            ]


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(c.name, str(c.dtype).split("(")[0], c.description) for c in table.columns])
