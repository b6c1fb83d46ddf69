"""One pass over a wrist's samples, for everything that calibration, wear and the checks need."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numba import njit

from wearable_assets.preprocess.gaps import shortest_gap_us
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray, IntArray, Samples

US_PER_MIN = 60 * US_PER_S

# The columns of a window's sums. SUM and SQUARES are three each, and like NORM leave out idle sleep.
WINDOW, COVERED_US, MEASURED, NORM, TEMPERATURE, THERMOMETER_READINGS = range(6)
SUM, SQUARES, _COLUMNS = 6, 9, 12
PEAK_BINS_PER_G, _PEAK_BINS = 128, 64 * 128

_CLIPPING_LEVEL = 7.5 / 8  # GGIR's limit for a sensor of 8 g, as a share of the range
_SMALLEST_RANGE_G = 1.9  # no wrist sensor has less than 2 g, give or take its gain
_STILL_RANGE_G = (0.1, 2.0)  # of the largest axis; outside it a still window is not of gravity
_RESTLESS_MG, _MOVING_NORM_G = 300, (0.7, 4.0)


@dataclass(frozen=True)
class WristSurvey:
    """A wrist's recording in brief.

    minutes: a row for each minute with samples: `minute` (since 1970), `covered_s`, `movement_mg` (the SD of the
        vector), `axis_sd_mg` (that of the axis that varies most), `norm_g` and `temperature_c`, which may be null.
    still_g, still_temperature_c: the (n, 3) means of the still windows, and their temperatures or NaN.
    peaks: how many measured samples have their largest absolute value in each bin of 1 / `PEAK_BINS_PER_G` g.
    """

    minutes: pl.DataFrame
    still_g: FloatArray
    still_temperature_c: FloatArray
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


def survey(chunks: Iterable[Samples], sample_rate_hz: float, settings: CleaningSettings) -> WristSurvey:
    """Windows are aligned to the clock. Only minutes and still windows are kept, a few bytes for each."""
    peaks = np.zeros(_PEAK_BINS, np.int64)
    minutes, still = [], []
    for sums in _whole_minutes(chunks, sample_rate_hz, settings.still_window_s, peaks):
        measured = sums[:, [MEASURED]]
        mean_g = sums[:, SUM : SUM + 3] / np.maximum(measured, 1)
        variance = np.maximum(sums[:, SQUARES : SQUARES + 3] - measured * mean_g**2, 0) / np.maximum(measured - 1, 1)
        minutes.append(_by_minute(sums, variance, settings.still_window_s))
        is_still = (
            (sums[:, MEASURED] >= max(2, sample_rate_hz * settings.still_window_s / 2))
            & (variance.max(axis=1) < (settings.still_sd_mg / 1000) ** 2)
            & (np.abs(mean_g).max(axis=1) > _STILL_RANGE_G[0])
            & (np.abs(mean_g).max(axis=1) < _STILL_RANGE_G[1])
        )
        temperature_c = _ratio(sums[:, TEMPERATURE], sums[:, THERMOMETER_READINGS])
        still.append(np.column_stack([mean_g, temperature_c])[is_still].astype(np.float32))
    points = np.concatenate(still)
    still.clear()
    # An export writes idle sleep as one sample over and over, with no flag. That is one observation, not thousands.
    repeats = np.zeros(len(points), bool)
    repeats[1:] = (points[1:, :3] == points[:-1, :3]).all(axis=1)
    points = points[~repeats]
    names = ["minute", "covered_s", "movement_mg", "axis_sd_mg", "norm_g", "temperature_c"]
    frame = pl.DataFrame(np.concatenate(minutes), schema=names, orient="row").fill_nan(None).cast({"minute": pl.Int64})
    return WristSurvey(frame, points[:, :3], points[:, 3], peaks)


def _by_minute(sums: FloatArray, variance: FloatArray, window_s: int) -> FloatArray:
    minute, starts = np.unique(sums[:, WINDOW] // (60 // window_s), return_index=True)
    totals = np.add.reduceat(sums, starts)

    def mean_over_time(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values * sums[:, COVERED_US], starts) / totals[:, COVERED_US]

    return np.column_stack(
        [
            minute,
            totals[:, COVERED_US] / US_PER_S,
            1000 * mean_over_time(np.sqrt(variance.sum(axis=1))),
            1000 * np.sqrt(mean_over_time(variance.max(axis=1))),
            _ratio(totals[:, NORM], totals[:, MEASURED]),
            _ratio(totals[:, TEMPERATURE], totals[:, THERMOMETER_READINGS]),
        ]
    )


def _ratio(total: FloatArray, count: FloatArray) -> FloatArray:
    return total / np.where(count > 0, count, np.nan)


def _whole_minutes(
    chunks: Iterable[Samples], sample_rate_hz: float, window_s: int, peaks: IntArray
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
    sums: FloatArray,
    used: int,
    peaks: IntArray,
) -> int:
    """Adds samples to `peaks` and to the rows of `sums`, of which `used` are begun. Returns how many then are."""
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
        _, covered_us, measured, norm, warmth, readings, sx, sy, sz, sxx, syy, szz = sums[row]
        while i < len(time_us) and time_us[i] < end_us:
            step_us, last_us = time_us[i] - last_us, time_us[i]
            covered_us += step_us if step_us < gap_us else period_us
            if len(temperature_c) and not np.isnan(temperature_c[i]):
                warmth, readings = warmth + temperature_c[i], readings + 1
            if not filled[i]:
                x, y, z = np.float64(xyz[i, 0]), np.float64(xyz[i, 1]), np.float64(xyz[i, 2])
                sx, sy, sz, sxx, syy, szz = sx + x, sy + y, sz + z, sxx + x * x, syy + y * y, szz + z * z
                measured, norm = measured + 1, norm + np.sqrt(x * x + y * y + z * z)
                peak = max(abs(x), abs(y), abs(z)) * PEAK_BINS_PER_G
                peaks[np.uint64(np.int64(peak) if peak < len(peaks) else len(peaks) - 1)] += 1
            i += np.uint64(1)
        for column, total in enumerate((covered_us, measured, norm, warmth, readings, sx, sy, sz, sxx, syy, szz)):
            sums[row, COVERED_US + column] = total
    return row + 1
