"""A guider is the window in which a night's sleep is sought. This has GGIR's, and those for a night without a rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from wearable_assets.methods.actigraphy.clock import EPOCHS_PER_H
from wearable_assets.methods.actigraphy.rests import Rest, angle_change_deg, is_quiet, rests_among
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import SleepSettings

NOON_H = 12
DAY_SLEEPER_H = 18  # where the night begins for someone who sleeps past noon


@dataclass(frozen=True)
class Guider:
    """Where to look for a night's sleep.

    parts: in order. There are several in a split night.
    source: diary, hdcza, other_nights or least_active.
    from_h: the local clock hour at which the night's 24 hours begin.
    overrules_diary: whether the diary has this night, at a time when the wearer was up.
    """

    night: date
    parts: tuple[Rest, ...]
    source: str
    from_h: int = NOON_H
    overrules_diary: bool = False

    @property
    def window(self) -> Rest:
        return Rest(self.parts[0].start, self.parts[-1].end)


def night_span(series: EpochSeries, night: date, from_h: int = NOON_H) -> tuple[int, int]:
    """A night's epochs, which may reach outside the series. As in GGIR, the one that begins at noon is its last."""
    return series.clock.position(night, from_h) + 1, series.clock.position(night, from_h + 24) + 1


def nights_of(series: EpochSeries) -> list[date]:
    """The nights that have data, if the recording reaches into their first four hours after midnight."""
    dates, clock = series.dates(), series.clock
    return [
        night
        for night in [dates[0] - timedelta(1), *dates]
        if clock.position(night, 24) < len(series)
        and clock.position(night, 28) > 0
        and series.recorded[series.within(*night_span(series, night))].any()
    ]


def ggir_guiders(series: EpochSeries, settings: SleepSettings) -> list[Guider]:
    """The single longest rest from each noon to the next."""
    return with_stand_ins(series, {night: _longest_rest(series, night, settings) for night in nights_of(series)})


def with_stand_ins(series: EpochSeries, found: Mapping[date, Guider | None]) -> list[Guider]:
    """A guider for every night. One that has none of its own takes the mean times of the others'."""
    clock = series.clock
    hours = [[clock.hour(guider.night, edge) for edge in guider.window] for guider in found.values() if guider]

    def stand_in(night: date) -> Guider:
        if not hours:
            return _up_to_noon_or_later(series, night, _around_least_active(series, night), "least_active")
        start, end = (clock.position(night, float(hour)) for hour in np.mean(hours, axis=0))
        return _up_to_noon_or_later(series, night, Rest(start, max(end, start + 1)), "other_nights")

    return [guider or stand_in(night) for night, guider in found.items()]


def _longest_rest(series: EpochSeries, night: date, settings: SleepSettings) -> Guider | None:
    def search(span: slice) -> Rest | None:
        rests = rests_among(is_quiet(angle_change_deg(series.angle_z_deg[span])), settings)
        longest = max(rests, key=lambda rest: rest.length, default=None)
        return longest and Rest(span.start + longest.start, span.start + longest.end)

    span = series.within(*night_span(series, night))
    rest = search(span) if series.valid[span].any() else None
    if rest is None:
        return None
    later = series.within(*night_span(series, night, DAY_SLEEPER_H))
    if rest.end >= span.stop - EPOCHS_PER_H and later.stop - later.start > 23 * EPOCHS_PER_H:
        second = search(later)
        rest = second if second and second.end >= series.clock.position(night, NOON_H + 24) else rest
    return _up_to_noon_or_later(series, night, rest, "hdcza")


def _up_to_noon_or_later(series: EpochSeries, night: date, rest: Rest, source: str) -> Guider:
    past_noon = rest.end > night_span(series, night)[1]
    return Guider(night, (rest,), source, DAY_SLEEPER_H if past_noon else NOON_H)


def _around_least_active(series: EpochSeries, night: date) -> Rest:
    """Twelve hours around the least active five."""
    span = series.within(*night_span(series, night))
    width = min(5 * EPOCHS_PER_H, span.stop - span.start)
    totals = np.append(0, series.enmo_mg[span].cumsum())
    centre = span.start + int(np.argmin(totals[width:] - totals[:-width])) + width // 2
    return Rest(centre - 6 * EPOCHS_PER_H, centre + 6 * EPOCHS_PER_H)
