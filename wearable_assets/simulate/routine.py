"""What a person does through the day. Both wrists share this plan, which is made a block of hours at a time."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from enum import IntEnum
from zoneinfo import ZoneInfo

import numpy as np

from wearable_assets.samples import FloatArray, IntArray, Wrist
from wearable_assets.simulate.person import Person, Stream, Wearing, random_stream

TICK_S = 10
BLOCK_S = 6 * 3600
TICKS = BLOCK_S // TICK_S


class Activity(IntEnum):
    REST = 0
    TWO_HANDED = 1
    DOMINANT_HAND = 2
    OTHER_HAND = 3
    WALKING = 4
    CARE = 5  # a nurse or a relative moves the weak arm
    SLEEP = 6
    WATCH_OFF = 7


# For REST to CARE: how often a spell is of each kind, and its median length.
_FREQUENCY = {"home": (0.36, 0.36, 0.09, 0.03, 0.14, 0.02), "ward": (0.47, 0.32, 0.09, 0.03, 0.03, 0.06)}
_MEDIAN_S = np.array([140, 120, 70, 50, 70, 50])
_WARD_CHECKS_PER_NIGHT = 4
_AWAKE_AND_AT_REST = ("turning", "transport", "cuff", "phone")


def activities(person: Person, wearing: Wearing, wrist: Wrist, block: int) -> IntArray:
    """The `Activity` in each tick of a block. The wrists differ only where one watch is taken off."""
    plan = _waking_spells(person, wearing, block)

    def ticks(start_s: float, end_s: float) -> slice:
        first, last = (max(0, round((second - block * BLOCK_S) / TICK_S)) for second in (start_s, end_s))
        return slice(first, last)

    today = wearing.local_time(block * BLOCK_S / 3600).date()
    for day in (today - timedelta(1), today, today + timedelta(1)):
        for start_s, end_s in sleep_spells(person, wearing, day):
            plan[ticks(start_s, end_s)] = Activity.SLEEP
    for event in wearing.disturbances:
        if event.kind in _AWAKE_AND_AT_REST:
            plan[ticks(3600 * event.at_h, 3600 * event.end_h)] = Activity.REST
    for spell in wearing.watch_off:
        if spell.wrist in (None, wrist):
            plan[ticks(3600 * spell.start_h, 3600 * spell.end_h)] = Activity.WATCH_OFF
    return plan


def sleep_spells(person: Person, wearing: Wearing, day: date) -> Iterator[tuple[float, float]]:
    """The nap of a day, if any, and the unbroken parts of the night after it, in seconds since the wearing began."""
    rng = random_stream(person, wearing, Stream.NIGHT, day.toordinal())
    noon_s = datetime.combine(day, time(12), ZoneInfo(wearing.timezone)).timestamp() - wearing.start_s
    nap_s, nap_length_s = noon_s + 3600 * rng.uniform(1, 4), 60 * rng.uniform(15, 50)
    if rng.random() < person.naps_per_day:
        yield nap_s, nap_s + nap_length_s

    weekend_h = 0.5 if day.weekday() in (4, 5) else 0.0
    asleep_s = noon_s + 3600 * (person.bedtime_h - 12 + weekend_h + rng.normal(0, 0.5))
    up_s = asleep_s + 3600 * (person.sleep_h + weekend_h / 2 + rng.normal(0, 0.5))
    wakings = rng.poisson(person.wakings_per_night + (_WARD_CHECKS_PER_NIGHT if wearing.setting == "ward" else 0))
    for woken_s in np.sort(asleep_s + (up_s - asleep_s) * rng.uniform(0.1, 0.9, wakings)):
        if woken_s > asleep_s:
            yield asleep_s, woken_s
            asleep_s = woken_s + 60 * rng.uniform(3, 20)
    if asleep_s < up_s:
        yield asleep_s, up_s


def clock_hours(wearing: Wearing, block: int) -> FloatArray:
    """The local time of day in each tick of a block, by the clock at the block's start."""
    start = wearing.local_time(block * BLOCK_S / 3600)
    return (start.hour + start.minute / 60 + np.arange(TICKS) * TICK_S / 3600) % 24


def _waking_spells(person: Person, wearing: Wearing, block: int) -> IntArray:
    rng = random_stream(person, wearing, Stream.ROUTINE, block)
    severity = float(wearing.severity_at(np.array(block * BLOCK_S / 3600))) if person.affected_side else 0.0
    frequency = np.array(_FREQUENCY[wearing.setting])
    frequency[Activity.REST] /= person.activity
    frequency[Activity.WALKING] *= person.activity * (1 - 0.8 * severity)
    kinds = rng.choice(len(frequency), TICKS, p=frequency / frequency.sum())
    lengths = np.ceil(_MEDIAN_S[kinds] * rng.lognormal(0, 0.8, TICKS) / TICK_S).astype(int)
    return np.repeat(kinds, lengths)[:TICKS].copy()
