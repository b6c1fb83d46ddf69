"""The asymmetry of two wrists in sliding windows, by our rule or the paper's."""

from typing import Protocol

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.levels import JerkLevels
from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.methods.stroke_alarm.vigour import Vigour
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray


class Evidence(Protocol):
    """What a rule remembers of the last minutes."""

    def take(self, xyz: FloatArray, before: FloatArray, first: int, after_gap: bool) -> None:
        """(n, 6) samples of the left and right wrist, from instant `first` of this minute on, and the one before."""

    def end_minute(self) -> tuple[int, BoolArray]:
        """The minute's instants at which either wrist moved, and for each wrist whether it ever left its floor."""

    def of_window(self, minutes: int) -> tuple[float, int]:
        """The asymmetry of the last minutes, positive when the left arm is the weaker, and their moving instants."""


class SlidingWindows:
    """Takes both wrists in time order and gives each window once it has passed. Minutes count from their start.

    restless_min: for each wrist, the most minutes on end in which it never kept under the floor of movement.
    """

    def __init__(self, settings: WindowSettings) -> None:
        self.settings = settings
        self.first = self.end = 0  # the instants of the grid that were taken so far
        self.samples = self.moving = 0  # their totals
        self.restless_min, self._restless_now = np.zeros((2, 2), np.int64)
        self._evidence: Evidence = JerkLevels(settings) if settings.rule == "paper" else Vigour(settings)
        self._last: FloatArray | None = None
        self._minute, self._after_gap = 0, True
        self._counts = np.zeros(max(settings.windows_min), np.int64)  # of each minute's samples, newest first
        self._rows: list[tuple[int, int, float, int, int]] = []

    def finish(self) -> None:
        """Resampling may cost a recording its last few instants, which should not cost it its last minute."""
        self._advance((self.end - self.first + self.settings.rate_hz) // (60 * self.settings.rate_hz))
        self.moving += self._evidence.end_minute()[0]

    def take(self, left: Stretch, right: Stretch) -> None:
        """Both wrists at the same instants, which come after all that were taken before."""
        per_minute, xyz = 60 * self.settings.rate_hz, np.hstack([left.xyz, right.xyz], dtype=np.float64)
        if self._last is None:
            self.first = left.first
        if self._last is None or left.first != self.end:  # a change is seen only from the second instant on
            self._last, xyz, self._after_gap = xyz[0], xyz[1:], True
        self.end = left.end
        start, stop = self.end - self.first - len(xyz), self.end - self.first
        for minute in range(start // per_minute, (stop - 1) // per_minute + 1) if len(xyz) else ():
            self._advance(minute)
            begin = max(minute * per_minute, start)
            part = xyz[begin - start : (minute + 1) * per_minute - start]
            self._evidence.take(part, self._last, begin % per_minute, self._after_gap)
            self._last, self._after_gap = part[-1].copy(), False
            self._counts[0] += len(part)
            self.samples += len(part)

    def _advance(self, to_minute: int) -> None:
        while self._minute < to_minute:
            if not self._counts.any():  # the rest of a gap costs nothing
                self._minute = to_minute
                return
            self._minute += 1
            moving, moved = self._evidence.end_minute()
            self.moving += moving
            if self._counts[0]:
                self._restless_now = (self._restless_now + 1) * moved
                self.restless_min = np.maximum(self.restless_min, self._restless_now)
            if self._minute % self.settings.window_step_min == 0:
                self._close_windows()
            self._counts[1:], self._counts[0] = self._counts[:-1], 0

    def _close_windows(self) -> None:
        samples = self._counts.cumsum().tolist()
        for length in self.settings.windows_min:
            if samples[length - 1] and length <= self._minute:
                distance, moving = self._evidence.of_window(length)
                self._rows.append((self._minute, length, distance, samples[length - 1], moving))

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
