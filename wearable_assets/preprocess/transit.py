"""A watch that moves without being worn: in the post, or in a bag."""

from collections.abc import Iterator, Sequence

import polars as pl

from wearable_assets.preprocess.motionless import MinuteRun, posture_steps_mg, runs_where
from wearable_assets.preprocess.periods import Interval, WearPeriod, remainder, united
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.samples import US_PER_MIN

_HOUR_US = 60 * US_PER_MIN
_LONGEST_RIDE_US = 6 * _HOUR_US  # as in GGIR (van Hees et al. 2013)
_SHORTEST_JOURNEY_US = 24 * _HOUR_US  # longer than anyone sleeps
_TURN_MG = 50  # 3°. A worn watch turns so far in most waking minutes, and a parcel in a van does not.
_HANDLED_MIN = 15
_COLD_SUSPECT_US, _COLD_CLEAR_US = 3 * _HOUR_US, 12 * _HOUR_US  # a day out in winter can be the first, not the second


def journeys(minutes: pl.DataFrame, lying: Sequence[WearPeriod], settings: CleaningSettings) -> Iterator[WearPeriod]:
    """A day or more in which a watch mostly lies somewhere, and is now and then handled or driven.

    lying: the periods, masked or not, in which it seems to be off the wrist.

    A stretch within a journey in which the watch turns as a worn one does is kept, and suspected.
    """

    def temperature_c(interval: Interval) -> float | None:
        return _rows(minutes, interval)["temperature_c"].quantile(0.5)

    def is_warm(interval: Interval) -> bool:
        return (temperature_c(interval) or 0) >= settings.worn_above_c

    def may_be_worn(interval: Interval) -> bool:
        rows = _rows(minutes, interval)
        cold = (temperature_c(interval) or settings.off_wrist_below_c) < settings.off_wrist_below_c
        return not cold and (posture_steps_mg(rows) > _TURN_MG).sum() > max(_HANDLED_MIN, len(rows) / 4)

    lying = [p for p in lying if (p.masked or p.stillness_only) and not is_warm(p.interval)]
    if not lying:
        return
    whole = MinuteRun(minutes["minute"][0], minutes["minute"][-1] + 1).interval
    stops = united(period.interval for period in lying)
    rides = [ride for ride in remainder(whole, stops) if ride[1] - ride[0] <= _LONGEST_RIDE_US and not is_warm(ride)]
    for start_us, end_us in united([*stops, *rides]):
        own_stops, own_rides = ([i for i in part if start_us <= i[0] < end_us] for part in (stops, rides))
        lying_us = sum(end - start for start, end in own_stops)
        if len(own_stops) < 2 or end_us - start_us < _SHORTEST_JOURNEY_US or lying_us < (end_us - start_us) / 2:
            continue
        stillness_only = all(period.stillness_only for period in lying if start_us <= period.start_us < end_us)
        doubtful = list(filter(may_be_worn, own_rides))
        for part in remainder((start_us, end_us), doubtful):
            yield WearPeriod(
                *part, "in_transit", True, stillness_only, "For a day or more the watch mostly lies still."
            )
        for part in doubtful:
            yield WearPeriod(*part, "in_transit", False, True, "The watch moves between long spells of lying still.")


def cold_spells(minutes: pl.DataFrame, masked: Sequence[Interval], settings: CleaningSettings) -> Iterator[WearPeriod]:
    """What is not yet masked of the long stretches in which the watch is colder than on a wrist."""
    temperature_c = minutes["temperature_c"]
    can_be_warm = (temperature_c >= settings.worn_above_c).sum() >= 60  # or else the thermometer may read low
    for run in runs_where(minutes, (temperature_c < settings.off_wrist_below_c).fill_null(False).to_numpy()):
        length_us = len(run) * US_PER_MIN
        if length_us < _COLD_SUSPECT_US:
            continue
        for start_us, end_us in remainder(run.interval, masked):
            long = end_us - start_us >= _HOUR_US
            between = run.interval[0] < start_us and end_us < run.interval[1]  # it never warmed up as it was moved
            if long or between:
                clear = not long or (can_be_warm and length_us >= _COLD_CLEAR_US)
                yield WearPeriod(start_us, end_us, "in_transit", clear, False, "The watch moves but stays cold.")


def _rows(minutes: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    return MinuteRun(interval[0] // US_PER_MIN, interval[1] // US_PER_MIN).of(minutes)
