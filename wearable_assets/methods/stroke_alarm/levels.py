"""The paper's asymmetry (Messé et al. 2023, Data S1).

Each wrist's distribution of jerk is replaced by the uniform one over the levels that occur. All that a window needs is
when each level last occurred.
"""

import numpy as np
from numba import njit

from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.samples import BoolArray, FloatArray, IntArray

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


class JerkLevels:
    """What the windows need of the last minutes under the paper's rule. See `asymmetry.Evidence`."""

    def __init__(self, settings: WindowSettings) -> None:
        self._scale = (float(settings.rate_hz), float(settings.jerk_floor_g_s), float(settings.level_width_g_s))
        self._seen = np.full((2, 2 + int(MAX_JERK_G_S / settings.level_width_g_s)), NEVER, np.int64)
        self._minute = 0
        # Of this minute and those before it, newest first. The highest level bounds the search.
        self._tops, self._moving = np.zeros((2, max(settings.windows_min) + 1), np.int64)
        self._wrist_moved = np.zeros(2, bool)

    def take(self, xyz: FloatArray, before: FloatArray, first: int, after_gap: bool) -> None:
        xyz = np.vstack([before, xyz])
        levels = np.array([jerk_levels(np.ascontiguousarray(wrist), *self._scale) for wrist in np.hsplit(xyz, 2)])
        self._seen[0, levels[0]] = self._seen[1, levels[1]] = self._minute
        self._moving[0] += np.count_nonzero(levels.max(axis=0))
        self._tops[0] = max(self._tops[0], levels.max())
        self._wrist_moved |= levels.any(axis=1)

    def end_minute(self) -> tuple[int, BoolArray]:
        moved, self._wrist_moved = self._wrist_moved, np.zeros(2, bool)
        for newest_first in (self._tops, self._moving):
            newest_first[1:], newest_first[0] = newest_first[:-1], 0
        self._minute += 1
        return int(self._moving[1]), moved

    def of_window(self, minutes: int) -> tuple[float, int]:
        levels = self._tops[1 : minutes + 1].max() + 1
        distance = signed_distance(self._seen[0, :levels], self._seen[1, :levels], self._minute - minutes)
        return distance, int(self._moving[1 : minutes + 1].sum())
