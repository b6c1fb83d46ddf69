"""The measures of a calendar day: the columns of `actigraphy_days`, apart from temperature."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_H, EpochClock
from wearable_assets.methods.actigraphy.intensity import BOUT_CLASSES, classify_bouts, intensities, mean_over, minutes
from wearable_assets.methods.actigraphy.rhythm import least_and_most_active
from wearable_assets.methods.actigraphy.runs import count_runs
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import ActivitySettings
from wearable_assets.methods.actigraphy.sleep import Sleep
from wearable_assets.methods.actigraphy.tables import BOUT_KINDS
from wearable_assets.samples import BoolArray, FloatArray, IntArray

MIN_WEAR_SHARE = 2 / 3
# The clock hours at which the scales of L5 and M5 break, chosen where each seldom starts.
_L5_FROM_H, _M5_FROM_H = 12, 4


def day_measures(series: EpochSeries, sleep: Sleep, settings: ActivitySettings) -> Iterator[dict[str, Any]]:
    """Every day from the first to the last, also those that lie in a gap."""
    bout_classes = classify_bouts(series.enmo_mg, ~sleep.in_period & series.counted, settings)
    for day in series.dates():
        start, end = series.clock.position(day, 0), series.clock.position(day, 24)
        span = series.within(start, end)
        worn = int(series.valid[span].sum())
        valid = worn / EPOCHS_PER_H >= settings.min_wear_h
        row = {
            "local_date": day,
            "length_h": (end - start) / EPOCHS_PER_H,
            "recorded_h": int(series.recorded[span].sum()) / EPOCHS_PER_H,
            "wear_h": worn / EPOCHS_PER_H,
            "imputed_h": (span.stop - span.start - worn) / EPOCHS_PER_H if series.is_imputed else 0.0,
            "valid": valid,
            "waking_valid": valid and _waking_is_sound(series, sleep, span, end - start),
        }
        if valid:
            row |= _whole_day(series, day, start, end)
        if worn:
            awake = ~sleep.in_period[span] & series.counted[span]
            row |= _waking(series.enmo_mg[span], awake, settings) | _bouts(series.enmo_mg[span], bout_classes[span])
            row["waking_sib_min"] = minutes(sleep.in_bout[span] & awake)
        yield row


def _waking_is_sound(series: EpochSeries, sleep: Sleep, span: slice, length: int) -> bool:
    """GGIR's conditions, and that no over-long sleep period has swallowed part of the day."""
    awake = ~sleep.in_period[span]
    swallowed = any(
        night.reason == "too_long" and night.period.start < span.stop and span.start < night.period.stop
        for night in sleep.nights
    )
    return bool(
        len(awake) >= length - EPOCHS_PER_H
        and 0 < awake.sum() < len(awake)
        and series.valid[span][awake].mean() >= MIN_WEAR_SHARE
        and not swallowed
    )


def _whole_day(series: EpochSeries, day: date, start: int, end: int) -> dict[str, float]:
    """The average day makes up what a first or last day lacks."""
    clock = EpochClock(series.clock.first + start, series.clock.timezone)
    time_of_day = clock.time_of_day(end - start)
    enmo_mg = series.average_enmo_mg[time_of_day]
    span = series.within(start, end)
    enmo_mg[span.start - start : span.stop - start] = series.enmo_mg[span]
    least, most = least_and_most_active(enmo_mg)
    l5_start_h, m5_start_h = clock.hour(day, least.start), clock.hour(day, most.start)
    columns = {
        "enmo_mg": float(enmo_mg.mean()),
        "m5_enmo_mg": most.enmo_mg,
        "m5_start_h": m5_start_h + 24 * (m5_start_h < _M5_FROM_H),
    }
    # Hours in which the watch was never worn are imputed as 0 mg, and would pass for the least active.
    if np.roll(series.ever_worn[time_of_day], -least.start)[: 5 * EPOCHS_PER_H].mean() >= MIN_WEAR_SHARE:
        columns |= {"l5_enmo_mg": least.enmo_mg, "l5_start_h": l5_start_h + 24 * (l5_start_h < _L5_FROM_H)}
    return columns


def _waking(enmo_mg: FloatArray, awake: BoolArray, settings: ActivitySettings) -> dict[str, float]:
    levels = {level: epochs & awake for level, epochs in intensities(enmo_mg, settings).items()}
    return {
        "waking_min": minutes(awake),
        "waking_enmo_mg": mean_over(enmo_mg, awake),
        **{f"{level}_min": minutes(epochs) for level, epochs in levels.items()},
        **{f"{level}_enmo_mg": mean_over(enmo_mg, epochs) for level, epochs in levels.items()},
        "vigorous_blocks": count_runs(levels["vigorous"]),
        "mvpa_blocks": count_runs(levels["mvpa"]),
    }


def _bouts(enmo_mg: FloatArray, bout_classes: IntArray) -> dict[str, float]:
    """A bout across midnight counts on both days."""
    epochs = {bout_class: bout_classes == position for position, bout_class in enumerate(BOUT_CLASSES)}
    columns = {f"{kind}_{length}_bouts_min": minutes(flags) for (kind, length), flags in epochs.items()}
    for kind in BOUT_KINDS:
        of_kind = [flags for (other, _), flags in epochs.items() if other == kind]
        columns[f"{kind}_bouts"] = sum(count_runs(flags) for flags in of_kind)
        columns[f"{kind}_bouts_enmo_mg"] = mean_over(enmo_mg, np.logical_or.reduce(of_kind))
    return columns
