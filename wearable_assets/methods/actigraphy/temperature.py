"""Wrist temperature by night and by day, on a smoothed 15-minute series (Edgley et al. 2023, section 2.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from wearable_assets.methods.actigraphy.clock import BLOCKS_PER_H, EPOCHS_PER_BLOCK, EpochClock
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import TemperatureSettings
from wearable_assets.methods.actigraphy.sleep import Night
from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats.entropy import approximate_entropy

NIGHT_HOURS = (19, 24 + 14)
DAY_HOURS = (8, 24 + 8)

Columns = dict[str, float | str | None]


@dataclass(frozen=True)
class TemperatureSeries:
    """A point for each block, timed at its start.

    usable: whether the watch was worn and warm enough. The other points were interpolated before smoothing.
    """

    clock: EpochClock
    smooth_c: FloatArray
    usable: BoolArray
    follows_sleep: bool

    def point_at(self, position: int) -> int:
        """The point at or before an epoch; it may lie outside the series."""
        return (position + self.clock.first % EPOCHS_PER_BLOCK) // EPOCHS_PER_BLOCK

    def hour(self, day: date, point: int) -> float:
        return self.clock.hour(day, point * EPOCHS_PER_BLOCK - self.clock.first % EPOCHS_PER_BLOCK)

    def between(self, day: date, hours: tuple[float, float]) -> range:
        """The points from one local hour to another, both included."""
        first, last = (self.point_at(self.clock.position(day, hour)) for hour in hours)
        return range(first, last + 1)

    def around(self, night: Night) -> range:
        """The paper's 19:00 to 14:00. Under the standard rules they move as far as it takes to hold the sleep."""
        usual, asleep = self.between(night.date, NIGHT_HOURS), self.asleep(night)
        shift = max(asleep.stop - usual.stop, 0) + min(asleep.start - usual.start, 0) if self.follows_sleep else 0
        return range(usual.start + shift, usual.stop + shift)

    def asleep(self, night: Night) -> range:
        """The points from onset, rounded down, to wake, rounded up."""
        return range(self.point_at(night.period.start), self.point_at(night.period.stop + EPOCHS_PER_BLOCK - 1) + 1)

    def within(self, *stretches: range) -> slice:
        """The points of the series that are in all of these."""
        start = max(0, *(stretch.start for stretch in stretches))
        return slice(start, max(start, min(len(self.usable), *(stretch.stop for stretch in stretches))))

    def has_readings(self, points: range, share: float) -> bool:
        """The paper rounds down: 80% is 61 of a night's 77 points and 77 of a day's 97."""
        return int(self.usable[self.within(points)].sum()) >= max(1, math.floor(round(share * len(points), 9)))


