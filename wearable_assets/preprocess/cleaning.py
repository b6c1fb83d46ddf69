"""The stage that calibrates each device, finds the time that is not usable, and sums each wrist up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.preprocess import tables
from wearable_assets.preprocess.devices import calibrate_devices
from wearable_assets.preprocess.motionless import MinuteRun
from wearable_assets.preprocess.off_wrist import WearEvidence
from wearable_assets.preprocess.periods import NOT_WORN, Interval, WearPeriod, overlap_us, united
from wearable_assets.preprocess.precision import noise_mg, resolution_mg
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.preprocess.signal import WristSignal, recorded_signals
from wearable_assets.preprocess.survey import WristSurvey, survey
from wearable_assets.preprocess.wear import excluded_periods, not_worn_periods, wear_notes, within_recording
from wearable_assets.samples import US_PER_MIN, US_PER_S, IntArray, Wrist
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Output

_TIMES_US = pl.col("start_time", "end_time").dt.epoch("us")


@dataclass(frozen=True)
class _SurveyedWrist:
    """What is kept of a wrist's survey until the other wrist has had its own.

    signal: with the excluded stretches as its masked periods.
    files: its rows of `recordings` that have samples, in order, with their noise and resolution.
    """

    signal: WristSignal
    files: pl.DataFrame
    minutes: pl.DataFrame
    faults: list[WearPeriod]
    calibrations: list[dict[str, Any]]
    levels: dict[str, float | None]


def clean(data: VisitData, settings: CleaningSettings) -> Iterator[Output]:
    recordings = data.scan(tables.RECORDINGS).with_row_index().with_columns(_TIMES_US).collect()
    reported = data.scan(tables.DEVICE_REPORTS).with_columns(_TIMES_US).collect()
    wrists = {}
    for wrist, signal in recorded_signals(data).items():
        files = recordings.filter(wrist=wrist).drop_nulls("start_time").sort("start_time")
        wrists[wrist] = _surveyed(replace(signal, masked=tuple(excluded_periods(data.visit, signal))), files, settings)
        recordings = recordings.update(wrists[wrist].files.select("index", "noise_mg", "resolution_mg"), on="index")
    yield tables.MEASURED_RECORDINGS.rows(recordings.sort("index"))

    minutes = {}
    for wrist, found in wrists.items():
        other = next((each.minutes for each in wrists.values() if each is not found), None)
        periods = _wear_periods(found, other, reported.filter(wrist=wrist), settings)
        yield from wear_notes(data.visit, found.signal, periods)
        yield tables.WEAR_PERIODS.rows([_record(wrist, period) for period in periods])
        not_worn = united(period.interval for period in periods if period.masked and period.reason in NOT_WORN)
        yield tables.OFF_WRIST.rows([_off_wrist_record(wrist, interval, found.minutes) for interval in not_worn])
        if len(found.minutes):
            yield tables.CALIBRATION.rows(found.calibrations)
            minutes[wrist] = _with_wear(found, periods)
            yield tables.SIGNAL_MINUTES.rows(minutes[wrist])
    yield tables.SIGNAL_SUMMARY.rows(
        [_summary(wrists[wrist], own) | _paired(wrists, minutes, wrist) for wrist, own in minutes.items()]
    )


def _surveyed(signal: WristSignal, files: pl.DataFrame, settings: CleaningSettings) -> _SurveyedWrist:
    """The one pass over a wrist's samples. Its still windows go no further, so only one wrist's are ever in memory."""
    found = survey(signal.raw(light=False), signal.sample_rate_hz, settings, signal.range_g)
    faults = list(found.suspect.periods(found.minutes["norm_g"].quantile(0.5)))
    faulty = united(period.interval for period in faults if period.masked)

    start_us = found.minutes["minute"].to_numpy() * US_PER_MIN
    file = np.maximum(np.searchsorted(files["start_time"].to_numpy(), start_us + US_PER_MIN // 2, "right") - 1, 0)
    sound = overlap_us(start_us, start_us + US_PER_MIN, faulty) == 0
    of_files = [found.minutes.filter(sound & (file == number)) for number in range(len(files))]
    files = files.with_columns(
        pl.Series(measure.__name__, list(map(measure, of_files)), pl.Float64) for measure in (noise_mg, resolution_mg)
    )
    minutes = found.minutes.hstack(files.select("noise_mg", "resolution_mg")[file])
    levels = {"clipped_share": found.clipped_share(signal.range_g), "gravity_g": found.gravity_g()}
    return _SurveyedWrist(signal, files, minutes, faults, list(_calibrations(found, files, faulty, settings)), levels)


def _calibrations(
    found: WristSurvey, files: pl.DataFrame, faulty: Sequence[Interval], settings: CleaningSettings
) -> Iterator[dict[str, Any]]:
    """A row for each spell of one device. A faulty sensor's windows say nothing of its calibration."""
    still, middle_us = found.still, found.still_middle_us
    if faulty:
        sound = overlap_us(middle_us, middle_us + 1, faulty) == 0
        still, middle_us = still[sound], middle_us[sound]
    by_file = np.split(still, np.searchsorted(middle_us, files["start_time"].to_numpy()[1:]))
    fits = calibrate_devices(files["device_serial"].to_list(), by_file, settings)
    for _, spell in groupby(zip(fits, files.to_dicts(), strict=True), key=lambda pair: id(pair[0])):
        (fit, *_), own = zip(*spell, strict=True)
        applied = fit.reason is None
        use = {"applied": applied, "used_for_movement": applied and settings.calibrate_movement}
        yield own[0] | {"end_time": own[-1]["end_time"]} | use | fit.to_record()


