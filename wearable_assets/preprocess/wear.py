"""One account of when a wrist's data counts, put together from every kind of evidence, and what to tell of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from wearable_assets.preprocess.clocks import instant_us, local_text
from wearable_assets.preprocess.off_wrist import WearEvidence, off_wrist_periods
from wearable_assets.preprocess.periods import NOT_WORN, Reason, WearPeriod, united, without_overlap
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.preprocess.signal import WristSignal
from wearable_assets.preprocess.transit import cold_spells, journeys
from wearable_assets.readers.durations import duration_text
from wearable_assets.samples import US_PER_MIN, US_PER_S
from wearable_assets.stages.stage import Note
from wearable_assets.study.visit import Visit

_SLIVER_US = 10 * US_PER_MIN
_STATES: dict[Reason, str] = {
    "off_wrist": "was off the wrist",
    "in_transit": "was in transit",
    "stuck_axis": "had a stuck axis",
    "clipped": "was at the limit of its range",
    "impossible_values": "gave impossible values",
    "excluded": "is excluded by the study",
}


def excluded_periods(visit: Visit, signal: WristSignal) -> list[WearPeriod]:
    """The stretches of this wrist's recording that the study keeps out."""
    first_us, end_us = signal.interval
    periods = [
        WearPeriod(
            first_us if stretch.start_time is None else instant_us(stretch.start_time, visit.timezone),
            end_us if stretch.end_time is None else instant_us(stretch.end_time, visit.timezone),
            "excluded",
            evidence=stretch.reason,
        )
        for stretch in visit.excluded_stretches
        if stretch.wrist in (None, signal.wrist) and signal.clock_known
    ]
    return within_recording(periods, signal)


def not_worn_periods(wrist: WearEvidence, settings: CleaningSettings) -> list[WearPeriod]:
    """Off the wrist or in transit. They may overlap, and the surer verdict comes first."""
    lying = list(off_wrist_periods(wrist, settings))
    found = [*journeys(wrist.minutes, lying, settings), *lying]
    found += cold_spells(wrist.minutes, united(period.interval for period in found if period.masked), settings)
    return sorted(found, key=lambda period: (not period.masked, period.stillness_only))


def within_recording(periods: Iterable[WearPeriod], signal: WristSignal) -> list[WearPeriod]:
    """The periods in order and without overlap. A masked one goes before a suspected one, and else the first given."""
    first_us, end_us = signal.interval
    cut = (replace(p, start_us=max(p.start_us, first_us), end_us=min(p.end_us, end_us)) for p in periods)
    found: list[WearPeriod] = []
    for period in without_overlap(sorted((p for p in cut if p.start_us < p.end_us), key=lambda p: not p.masked)):
        if found and replace(period, start_us=found[-1].start_us, end_us=period.start_us) == found[-1]:
            found[-1] = replace(found[-1], end_us=period.end_us)
        elif period.masked or period.reason not in NOT_WORN or period.end_us - period.start_us >= _SLIVER_US:
            found.append(period)
    return found


def wear_notes(visit: Visit, signal: WristSignal, periods: Sequence[WearPeriod]) -> Iterator[Note]:
    """A sentence for each kind of period. A fault is a warning, and so is whatever is kept in doubt."""
    kinds = defaultdict(list)
    for period in periods:
        kinds[period.reason, period.masked].append(period)
    for (reason, masked), own in kinds.items():
        length = duration_text(sum(period.end_us - period.start_us for period in own) / US_PER_S)
        start = local_text(own[0].start_us, visit.timezone)
        if not signal.clock_known:
            start = f"{duration_text((own[0].start_us - signal.start_us) / US_PER_S)} into the recording"
        when = f"for {length}, " + (f"in {len(own)} periods from {start} on" if len(own) > 1 else f"from {start}")
        watch = f"The {signal.wrist} watch"
        if not masked:
            how = (
                "list that time in exclusions.csv"
                if signal.clock_known
                else "give the visit a start_time, and exclude that time"
            )
            yield Note(
                f"It may be that {watch.lower()} {_STATES[reason]} {when}. {own[0].evidence} The data is kept. "
                f"Look at the visit's page or ask the wearer, and if it is so, {how}.",
                warning=True,
            )
        elif reason in (*NOT_WORN, "excluded"):
            yield Note(f"{watch} {_STATES[reason]} {when}. That time is left out.")
        else:
            yield Note(
                f"{watch} {_STATES[reason]} {when}. That time is left out. Have the device checked.", warning=True
            )
    if not signal.clock_known and any(stretch.wrist in (None, signal.wrist) for stretch in visit.excluded_stretches):
        yield Note(
            "exclusions.csv names a stretch of time, but the recording has no clock, so nothing is left out. "
            "Give the time of its first sample as the visit's start_time.",
            warning=True,
        )
