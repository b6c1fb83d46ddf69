"""The features of a wrist, in the groups and families of Edgley et al. 2023, Table 1."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from wearable_assets.methods.actigraphy.rhythm import Rhythm
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_DAYS, INTENSITIES, SLEEP_NIGHTS
from wearable_assets.samples import FloatArray
from wearable_assets.stages.table import Table

GROUPS = {
    "basic_sleep": "sleep",
    "sleep_efficiency": "sleep",
    "night_waking": "sleep",
    "circadian": "sleep",
    "activity": "activity",
    "inactivity_bouts": "activity",
    "l5_m5": "activity",
    "sleep_pattern": "novel",
    "temperature": "novel",
}
FAMILIES_THAT_NEED_SLEEP = tuple(family for family in GROUPS if family not in ("activity", "l5_m5"))
MIN_TREND_NIGHTS = 3  # two points always correlate perfectly

_WEEKEND_NIGHTS, _WEEKEND_DAYS = (5, 6), (6, 7)  # ISO weekdays: Friday and Saturday evening; Saturday and Sunday


def _columns(table: Table, first: str, last: str) -> tuple[str, ...]:
    names = table.schema.names()
    return tuple(names[names.index(first) : names.index(last) + 1])


_BY_NIGHT = {
    "basic_sleep": ("sleep_h", "onset_h", "wake_h", "sleep_period_h", "sleep_bouts"),
    "sleep_efficiency": ("sleep_efficiency",),
    "night_waking": (
        "waso_h",
        "long_awakenings",
        *(f"night_wake_{level}_{unit}" for unit in ("min", "enmo_mg") for level in INTENSITIES),
        *_columns(SLEEP_NIGHTS, "night_enmo_mg", "night_activity_percent"),
    ),
    "inactivity_bouts": _columns(SLEEP_NIGHTS, "daytime_sibs", "daytime_sib_length_min"),
}
_BY_DAY = {"activity": ("enmo_mg",), "l5_m5": _columns(ACTIGRAPHY_DAYS, "l5_enmo_mg", "m5_start_h")}
_BY_WAKING_DAY = {
    "activity": _columns(ACTIGRAPHY_DAYS, "waking_min", "light_bouts_enmo_mg"),
    "inactivity_bouts": ("waking_sib_min",),
}
_TRENDS = ("onset_h", "wake_h", "sleep_period_h", "daytime_sib_h", "sleep_bouts", "sleep_efficiency")
_NIGHT_TEMPERATURE = _columns(SLEEP_NIGHTS, "sleep_temperature_c", "sleep_wake_temperature_difference_c")
_DAY_TEMPERATURE = _columns(ACTIGRAPHY_DAYS, "temperature_c", "temperature_entropy")
# How tight the strap is shifts these, so only their variation from day to day is a feature.
_SD_ONLY = ("sleep_temperature_c", "temperature_c")


class Feature(NamedTuple):
    """value: NaN where the data does not give it."""

    family: str
    feature: str
    value: float


def wrist_features(
    nights: pl.DataFrame, days: pl.DataFrame, rhythm: Rhythm, all_nights_entropy: float
) -> list[Feature]:
    """Every feature, always the same ones in the same order, from a wrist's `sleep_nights` and `actigraphy_days`."""
    valid_nights = nights.filter("valid")
    features = [
        *_weekly(valid_nights, "night", _WEEKEND_NIGHTS, _BY_NIGHT),
        Feature("circadian", "interdaily_stability", rhythm.interdaily_stability),
        Feature("circadian", "intradaily_variability", rhythm.intradaily_variability),
        *_weekly(days.filter("valid"), "local_date", _WEEKEND_DAYS, _BY_DAY),
        *_weekly(days.filter("waking_valid"), "local_date", _WEEKEND_DAYS, _BY_WAKING_DAY),
        *_sleep_pattern(valid_nights),
        *_temperature(nights, _NIGHT_TEMPERATURE),
        Feature("temperature", "sleep_temperature_entropy_all_nights", all_nights_entropy),
        *_temperature(days, _DAY_TEMPERATURE),
    ]
    return sorted(features, key=lambda feature: list(GROUPS).index(feature.family))


def trend_over_nights(night_numbers: FloatArray, values: FloatArray) -> float:
    """Pearson's correlation with the night's number: the slope in standard units, and so 0 for a flat series."""
    if len(values) < MIN_TREND_NIGHTS:
        return math.nan
    return float(np.corrcoef(night_numbers, values)[0, 1]) if np.ptp(values) > 1e-9 else 0.0


def _weekly(
    rows: pl.DataFrame, date_column: str, weekend_days: tuple[int, int], families: dict[str, tuple[str, ...]]
) -> Iterator[Feature]:
    weekend = np.isin(rows[date_column].dt.weekday().to_numpy(), weekend_days)
    for family, measures in families.items():
        for measure in measures:
            values = _values(rows, measure)
            for suffix, part in (("", values), ("_weekday", values[~weekend]), ("_weekend", values[weekend])):
                yield Feature(family, f"{measure}_mean{suffix}", _mean(part))
                yield Feature(family, f"{measure}_sd{suffix}", _sd(part))
            weighted = (5 * _mean(values[~weekend]) + 2 * _mean(values[weekend])) / 7
            yield Feature(family, f"{measure}_mean_weighted", weighted)


def _sleep_pattern(nights: pl.DataFrame) -> Iterator[Feature]:
    weekend = np.isin(nights["night"].dt.weekday().to_numpy(), _WEEKEND_NIGHTS)
    sleep_h = _values(nights, "sleep_h")
    yield Feature("sleep_pattern", "weekend_sleep_difference_h", _mean(sleep_h[weekend]) - _mean(sleep_h[~weekend]))
    yield Feature("sleep_pattern", "onset_before_midnight_percent", _mean(100.0 * (_values(nights, "onset_h") < 24)))
    for measure in _TRENDS:
        name = f"{measure.removesuffix('_h')}_trend"
        yield Feature(
            "sleep_pattern", name, trend_over_nights(nights["night"].to_physical().to_numpy(), _values(nights, measure))
        )


def _temperature(rows: pl.DataFrame, measures: tuple[str, ...]) -> Iterator[Feature]:
    for measure in measures:
        if measure not in _SD_ONLY:
            yield Feature("temperature", f"{measure}_mean", _mean(_values(rows, measure)))
        yield Feature("temperature", f"{measure}_sd", _sd(_values(rows, measure)))


def _values(rows: pl.DataFrame, measure: str) -> FloatArray:
    return rows[measure].to_numpy().astype(np.float64)


def _mean(values: FloatArray) -> float:
    present = values[~np.isnan(values)]
    return float(present.mean()) if len(present) else math.nan


def _sd(values: FloatArray) -> float:
    present = values[~np.isnan(values)]
    return float(present.std(ddof=1)) if len(present) > 1 else math.nan
