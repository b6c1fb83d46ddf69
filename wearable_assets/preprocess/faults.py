"""Stretches in which the sensor itself was at fault: an axis stuck, at its limit, or reading what cannot be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearable_assets.preprocess.periods import Interval, WearPeriod, united
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray, IntArray

# The signs that a window can show, as bits. The first three say that x, y or z has one value throughout.
_FROZEN = (1, 2, 4)
_MOVING, _OFF_GRAVITY, _OVERLOADED, _WEIGHTLESS, _AT_LIMIT = 8, 16, 32, 64, 128

_FROZEN_SD_G = 1e-5  # what rounding leaves of no variance
_MOVING_SD_G = 0.05
_GRAVITY_SLACK_G = 0.2  # more than a sensor is off before calibration
_OVERLOAD_G, _WEIGHTLESS_G = 1.8, 0.3  # an arm passes these for a moment, but cannot hold them steady
_CLIPPED_SHARE = 0.3  # GGIR's
_USUAL_RANGES_G = np.array([2, 4, 6, 8, 16])
_CLIPPED_FOR_US = 30 * US_PER_S
_WINDOWS_TO_BE_SURE = 3


def fault_signs(
    mean_g: FloatArray, sd_g: FloatArray, norm_g: FloatArray, pinned_share: FloatArray, pinned_g: FloatArray | None
) -> IntArray:
    """The signs of a fault in each of some windows.

    mean_g, sd_g: (n, 3) of each axis. norm_g: the mean length of the vector.
    pinned_share: the share of samples at the sensor's limit.
    pinned_g: their level, where the range is not known and any high value that repeats was taken for the limit.
    """
    gravity_g = np.sqrt((mean_g**2).sum(axis=1))
    steady = sd_g < _MOVING_SD_G
    at_limit = pinned_share > _CLIPPED_SHARE
    if pinned_g is not None:
        at_limit &= (np.abs(pinned_g[:, None] / _USUAL_RANGES_G - 1) <= 1 / 16).any(axis=1)
    signs = (
        (sd_g < _FROZEN_SD_G) @ np.array(_FROZEN)
        + _MOVING * ~steady.all(axis=1)
        + _OFF_GRAVITY * ((gravity_g > 1 + _GRAVITY_SLACK_G) | (norm_g < 1 - _GRAVITY_SLACK_G))
        + _OVERLOADED * (steady & (np.abs(mean_g) > _OVERLOAD_G)).any(axis=1)
        + _WEIGHTLESS * (norm_g < _WEIGHTLESS_G)
        + _AT_LIMIT * at_limit
    )
    return np.where(signs & ~(_MOVING | _OFF_GRAVITY), signs, 0).astype(np.uint8)


@dataclass(frozen=True)
class SuspectWindows:
    """The windows of a wrist that show any sign of a fault, by their numbers since 1970.

    some_sound: whether any measured window shows none.
    """

    numbers: IntArray
    signs: IntArray
    window_us: int
    some_sound: bool

    def periods(self, usual_norm_g: float | None) -> Iterator[WearPeriod]:
        """The faults, the surest first. A wrist whose usual norm is far from 1 g has wrong units instead."""
        for start_us, end_us in self._runs(self._show(_AT_LIMIT), bridge=1):
            if end_us - start_us >= _CLIPPED_FOR_US:
                yield WearPeriod(*self._widened(start_us, end_us), "clipped", evidence="An axis is at its limit.")
        yield from self._frozen_axes()
        if usual_norm_g is not None and 0.7 < usual_norm_g < 4:
            for run in self._runs(self._show(_OVERLOADED)):
                yield WearPeriod(*self._widened(*run), "stuck_axis", evidence="An axis stays far beyond 1 g.")
            for run in self._runs(self._show(_WEIGHTLESS)):
                yield WearPeriod(*self._widened(*run), "impossible_values", evidence="The sensor reads no gravity.")

    def _frozen_axes(self) -> Iterator[WearPeriod]:
        """An axis of a coarse sensor keeps one value at rest too. It is stuck if it does so while the arm moves."""
        frozen_axes = sum(self._show(bit).astype(np.uint8) for bit in _FROZEN)
        alone = (frozen_axes == 1) & self._show(_MOVING)
        against_gravity = (frozen_axes < 3) & self._show(_OFF_GRAVITY)
        for axis, bit in zip("xyz", _FROZEN, strict=True):
            for run in self._runs(self._show(bit)):
                within = slice(*np.searchsorted(self.numbers, np.array(run) // self.window_us))
                wrong = against_gravity[within].sum() >= _WINDOWS_TO_BE_SURE
                if wrong or alone[within].sum() >= _WINDOWS_TO_BE_SURE:
                    # A signal that was made up, with no noise, may never use an axis and yet agree with gravity.
                    evidence = f"The {axis} axis keeps one value while the others change."
                    yield WearPeriod(
                        *self._widened(*run), "stuck_axis", bool(wrong or self.some_sound), False, evidence
                    )

    def _show(self, sign: int) -> BoolArray:
        return self.signs & sign > 0

    def _runs(self, chosen: BoolArray, bridge: int = 0) -> list[Interval]:
        numbers = self.numbers[chosen]
        if not len(numbers):
            return []
        breaks = np.flatnonzero(np.diff(numbers) > 1)
        firsts, lasts = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
        runs = zip((firsts * self.window_us).tolist(), ((lasts + 1) * self.window_us).tolist(), strict=True)
        return united(runs, bridge * self.window_us)

    def _widened(self, start_us: int, end_us: int) -> Interval:
        """A fault begins and ends within the windows beside those that it fills."""
        return start_us - self.window_us, end_us + self.window_us
