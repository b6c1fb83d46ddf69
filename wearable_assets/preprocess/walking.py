"""When a wrist bounces in the even rhythm of steps. Walking carries both arms along, however weak one of them is."""

import math
from collections import Counter

import numpy as np
from numba import njit

from wearable_assets.samples import US_PER_MIN, US_PER_S, FloatArray, IntArray, Samples

_SMOOTH_S, _LEVEL_S = 0.06, 1.0  # the bounce is the norm smoothed over the first, less its level over the second
_BOUNCE_G = 0.025
_STEP_S = (0.3, 1.4)  # from a run to a slow walk, or to a stride in which only one step shows
_UNEVEN = 0.2  # how far a step may differ from the last one of the same leg, so that a limp counts
_STEPS_IN_A_ROW = 8


class WalkingTimer:
    """Is given a wrist's chunks in order. `seconds` then has the time of walking in each minute since 1970."""

    def __init__(self, sample_rate_hz: float) -> None:
        self.seconds: Counter[int] = Counter()
        self._weights = [1 - math.exp(-1 / (sample_rate_hz * over_s)) for over_s in (_SMOOTH_S, _LEVEL_S)]
        self._state = np.array([1.0, 1, 0, 0, 0, 0, 0, 0])

    def add(self, chunk: Samples) -> None:
        time_us, xyz = np.require(chunk.time_us, np.int64, ["C", "W"]), np.require(chunk.xyz, np.float32, ["C", "W"])
        minutes, walked_s = np.empty(len(chunk), np.int64), np.empty(len(chunk))
        count = _time_steps(time_us, xyz, self._weights[0], self._weights[1], self._state, minutes, walked_s)
        self.seconds.update(dict(zip(minutes[:count].tolist(), walked_s[:count].tolist(), strict=True)))


@njit(cache=True, error_model="numpy")
def _time_steps(
    time_us: IntArray,
    xyz: FloatArray,
    smooth_weight: float,
    level_weight: float,
    state: FloatArray,
    minutes: IntArray,
    walked_s: FloatArray,
) -> int:
    """Writes each minute that has steps, with their time, and returns how many there are."""
    smooth_g, level_g, dipped, rose_us, last_s, before_s, in_a_row, seen_us = state
    count = 0
    for i in range(len(time_us)):
        norm_g = np.sqrt(xyz[i, 0] * xyz[i, 0] + xyz[i, 1] * xyz[i, 1] + xyz[i, 2] * xyz[i, 2])
        was_g, period_us, seen_us = smooth_g - level_g, time_us[i] - seen_us, float(time_us[i])
        smooth_g = (1 - smooth_weight) * smooth_g + smooth_weight * norm_g
        level_g = (1 - level_weight) * level_g + level_weight * norm_g
        if smooth_g < level_g - _BOUNCE_G:
            dipped = 1.0
        elif dipped and smooth_g > level_g + _BOUNCE_G:
            # Between the samples, or at a low rate even steps would seem to differ by a sample.
            now_us = seen_us - period_us * (smooth_g - level_g - _BOUNCE_G) / (smooth_g - level_g - was_g)
            step_s = (now_us - rose_us) / US_PER_S
            even = _STEP_S[0] <= step_s <= _STEP_S[1] and abs(step_s - before_s) <= _UNEVEN * step_s
            in_a_row = in_a_row + 1 if even else 0.0
            dipped, rose_us, last_s, before_s = 0.0, now_us, step_s, last_s
            if in_a_row >= _STEPS_IN_A_ROW:
                if count == 0 or minutes[count - 1] != time_us[i] // US_PER_MIN:
                    minutes[count], walked_s[count] = time_us[i] // US_PER_MIN, 0
                    count += 1
                walked_s[count - 1] += step_s * (_STEPS_IN_A_ROW if in_a_row == _STEPS_IN_A_ROW else 1)
    for place, value in enumerate((smooth_g, level_g, dipped, rose_us, last_s, before_s, in_a_row, seen_us)):
        state[place] = value
    return count
