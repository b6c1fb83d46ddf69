"""Each day's main sleep, at whatever hour and in however many parts, from a diary or else from the arm's rests.

GGIR cuts the recording at every noon and takes the longest rest of each piece. Here the rests are found in the whole
recording and then dealt out to nights, so none is cut. An ordinary night comes out as GGIR has it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_DAY, EPOCHS_PER_H, EpochClock
from wearable_assets.methods.actigraphy.guider import (
    DAY_SLEEPER_H,
    NOON_H,
    Guider,
    night_span,
    nights_of,
    with_stand_ins,
)
from wearable_assets.methods.actigraphy.rests import Rest, angle_change_deg, is_quiet, rests_among
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import SleepSettings
from wearable_assets.samples import BoolArray

# Amounts of sleep, in epochs. They are our choices: no paper that we follow has rules for split sleep.
LONG_REST = EPOCHS_PER_H
_SLEEP_CYCLE = 1.5 * EPOCHS_PER_H
_LONGEST_NAP = 3 * EPOCHS_PER_H
_WHOLE_NIGHT = 7 * EPOCHS_PER_H

_USUAL_MID_SLEEP_H = 27.0


def recording_rests(series: EpochSeries, settings: SleepSettings) -> list[Rest]:
    """Every rest, in order. Each day has its own threshold, as in HDCZA, but a rest runs on across noon."""
    change_deg, quiet = angle_change_deg(series.angle_z_deg), np.zeros(len(series), bool)
    dates = series.dates()
    for night in [dates[0] - timedelta(1), *dates]:
        span = series.within(*night_span(series, night))
        if series.valid[span].any():
            quiet[span] = is_quiet(change_deg[span])
    return rests_among(quiet, settings)


def guiders_at_any_hour(
    series: EpochSeries, in_bout: BoolArray, rests: Sequence[Rest], diary: Sequence[Rest], settings: SleepSettings
) -> list[Guider]:
    """A guider for every night, in order. `in_bout` has the epochs of sustained inactivity, which count as sleep."""

    def sleep_in(rest: Rest) -> int:
        return rest.count(in_bout)

    clock, in_bed = series.clock, [entry for entry in diary if entry.count(series.recorded)]
    # A rest with the watch off may have been the night. Else a nap would stand in for it, as a valid short night.
    maybe_asleep = in_bout | ~series.valid
    mid_sleep_h = _mid_sleep_h(clock, [(rest, sleep_in(rest)) for rest in in_bed or rests])
    rests_by_night, diary_by_night = (_by_night(clock, stretches, mid_sleep_h) for stretches in (rests, in_bed))

    def by_angle(night: date) -> Guider | None:
        if not (own := rests_by_night.get(night)):
            return None
        main = max(own, key=lambda rest: rest.count(maybe_asleep))
        return _guider(series, night, _with_other_parts(main, own, in_bout, settings), "hdcza")

    def by_diary(night: date) -> Guider | None:
        own = diary_by_night.get(night, [])
        if sum(entry.length for entry in own) < _LONGEST_NAP:
            return None
        main = max(own, key=lambda entry: entry.length)
        return _guider(series, night, _with_other_entries(main, own, settings), "diary")

    def best(night: date) -> Guider | None:
        written, measured = by_diary(night), by_angle(night)
        if written and measured:
            # With 11:00 written for 23:00, the wearer is up for most of the time in bed and asleep at another.
            possible = sum(part.count(maybe_asleep) for part in written.parts)
            was_up = 3 * possible < sum(part.length for part in written.parts)
            if was_up and sleep_in(measured.window) > 2 * possible:
                return replace(measured, overrules_diary=True)
        return written or measured

    slept = {night for night, own in rests_by_night.items() if max(map(sleep_in, own)) > _LONGEST_NAP}
    nights = {*nights_of(series), *slept, *filter(by_diary, diary_by_night)}
    return with_stand_ins(series, {night: best(night) for night in sorted(nights)})


def _mid_sleep_h(clock: EpochClock, sleeps: Sequence[tuple[Rest, int]]) -> float:
    """When the wearer is usually in the middle of sleep, from 18 to 42 o'clock: a mean on the circle of the day."""
    total = 0j
    for rest, sleep in sleeps:
        if sleep >= LONG_REST and rest.length < EPOCHS_PER_DAY:
            middle = clock.local((rest.start + rest.end) // 2)
            total += sleep * np.exp(2j * np.pi * (middle.hour + middle.minute / 60) / 24)
    if abs(total) < LONG_REST:
        return _USUAL_MID_SLEEP_H
    return (float(np.angle(total)) * 24 / (2 * np.pi) - DAY_SLEEPER_H) % 24 + DAY_SLEEPER_H


def _by_night(clock: EpochClock, rests: Sequence[Rest], mid_sleep_h: float) -> dict[date, list[Rest]]:
    """A rest belongs to the night whose mid-sleep is nearest to its middle, and to any other whose it includes."""
    found = defaultdict(list)
    for rest in rests:
        nearest = (clock.local((rest.start + rest.end) // 2) - timedelta(hours=mid_sleep_h - 12)).date()
        reach = rest.length // EPOCHS_PER_DAY + 1
        for night in (nearest + timedelta(days) for days in range(-reach, reach + 1)):
            if night == nearest or rest.start <= clock.position(night, mid_sleep_h) < rest.end:
                found[night].append(rest)
    return dict(found)


def _with_other_parts(main: Rest, rests: Sequence[Rest], in_bout: BoolArray, settings: SleepSettings) -> list[Rest]:
    """A short night takes in the long rests near it, nearest first. A rest beside a whole night is a nap.

    Breaks and lengths are those of the sleep, since a rest also takes in the quiet waking hours around it.
    """
    rest_of = {_asleep_in(rest, in_bout): rest for rest in rests if rest.count(in_bout)}
    if not main.count(in_bout):
        return [main]
    parts = [_asleep_in(main, in_bout)]
    while sum(part.count(in_bout) for part in parts) < _WHOLE_NIGHT:
        period = Rest(parts[0].start, parts[-1].end)
        near = [
            other
            for other in rest_of
            if 0 <= other.distance(period) <= settings.split_night_break_h * EPOCHS_PER_H
            and other.count(in_bout) >= max(LONG_REST, min(other.distance(period), _SLEEP_CYCLE))
            and other.length + other.distance(period) + period.length <= settings.max_sleep_period_h * EPOCHS_PER_H
        ]
        if not near:
            break
        parts = sorted([*parts, min(near, key=period.distance)])
    return [rest_of[part] for part in parts]


def _asleep_in(rest: Rest, in_bout: BoolArray) -> Rest:
    """From its first epoch of sleep to its last."""
    asleep = rest.start + np.flatnonzero(in_bout[rest.start : rest.end])
    return Rest(int(asleep[0]), int(asleep[-1]) + 1)


def _with_other_entries(main: Rest, entries: Sequence[Rest], settings: SleepSettings) -> list[Rest]:
    """Times in bed that follow each other closely are one night, however short each is, while that can be a night."""
    parts = [main]
    for entry in sorted(entries, key=main.distance)[1:]:
        joined = sorted([*parts, entry])
        longest_break = max(before.distance(after) for before, after in pairwise(joined))
        if (
            longest_break <= settings.split_night_break_h * EPOCHS_PER_H
            and joined[-1].end - joined[0].start <= settings.max_sleep_period_h * EPOCHS_PER_H
        ):
            parts = joined
    return parts


def _guider(series: EpochSeries, night: date, parts: Sequence[Rest], source: str) -> Guider:
    """Its 24 hours run from noon or from 18:00, as in GGIR, if those hold the window. Else they centre on it."""
    start_h, end_h = (series.clock.hour(night, edge) for edge in (parts[0].start, parts[-1].end))
    holding = [from_h for from_h in (NOON_H, DAY_SLEEPER_H) if from_h <= start_h and end_h <= from_h + 24]
    centred_h = math.floor((start_h + end_h) / 2) - 12 if end_h - start_h < 24 else NOON_H
    return Guider(night, tuple(parts), source, holding[0] if holding else centred_h)
