"""From tests that fire to alarms: the pauses that keep a false alarm from repeating."""

import math
from typing import NamedTuple

import numpy as np

from wearable_assets.methods.stroke_alarm.settings import MonitorRules
from wearable_assets.samples import FloatArray, IntArray


class LastAlarm(NamedTuple):
    """All that the pauses need to know of the past."""

    time_min: float
    pause_min: float


NO_ALARM = LastAlarm(-math.inf, 0.0)


def apply_pauses(
    time_min: IntArray, window_min: IntArray, rules: MonitorRules, last_alarm: LastAlarm = NO_ALARM
) -> tuple[IntArray, FloatArray]:
    """The tests that alarm, as row numbers, and the minutes for which each pauses the monitor.

    time_min: (n,) the rising times of the tests.
    window_min: (n,) the shortest window over its threshold, or 0. It must not have begun before the last alarm.
    last_alarm: the one before these tests, for a monitor that is already running.
    """
    step, longest = 60 * rules.pause_h, 60 * rules.max_pause_h
    grows_within, resets_after = 60 * rules.pause_grows_within_h, 60 * rules.pause_resets_after_h
    fired = np.flatnonzero(window_min)
    rows, pauses = [], []
    last, pause = last_alarm
    for row, time, window in zip(fired.tolist(), time_min[fired].tolist(), window_min[fired].tolist(), strict=True):
        since = time - last
        if since < pause or since < window:
            continue
        if since >= resets_after:
            pause = step
        elif since <= grows_within:
            pause = min(pause + step, longest)
        last = time
        rows.append(row)
        pauses.append(pause)
    return np.array(rows, np.int64), np.array(pauses, np.float64)


def expected_delay_min(pause_min: FloatArray, monitored_min: float) -> float:
    """The mean wait of a stroke that begins at a random time: the chance of each pause, times half its length."""
    return float((pause_min**2).sum() / (2 * monitored_min))
