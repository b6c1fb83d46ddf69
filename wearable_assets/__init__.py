"""From raw wrist accelerometry to a DuckDB warehouse, trained models and validation reports.

The names in `__all__` and in `wearable_assets.plugin` are public. Everything else may change between releases.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearable_assets.caches import provide_cache_folder
from wearable_assets.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from wearable_assets.api import Analysis, Recording, Status, analyse, read_recording
    from wearable_assets.pipeline.build import Definitions

__all__ = [
    "Analysis",
    "InputError",
    "Recording",
    "Status",
    "analyse",
    "build_definitions",
    "read_recording",
    "read_table",
]


def __getattr__(name: str) -> Any:
    """Imports the API when it is first used, so that the command line and the workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wearable_assets import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__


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
