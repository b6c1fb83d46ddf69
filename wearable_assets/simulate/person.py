"""Who is simulated, and on what occasion."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from wearable_assets.samples import FloatArray, Wrist
from wearable_assets.simulate.disturbances import Disturbance


@dataclass(frozen=True)
class Person:
    """What stays the same from visit to visit. The defaults are an average right-handed adult.

    activity, reach_size, tempo: how often, how far and how fast the person moves, as multiples of the average.
    handedness: the share of the dominant arm's movements that the other arm leaves out.
    compensation: 0 to 1. The trunk makes up this share of a weak arm's lost range, though not its speed or smoothness.
    bedtime_h: hours after the midnight that begins the day, so 24.5 is half past midnight.
    """

    seed: int = 0
    dominant_side: Wrist = "right"
    affected_side: Wrist | None = None
    activity: float = 1.0
    reach_size: float = 1.0
    tempo: float = 1.0
    handedness: float = 0.1
    compensation: float = 0.0
    bedtime_h: float = 23.0
    sleep_h: float = 7.7
    wakings_per_night: float = 1.5
    naps_per_day: float = 0.3
    wrist_temperature_c: float = 31.5
    temperature_swing_c: float = 0.9


def random_person(seed: int, **fixed: Any) -> Person:
    """A person whose habits are drawn from the seed and owe nothing to severity. `fixed` overrides any field."""
    rng = np.random.default_rng([seed, Stream.PERSON])
    drawn = Person(
        seed=seed,
        dominant_side="left" if rng.random() < 0.12 else "right",
        activity=rng.lognormal(0, 0.25),
        reach_size=rng.lognormal(0, 0.08),
        tempo=rng.lognormal(0, 0.06),
        handedness=rng.uniform(0.02, 0.2),
        bedtime_h=rng.normal(23, 0.7),
        sleep_h=rng.normal(7.7, 0.6),
        wakings_per_night=rng.uniform(0.5, 2.5),
        naps_per_day=rng.uniform(0, 0.6),
        wrist_temperature_c=rng.uniform(30.5, 32.3),
        temperature_swing_c=rng.uniform(0.5, 1.3),
    )
    return replace(drawn, **fixed)


class Spell(NamedTuple):
    """A stretch of a wearing, in hours since its start. It concerns both wrists unless one is named."""

    start_h: float
    end_h: float
    wrist: Wrist | None = None


class SeverityChange(NamedTuple):
    """From `at_h` hours into a wearing, severity moves to a new value: at once, or over `over_h` hours."""

    at_h: float
    severity: float
    over_h: float = 0.0


@dataclass(frozen=True)
class Wearing:
    """One period of wear.

    start: the first sample's time. Without a zone of its own it is wall time in `timezone`.
    severity: of the person's affected arm at the start, from 0 (none) to 1 (paralysed).
    gaps: when nothing is recorded. watch_off: when the watch lies on a table and goes on recording.
    calibration_error: the SD of each axis's gain error (a share) and of its offset (in g).
    resolution_g: the step that values are rounded to, or 0 for none.
    jitter_s: each time stamp is off by up to this much, though the samples are taken evenly.
    disturbances: knocks, nurses, rides and the like. drip: the arm that has one, which its owner spares.
    """

    start: datetime = datetime(2024, 3, 4, 9)
    hours: float = 2.0
    sample_rate_hz: float = 30.0
    timezone: str = "UTC"
    severity: float = 0.0
    changes: tuple[SeverityChange, ...] = ()
    gaps: tuple[Spell, ...] = ()
    watch_off: tuple[Spell, ...] = ()
    setting: Literal["home", "ward"] = "home"
    seed: int = 0
    noise_g: float = 0.004
    calibration_error: float = 0.008
    resolution_g: float = 1 / 256
    jitter_s: float = 0.0
    disturbances: tuple[Disturbance, ...] = ()
    drip: Wrist | None = None

    def __post_init__(self) -> None:
        if not (0 < self.hours < math.inf and 0 < self.sample_rate_hz < math.inf):
            raise ValueError("hours and sample_rate_hz must be above 0")
        if not all(0 <= value <= 1 for value in (self.severity, *(change.severity for change in self.changes))):
            raise ValueError("severity runs from 0 to 1")
        if any(not 0 <= spell.start_h < spell.end_h for spell in (*self.gaps, *self.watch_off)):
            raise ValueError("a spell begins at hour 0 or later and ends after it begins")
        earliest_h = 0.0
        for change in self.changes:
            if change.at_h < earliest_h or change.over_h < 0:
                raise ValueError("changes of severity come in order of time and do not overlap")
            earliest_h = change.at_h + change.over_h

    @property
    def start_s(self) -> float:
        """The start in seconds since 1970, UTC."""
        return (self.start if self.start.tzinfo else self.start.replace(tzinfo=ZoneInfo(self.timezone))).timestamp()

    @property
    def onset_h(self) -> float | None:
        """When a stroke begins during the wearing: the first change, if it takes a sound arm to a weak one."""
        first = self.changes[0] if self.changes else None
        return first.at_h if first and self.severity == 0 < first.severity else None

    def local_time(self, elapsed_h: float = 0.0) -> datetime:
        """The wearer's wall time, with its zone, after so many elapsed hours."""
        return datetime.fromtimestamp(self.start_s + 3600 * elapsed_h, ZoneInfo(self.timezone))

    def severity_at(self, elapsed_h: FloatArray) -> FloatArray:
        """The hidden severity of the affected arm."""
        severity, before = np.full(np.shape(elapsed_h), float(self.severity)), self.severity
        for at_h, after, over_h in self.changes:
            done = np.clip((elapsed_h - at_h) / over_h, 0, 1) if over_h else elapsed_h >= at_h
            severity += (after - before) * done
            before = after
        return np.clip(severity, 0, 1)


class Stream(IntEnum):
    """Independent streams of random numbers, so that drawing more from one leaves the others as they were."""

    PERSON = 1
    NIGHT = 2
    ROUTINE = 3
    BOTH_ARMS = 4
    ARM = 5
    DEVICE = 6
    SKIN = 7
    CLINIC = 8
    TRUNK = 9
    WARD = 10


def random_stream(person: Person, wearing: Wearing, stream: Stream, *keys: int) -> np.random.Generator:
    """The generator of one part of one wearing."""
    return np.random.default_rng([stream, person.seed, wearing.seed, *keys])
