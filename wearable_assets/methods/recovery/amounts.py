"""How long, how much and how often a wrist moved: in all, in each half of the recording, and on each day."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import BoolArray, FloatArray, IntArray

# Stored with the features, but never offered to the model.
USE_INTENSITY, MOVEMENT_COUNT, RECORDED_H, ACTIVE_H, NOISE_MG = AMOUNTS = (
    "use_intensity",
    "movement_count",
    "recorded_h",
    "active_h",
    "noise_mg",
)
ACTIVE_MOVEMENTS_PER_H = 20  # a sleeper turns over a few times an hour


class Amounts:
    """Totals for each day's part of each window. The windows count from the wrist's first sample.

    midnights: where on the grid each day but the first begins.
    """

    def __init__(self, settings: FeatureSettings, midnights: Sequence[int]) -> None:
        self._samples_per_h = 3600 * settings.rate_hz
        self._window = settings.samples(60 * settings.half_window_min)
        self._midnights = np.array(midnights, np.int64)
        self._origin = 0
        self._totals: dict[tuple[int, int], FloatArray] = {}  # by window and day: samples, magnitude in g, movements

    def is_odd(self, positions: IntArray) -> BoolArray:
        return self._window_of(positions) & 1 == 0

    def counting(self, stretches: Iterable[Stretch]) -> Iterator[Stretch]:
        for stretch in stretches:
            if not self._totals:
                self._origin = stretch.first
            begun = (stretch.first - self._origin) % self._window
            edges = np.append(np.arange(-begun, len(stretch), self._window), self._midnights - stretch.first)
            starts = np.unique(edges[edges < len(stretch)].clip(0))
            self._add(stretch.first + starts, 0, np.diff(starts, append=len(stretch)))
            self._add(stretch.first + starts, 1, np.add.reduceat(stretch.norms(), starts))
            yield stretch

    def add_movements(self, first: IntArray) -> None:
        """Counts the movements that begin at these rising places of the grid."""
        _, starts, counts = np.unique(
            self._window_of(first) + self._day_of(first), return_index=True, return_counts=True
        )
        self._add(first[starts], 2, counts)

    @property
    def days(self) -> list[int]:
        """The numbers of the days that have samples, from 0."""
        return sorted({day for _, day in self._totals})

    def of_half(self, half: str) -> dict[str, float]:
        return self._summed([key for key in self._totals if half in ("all", ("odd", "even")[key[0] & 1])])

    def of_day(self, day: int) -> dict[str, float]:
        return self._summed([key for key in self._totals if key[1] == day])

    def _window_of(self, positions: IntArray) -> IntArray:
        return (positions - self._origin) // self._window

    def _day_of(self, positions: IntArray) -> IntArray:
        return np.searchsorted(self._midnights, positions, "right")

    def _add(self, positions: IntArray, column: int, values: FloatArray | IntArray) -> None:
        for window, day, value in zip(self._window_of(positions), self._day_of(positions), values, strict=True):
            self._totals.setdefault((int(window), int(day)), np.zeros(3))[column] += value

    def _summed(self, keys: Sequence[tuple[int, int]]) -> dict[str, float]:
        samples, magnitude_g, movements = np.array([self._totals[key] for key in keys]).reshape(-1, 3).T
        hours = samples / self._samples_per_h
        return {
            USE_INTENSITY: 3600 * magnitude_g.sum() / samples.sum() if keys else np.nan,
            MOVEMENT_COUNT: movements.sum(),
            RECORDED_H: hours.sum(),
            ACTIVE_H: hours[movements >= ACTIVE_MOVEMENTS_PER_H * hours].sum(),
        }
