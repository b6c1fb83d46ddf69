"""Our asymmetry: how vigorously each arm can move, judged by its better minutes.

Like the paper's, it asks what an arm is able to do and not how often it does it. But an arm must show that in several
minutes, in a band of frequencies that every sensor measures alike, and not because its bed shakes or a nurse lifts it.
"""

from functools import cache

import numpy as np
from numba import njit

from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.preprocess.filters import filter_in_place
from wearable_assets.samples import BoolArray, FloatArray, IntArray

MOVEMENT_HZ = (0.5, 4.0)  # below lies gravity; above lie vibration, the ring of a knock, and most of a sensor's noise
LARGEST_G = 16.0  # beyond any sensor's range, so that a corrupt sample does not ring on in the filters
SHAKEN_BELOW = 2.0  # times the vibration that both wrists have
HANDLED_MIN_PER_QUARTER_HOUR = 2  # one event of under a minute can fall in two


@cache
def _filters(rate_hz: int) -> tuple[tuple[FloatArray, FloatArray], ...]:
    """For movement and for vibration, the second-order sections and their state under a constant 1."""
    from scipy.signal import butter, sosfilt_zi

    low_hz, high_hz = MOVEMENT_HZ
    movement = [butter(4, high_hz, fs=rate_hz, output="sos"), butter(1, low_hz, "high", fs=rate_hz, output="sos")]
    vibration = butter(4, high_hz, "high", fs=rate_hz, output="sos")
    return tuple((sos, sosfilt_zi(sos)) for sos in (np.vstack(movement), vibration))


@njit(cache=True)
def _add_squares(signal: FloatArray, first: int, rate_hz: int, sums: FloatArray) -> None:
    """Adds (n, 6) samples of both wrists, from instant `first` of a minute on, to its (2, 60) sums of squares."""
    for i in range(len(signal)):
        second = (first + i) // rate_hz
        sums[0, second] += signal[i, 0] ** 2 + signal[i, 1] ** 2 + signal[i, 2] ** 2
        sums[1, second] += signal[i, 3] ** 2 + signal[i, 4] ** 2 + signal[i, 5] ** 2


def own_movement(movement_g: FloatArray, vibration_g: FloatArray, floor_g: float) -> FloatArray:
    """Each wrist's (2, seconds) movement, with 0 in the seconds in which both are only shaken, as on a ride."""
    shared_g = vibration_g.min(axis=0)
    shaken = (shared_g > floor_g) & (movement_g.max(axis=0) < SHAKEN_BELOW * shared_g)
    return np.where(shaken, 0.0, movement_g)


@njit(cache=True)
def signed_shortfall(vigour_g: FloatArray, moving: IntArray, floor_g: float) -> tuple[float, int]:
    """The share by which the weaker arm's vigour falls short of the other's, positive when that is the left.

    vigour_g: (2, minutes) of a window, each wrist's movement in its most vigorous second of each minute.
    moving: (minutes,) the instants at which either wrist moves. The second result sums those that count.

    An arm that moves while the other rests may be in someone else's hands, or have been knocked. So the most vigorous
    of those minutes, two to a quarter of an hour for each arm, do not count. Each arm is then judged by the mean of
    its best third of the minutes, without the very best, one to a quarter of an hour.
    """
    minutes = len(moving)
    counts = np.full(minutes, True)
    for wrist in range(2):
        alone_g = np.where((vigour_g[wrist] > floor_g) & (vigour_g[1 - wrist] <= floor_g), vigour_g[wrist], 0.0)
        for _ in range(HANDLED_MIN_PER_QUARTER_HOUR * minutes // 15):
            best = alone_g.argmax()
            if alone_g[best] > 0:
                counts[best], alone_g[best] = False, 0.0
    better = slice(minutes // 15, max(minutes // 3, 1))
    left = np.sort(np.maximum(vigour_g[0] * counts, floor_g))[::-1][better].sum()
    right = np.sort(np.maximum(vigour_g[1] * counts, floor_g))[::-1][better].sum()
    return (right - left) / max(left, right), (moving * counts).sum()


class Vigour:
    """What the windows need of the last minutes under the robust rule. See `asymmetry.Evidence`."""

    def __init__(self, settings: WindowSettings) -> None:
        self._rate_hz, self._floor_g = settings.rate_hz, settings.movement_floor_mg / 1000
        self._states: list[FloatArray] = []
        self._sums = np.zeros((2, 2, 60))  # of this minute's squares: by filter, wrist and second
        self._instants = np.zeros(60 * settings.rate_hz, bool)  # those of this minute that have data
        self._vigour_g = np.zeros((2, max(settings.windows_min)))  # the last minutes, newest last
        self._moving = np.zeros(max(settings.windows_min), np.int64)

    def take(self, xyz: FloatArray, before: FloatArray, first: int, after_gap: bool) -> None:
        filters, xyz = _filters(self._rate_hz), xyz.clip(-LARGEST_G, LARGEST_G)
        if after_gap:  # as if the wrists had always lain so, which makes gravity no step
            self._states = [np.multiply.outer(steady, before.clip(-LARGEST_G, LARGEST_G)) for _, steady in filters]
        for (sos, _), state, sums in zip(filters, self._states, self._sums, strict=True):
            signal = xyz.copy()
            filter_in_place(sos, state, signal, False)
            _add_squares(signal, first, self._rate_hz, sums)
        self._instants[first : first + len(xyz)] = True

    def end_minute(self) -> tuple[int, BoolArray]:
        instants = self._instants.reshape(60, -1).sum(axis=1)
        movement_g, vibration_g = np.sqrt(self._sums / self._rate_hz)
        own_g = own_movement(movement_g, vibration_g, self._floor_g)
        moving = int(instants[own_g.max(axis=0) > self._floor_g].sum())
        self._vigour_g[:, :-1], self._moving[:-1] = self._vigour_g[:, 1:], self._moving[1:]
        self._vigour_g[:, -1], self._moving[-1] = own_g.max(axis=1), moving
        self._sums[:], self._instants[:] = 0.0, False
        return moving, movement_g.max(axis=1) > self._floor_g

    def of_window(self, minutes: int) -> tuple[float, int]:
        return signed_shortfall(self._vigour_g[:, -minutes:].copy(), self._moving[-minutes:], self._floor_g)
