"""The wrists that the biomarker scores, with their clinical data, and their features as matrices."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.amounts import ACTIVE_H, AMOUNTS, RECORDED_H, USE_INTENSITY
from wearable_assets.methods.recovery.features import HALVES
from wearable_assets.methods.recovery.scales import TARGET, Scales
from wearable_assets.samples import WRISTS, FloatArray
from wearable_assets.study.order import in_visit_order

KEY = ["subject_id", "visit_id", "wrist"]
DAY_KEY = [*KEY, "local_date"]
SUFFIXES = ("", "_odd", "_even")  # of a column, for each of the HALVES
AFFECTED, OTHER, CONTROL = "affected", "other", "control"
BASELINE = "acceleration_ratio"
WORN_ALIKE = 0.8  # the least ratio of two wrists' hours at which their means can be compared


def wrists_to_score(subjects: pl.DataFrame, visits: pl.DataFrame, scales: Scales) -> pl.DataFrame:
    """A row for each wrist of each recorded visit, by subject and in time order, with its `arm` and the scales.

    A patient with no single affected side has no row.
    """
    control = pl.col("control")
    people = subjects.select(
        "subject_id", "cohort", "affected_side", "dominant_side", "age", "sex", control=pl.col("condition") == "control"
    )
    points = {TARGET: pl.lit(None, pl.Float64)} | {s.column: s.points(pl.col(s.key).cast(pl.Float64)) for s in scales}
    arm = pl.when(control).then(pl.lit(CONTROL)).when(wrist=pl.col("affected_side")).then(pl.lit(AFFECTED))
    return (
        in_visit_order(visits)
        .select(
            "subject_id",
            "visit_id",
            "week",
            "has_recording",
            **points,
            visit_number=pl.int_range(1, pl.len() + 1).over("subject_id"),
        )
        .join(people, on="subject_id")
        .join(pl.DataFrame({"wrist": WRISTS}), how="cross")
        .filter("has_recording", control | pl.col("affected_side").is_in(WRISTS))
        .with_columns(
            *(pl.when(control).then(s.control_points).otherwise(s.column).alias(s.column) for s in scales),
            dominant=pl.col("wrist") == pl.col("dominant_side"),
            arm=arm.otherwise(pl.lit(OTHER)),
        )
        .drop("has_recording", "affected_side", "dominant_side")
        .sort("subject_id", "visit_number", "wrist")
    )


def feature_values(features: pl.LazyFrame, wrists: pl.DataFrame, names: Sequence[str]) -> FloatArray:
    """(HALVES, wrists, names) from `segment_features`, NaN where there is no value.

    Wrists with a `local_date` take `day_features`, which has no halves.
    """
    key = DAY_KEY if "local_date" in wrists.columns else KEY
    values = np.full((len(HALVES), len(wrists), len(names)), np.nan)
    cells = (
        features.filter(pl.col("feature").is_in(names), pl.col("value").is_not_null())
        .join(wrists.lazy().select(key).with_row_index("row"), on=key)
        .select(
            pl.col("half").cast(pl.Enum(HALVES)).to_physical() if key is KEY else pl.lit(0).alias("half"),
            "row",
            pl.col("feature").cast(pl.Enum(names)).to_physical(),
            "value",
        )
        .collect(engine="streaming")
    )
    half, row, feature, value = (column.to_numpy() for column in cells)
    values[half, row, feature] = value
    return values


def with_amounts(wrists: pl.DataFrame, features: pl.LazyFrame) -> pl.DataFrame:
    """Adds the AMOUNTS and the plain baseline, each also for the halves. Give both wrists of each visit or day."""
    values = feature_values(features, wrists, AMOUNTS)
    wrists = wrists.with_columns(c for i, name in enumerate(AMOUNTS) for c in half_columns(name, values[..., i]))
    pair = [column for column in DAY_KEY if column != "wrist" and column in wrists.columns]

    def over_the_other(column: str) -> pl.Expr:
        return pl.col(column) / (pl.col(column).sum().over(pair) - pl.col(column))

    alike = over_the_other(RECORDED_H).is_between(WORN_ALIKE, 1 / WORN_ALIKE)
    ratios = {BASELINE + half: over_the_other(USE_INTENSITY + half) for half in SUFFIXES}
    active_h = {ACTIVE_H + half: pl.col(ACTIVE_H + half).fill_null(pl.col(RECORDED_H + half)) for half in SUFFIXES}
    return wrists.with_columns(**active_h, **{n: pl.when(alike & r.is_finite()).then(r) for n, r in ratios.items()})


def half_columns(name: str, values: FloatArray) -> list[pl.Series]:
    return [pl.Series(name + half, v, nan_to_null=True) for half, v in zip(SUFFIXES, values, strict=True)]


def numbers(frame: pl.DataFrame, column: str) -> FloatArray:
    """A column with NaN for null."""
    return frame[column].cast(pl.Float64).to_numpy()
