"""The audit trail on disk. It lies outside the releases, which are pruned, and each release has a copy."""

from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq

from wearable_assets.errors import InputError
from wearable_assets.stages.table import INSTANT, Column, Table
from wearable_assets.store.atomic import replacing
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.store.releases import open_warehouse

AUDIT_TRAIL = Table(
    "audit_trail",
    "One row a change of a file, clinical value, exclusion, correction, setting or model, in any release so far.",
    (
        Column("position", pl.Int64, "Its place in the trail. A gap is left by a subject who was forgotten."),
        Column("release_id", pl.String, "The first release that had the change."),
        Column("released_at", INSTANT, "When that release was built."),
        Column("kind", pl.String, "file, clinical_value, exclusion, correction, setting, model or software."),
        Column("subject_id", pl.String, "The subject that it concerns, if one."),
        Column("visit_id", pl.String, "The visit that it concerns, if one."),
        Column("name", pl.String, "The file, column, exclusion, correction, setting, method or SQL model."),
        Column("value_before", pl.String, "What it was; of a file, its SHA-256. Null if it is new."),
        Column("value_after", pl.String, "What it became. Null if it was removed."),
        Column("reason", pl.String, "Why, as its row of exclusions.csv or corrections.csv says."),
        Column("entered_by", pl.String, "Who entered that row, as it says."),
        Column("entered_on", pl.Date, "When that row was entered, as it says."),
        Column("refreshed_by", pl.String, "The account that ran the refresh."),
    ),
)


def trail_path(output: OutputFolder) -> Path:
    return output.root / "audit_trail.parquet"


def read_trail(output: OutputFolder) -> pl.DataFrame:
    """The trail without those who are forgotten: from its file or, if that is behind or damaged, from the warehouse."""
    path, copies = trail_path(output), []
    with suppress(FileNotFoundError, pl.exceptions.PolarsError):
        copies.append(pl.read_parquet(path, glob=False, hive_partitioning=False))
    with suppress(InputError, duckdb.Error), open_warehouse(output) as warehouse:
        known = copies[0]["position"].max() if copies else None
        copies.append(warehouse.sql("FROM audit_trail WHERE position > ?", params=[known or 0]).pl())
    if not copies and path.exists():
        raise InputError(f"{path} is damaged. Restore it from a backup, or move it away to begin a new audit trail.")
    trail = pl.concat([AUDIT_TRAIL.empty(), *(copy.cast(AUDIT_TRAIL.schema) for copy in copies)]).sort("position")
    ids, forgotten = trail.select("subject_id", "visit_id").unique(), Forgotten.read(output)
    gone = ids.filter(pl.Series([forgotten.has(*row) for row in ids.iter_rows()], dtype=pl.Boolean))
    return trail.join(gone, on=ids.columns, how="anti", nulls_equal=True, maintain_order="left")


def write_trail(output: OutputFolder, trail: pl.DataFrame) -> None:
    with replacing(trail_path(output)) as temporary:
        pq.write_table(trail.to_arrow(), temporary, compression="zstd")