def temperature_series(series: EpochSeries, settings: TemperatureSettings) -> TemperatureSeries | None:
    """None for a device without a temperature sensor."""
    readings = series.block_temperature_c
    if readings is None:
        return None
    usable, follows_sleep = readings >= settings.min_temperature_c, settings.rules == "standard"
    if not usable.any():
        return TemperatureSeries(series.clock, np.full(len(usable), np.nan), usable, follows_sleep)
    points = np.arange(len(readings))
    filled = np.interp(points, points[usable], readings[usable])
    kernel = np.ones(settings.temperature_smoothing_points)
    centred = slice(len(kernel) // 2, len(kernel) // 2 + len(points))
    smooth_c = np.convolve(filled, kernel)[centred] / np.convolve(np.ones(len(points)), kernel)[centred]
    return TemperatureSeries(series.clock, smooth_c.round(9), usable, follows_sleep)  # rounding makes a plateau a tie


def night_exclusion(temperature: TemperatureSeries | None, night: Night, settings: TemperatureSettings) -> str | None:
    """Why a night gives no temperature features, or None."""
    if temperature is None:
        return "no_sensor"
    if night.reason is not None:
        return "night_not_valid"
    if night.invalid_share >= settings.temperature_invalid_share:
        return "too_little_wear"
    if not temperature.has_readings(temperature.around(night), settings.min_temperature_share):
        return "too_few_readings"
    points = _sleep_points(temperature, night)
    return "too_short" if points.stop - points.start < settings.min_sleep_temperature_points else None


def night_temperature(
    temperature: TemperatureSeries | None, night: Night, nights: Sequence[Night], settings: TemperatureSettings
) -> Columns:
    """The temperature columns of `sleep_nights`. Of equal extremes, the first counts."""
    reason = night_exclusion(temperature, night, settings)
    if temperature is None or reason is not None:
        return {"temperature_reason": reason}
    points = _sleep_points(temperature, night)
    values = temperature.smooth_c[points]
    rates = (np.diff(values) * BLOCKS_PER_H).round(6)
    coldest, warmest = int(values.argmin()), int(values.argmax())
    return {
        "sleep_temperature_c": float(values.mean()),
        "sleep_temperature_sd_c": float(values.std(ddof=1)),
        "sleep_temperature_iqr_c": float(np.ptp(np.percentile(values, [25, 75]))),
        "sleep_temperature_min_after_onset_h": coldest / BLOCKS_PER_H,
        "sleep_temperature_max_after_onset_h": warmest / BLOCKS_PER_H,
        "sleep_temperature_min_before_wake_h": (len(values) - 1 - coldest) / BLOCKS_PER_H,
        "sleep_temperature_max_before_wake_h": (len(values) - 1 - warmest) / BLOCKS_PER_H,
        "sleep_temperature_rise_c_per_h": float(rates.max()),
        "sleep_temperature_fall_c_per_h": 0 - float(rates.min()),
        "sleep_temperature_rise_time_h": temperature.hour(night.date, points.start + int(rates.argmax())),
        "sleep_temperature_fall_time_h": temperature.hour(night.date, points.start + int(rates.argmin())),
        "sleep_temperature_entropy": _entropy_per_point(values, settings),
        "sleep_wake_temperature_difference_c": _sleep_wake_difference_c(temperature, night, nights),
    }


def day_temperature(temperature: TemperatureSeries | None, day: date, settings: TemperatureSettings) -> Columns:
    """The temperature columns of `actigraphy_days`, from 08:00 on this day to 08:00 on the next."""
    if temperature is None:
        return {"temperature_reason": "no_sensor"}
    whole = temperature.between(day, DAY_HOURS)
    if not temperature.has_readings(whole, settings.min_temperature_share):
        return {"temperature_reason": "too_few_readings"}
    points = temperature.within(whole)
    values = temperature.smooth_c[points]
    return {
        "temperature_c": float(values.mean()),
        "temperature_min_c": float(values.min()),
        "temperature_max_c": float(values.max()),
        "temperature_range_c": float(np.ptp(values)),
        "temperature_min_time_h": temperature.hour(day, points.start + int(values.argmin())),
        "temperature_max_time_h": temperature.hour(day, points.start + int(values.argmax())),
        "temperature_entropy": _entropy_per_point(values, settings),
    }


def all_nights_entropy(
    temperature: TemperatureSeries | None, nights: Sequence[Night], settings: TemperatureSettings
) -> float:
    """The approximate entropy of all included nights' sleep, joined, for each point; NaN with none."""
    included = [night for night in nights if night_exclusion(temperature, night, settings) is None]
    if temperature is None or not included:
        return math.nan
    joined = np.concatenate([temperature.smooth_c[_sleep_points(temperature, night)] for night in included])
    return _entropy_per_point(joined, settings)


def _sleep_points(temperature: TemperatureSeries, night: Night) -> slice:
    return temperature.within(temperature.asleep(night), temperature.around(night))


def _entropy_per_point(values: FloatArray, settings: TemperatureSettings) -> float:
    return approximate_entropy(values, settings.entropy_dimension, settings.entropy_tolerance_sd) / len(values)


def _sleep_wake_difference_c(temperature: TemperatureSeries, night: Night, nights: Sequence[Night]) -> float:
    """Over the usable points of two calendar days. The period of an invalid night is neither sleep nor wake."""
    two_days = temperature.between(temperature.clock.local(night.period.start).date(), (0, 48))[:-1]
    counted = np.zeros_like(temperature.usable)
    counted[temperature.within(two_days)] = True
    counted &= temperature.usable
    asleep, awake = np.zeros_like(counted), counted.copy()
    for other in nights:
        points = temperature.within(temperature.asleep(other))
        awake[points] = False
        asleep[points] |= counted[points] & (other.reason is None)
    if not asleep.any() or not awake.any():
        return math.nan
    return float(temperature.smooth_c[asleep].mean() - temperature.smooth_c[awake].mean())
