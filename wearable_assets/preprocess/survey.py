"""One pass over a wrist's samples, for everything that calibration, wear and the checks need."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numba import njit

from wearable_assets.preprocess.faults import SuspectWindows, fault_signs
from wearable_assets.preprocess.gaps import shortest_gap_us
from wearable_assets.preprocess.precision import value_step_mg
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.preprocess.walking import WalkingTimer
from wearable_assets.samples import US_PER_MIN, US_PER_S, BoolArray, FloatArray, IntArray, Samples

# The columns of a window's sums. SUM, SQUARES and LAST are three each. Only LAST, the last sample, has idle sleep.
# PINNED counts the samples at the sensor's limit, and PINNED_LEVEL adds up their values.
WINDOW, COVERED_US, MEASURED, NORM, TEMPERATURE, THERMOMETER_READINGS = range(6)
SUM, SQUARES, PINNED, PINNED_LEVEL, LAST, _COLUMNS = 6, 9, 12, 13, 14, 17
_MINUTE_COLUMNS = (
    *("minute", "covered_s", "measured_s", "movement_mg", "axis_sd_mg", "mean_sd_mg", "quietest_mg", "loudest_mg"),
    *("norm_g", "temperature_c", "x_g", "y_g", "z_g"),
)
PEAK_BINS_PER_G, _PEAK_BINS = 128, 64 * 128

_CLIPPING_LEVEL = 7.5 / 8  # GGIR's limit for a sensor of 8 g, as a share of the range
_SMALLEST_RANGE_G = 1.9  # no wrist sensor has less than 2 g, give or take its gain
_STILL_RANGE_G = (0.1, 2.0)  # of the largest axis; outside it a still window is not of gravity
_RESTLESS_MG, _MOVING_NORM_G = 300, (0.7, 4.0)


@dataclass(frozen=True)
class WristSurvey:
    """A wrist's recording in brief.

    minutes: a row for each minute with samples, by `minute` since 1970:
        `covered_s` has samples, `measured_s` is the part outside idle sleep, and `walking_s` has the rhythm of steps.
        `movement_mg` is the SD of the vector, `axis_sd_mg` that of the axis that varies most, and `mean_sd_mg` that
        of an average axis. `quietest_mg` and `loudest_mg` are the extremes of `axis_sd_mg` among its windows.
        `x_g`, `y_g` and `z_g` are its posture. `norm_g`, `temperature_c` and `value_step_mg` may be null.
    still: (n, 4) rows of the still windows' mean x, y, z and temperature, which may be NaN.
    still_middle_us: when each of them was.
    suspect: the windows that show a sign of a faulty sensor.
    peaks: how many measured samples have their largest absolute value in each bin of 1 / `PEAK_BINS_PER_G` g.
    """

    minutes: pl.DataFrame
    still: FloatArray
    still_middle_us: IntArray
    suspect: SuspectWindows
    peaks: IntArray

    def clipped_share(self, range_g: float | None) -> float:
        """The share of samples near the end of the range. Without a stated range, the largest value stands for it."""
        if not self.peaks.any():
            return 0.0
        largest_g = np.flatnonzero(self.peaks)[-1] / PEAK_BINS_PER_G
        if range_g is None and (largest_g < _SMALLEST_RANGE_G or self.peaks[-1]):
            return 0.0
        limit_g = _CLIPPING_LEVEL * (range_g or largest_g)
        return float(self.peaks[round(limit_g * PEAK_BINS_PER_G) :].sum() / self.peaks.sum())

    def gravity_g(self) -> float | None:
        """The median norm in the quietest tenth of minutes, which needs no threshold and so works in any unit.

        None for a wrist that never rests, unless the norm is further from 1 g than any movement could take it.
        """
        measured = self.minutes.drop_nulls("norm_g")
        quiet = measured.filter(pl.col("movement_mg") <= pl.col("movement_mg").quantile(0.1, "higher"))
        norm_g, movement_mg = quiet.select(pl.col("norm_g", "movement_mg").median()).row(0)
        if norm_g is None or (movement_mg > _RESTLESS_MG and _MOVING_NORM_G[0] < norm_g < _MOVING_NORM_G[1]):
            return None
        return norm_g


def survey(
    chunks: Iterable[Samples], sample_rate_hz: float, settings: CleaningSettings, range_g: float | None = None
) -> WristSurvey:
    """Windows are aligned to the clock. Only minutes and still or suspect windows are kept, a few bytes for each."""
    peaks, walking, value_steps_mg = np.zeros(_PEAK_BINS, np.int64), WalkingTimer(sample_rate_hz), {}

    def watched() -> Iterator[Samples]:
        for chunk in chunks:
            walking.add(chunk)
            middle = len(chunk) // 2
            value_steps_mg[int(chunk.time_us[middle]) // US_PER_MIN] = value_step_mg(chunk.xyz[middle:])
            yield chunk

    window_s, some_sound = settings.still_window_s, False
    minutes, still, still_windows, suspect_windows, signs = [], [], [], [], []
    for sums in _whole_minutes(watched(), sample_rate_hz, window_s, range_g, peaks):
        window, measured = sums[:, WINDOW].astype(np.int64), sums[:, [MEASURED]]
        mean_g = np.where(measured > 0, sums[:, SUM : SUM + 3] / np.maximum(measured, 1), sums[:, LAST : LAST + 3])
        variance = np.maximum(sums[:, SQUARES : SQUARES + 3] - measured * mean_g**2, 0) / np.maximum(measured - 1, 1)
        minutes.append(_by_minute(sums, mean_g, variance, window_s, sample_rate_hz))
        judged = sums[:, MEASURED] >= max(2, sample_rate_hz * window_s / 2)
        is_still = (
            judged
            & (variance.max(axis=1) < (settings.still_sd_mg / 1000) ** 2)
            & (np.abs(mean_g).max(axis=1) > _STILL_RANGE_G[0])
            & (np.abs(mean_g).max(axis=1) < _STILL_RANGE_G[1])
        )
        temperature_c = _ratio(sums[:, TEMPERATURE], sums[:, THERMOMETER_READINGS])
        still.append(np.column_stack([mean_g, temperature_c])[is_still].astype(np.float32))
        still_windows.append(window[is_still])

        norm_g, pinned_share = (_ratio(sums[:, column], sums[:, MEASURED]) for column in (NORM, PINNED))
        pinned_g = None if range_g else _ratio(sums[:, PINNED_LEVEL], sums[:, PINNED])
        shown = fault_signs(mean_g, np.sqrt(variance), norm_g, pinned_share, pinned_g) * judged
        suspect_windows.append(window[shown > 0])
        signs.append(shown[shown > 0])
        some_sound = some_sound or bool((judged & (shown == 0)).any())
    points = np.concatenate(still)
    still.clear()
    # An export writes idle sleep as one sample over and over, with no flag. That is one observation, not thousands.
    repeats = np.zeros(len(points), bool)
    repeats[1:] = (points[1:, :3] == points[:-1, :3]).all(axis=1)
    window_us = window_s * US_PER_S
    middle_us = np.concatenate(still_windows)[~repeats] * window_us + window_us // 2
    frame = pl.DataFrame(np.concatenate(minutes), schema=_MINUTE_COLUMNS, orient="row").cast({"minute": pl.Int64})
    frame = frame.with_columns(
        walking_s=pl.col("minute").replace_strict(dict(walking.seconds), default=0.0, return_dtype=pl.Float64),
        value_step_mg=pl.col("minute").replace_strict(value_steps_mg, default=np.nan, return_dtype=pl.Float64),
    )
    suspect = SuspectWindows(np.concatenate(suspect_windows), np.concatenate(signs), window_us, some_sound)
    return WristSurvey(frame.fill_nan(None), points[~repeats], middle_us, suspect, peaks)


def _by_minute(
    sums: FloatArray, mean_g: FloatArray, variance: FloatArray, window_s: int, sample_rate_hz: float
) -> FloatArray:
    """Rows of `_MINUTE_COLUMNS`."""
    minute, starts = np.unique(sums[:, WINDOW] // (60 // window_s), return_index=True)
    totals, largest = np.add.reduceat(sums, starts), variance.max(axis=1)

    def mean_over_time(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values * sums[:, COVERED_US], starts) / totals[:, COVERED_US]

    return np.column_stack(
        [
            minute,
            totals[:, COVERED_US] / US_PER_S,
            totals[:, MEASURED] / sample_rate_hz,
            1000 * mean_over_time(np.sqrt(variance.sum(axis=1))),
            1000 * np.sqrt(mean_over_time(largest)),
            1000
            * np.sqrt(
                np.add.reduceat(variance.mean(axis=1) * sums[:, MEASURED], starts) / np.maximum(totals[:, MEASURED], 1)
            ),
            1000 * np.sqrt(np.minimum.reduceat(largest, starts)),
            1000 * np.sqrt(np.maximum.reduceat(largest, starts)),
            _ratio(totals[:, NORM], totals[:, MEASURED]),
            _ratio(totals[:, TEMPERATURE], totals[:, THERMOMETER_READINGS]),
            *map(mean_over_time, mean_g.T),
        ]
    )


def _ratio(total: FloatArray, count: FloatArray) -> FloatArray:
    return total / np.where(count > 0, count, np.nan)


def _whole_minutes(
    chunks: Iterable[Samples], sample_rate_hz: float, window_s: int, range_g: float | None, peaks: IntArray
) -> Iterator[FloatArray]:
    """The sums of windows. A chunk's last minute stays open, so the order of adding is the same for any chunks."""
    window_us, period_us = window_s * US_PER_S, US_PER_S / sample_rate_hz
    gap_us = round(shortest_gap_us(sample_rate_hz))
    held, last_us = np.zeros((0, _COLUMNS)), None
    for chunk in chunks:
        time_us = np.require(chunk.time_us, np.int64, ["C", "W"])
        most = min(len(chunk), int(time_us[-1] - time_us[0]) // window_us + 2)
        sums = np.concatenate([held, np.zeros((most, _COLUMNS))])
        used = add_to_windows(
            time_us,
            np.require(chunk.xyz, np.float32, ["C", "W"]),
            np.require(chunk.filled, bool, ["C", "W"]),
            np.require([] if chunk.temperature_c is None else chunk.temperature_c, np.float32, ["C", "W"]),
            int(time_us[0]) - gap_us if last_us is None else last_us,
            window_us,
            gap_us,
            period_us,
            _CLIPPING_LEVEL * (range_g or 2.0),
            range_g is not None,
            sums,
            len(held),
            peaks,
        )
        minute = sums[:used, WINDOW] // (60 // window_s)
        closed = int(np.searchsorted(minute, minute[-1]))
        if closed:
            yield sums[:closed]
        held, last_us = sums[closed:used], int(time_us[-1])
    yield held


@njit(cache=True, error_model="numpy")
def add_to_windows(
    time_us: IntArray,
    xyz: FloatArray,
    filled: BoolArray,
    temperature_c: FloatArray,
    last_us: int,
    window_us: int,
    gap_us: int,
    period_us: float,
    limit_g: float,
    range_known: bool,
    sums: FloatArray,
    used: int,
    peaks: IntArray,
) -> int:
    """Adds samples to `peaks` and to the rows of `sums`, of which `used` are begun. Returns how many then are.

    A sample from `limit_g` on is pinned. Unless the range is known, it must also repeat a value of the one before.
    """
    row, i = used - 1, np.uint64(0)
    while i < len(time_us):
        window = time_us[i] // window_us
        if row < 0 or window > sums[row, WINDOW]:
            if row + 1 == len(sums):
                raise ValueError("Samples are not in the order of time.")
            row += 1
            sums[row, WINDOW] = window
        # The sums stay in registers until the window ends.
        end_us = (int(sums[row, WINDOW]) + 1) * window_us
        _, covered_us, measured, norm, warmth, readings, sx, sy, sz, sxx, syy, szz = sums[row, :PINNED]
        pinned, pinned_level, last_x, last_y, last_z = sums[row, PINNED:]
        while i < len(time_us) and time_us[i] < end_us:
            step_us, last_us = time_us[i] - last_us, time_us[i]
            covered_us += step_us if step_us < gap_us else period_us
            if len(temperature_c) and not np.isnan(temperature_c[i]):
                warmth, readings = warmth + temperature_c[i], readings + 1
            x, y, z = np.float64(xyz[i, 0]), np.float64(xyz[i, 1]), np.float64(xyz[i, 2])
            if not filled[i]:
                sx, sy, sz, sxx, syy, szz = sx + x, sy + y, sz + z, sxx + x * x, syy + y * y, szz + z * z
                measured, norm = measured + 1, norm + np.sqrt(x * x + y * y + z * z)
                peak_g = max(abs(x), abs(y), abs(z))
                if peak_g >= limit_g and (range_known or peak_g in (abs(last_x), abs(last_y), abs(last_z))):
                    pinned, pinned_level = pinned + 1, pinned_level + peak_g
                peak = peak_g * PEAK_BINS_PER_G
                peaks[np.uint64(np.int64(peak) if peak < len(peaks) else len(peaks) - 1)] += 1
            last_x, last_y, last_z = x, y, z
            i += np.uint64(1)
        for column, total in enumerate((covered_us, measured, norm, warmth, readings, sx, sy, sz, sxx, syy, szz)):
            sums[row, COVERED_US + column] = total
        for column, total in enumerate((pinned, pinned_level, last_x, last_y, last_z)):
            sums[row, PINNED + column] = total
    return row + 1
