"""From raw wrist accelerometry to a DuckDB warehouse, trained models and validation reports.

`build_definitions` and `read_table` are the public functions. Everything else may change between releases.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from wearable_assets.caches import provide_cache_folder

if TYPE_CHECKING:
    import polars as pl

    from wearable_assets.pipeline.build import Definitions

__all__ = ["build_definitions", "read_table"]

provide_cache_folder()


def build_definitions(study: str | PathLike[str], output: str | PathLike[str] | None = None) -> "Definitions":
    """The study's assets, checks, jobs, schedule and sensor. Asset keys are `[key_prefix, table]`.

    output: the output folder, by default `STUDY/output`.
    """
    from wearable_assets.pipeline import build

    return build.build_definitions(Path(study).resolve(), None if output is None else Path(output).resolve())


def read_table(
    study: str | PathLike[str],
    table: str,
    subject: str | None = None,
    visit: str | None = None,
    output: str | PathLike[str] | None = None,
) -> "pl.DataFrame":
    """One of the warehouse's tables as it was last computed, even if no release has published that yet.

    subject, visit: keep only the rows with this `subject_id` or `visit_id`.
    """
    from wearable_assets.engine import reading

    return reading.read_table(Path(study), table, subject, visit, None if output is None else Path(output))
