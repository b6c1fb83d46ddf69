"""The spells in which a watch kept exactly one posture. A table gives them, and so do sleep and a paralysed arm."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from wearable_assets.preprocess.periods import Interval
from wearable_assets.samples import US_PER_MIN, BoolArray, FloatArray

_HUM_MG = 60  # the SD that a surface may vibrate with
_POSTURE_STEP_MG = 3  # from one minute to the next: 0.2°, or what a cooling sensor drifts by
_KNOCK_MIN, _KNOCK_MG = 3, 20  # a knock on the table is over this soon, and leaves the watch within 1° of where it was
_SETTLED_MIN = 10


@dataclass(frozen=True)
class MinuteRun:
    """The minutes from `first` up to `end`, which count from 1970."""

    first: int
    end: int

    def __len__(self) -> int:
        return self.end - self.first

    @property
    def interval(self) -> Interval:
        return self.first * US_PER_MIN, self.end * US_PER_MIN

    def of(self, minutes: pl.DataFrame) -> pl.DataFrame:
        """Its rows of a survey's minutes."""
        start, end = np.searchsorted(minutes["minute"].to_numpy(), [self.first, self.end]).tolist()
        return minutes[start:end]


def runs_where(minutes: pl.DataFrame, chosen: BoolArray, linked: BoolArray | bool = True) -> list[MinuteRun]:
    """The unbroken runs of chosen minutes. `linked` says of each minute but the first whether it may follow on."""
    minute = minutes["minute"].to_numpy()
    follows = chosen[1:] & chosen[:-1] & (np.diff(minute) == 1) & linked
    firsts, lasts = minute[chosen & ~np.r_[False, follows]], minute[chosen & ~np.r_[follows, False]]
    return [MinuteRun(first, last + 1) for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)]


def postures_mg(minutes: pl.DataFrame) -> FloatArray:
    """(n, 3): where gravity points in each minute."""
    return 1000 * minutes.select("x_g", "y_g", "z_g").to_numpy()


def posture_steps_mg(minutes: pl.DataFrame) -> FloatArray:
    """(n - 1,): how far the axis that changes most does so from each minute to the next. 17 mg is 1°."""
    return np.abs(np.diff(postures_mg(minutes), axis=0)).max(axis=1)


def motionless_runs(minutes: pl.DataFrame, sample_rate_hz: float, resolution_mg: float) -> list[MinuteRun]:
    """The watch may vibrate evenly, and be knocked now and then. It may not twitch or turn."""
    sd_mg, loudest_mg = minutes["axis_sd_mg"].to_numpy(), minutes["loudest_mg"].to_numpy()
    calm = (sd_mg < _HUM_MG) & (loudest_mg <= 2 * minutes["quietest_mg"].to_numpy() + max(resolution_mg, 3))
    # Noise moves a minute's mean a little. Without noise to smooth it, a coarse sensor's mean moves by a whole step.
    slack_mg = 5 * sd_mg / np.sqrt(30 * sample_rate_hz) + resolution_mg * (sd_mg < resolution_mg / 2)
    held = posture_steps_mg(minutes) <= _POSTURE_STEP_MG + np.maximum(slack_mg[1:], slack_mg[:-1])

    found: list[MinuteRun] = []
    for run in runs_where(minutes, calm, held):
        if len(run) < _SETTLED_MIN:
            continue
        if found and run.first - found[-1].end <= _KNOCK_MIN:
            before_mg, after_mg = postures_mg(MinuteRun(found[-1].end - 1, run.first + 1).of(minutes))[[0, -1]]
            if np.abs(after_mg - before_mg).max() <= _KNOCK_MG + resolution_mg:
                found[-1] = MinuteRun(found[-1].first, run.end)
                continue
        found.append(run)
    return found
