"""How soon a case would be found, had the monitor been started at any time of the recording."""

from dataclasses import dataclass

import numpy as np

from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stats.survival import TOLERANCE, share_by


@dataclass(frozen=True)
class Starts:
    """Starts of the monitor, each (n,).

    start_min: when it started.
    follow_min: how long the data lasts from then.
    wait_min: the time to the first alarm if `detected`; else `follow_min`, at which the start is censored.
    """

    start_min: IntArray
    follow_min: IntArray
    wait_min: IntArray
    detected: BoolArray


def start_everywhere(time_min: IntArray, window_min: IntArray, every_min: int, shortest_window_min: int) -> Starts:
    """A start at every test interval, each with only the windows that fit since then.

    time_min: (n,) the rising times of the tests that have new data. Where one is missing, the data has run out.
    window_min: (n,) the shortest window over its threshold, or 0.
    """
    time_min = time_min.astype(np.int64)
    start_min = time_min - -(-shortest_window_min // every_min) * every_min  # each start gets at least one test
    last_rows = np.flatnonzero(np.diff(time_min, append=-1) != every_min)
    follow_min = time_min[last_rows[np.searchsorted(last_rows, np.arange(len(time_min)))]] - start_min
    fired = np.flatnonzero(window_min)
    # The first test whose window began at or after a start is where the latest beginning so far first reaches it.
    latest_beginning = np.maximum.accumulate(time_min[fired] - window_min[fired])
    alarm_min = np.append(time_min[fired], np.iinfo(np.int64).max // 2)[np.searchsorted(latest_beginning, start_min)]
    wait_min = alarm_min - start_min
    return Starts(start_min, follow_min, np.minimum(wait_min, follow_min), wait_min <= follow_min)


@dataclass(frozen=True)
class DetectionCurve:
    """The share of one person's starts that have alarmed, from 0 min to the longest follow-up."""

    elapsed_min: FloatArray
    share: FloatArray

    @classmethod
    def of(cls, wait_min: IntArray, detected: BoolArray, follow_min: int, every_min: int) -> "DetectionCurve":
        elapsed_min = np.arange(0, follow_min + 1, every_min, dtype=np.float64)
        return cls(elapsed_min, share_by(wait_min.astype(np.float64), detected, elapsed_min)[0])

    def by(self, minutes: float) -> float | None:
        """The share detected by then; None if the recording is shorter, whatever was found in it."""
        if minutes > self.elapsed_min[-1]:
            return None
        return float(self.share[np.searchsorted(self.elapsed_min, minutes, side="right") - 1])

    def known_by(self, minutes: float) -> float | None:
        """As `by`, but 1 in a shorter recording whose curve has reached 1, since a curve never falls."""
        return 1.0 if minutes > self.elapsed_min[-1] and self.share[-1] >= 1 - TOLERANCE else self.by(minutes)

    def half_at_a_test_min(self) -> float | None:
        """The first test by which half have alarmed: the wait that a ward would see."""
        reached = np.flatnonzero(self.share >= 0.5 - TOLERANCE)
        return float(self.elapsed_min[reached[0]]) if len(reached) else None

    def half_on_the_line_min(self) -> float | None:
        """Where straight lines through the curve, from zero, reach a half. The paper's times seem to be these."""
        reached = np.flatnonzero(self.share >= 0.5 - TOLERANCE)
        if not len(reached):
            return None
        around = slice(reached[0] - 1, reached[0] + 1)
        return float(np.interp(0.5, self.share[around], self.elapsed_min[around]))
