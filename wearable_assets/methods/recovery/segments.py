"""Movement segments: the pieces of a movement between the zero crossings of its velocity along one direction."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from wearable_assets.methods.recovery.movements import Movements
from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.samples import FloatArray, IntArray

M_S2_PER_G = 9.80665
STILL_M_S = 1e-9  # across a perfectly straight movement there is only rounding noise

DIRECTIONS = ("primary", "secondary")
STATISTICS = ("min", "max", "mean", "median", "sd", "iqr", "p10", "p90")
SIGNALS = ("displacement", "velocity", "acceleration", "jerk")
KINEMATICS = tuple((signal, statistic) for signal in SIGNALS for statistic in STATISTICS)


@dataclass(frozen=True)
class Segments:
    """Some segments along one direction, in time order, each flipped so that its velocity is positive.

    movement, first, samples: (s,) where its movement and it begin on the grid, and its length.
    kinematics: (s, 32) the statistics of KINEMATICS, in m, m/s, m/s² and m/s³.
    profiles: (s, profile_points) the velocity at a fixed length, divided by its mean.
    """

    movement: IntArray
    first: IntArray
    samples: IntArray
    kinematics: FloatArray
    profiles: FloatArray


def segments_of(movements: Movements, direction: int, settings: FeatureSettings) -> Segments:
    """The segments along the first (0) or second (1) principal component."""
    acceleration = movements.acceleration_g[direction] * M_S2_PER_G
    velocity = np.empty_like(acceleration)
    found = np.empty((len(acceleration) // settings.min_segment_samples, 3), np.int64)
    rate_hz = float(settings.rate_hz)
    count = _cut(acceleration, movements.samples, rate_hz, settings.min_segment_samples, velocity, found)
    movement, position, samples = (found[:count, column].copy() for column in range(3))

    kinematics = np.empty((count, len(SIGNALS), len(STATISTICS)))
    profiles = np.empty((count, settings.profile_points))
    _measure(acceleration, velocity, position, samples, rate_hz, np.empty(movements.samples.max()), kinematics)
    _resample(velocity, position, samples, profiles)
    offsets = np.cumsum(movements.samples) - movements.samples
    return Segments(
        movements.first[movement],
        (movements.first - offsets)[movement] + position,
        samples,
        kinematics.reshape(count, len(KINEMATICS)),
        profiles / profiles.mean(axis=1, keepdims=True),
    )


def summary_statistics(values: FloatArray) -> FloatArray:
    """The STATISTICS of two or more values, which it sorts in place. Percentiles interpolate linearly."""
    values.sort()
    statistics = np.empty(len(STATISTICS))
    _describe_sorted(values, len(values), statistics)
    return statistics


@njit(cache=True)
def _cut(
    acceleration: FloatArray, lengths: IntArray, rate_hz: float, shortest: int, velocity: FloatArray, found: IntArray
) -> int:
    """Integrates each movement into `velocity`, and writes each segment's movement, position and length to `found`."""
    count = offset = 0
    for movement in range(len(lengths)):
        last = offset + lengths[movement] - 1
        total = 0.0
        for i in range(offset, last):
            total += acceleration[i] / rate_hz
            velocity[i] = total if abs(total) > STILL_M_S else 0.0
        velocity[last] = 0.0  # a centred movement ends at rest, so the sign of its last sample is rounding noise
        begin = offset
        for i in range(offset + 1, last + 1):
            if velocity[i] * velocity[begin] <= 0:
                if i - begin >= shortest:
                    found[count, 0] = movement
                    found[count, 1] = begin
                    found[count, 2] = i - begin
                    count += 1
                begin = i
        offset = last + 1
    return count


@njit(cache=True)
def _percentile(ordered: FloatArray, n: int, share: float) -> float:
    position = share * (n - 1)
    below = int(position)
    low = np.float64(ordered[below])
    return low + (position - below) * (ordered[below + 1] - low)


@njit(cache=True)
def _describe_sorted(ordered: FloatArray, n: int, out: FloatArray) -> None:
    total = squares = 0.0
    for i in range(n):
        total += ordered[i]
    mean = total / n
    for i in range(n):
        squares += (ordered[i] - mean) * (ordered[i] - mean)
    out[0] = ordered[0]
    out[1] = ordered[n - 1]
    out[2] = mean
    out[3] = _percentile(ordered, n, 0.5)
    out[4] = math.sqrt(squares / (n - 1)) if ordered[0] < ordered[n - 1] else 0.0
    out[5] = _percentile(ordered, n, 0.75) - _percentile(ordered, n, 0.25)
    out[6] = _percentile(ordered, n, 0.1)
    out[7] = _percentile(ordered, n, 0.9)


@njit(cache=True)
def _measure(
    acceleration: FloatArray,
    velocity: FloatArray,
    positions: IntArray,
    lengths: IntArray,
    rate_hz: float,
    ordered: FloatArray,
    out: FloatArray,
) -> None:
    for segment in range(len(positions)):
        begin = positions[segment]
        sign = 1.0 if velocity[begin] > 0 else -1.0
        for signal in range(4):
            n = lengths[segment] - 1 if signal == 3 else lengths[segment]
            value = 0.0
            for i in range(n):
                if signal == 0:
                    value += sign * velocity[begin + i] / rate_hz
                elif signal == 1:
                    value = sign * velocity[begin + i]
                elif signal == 2:
                    value = sign * acceleration[begin + i]
                else:
                    value = sign * (acceleration[begin + i + 1] - acceleration[begin + i]) * rate_hz
                place = i  # an insertion sort: a segment has about a dozen samples
                while place > 0 and ordered[place - 1] > value:
                    ordered[place] = ordered[place - 1]
                    place -= 1
                ordered[place] = value
            _describe_sorted(ordered, n, out[segment, signal])


@njit(cache=True)
def _resample(velocity: FloatArray, positions: IntArray, lengths: IntArray, out: FloatArray) -> None:
    """Linear interpolation at the centres of equal bins, with rest one sample before and after the segment."""
    points = out.shape[1]
    for segment in range(len(positions)):
        begin, n = positions[segment], lengths[segment]
        for point in range(points):
            position = (point + 0.5) / points * (n + 1)
            i = int(position)
            before = abs(velocity[begin + i - 1]) if i > 0 else 0.0
            after = abs(velocity[begin + i]) if i < n else 0.0
            out[segment, point] = before + (position - i) * (after - before)
