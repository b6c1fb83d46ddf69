"""The signal of a simulated person's wrist.

For example:

    person = random_person(7, affected_side="left")
    wearing = Wearing(datetime(2024, 3, 4, 9), hours=2, severity=0.6)
    left = concatenate(list(wrist_samples(person, wearing, "left")))
"""

import math
from collections.abc import Iterator

import numpy as np

from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, WRISTS, Samples, Wrist
from wearable_assets.simulate.arm import RESTING_POSTURE, arm_motion
from wearable_assets.simulate.disturbances import Disturbance, disturbed
from wearable_assets.simulate.person import Person, SeverityChange, Spell, Stream, Wearing, random_person, random_stream
from wearable_assets.simulate.routine import BLOCK_S, TICK_S, TICKS, activities, clock_hours
from wearable_assets.simulate.sensor import Sensor, accelerations, readings, stamps_us
from wearable_assets.simulate.surroundings import light_lux, temperatures_c

__all__ = ["Person", "SeverityChange", "Spell", "Wearing", "is_recorded", "random_person", "sensor_of", "wrist_samples"]


def wrist_samples(
    person: Person,
    wearing: Wearing,
    wrist: Wrist,
    chunk_samples: int = CHUNK_SAMPLES,
    between_h: tuple[float, float] | None = None,
) -> Iterator[Samples]:
    """Stream one wrist's samples, in UTC, with temperature and light.

    The seeds of the person and the wearing decide everything. The movement is the same at any sample rate, and the
    samples are the same for any `chunk_samples`. `between_h` yields only that part of the same signal.
    """
    rate_hz, start_us = wearing.sample_rate_hz, round(wearing.start_s * US_PER_S)
    between_h = between_h or (0, wearing.hours)
    wanted_from, wanted_to = (_sample_at(3600 * hour, rate_hz) for hour in between_h)
    sensor = sensor_of(person, wearing, wrist)
    recorded = _recorded(wearing, wrist)
    events = [event for event in wearing.disturbances if _is_worn(wearing, wrist, event)]
    events_seed = int(random_stream(person, wearing, Stream.WARD).integers(1 << 62))
    posture, last_c = RESTING_POSTURE, None

    for block in range(math.ceil(min(wearing.hours, between_h[1]) * 3600 / BLOCK_S)):
        origin_s = block * BLOCK_S
        tick_starts = np.ceil((origin_s + TICK_S * np.arange(TICKS + 1)) * rate_hz - 1e-6).astype(np.int64)
        runs = [(max(first, int(tick_starts[0])), min(end, int(tick_starts[-1]))) for first, end in recorded]
        if all(first >= end for first, end in runs):
            continue

        plan, clock_h = activities(person, wearing, wrist, block), clock_hours(wearing, block)
        motion = arm_motion(person, wearing, wrist, block, plan, posture)
        rng = random_stream(person, wearing, Stream.SKIN, block, WRISTS.index(wrist))
        course_c = temperatures_c(person, plan, clock_h, last_c, rng)
        posture, last_c = motion.last_posture, float(course_c[-1])
        tick_c, tick_lux = (
            course_c.round(1).astype(np.float32),
            light_lux(plan, clock_h, rng).round().astype(np.float32),
        )

        for run_first, run_end in runs:
            stop = min(run_end, wanted_to)
            for first in range(max(run_first, wanted_from), stop, chunk_samples):
                end = min(first + chunk_samples, stop)
                per_tick = np.diff(np.clip(tick_starts, first, end)).astype(np.intp)
                xyz = accelerations(motion, origin_s, first, end - first, rate_hz)
                yield Samples(
                    start_us + stamps_us(sensor, first, end - first, rate_hz),
                    readings(disturbed(xyz, rate_hz, wrist, events, events_seed, first), sensor, first),
                    np.zeros(end - first, bool),
                    np.repeat(tick_c, per_tick),
                    np.repeat(tick_lux, per_tick),
                )


def sensor_of(person: Person, wearing: Wearing, wrist: Wrist) -> Sensor:
    """The watch on a wrist, with the calibration errors that an autocalibration should find."""
    rng = random_stream(person, wearing, Stream.DEVICE, WRISTS.index(wrist))
    gain_error, offset_g = wearing.calibration_error * rng.normal(size=(2, 3))
    seed = int(rng.integers(1 << 62))
    return Sensor(1 + gain_error, offset_g, wearing.noise_g, wearing.resolution_g, seed, wearing.jitter_s)


def is_recorded(wearing: Wearing, wrist: Wrist, between_h: tuple[float, float]) -> bool:
    """Whether any sample lies between two hours of the wearing."""
    wanted_from, wanted_to = (_sample_at(3600 * hour, wearing.sample_rate_hz) for hour in between_h)
    return any(max(first, wanted_from) < min(end, wanted_to) for first, end in _recorded(wearing, wrist))


def _is_worn(wearing: Wearing, wrist: Wrist, event: Disturbance) -> bool:
    return not any(
        off.wrist in (None, wrist) and off.start_h < event.end_h and event.at_h < off.end_h for off in wearing.watch_off
    )


def _recorded(wearing: Wearing, wrist: Wrist) -> list[tuple[int, int]]:
    """The numbers of the first sample and the one after the last, for each run between gaps of whole seconds."""
    rate_hz = wearing.sample_rate_hz
    total, first, runs = _sample_at(3600 * wearing.hours, rate_hz), 0, []
    for start_h, end_h in sorted((gap.start_h, gap.end_h) for gap in wearing.gaps if gap.wrist in (None, wrist)):
        runs.append((first, min(total, _sample_at(round(3600 * start_h), rate_hz))))
        first = max(first, _sample_at(round(3600 * end_h), rate_hz))
    return [*runs, (first, total)]


def _sample_at(elapsed_s: float, rate_hz: float) -> int:
    """The number of the first sample at or after a time."""
    return math.ceil(elapsed_s * rate_hz - 1e-6)
