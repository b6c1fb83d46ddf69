"""The measures of a night: the columns of `sleep_nights`, apart from temperature."""

import math
from typing import Any

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_H, EPOCHS_PER_MIN
from wearable_assets.methods.actigraphy.intensity import intensities, mean_over, minutes
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import DailySettings
from wearable_assets.methods.actigraphy.sleep import Night, Sleep
from wearable_assets.methods.actigraphy.tables import INTENSITIES


def night_measures(series: EpochSeries, sleep: Sleep, night: Night, settings: DailySettings) -> dict[str, Any]:
    """A night without sleep has only its date and its verdict."""
    verdict = {
        "night": night.date,
        "valid": night.reason is None,
        "reason": night.reason,
        "invalid_share": night.invalid_share,
        "guider": night.guider.source,
    }
    if not len(night.sleep_bouts):
        return verdict
    return {
        **verdict,
        **_sleep(series, night, settings),
        **_night_waking(series, sleep, night, settings),
        **_daytime_inactivity(night, settings),
    }


def _sleep(series: EpochSeries, night: Night, settings: DailySettings) -> dict[str, float]:
    onset, wake = night.period.start, night.period.stop
    asleep = int(np.diff(night.sleep_bouts).sum())
    awakenings = night.sleep_bouts[1:, 0] - night.sleep_bouts[:-1, 1]
    return {
        "onset": series.clock.time_us(onset),
        "wake": series.clock.time_us(wake),
        "onset_h": series.clock.hour(night.date, onset),
        "wake_h": series.clock.hour(night.date, wake),
        "sleep_h": asleep / EPOCHS_PER_H,
        "sleep_period_h": (wake - onset) / EPOCHS_PER_H,
        "sleep_efficiency": asleep / (wake - onset),
        "waso_h": (wake - onset - asleep) / EPOCHS_PER_H,
        "sleep_parts": len(night.guider.parts),
        "other_sleep_h": night.other_sleep / EPOCHS_PER_H,
        "sleep_bouts": len(night.sleep_bouts),
        "long_awakenings": int((awakenings >= settings.long_awakening_min * EPOCHS_PER_MIN).sum()),
    }


def _night_waking(series: EpochSeries, sleep: Sleep, night: Night, settings: DailySettings) -> dict[str, float]:
    enmo_mg, awake = series.enmo_mg[night.period], ~sleep.in_bout[night.period]
    levels = intensities(enmo_mg, settings)
    total, day_total = float(enmo_mg.sum()), float(series.enmo_mg[night.span].sum())
    return {
        **{f"night_wake_{level}_min": minutes(awake & levels[level]) for level in INTENSITIES},
        **{f"night_wake_{level}_enmo_mg": mean_over(enmo_mg, awake & levels[level]) for level in INTENSITIES},
        "night_enmo_mg": total / len(enmo_mg),
        "night_movement_mg_h": total / EPOCHS_PER_H,
        "night_movement_min": minutes(~levels["inactive"]),
        "night_activity_percent": 100 * total / day_total if day_total else math.nan,
    }


def _daytime_inactivity(night: Night, settings: DailySettings) -> dict[str, float]:
    lengths_min = np.diff(night.daytime_bouts).ravel() / EPOCHS_PER_MIN
    return {
        "daytime_sibs": len(lengths_min),
        "daytime_sib_h": float(lengths_min.sum()) / 60,
        "daytime_long_sib_h": float(lengths_min[lengths_min >= settings.long_sib_min].sum()) / 60,
        "daytime_sib_length_min": float(lengths_min.mean()) if len(lengths_min) else math.nan,
    }
