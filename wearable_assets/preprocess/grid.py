"""Resampling onto instants that every wrist shares: k / rate seconds since 1970."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from wearable_assets.preprocess.gaps import gap_free_runs
from wearable_assets.preprocess.interpolation import STAMP_ERROR_US, Resampler
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, FloatArray, Samples


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples of the grid. It continues the one before when `first == before.end`.

    first: the index k of its first instant.
    xyz: (n, 3) float64 acceleration in g.
    """

    first: int
    xyz: FloatArray

    def __len__(self) -> int:
        return len(self.xyz)

    @property
    def end(self) -> int:
        return self.first + len(self.xyz)

    def norms(self) -> FloatArray:
        """The (n,) lengths of the acceleration vector."""
        x, y, z = self.xyz.T
        return np.sqrt(x * x + y * y + z * z)

    def between(self, first: int, end: int) -> "Stretch":
        """The part from index `first` up to `end`, both within this stretch."""
        return Stretch(first, self.xyz[first - self.first : end - self.first])


def on_grid(chunks: Iterable[Samples], source_rate_hz: float, rate_hz: float = 30.0) -> Iterator[Stretch]:
    """The samples at the grid's instants, anti-aliased, in non-empty stretches. Gaps stay gaps.

    A source at the grid's own rate is moved onto it by at most half a sample and keeps its values: interpolating
    would smooth one wrist more than the other, by the chance of when each was started.
    """
    for run in gap_free_runs(chunks, source_rate_hz):
        chunk = next(run)
        resampling = RunOnGrid(int(chunk.time_us[0]), source_rate_hz, rate_hz)
        for following in run:
            yield from resampling.take(chunk)
            chunk = following
        yield from resampling.take(chunk, last=True)


class RunOnGrid:
    """Resamples one gap-free run as its chunks arrive. The values are the same however the run is cut.

    origin_us: the run's first sample. Times here count from it, so that floats hold them well whatever the date.
    """

    def __init__(self, origin_us: int, source_rate_hz: float, rate_hz: float) -> None:
        self._origin_us, self._rates_hz = origin_us, (source_rate_hz, rate_hz)
        step = US_PER_S / Fraction(rate_hz)
        self._step_us, self._slack_us = float(step), min(STAMP_ERROR_US, float(step) / 4)
        if Resampler.between(*self._rates_hz).same_rate:
            self._first, self._lead_us = math.floor(origin_us / step + Fraction(1, 2)), 0.0
        else:
            self._first = math.ceil((origin_us - Fraction(self._slack_us)) / step)
            self._lead_us = float(self._first * step - origin_us)
        self._time_us: FloatArray = np.empty(0)
        self._xyz: FloatArray = np.empty((0, 3), np.float32)
        self._done = 0

    def take(self, chunk: Samples, last: bool = False) -> Iterator[Stretch]:
        """The instants that no later sample can change. The last chunk, which may be empty, gives all the rest."""
        resampler, held = Resampler.between(*self._rates_hz), len(self._time_us)
        time_us = np.empty(held + len(chunk))
        time_us[:held] = self._time_us
        np.subtract(chunk.time_us, self._origin_us, out=time_us[held:])
        xyz = np.concatenate([self._xyz, chunk.xyz])
        until_us = time_us[-1] + self._slack_us if last else resampler.settled_until_us(time_us)
        ready = math.floor((until_us - self._lead_us) / self._step_us) + 1
        most = max(1, int(CHUNK_SAMPLES * min(1, self._step_us / resampler.period_us)))
        for start in range(self._done, ready, most):
            instants_us = np.arange(start, min(start + most, ready), dtype=float)
            instants_us *= self._step_us
            instants_us += self._lead_us
            yield Stretch(self._first + start, resampler.at(instants_us, time_us, xyz))
        self._done = max(self._done, ready)
        keep = resampler.first_needed(time_us, self._lead_us + self._done * self._step_us)
        self._time_us, self._xyz = time_us[keep:].copy(), xyz[keep:].copy()


def paired(left: Iterable[Stretch], right: Iterable[Stretch]) -> Iterator[tuple[Stretch, Stretch]]:
    """Stretches of the same instants, wherever both wrists have data."""
    lefts, rights = iter(left), iter(right)
    one, other = next(lefts, None), next(rights, None)
    while one is not None and other is not None:
        first, end = max(one.first, other.first), min(one.end, other.end)
        if first < end:
            yield one.between(first, end), other.between(first, end)
        if one.end == end:
            one = next(lefts, None)
        if other.end == end:
            other = next(rights, None)
