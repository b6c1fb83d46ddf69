"""The stored tables that count: current, and without what is excluded."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from wearable_assets import catalog
from wearable_assets.engine.plan import Plan
from wearable_assets.stages.stage import VisitStage
from wearable_assets.stages.table import SUBJECT_ID, VISIT_ID, Table
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.store.manifest import Manifest, table_file


def with_ids(table: Table) -> Table:
    return replace(table, columns=(SUBJECT_ID, VISIT_ID, *table.columns))


def declared_tables() -> dict[str, Table]:
    """Every stage's tables as they are stored, whether its method is on or not."""
    return {
        table.name: with_ids(table) if isinstance(stage, VisitStage) else table
        for method in catalog.with_signal()
        for stage in method.stages
        for table in stage.tables
    }


def visit_datasets(plan: Plan) -> dict[str, Dataset]:
    """Every stage's tables, of which the per-visit ones are filled."""
    tables = declared_tables()
    by_wrist = {name for name, table in tables.items() if "wrist" in table.schema}
    parts: dict[str, list[Part]] = {name: [] for name in tables}
    for key, visit in plan.visits.items():
        for record in visit.records.values():
            for name, rows in record.rows.items():
                # A table with no wrist column may rest on both wrists, so it goes with either.
                if rows and (visit.hidden_wrist is None or name in by_wrist):
                    parts[name].append(
                        Part(table_file(visit.work.folder, name, record.fingerprint), key, visit.hidden_wrist)
                    )
    return {name: Dataset(table, tuple(parts[name])) for name, table in tables.items()}


def in_file(table: Table, path: Path) -> Dataset:
    return Dataset(table, (Part(path),))


def stored_tables(plan: Plan) -> dict[str, pl.LazyFrame]:
    """Every table as the last run left it, for readers outside a refresh."""
    folder = plan.project.output.cohort
    records = (Manifest.read(folder) or Manifest()).records.values()
    files = {name: path for record in records for name, path in record.files(folder).items()}
    return {name: dataset.scan() for name, dataset in visit_datasets(plan).items()} | {
        name: pl.scan_parquet(path, glob=False, hive_partitioning=False) for name, path in files.items()
    }
