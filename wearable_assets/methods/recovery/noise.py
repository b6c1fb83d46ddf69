"""A sensor's noise, as the search for movements meets it.

`recordings.noise_mg` needs whole minutes of rest, which a few hours by day often lack. Even a waking arm has seconds in
which it only drifts, and a drift puts nothing above 4 Hz. White noise is as dense there as in the band of movement.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from wearable_assets.preprocess.grid import Stretch

WINDOW_S = 4
BAND_HZ = (4.0, 7.0)  # a recording at 20 Hz has all of it
STATED_AT_HZ = 30
HELD_MG = 0.01  # a device in idle sleep repeats one value, which shows nothing of its noise
QUIETEST_SHARE = 0.05
AT_REST = 1.5  # times the noise of the quietest windows, which chance alone puts a little too low


class NoiseMeter:
    """Watches a wrist's signal go by, and keeps the noise of each 4 s window of the grid."""

    def __init__(self, rate_hz: float) -> None:
        self._samples = round(WINDOW_S * rate_hz)
        low, high = (round(WINDOW_S * edge * min(rate_hz / 20, 1)) for edge in BAND_HZ)
        phase = 2 * np.pi * np.arange(self._samples) / self._samples
        taper = 1 - np.cos(phase)
        waves = taper * np.exp(1j * np.outer(np.arange(low, high), phase)) / np.linalg.norm(taper)
        to_mg = 1000 * math.sqrt(STATED_AT_HZ / rate_hz / (3 * len(waves)))
        self._waves = to_mg * np.concatenate([waves.real, waves.imag])
        self._windows_mg = [np.zeros(0)]

    def watching(self, stretches: Iterable[Stretch]) -> Iterator[Stretch]:
        rest = Stretch(0, np.empty((0, 3)))
        for stretch in stretches:
            whole = (
                Stretch(rest.first, np.concatenate([rest.xyz, stretch.xyz])) if rest.end == stretch.first else stretch
            )
            skipped = min(-whole.first % self._samples, len(whole))
            end = len(whole) - (len(whole) - skipped) % self._samples
            spectra = self._waves @ whole.xyz[skipped:end].reshape(-1, self._samples, 3)
            self._windows_mg.append(np.sqrt(np.einsum("ijk,ijk->i", spectra, spectra)))
            rest = whole.between(whole.first + end, whole.end)
            yield stretch

    def noise_mg(self) -> float:
        """The SD of an axis of a 30 Hz sensor that has this much noise. A faster one averages some of its own away.

        It is too high for a wrist that never rests for a few seconds, and NaN for one that never varies.
        """
        windows_mg = np.concatenate(self._windows_mg)
        windows_mg = windows_mg[windows_mg > HELD_MG]
        if not len(windows_mg):
            return math.nan
        return float(np.median(windows_mg[windows_mg <= AT_REST * np.quantile(windows_mg, QUIETEST_SHARE)]))
