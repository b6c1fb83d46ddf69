"""The clinical frames, with their declared schemas, from records that may leave columns out."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

import polars as pl

from wearable_assets.study.columns import SCORES

DEFAULT_COHORT = "all"
_INSTANT = pl.Datetime("us", "UTC")

SUBJECT_SCHEMA = pl.Schema(
    {
        "subject_id": pl.String(),
        "cohort": pl.String(),
        "condition": pl.String(),
        "affected_side": pl.String(),
        "dominant_side": pl.String(),
        "age": pl.Float64(),
        "sex": pl.String(),
        "site": pl.String(),
        "treatment_arm": pl.String(),
    }
)
VISIT_SCHEMA = pl.Schema(
    {
        "subject_id": pl.String(),
        "visit_id": pl.String(),
        "week": pl.Float64(),
        "start_time": _INSTANT,
        "end_time": _INSTANT,
        "onset": _INSTANT,
        "timezone": pl.String(),
        "has_recording": pl.Boolean(),
        **dict.fromkeys(SCORES, pl.Float64()),
    }
)
ARM_SCORE_SCHEMA = pl.Schema(
    {"subject_id": pl.String(), "visit_id": pl.String(), "time": _INSTANT, "nihss_arm": pl.Int64()}
)


def subjects_frame(records: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Subjects, sorted. A subject with no cohort is in `all`; keys outside the schema become further columns."""
    return _frame(records, SUBJECT_SCHEMA, {"cohort": DEFAULT_COHORT}).sort("subject_id")


def visits_frame(records: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Visits, sorted. Unless it says otherwise, a visit is in UTC and has a recording."""
    return _frame(records, VISIT_SCHEMA, {"timezone": "UTC", "has_recording": True}).sort("subject_id", "visit_id")


def arm_scores_frame(records: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Bedside arm scores, sorted by visit and time."""
    return _frame(records, ARM_SCORE_SCHEMA, {}).sort("subject_id", "visit_id", "time")


def _frame(records: Iterable[Mapping[str, Any]], schema: pl.Schema, defaults: Mapping[str, Any]) -> pl.DataFrame:
    rows = list(records)
    columns = []
    for name in dict.fromkeys([*schema, *(key for row in rows for key in row)]):
        values = [defaults.get(name) if row.get(name) is None else row[name] for row in rows]
        columns.append(_series(name, values, schema.get(name)))
    return pl.DataFrame(columns)


def _series(name: str, values: list[Any], dtype: pl.DataType | None) -> pl.Series:
    if dtype is None:
        is_text = any(isinstance(value, str) for value in values)
        dtype = pl.String() if is_text else pl.Float64()
    if dtype == _INSTANT:
        values = [_in_utc(value) if isinstance(value, datetime) else value for value in values]
    elif dtype == pl.Float64:
        return pl.Series(name, [None if value is None else float(value) for value in values], dtype).fill_nan(None)
    return pl.Series(name, values, dtype)


def _in_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)
