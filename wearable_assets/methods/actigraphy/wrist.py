"""One wrist from end to end: samples to epochs, and epochs to nights, days, bouts and features."""

from collections.abc import Container, Iterable, Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.methods.actigraphy import temperature as wrist_temperature
from wearable_assets.methods.actigraphy.clock import EPOCH_US, EPOCHS_PER_DAY, EpochClock
from wearable_assets.methods.actigraphy.days import day_measures
from wearable_assets.methods.actigraphy.epochs import Measured
from wearable_assets.methods.actigraphy.features import GROUPS, wrist_features
from wearable_assets.methods.actigraphy.nights import night_measures
from wearable_assets.methods.actigraphy.rhythm import rhythm
from wearable_assets.methods.actigraphy.runs import runs
from wearable_assets.methods.actigraphy.series import ANGLE_DECIMALS, ENMO_DECIMALS, EpochSeries, average_day
from wearable_assets.methods.actigraphy.settings import DailySettings
from wearable_assets.methods.actigraphy.sleep import Sleep
from wearable_assets.methods.actigraphy.tables import (
    ACTIGRAPHY_DAYS,
    ACTIGRAPHY_EPOCHS,
    ACTIGRAPHY_WRIST_FEATURES,
    SLEEP_NIGHTS,
    SUSTAINED_INACTIVITY_BOUTS,
)
from wearable_assets.methods.actigraphy.wear import REASONS
from wearable_assets.samples import FloatArray, IntArray, Wrist
from wearable_assets.stages.table import Rows, Table

_ROWS_AT_ONCE = 1 << 16


def epoch_rows(wrist: Wrist, measured: Measured, reasons: IntArray, timezone: str) -> Iterator[Rows]:
    """The rows of `actigraphy_epochs`, given their `invalid_reasons`. At least one epoch must be recorded."""
    valid = measured.recorded & (reasons == 0)
    time_of_day = EpochClock(measured.first, timezone).time_of_day(len(valid))
    recorded = np.flatnonzero(measured.recorded)
    is_imputed = recorded[-1] - recorded[0] >= EPOCHS_PER_DAY

    def rounded(values: FloatArray, decimals: int) -> FloatArray:
        return values.astype(np.float64).round(decimals)

    def stand_ins(values: FloatArray, decimals: int) -> FloatArray:
        average = average_day(values, decimals, valid, time_of_day)
        return average if is_imputed else np.full_like(average, np.nan)

    average_enmo_mg = stand_ins(measured.enmo_mg, ENMO_DECIMALS)
    average_angle_deg = stand_ins(measured.angle_z_deg, ANGLE_DECIMALS)
    for first in range(0, len(recorded), _ROWS_AT_ONCE):
        at = recorded[first : first + _ROWS_AT_ONCE]
        yield ACTIGRAPHY_EPOCHS.rows(
            {
                "wrist": wrist,
                "time": (measured.first + at) * EPOCH_US,
                "enmo_mg": rounded(measured.enmo_mg[at], ENMO_DECIMALS),
                "angle_z_deg": rounded(measured.angle_z_deg[at], ANGLE_DECIMALS),
                "light_lux": rounded(measured.light_lux[at], 1),
                "temperature_c": rounded(measured.temperature_c[at], 2),
                "valid": valid[at],
                "reason": pl.Series(REASONS).gather(reasons[at]),
                "imputed_enmo_mg": np.where(valid[at], np.nan, average_enmo_mg[time_of_day[at]]),
                "imputed_angle_z_deg": np.where(valid[at], np.nan, average_angle_deg[time_of_day[at]]),
            }
        )


def daily_rows(
    wrist: Wrist, series: EpochSeries, sleep: Sleep, valid_dates: Container[date], settings: DailySettings
) -> tuple[Rows, Rows, Rows, Rows]:
    """The wrist's nights, days, sustained inactivity bouts and features. `valid_dates` meet the rule in [wear]."""
    temperature = wrist_temperature.temperature_series(series, settings)
    nights = _rows(
        SLEEP_NIGHTS,
        wrist,
        (
            night_measures(series, sleep, night, settings)
            | wrist_temperature.night_temperature(temperature, night, sleep.nights, settings)
            for night in sleep.nights
        ),
    )
    days = _rows(
        ACTIGRAPHY_DAYS,
        wrist,
        (
            day
            | wrist_temperature.day_temperature(temperature, day["local_date"], settings)
            | {"wear_valid": day["local_date"] in valid_dates}
            for day in day_measures(series, sleep, settings)
        ),
    )
    features = wrist_features(
        nights.frame,
        days.frame,
        rhythm(series, settings.rhythm_threshold_mg),
        wrist_temperature.all_nights_entropy(temperature, sleep.nights, settings),
    )
    feature_records = ({"feature_group": GROUPS[feature.family], **feature._asdict()} for feature in features)
    return nights, days, _bout_rows(wrist, series, sleep), _rows(ACTIGRAPHY_WRIST_FEATURES, wrist, feature_records)


def _rows(table: Table, wrist: Wrist, records: Iterable[dict[str, Any]]) -> Rows:
    """A column that a record lacks is null."""
    blank = dict.fromkeys(table.schema.names()) | {"wrist": wrist}
    return table.rows([blank | record for record in records])


def _bout_rows(wrist: Wrist, series: EpochSeries, sleep: Sleep) -> Rows:
    starts, ends = runs(sleep.in_bout)
    found = np.zeros(len(starts), bool)
    for night in sleep.nights:
        if len(night.sleep_bouts):
            found |= (starts < night.period.stop) & (ends - 1 > night.period.start)
    columns = {
        "start_time": (series.clock.first + starts) * EPOCH_US,
        "end_time": (series.clock.first + ends - 1) * EPOCH_US,
        "in_sleep_period": found,
    }
    return SUSTAINED_INACTIVITY_BOUTS.rows(pl.DataFrame(columns).with_columns(wrist=pl.lit(wrist)))
