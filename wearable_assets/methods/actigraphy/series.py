"""One wrist's epochs without gaps: what is not valid is filled in from the wearer's average day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from wearable_assets.methods.actigraphy.clock import EPOCH_US, EPOCHS_PER_BLOCK, EPOCHS_PER_DAY, EpochClock
from wearable_assets.samples import BoolArray, FloatArray, IntArray

# GGIR keeps this many decimals, and a value on a threshold must fall on the same side of it.
ENMO_DECIMALS = 1
ANGLE_DECIMALS = 4
EPOCH_COLUMNS = ("time", "enmo_mg", "angle_z_deg", "temperature_c", "valid")


@dataclass(frozen=True)
class EpochSeries:
    """Every epoch from a wrist's first to its last, with ENMO and angle after imputation.

    is_imputed: false for 24 hours or less, which have no other day to borrow from.
    counted: the epochs that count as activity or inactivity. Without imputation they are the valid ones.
    average_enmo_mg: (17280,) the average day, from local midnight.
    ever_worn: (17280,) whether any day has a valid epoch at that time; the average day is 0 where none has.
    block_temperature_c: the mean over each block's valid epochs, or NaN; None with no sensor.
    """

    clock: EpochClock
    recorded: BoolArray
    valid: BoolArray
    enmo_mg: FloatArray
    angle_z_deg: FloatArray
    is_imputed: bool
    counted: BoolArray
    average_enmo_mg: FloatArray
    ever_worn: BoolArray
    block_temperature_c: FloatArray | None

    def __len__(self) -> int:
        return len(self.valid)

    def dates(self) -> list[date]:
        first, last = self.clock.local(0).date(), self.clock.local(len(self) - 1).date()
        return [first + timedelta(days) for days in range((last - first).days + 1)]

    def within(self, start: int, end: int) -> slice:
        """The part of a stretch that lies in the series."""
        return slice(min(max(start, 0), len(self)), min(max(end, 0), len(self)))

    def invalid_share(self, start: int, end: int) -> float:
        """The share of a stretch that is not valid, or lies outside the series."""
        return (end - start - int(self.valid[self.within(start, end)].sum())) / (end - start)


def epoch_series(
    parts: Iterable[pl.DataFrame], first_us: int, last_us: int, timezone: str, *, as_ggir: bool
) -> EpochSeries:
    """From one wrist's rows of `actigraphy_epochs` (EPOCH_COLUMNS), in any parts, and their first and last time.

    as_ggir: whether what is neither valid nor imputed still counts as it was measured, even from a stuck axis.
    """
    first, last = first_us // EPOCH_US, last_us // EPOCH_US
    clock, length = EpochClock(first, timezone), last - first + 1
    recorded, valid = np.zeros(length, bool), np.zeros(length, bool)
    enmo_mg, angle_z_deg = np.zeros(length), np.zeros(length)
    readings, total_c = np.zeros((2, last // EPOCHS_PER_BLOCK - first // EPOCHS_PER_BLOCK + 1))
    has_sensor = False
    for part in parts:
        numbers, worn = part["time"].dt.epoch("us").to_numpy() // EPOCH_US, part["valid"].to_numpy()
        at = numbers - first
        recorded[at], valid[at] = True, worn
        enmo_mg[at], angle_z_deg[at] = part["enmo_mg"].to_numpy(), part["angle_z_deg"].to_numpy()
        temperature_c = part["temperature_c"].to_numpy()
        has_sensor |= not np.isnan(temperature_c).all()
        read = worn & ~np.isnan(temperature_c)
        blocks = numbers[read] // EPOCHS_PER_BLOCK - first // EPOCHS_PER_BLOCK
        np.add.at(readings, blocks, 1.0)
        np.add.at(total_c, blocks, temperature_c[read])
    time_of_day = clock.time_of_day(length)
    is_imputed = length > EPOCHS_PER_DAY

    def fill(values: FloatArray, decimals: int) -> FloatArray:
        values.round(decimals, out=values)
        average = average_day(values, decimals, valid, time_of_day)
        if is_imputed:
            values[~valid] = average[time_of_day[~valid]]
        return average

    average_enmo_mg = fill(enmo_mg, ENMO_DECIMALS)
    fill(angle_z_deg, ANGLE_DECIMALS)
    counted = valid | (is_imputed or as_ggir)
    enmo_mg[~counted] = 0
    ever_worn = np.zeros(EPOCHS_PER_DAY, bool)
    ever_worn[time_of_day[valid]] = True
    block_c = (total_c / np.where(readings > 0, readings, np.nan)).round(6) if has_sensor else None
    return EpochSeries(
        clock, recorded, valid, enmo_mg, angle_z_deg, is_imputed, counted, average_enmo_mg, ever_worn, block_c
    )


def average_day(values: FloatArray, decimals: int, valid: BoolArray, time_of_day: IntArray) -> FloatArray:
    """The mean of the valid values at each local time of day, all to `decimals`; 0 where there are none."""
    total, count = np.zeros((2, EPOCHS_PER_DAY))
    for start in range(0, len(values), EPOCHS_PER_DAY):
        day = slice(start, start + EPOCHS_PER_DAY)
        slots = time_of_day[day][valid[day]]
        count += np.bincount(slots, minlength=EPOCHS_PER_DAY)
        total += np.bincount(slots, values[day][valid[day]].astype(np.float64).round(decimals), EPOCHS_PER_DAY)
    return (total / np.maximum(count, 1)).round(decimals)
