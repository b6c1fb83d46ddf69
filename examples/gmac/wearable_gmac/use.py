"""GMAC (Balasubramanian, IEEE TNSRE 2024): an arm is in functional use while its forearm is raised and it moves."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from wearable_assets.plugin import Stretch

RAISED_ABOVE_DEG = 10.0
LOWERED_BELOW_DEG = -30.0
HIGH_PASS_HZ = 0.01
MOVING_ABOVE_G = 0.1

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]


def seconds_in_use(
    stretches: Iterable[Stretch], rate_hz: int, forearm_axis: str
) -> Iterator[tuple[NDArray[np.integer], Flags]]:
    """Yields, a piece at a time, each whole second since 1970 that has data and whether the arm was used in it.

    stretches: one wrist's acceleration in g, on the grid of `rate_hz`.
    forearm_axis: the axis from the elbow to the hand, such as "x" or "-y".
    """
    end = None
    for stretch in stretches:
        if stretch.first != end:  # the first stretch, or the first after a gap
            detector, unfinished = Detector(stretch.xyz[0], rate_hz, forearm_axis), np.empty(0, bool)
        end = stretch.end
        used = np.concatenate([unfinished, detector.in_use(stretch.xyz)])
        first = end - len(used)
        seconds = np.arange(-(-first // rate_hz), end // rate_hz)
        whole = used[-first % rate_hz :][: len(seconds) * rate_hz]
        unfinished = used[max(0, len(used) - end % rate_hz) :]
        yield seconds, whole.reshape(-1, rate_hz).mean(axis=1) >= 0.5


class Detector:
    """Judges the samples of one recording without gaps, and remembers what it needs from one piece to the next."""

    def __init__(self, first_xyz: Floats, rate_hz: int, forearm_axis: str) -> None:
        from scipy.signal import butter, sosfilt_zi  # here, since every command loads every plug-in

        self._axis, self._sign = "xyz".index(forearm_axis[-1]), -1 if forearm_axis.startswith("-") else 1
        self._high_pass = butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos")
        # It starts at rest. From zero, the filter would take gravity for a minute of movement.
        self._filter_state = np.multiply.outer(sosfilt_zi(self._high_pass), first_xyz)
        self._last_second = np.tile([*first_xyz, 0.0], (rate_hz, 1))
        self._raised = False

    def in_use(self, xyz: Floats) -> Flags:
        """For each of the next (n, 3) samples, whether the forearm is raised and the arm moves."""
        from scipy.signal import sosfilt

        movement, self._filter_state = sosfilt(self._high_pass, xyz, axis=0, zi=self._filter_state)
        means = self._moving_means(np.column_stack([xyz, np.linalg.norm(movement, axis=1)]))
        gravity, movement_g = means[:, :3], means[:, 3]
        along, across = gravity[:, self._axis], np.hypot(*np.delete(gravity, self._axis, axis=1).T)
        pitch_deg = np.degrees(np.arctan2(self._sign * along, across))
        return self._is_raised(pitch_deg) & (movement_g > MOVING_ABOVE_G)

    def _moving_means(self, values: Floats) -> Floats:
        """The mean of the second that ends with each sample."""
        width = len(self._last_second)
        joined = np.concatenate([self._last_second, values])
        self._last_second = joined[-width:].copy()
        sums = joined.cumsum(axis=0)
        return (sums[width:] - sums[:-width]) / width

    def _is_raised(self, pitch_deg: Floats) -> Flags:
        """Between the two limits, the forearm keeps the state that the last pitch beyond either gave it."""
        beyond = (pitch_deg > RAISED_ABOVE_DEG) | (pitch_deg < LOWERED_BELOW_DEG)
        states = np.concatenate([[self._raised], pitch_deg[beyond] > RAISED_ABOVE_DEG])
        self._raised = states[-1]
        return states[beyond.cumsum()]
