"""What an accelerometer reads while an arm moves."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from numba import njit

from wearable_assets.samples import US_PER_S, FloatArray, IntArray, Samples
from wearable_assets.simulate.arm import Motion

RANGE_G = 7.9
FADE_S = 0.15
_NOISE_LEVELS = 4096


@dataclass(frozen=True)
class Sensor:
    """One watch: reading = gain × acceleration + offset + noise, rounded. `gain` and `offset_g` are (3,)."""

    gain: FloatArray
    offset_g: FloatArray
    noise_g: float
    resolution_g: float
    seed: int
    jitter_s: float = 0.0


def accelerations(motion: Motion, origin_s: float, first: int, count: int, rate_hz: float) -> FloatArray:
    """(count, 3) float32 in g, for the samples from number `first` on. The motion's time counts from `origin_s`."""
    xyz = np.empty((count, 3), np.float32)
    _move(xyz, motion.turns, motion.pulses, float(origin_s), first, float(rate_hz))
    return xyz


def readings(xyz: FloatArray, sensor: Sensor, first: int = 0) -> FloatArray:
    """What the sensor makes of (n, 3) accelerations in g, which are its samples from number `first` on."""
    xyz, noise_g = np.array(xyz, np.float32, order="C"), sensor.noise_g * _normal_quantiles()
    _sense(xyz, first, sensor.gain, sensor.offset_g, noise_g, float(sensor.resolution_g), sensor.seed)
    return xyz


def stamps_us(sensor: Sensor, first: int, count: int, rate_hz: float) -> IntArray:
    """The times that the sensor gives its samples from number `first` on, counted from the first of all."""
    if not 0 <= sensor.jitter_s < 0.5 / rate_hz:
        raise ValueError(
            f"at {rate_hz:g} Hz, jitter_s must be under {0.5 / rate_hz:.3g}, or samples would change places"
        )
    time_us = np.arange(first, first + count, dtype=float) * (US_PER_S / rate_hz)
    if sensor.jitter_s:
        rng = np.random.Generator(np.random.PCG64(sensor.seed).advance(first))
        time_us += US_PER_S * rng.uniform(-sensor.jitter_s, sensor.jitter_s, count)
    return np.rint(time_us).astype(np.int64)


def as_recorded(
    xyz: FloatArray, rate_hz: float, noise_g: float = 0, resolution_g: float = 0, jitter_s: float = 0, seed: int = 0
) -> Samples:
    """Any (n, 3) acceleration in g as a worse sensor would record it. Time counts from 0, and noise adds to its own."""
    sensor_seed = int(np.random.default_rng(seed).integers(1 << 62))
    sensor = Sensor(np.ones(3), np.zeros(3), noise_g, resolution_g, sensor_seed, jitter_s)
    return Samples(stamps_us(sensor, 0, len(xyz), rate_hz), readings(xyz, sensor), np.zeros(len(xyz), bool), None, None)


@cache
def _normal_quantiles() -> FloatArray:
    return np.array([NormalDist().inv_cdf((level + 0.5) / _NOISE_LEVELS) for level in range(_NOISE_LEVELS)])


@njit(cache=True, nogil=True, error_model="numpy")
def _move(xyz: FloatArray, turns: FloatArray, pulses: FloatArray, origin_s: float, first: int, rate_hz: float) -> None:
    count, period_s = xyz.shape[0], 1.0 / rate_hz

    turn = 0
    for i in range(count):
        now = (first + i) * period_s - origin_s
        while turn + 1 < turns.shape[0] and turns[turn + 1, 0] <= now:
            turn += 1
        x, y, z = turns[turn, 2], turns[turn, 3], turns[turn, 4]
        if turn > 0 and now < turns[turn, 0] + turns[turn, 1]:
            u = (now - turns[turn, 0]) / turns[turn, 1]
            to_go = 1.0 - u * u * u * (10.0 - u * (15.0 - 6.0 * u))
            x += to_go * (turns[turn - 1, 2] - x)
            y += to_go * (turns[turn - 1, 3] - y)
            z += to_go * (turns[turn - 1, 4] - z)
            to_unit = 1.0 / math.sqrt(x * x + y * y + z * z)
            x, y, z = x * to_unit, y * to_unit, z * to_unit
        xyz[i, 0], xyz[i, 1], xyz[i, 2] = x, y, z

    for row in range(pulses.shape[0]):
        start_s, duration_s, frequency_hz = pulses[row, 0], pulses[row, 1], pulses[row, 2]
        begin = math.ceil((origin_s + start_s) * rate_hz) - first
        end = math.ceil((origin_s + start_s + duration_s) * rate_hz) - first
        for i in range(max(begin, 0), min(end, count)):
            since_s = (first + i) * period_s - origin_s - start_s
            if frequency_hz == 0.0:
                u = since_s / duration_s
                shape = 60.0 * u * (1.0 - u) * (1.0 - 2.0 * u)  # the second derivative of 10u³ − 15u⁴ + 6u⁵
            else:
                fade = min(1.0, min(since_s, duration_s - since_s) / FADE_S)
                shape = fade * math.sin(2.0 * math.pi * frequency_hz * since_s)
            for axis in range(3):
                xyz[i, axis] += shape * pulses[row, 3 + axis]


@njit(cache=True, nogil=True, error_model="numpy")
def _sense(
    xyz: FloatArray,
    first: int,
    gain: FloatArray,
    offset_g: FloatArray,
    noise_g: FloatArray,
    resolution_g: float,
    seed: int,
) -> None:
    # The noise is a hash of the sample's number (SplitMix64), so it does not depend on how the stream is cut.
    steps_per_g = 1.0 / resolution_g
    for i in range(xyz.shape[0]):
        bits = np.uint64(seed + first + i) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        for axis in range(3):
            value = gain[axis] * xyz[i, axis] + offset_g[axis] + noise_g[bits & np.uint64(_NOISE_LEVELS - 1)]
            bits >>= np.uint64(16)
            value = min(RANGE_G, max(-RANGE_G, value))
            xyz[i, axis] = np.rint(value * steps_per_g) * resolution_g if resolution_g > 0.0 else value