def _wear_periods(
    found: _SurveyedWrist, other: pl.DataFrame | None, reported: pl.DataFrame, settings: CleaningSettings
) -> list[WearPeriod]:
    def stretches(report: str) -> list[Interval]:
        return united(reported.filter(report=report).select("start_time", "end_time").rows())

    evidence = "No sensor could have measured the values in the file."
    impossible = [WearPeriod(*each, "impossible_values", evidence=evidence) for each in stretches("impossible")]
    periods = [*found.signal.masked, *impossible, *found.faults]
    if len(found.minutes):
        rate_hz = found.signal.sample_rate_hz
        wrist = WearEvidence(found.minutes, rate_hz, other, stretches("no_contact"), stretches("contact"))
        periods += not_worn_periods(wrist, settings)
    return within_recording(periods, found.signal)


def _record(wrist: Wrist, period: WearPeriod) -> dict[str, Any]:
    return vars(period) | {"wrist": wrist, "start_time": period.start_us, "end_time": period.end_us}


def _off_wrist_record(wrist: Wrist, interval: Interval, minutes: pl.DataFrame) -> dict[str, Any]:
    start_us, end_us = interval
    return {
        "wrist": wrist,
        "start_time": start_us,
        "end_time": end_us,
        "duration_h": (end_us - start_us) / (3600 * US_PER_S),
        "temperature_c": MinuteRun(start_us // US_PER_MIN, -(-end_us // US_PER_MIN))
        .of(minutes)["temperature_c"]
        .mean(),
    }


def _minute_overlap_s(minutes: pl.DataFrame, intervals: Sequence[Interval]) -> pl.Series:
    start_us: IntArray = minutes["minute"].to_numpy() * US_PER_MIN
    return pl.Series(overlap_us(start_us, start_us + US_PER_MIN, intervals) / US_PER_S)


def _with_wear(found: _SurveyedWrist, periods: Sequence[WearPeriod]) -> pl.DataFrame:
    """The minutes with their time off the wrist and their time that counts."""
    not_worn = united(period.interval for period in periods if period.masked and period.reason in NOT_WORN)
    # What is excluded, or was dropped by the reader, never reached the survey and so is not covered time.
    unusable = united([*not_worn, *(f.interval for f in within_recording(found.faults, found.signal) if f.masked)])
    covered_s = pl.col("covered_s")
    return found.minutes.with_columns(
        wrist=pl.lit(found.signal.wrist),
        time=pl.col("minute") * US_PER_MIN,
        covered_share=(covered_s / 60).clip(0, 1),
        off_wrist_s=pl.min_horizontal(covered_s, _minute_overlap_s(found.minutes, not_worn)),
        worn_s=(covered_s - _minute_overlap_s(found.minutes, unusable)).round(3).clip(0),
    )


def _summary(found: _SurveyedWrist, minutes: pl.DataFrame) -> dict[str, Any]:
    signal, recorded_s = found.signal, float(minutes["covered_s"].sum())
    wanted_us = signal.interval[1] - signal.interval[0] - sum(end - start for start, end in signal.masked_us())
    return found.levels | {
        "wrist": signal.wrist,
        "recorded_h": recorded_s / 3600,
        "gap_h": max(0, round(wanted_us / US_PER_S - recorded_s, 3)) / 3600,
        "off_wrist_h": float(minutes["off_wrist_s"].sum()) / 3600,
        "wear_h": float(minutes["worn_s"].sum()) / 3600,
    }


def _paired(
    wrists: Mapping[Wrist, _SurveyedWrist], minutes: Mapping[Wrist, pl.DataFrame], wrist: Wrist
) -> dict[str, float | None]:
    if len(minutes) < 2:
        return dict.fromkeys(("pairable_h", "paired_h", "paired_worn_h", "paired_movement_mg"))
    other: Wrist = "right" if wrist == "left" else "left"
    columns = ["minute", "covered_s", "movement_mg", "worn_s"]
    own = minutes[wrist].select(columns)
    pairable_s = (own["covered_s"] - _minute_overlap_s(own, wrists[other].signal.masked_us())).clip(0).sum()
    worn_h = pl.min_horizontal("worn_s", "worn_s_other") / 3600
    return {"pairable_h": float(pairable_s) / 3600} | (
        own.join(minutes[other].select(columns), on="minute", suffix="_other", maintain_order="left")
        .select(
            paired_h=pl.min_horizontal("covered_s", "covered_s_other").sum() / 3600,
            paired_worn_h=worn_h.sum(),
            paired_movement_mg=(pl.col("movement_mg") * worn_h).sum() / worn_h.sum(),
        )
        .row(0, named=True)
    )
