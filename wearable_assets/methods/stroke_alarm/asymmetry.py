"""The asymmetry of two wrists in sliding windows (Messé et al. 2023, Data S1).

Each wrist's distribution of jerk is replaced by the uniform one over the levels that occur, so how often a person makes
a movement does not matter, only whether the arm can. All that a window needs is when each level last occurred.
"""

import numpy as np
import polars as pl
from numba import njit

from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import US_PER_S, FloatArray, IntArray

MAX_JERK_G_S = 1000.0  # beyond any movement; a knock or a corrupt sample falls in the top level
NEVER = -(1 << 30)


@njit(cache=True)
def jerk_levels(xyz: FloatArray, rate_hz: float, floor_g_s: float, width_g_s: float) -> IntArray:
    """The (n - 1,) levels of jerk magnitude of (n, 3) samples in g without a gap. Level 0 is no movement."""
    levels = np.zeros(max(len(xyz) - 1, 0), np.int64)
    for i in range(len(levels)):
        x, y, z = xyz[i + 1, 0] - xyz[i, 0], xyz[i + 1, 1] - xyz[i, 1], xyz[i + 1, 2] - xyz[i, 2]
        jerk = min(np.sqrt(x * x + y * y + z * z) * rate_hz, MAX_JERK_G_S)
        if jerk >= floor_g_s:
            levels[i] = 1 + int((jerk - floor_g_s) / width_g_s)
    return levels


@njit(cache=True)
def signed_distance(left_seen: IntArray, right_seen: IntArray, since: int) -> float:
    """The Kolmogorov-Smirnov distance between the uniform distributions over each wrist's levels.

    left_seen, right_seen: for each level, when it last occurred. Those from `since` on count.
    Positive when the left wrist's levels are the lower ones, negative when the right's are.
    """
    lefts = rights = 0
    for level in range(len(left_seen)):
        lefts += left_seen[level] >= since
        rights += right_seen[level] >= since
    if lefts == 0 or rights == 0:
        return 0.0
    # Whole numbers over the common denominator, so that swapping the wrists changes exactly the sign.
    gap = highest = lowest = area = 0
    for level in range(len(left_seen)):
        gap += rights * (left_seen[level] >= since) - lefts * (right_seen[level] >= since)
        highest, lowest, area = max(highest, gap), min(lowest, gap), area + gap
    left_is_lower = highest > -lowest or (highest == -lowest and area >= 0)
    return (highest if left_is_lower else lowest) / (lefts * rights)


class SlidingWindows:
    """Takes both wrists in time order and gives each window once it has passed. Minutes count from their start."""

    def __init__(self, settings: WindowSettings) -> None:
        self.settings = settings
        self.first = self.end = 0  # the instants of the grid that were taken so far
        self.samples = self.moving = 0  # their totals
        self._last: list[FloatArray] = []
        self._minute = 0
        self._counts = np.zeros((max(settings.windows_min), 2), np.int64)  # samples and moving ones, a ring of minutes
        self._seen = np.full((2, 2 + int(MAX_JERK_G_S / settings.level_width_g_s)), NEVER, np.int64)
        self._tops = np.zeros(len(self._counts), np.int64)  # each minute's highest level, which bounds the search
        self._rows: list[tuple[int, int, float, int, int]] = []

    def finish(self) -> None:
        """Resampling may cost a recording its last few instants, which should not cost it its last minute."""
        self._advance((self.end - self.first + self.settings.rate_hz) // (60 * self.settings.rate_hz))

    def take(self, left: Stretch, right: Stretch) -> None:
        """Both wrists at the same instants, which come after all that were taken before."""
        settings, per_minute = self.settings, 60 * self.settings.rate_hz
        if not self._last:
            self.first = left.first
        continues = bool(self._last) and left.first == self.end
        levels = [
            jerk_levels(
                np.require(np.concatenate([self._last[i], xyz]) if continues else xyz, np.float64, ["C", "W"]),
                float(settings.rate_hz),
                float(settings.jerk_floor_g_s),
                float(settings.level_width_g_s),
            )
            for i, xyz in enumerate((left.xyz, right.xyz))
        ]
        self._last, self.end = [left.xyz[-1:].copy(), right.xyz[-1:].copy()], left.end
        start, stop = self.end - self.first - len(levels[0]), self.end - self.first  # a jerk has its later instant
        for minute in range(start // per_minute, (stop - 1) // per_minute + 1):
            rows = slice(max(minute * per_minute - start, 0), (minute + 1) * per_minute - start)
            self._advance(minute)
            self._count(levels[0][rows], levels[1][rows])

    def _count(self, left: IntArray, right: IntArray) -> None:
        slot = self._minute % len(self._counts)
        self._seen[0, left] = self._seen[1, right] = self._minute
        either = np.maximum(left, right)
        moving = int(np.count_nonzero(either))
        self._counts[slot] += len(either), moving
        self._tops[slot] = either.max(initial=self._tops[slot])
        self.samples += len(either)
        self.moving += moving

    def _advance(self, to_minute: int) -> None:
        while self._minute < to_minute:
            if not self._counts.any():  # the rest of a gap costs nothing
                self._minute = to_minute
                return
            self._minute += 1
            if self._minute % self.settings.window_step_min == 0:
                self._close_windows()
            slot = self._minute % len(self._counts)
            self._counts[slot] = self._tops[slot] = 0

    def _close_windows(self) -> None:
        newest_first = (self._minute - 1 - np.arange(len(self._counts))) % len(self._counts)
        counts = self._counts[newest_first].cumsum(axis=0)
        tops = np.maximum.accumulate(self._tops[newest_first])
        for length in self.settings.windows_min:
            samples, moving = counts[length - 1].tolist()
            if samples and length <= self._minute:
                levels = tops[length - 1] + 1
                distance = signed_distance(self._seen[0, :levels], self._seen[1, :levels], self._minute - length)
                self._rows.append((self._minute, length, distance, samples, moving))

    @property
    def waiting(self) -> int:
        """How many windows `closed` would give."""
        return len(self._rows)

    def closed(self) -> pl.DataFrame:
        """The windows with any data that have passed since the last call, in the columns of `asymmetry_windows`."""
        rows, self._rows = self._rows, []
        schema = {"elapsed_min": int, "window_min": int, "distance": float, "samples": int, "moving": int}
        distance = pl.col("distance")
        return pl.DataFrame(rows, schema, orient="row").select(
            "elapsed_min",
            "window_min",
            "samples",
            end_time=self.time_us(self.first) + pl.col("elapsed_min") * (60 * US_PER_S),
            statistic=distance.abs(),
            weaker_side=pl.when(distance > 0).then(pl.lit("left")).when(distance < 0).then(pl.lit("right")),
            moving_share=pl.col("moving") / pl.col("samples"),
        )

    def time_us(self, instant: int) -> int:
        """An instant of the grid in microseconds since 1970."""
        return instant * US_PER_S // self.settings.rate_hz
