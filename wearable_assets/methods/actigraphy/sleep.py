"""Sustained inactivity bouts (van Hees et al. 2015), and each night's sleep period among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, pairwise

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_H, EPOCHS_PER_MIN
from wearable_assets.methods.actigraphy.guider import NOON_H, Guider, ggir_guiders, night_span
from wearable_assets.methods.actigraphy.main_sleep import LONG_REST, guiders_at_any_hour, recording_rests
from wearable_assets.methods.actigraphy.rests import Rest
from wearable_assets.methods.actigraphy.runs import flags_of, runs
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import SleepSettings
from wearable_assets.samples import BoolArray, IntArray

_DIARY_SLACK = 30 * EPOCHS_PER_MIN  # people round the times in a diary


@dataclass(frozen=True)
class Night:
    """A night, in positions of the series.

    span: the 24 hours that its bouts come from.
    period: from onset to wake; where no sleep was found, the guider, so that it does not count as waking time.
    sleep_bouts, daytime_bouts: (n, 2) each bout's first and last epoch, whose distance is its length, as in GGIR.
    other_sleep: the epochs of `daytime_bouts` that lie in a long rest.
    reason: why it is not valid, or None.
    """

    date: date
    span: slice
    period: slice
    sleep_bouts: IntArray
    daytime_bouts: IntArray
    other_sleep: int
    guider: Guider
    invalid_share: float
    reason: str | None


@dataclass(frozen=True)
class Sleep:
    """A wrist's nights, and for each epoch whether it is in a sustained inactivity bout and in a sleep period."""

    nights: tuple[Night, ...]
    in_bout: BoolArray
    in_period: BoolArray


def find_sleep(series: EpochSeries, settings: SleepSettings, diary: Sequence[Rest] = ()) -> Sleep:
    """The nights of a wrist. `diary` has the times in bed, in order; only the standard rules read it."""
    in_bout = sustained_inactivity(series, settings)
    rests = recording_rests(series, settings)
    if settings.rules == "standard":
        guiders = guiders_at_any_hour(series, in_bout, rests, diary, settings)
    else:
        guiders = ggir_guiders(series, settings)
    for guider in guiders:
        if guider.source == "diary":  # whoever is out of bed between two parts of a night is awake, however still
            for before, after in pairwise(guider.parts):
                in_bout[series.within(before.end, after.start)] = False
    sleep_bouts = [_sleep_bouts(series, in_bout, guider, settings) for guider in guiders]
    by_day, other_sleep = _without(in_bout, sleep_bouts), np.zeros(len(series), bool)
    for start, end in (rest for rest in rests if rest.count(by_day) >= LONG_REST):
        other_sleep[start:end] = by_day[start:end]
    nights, in_period = [], np.zeros(len(series), bool)
    for guider, bouts in zip(guiders, sleep_bouts, strict=True):
        # GGIR counts as daytime inactivity whatever sleep of the night before or after lies in these 24 hours.
        daytime = by_day if settings.rules == "standard" else _without(in_bout, [bouts])
        nights.append(_night(series, guider, bouts, daytime, other_sleep, settings))
        in_period[nights[-1].period] = True
    return Sleep(tuple(nights), in_bout, in_period)


def sustained_inactivity(series: EpochSeries, settings: SleepSettings) -> BoolArray:
    """The valid epochs between two posture changes that are far apart."""
    steps_deg = np.diff(series.angle_z_deg)
    changes = np.flatnonzero(np.abs(steps_deg, out=steps_deg) > settings.posture_change_deg)
    long = np.diff(changes) > settings.sib_min * EPOCHS_PER_MIN
    if not long.any() and len(changes) < 10:  # an arm that all but never moves
        return series.valid.copy()
    return flags_of(changes[:-1][long], changes[1:][long] + 1, len(series)) & series.valid


def _without(flags: BoolArray, nights: Iterable[IntArray]) -> BoolArray:
    """The flags outside these nights' bouts."""
    kept = flags.copy()
    for first, last in chain.from_iterable(nights):
        kept[first : last + 1] = False
    return kept


def _span(series: EpochSeries, guider: Guider) -> slice:
    return series.within(*night_span(series, guider.night, guider.from_h))


def _bouts_in(flags: BoolArray, span: slice) -> IntArray:
    starts, ends = runs(flags[span])
    return np.column_stack([starts, ends - 1]) + span.start


def _is_worn_in_bed(series: EpochSeries, guider: Guider, settings: SleepSettings) -> bool:
    """With the watch off, the guider rests on imputed angles, and a bout that touches it is no night's sleep."""
    return series.invalid_share(*guider.window) <= settings.max_night_invalid_share


def _sleep_bouts(series: EpochSeries, in_bout: BoolArray, guider: Guider, settings: SleepSettings) -> IntArray:
    """The bouts that overlap the window. They count in full, unless they reach well beyond a diary's times."""
    bouts, (start, end) = _bouts_in(in_bout, _span(series, guider)), guider.window
    overlap = (bouts[:, 0] < end) & (bouts[:, 1] > start) & (bouts[:, 1] > bouts[:, 0])
    bouts = bouts[overlap & _is_worn_in_bed(series, guider, settings)]
    if guider.source == "diary":
        bouts[bouts < start - _DIARY_SLACK] = start
        bouts[bouts > end + _DIARY_SLACK] = end
    return bouts


def _has_no_edges(guider: Guider, sleep_bouts: IntArray, settings: SleepSettings) -> bool:
    """In a rest that goes on for most of a day, bouts that lie far apart tell nothing about onset and waking."""
    rest_h = max(part.length for part in guider.parts) / EPOCHS_PER_H
    if guider.source != "hdcza" or rest_h <= settings.max_sleep_period_h:
        return False
    return rest_h >= 24 or bool((sleep_bouts[1:, 0] - sleep_bouts[:-1, 1] >= EPOCHS_PER_H).any())


def _night(
    series: EpochSeries,
    guider: Guider,
    sleep_bouts: IntArray,
    by_day: BoolArray,
    other_sleep: BoolArray,
    settings: SleepSettings,
) -> Night:
    span, window, standard = _span(series, guider), guider.window, settings.rules == "standard"
    onset, wake = (sleep_bouts[0, 0], sleep_bouts[-1, 1]) if len(sleep_bouts) else window
    invalid_share = series.invalid_share(*night_span(series, guider.night, guider.from_h if standard else NOON_H))
    period_h = (wake - onset) / EPOCHS_PER_H
    faults = {
        "not_worn_in_bed": not _is_worn_in_bed(series, guider, settings),
        "too_little_wear": invalid_share > settings.max_night_invalid_share,
        "no_sleep_found": not len(sleep_bouts),
        "too_long": period_h > settings.max_sleep_period_h
        or (standard and _has_no_edges(guider, sleep_bouts, settings)),
        "cut_short": guider.source in ("hdcza", "diary") and (window.start <= 0 or window.end >= len(series)),
        "too_short": period_h < settings.min_sleep_period_h,
    }
    return Night(
        date=guider.night,
        span=span,
        period=series.within(int(onset), int(wake)),
        sleep_bouts=sleep_bouts,
        daytime_bouts=_bouts_in(by_day, span),
        other_sleep=int(other_sleep[span].sum()),
        guider=guider,
        invalid_share=invalid_share,
        reason=next((fault for fault, found in faults.items() if found), None),
    )
