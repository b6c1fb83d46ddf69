"""Rests: long stretches in which the arm's angle hardly changes (HDCZA, van Hees et al. 2018)."""

from typing import NamedTuple

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_MIN
from wearable_assets.methods.actigraphy.median import running_median
from wearable_assets.methods.actigraphy.runs import runs
from wearable_assets.methods.actigraphy.settings import SleepSettings
from wearable_assets.samples import BoolArray, FloatArray

_STEPS = 59  # the changes of angle within five minutes
_THRESHOLD_LIMITS_DEG = (0.13, 0.50)


class Rest(NamedTuple):
    """A stretch in which someone may have slept, from one position of the series up to another."""

    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start

    def count(self, flags: BoolArray) -> int:
        """How many of its epochs are flagged. It may reach outside the series."""
        return int(flags[max(self.start, 0) : max(self.end, 0)].sum())

    def distance(self, other: "Rest") -> int:
        """The epochs between the two; negative where they overlap."""
        return max(self.start, other.start) - min(self.end, other.end)


def angle_change_deg(angle_z_deg: FloatArray) -> FloatArray:
    """The median step of the angle in the five minutes around each epoch; 0 at both ends."""
    change = np.zeros(len(angle_z_deg))
    medians = running_median(np.abs(np.diff(angle_z_deg))[:, None], _STEPS)[:, 0]
    change[_STEPS // 2 : _STEPS // 2 + len(medians)] = medians
    return change


def is_quiet(change_deg: FloatArray) -> BoolArray:
    """The epochs of one day in which the angle changes little, for that day."""
    return change_deg < np.clip(15 * np.percentile(change_deg, 10), *_THRESHOLD_LIMITS_DEG)


def rests_among(quiet: BoolArray, settings: SleepSettings) -> list[Rest]:
    """The long runs of quiet epochs, joined across short breaks."""
    starts, ends = runs(quiet)
    long = ends - starts > settings.window_rest_min * EPOCHS_PER_MIN
    starts, ends = starts[long], ends[long]
    if not len(starts):
        return []
    apart = starts[1:] - ends[:-1] >= settings.window_break_min * EPOCHS_PER_MIN
    return list(map(Rest, starts[np.append(True, apart)].tolist(), ends[np.append(apart, True)].tolist()))
