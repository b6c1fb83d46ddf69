"""The stroke alarm's stages: windows for each visit, then the model with its alarms, then its validation."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.alarming import raise_alarms
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.settings import AlarmSettings, StrokeAlarmSettings, WindowSettings
from wearable_assets.methods.stroke_alarm.stream import WindowStream
from wearable_assets.methods.stroke_alarm.validation import validate_monitor
from wearable_assets.preprocess.periods import NOT_WORN, outside, united
from wearable_assets.preprocess.signal import WristSignal, both_wrists
from wearable_assets.preprocess.tables import DEVICE_REPORTS, MEASURED_RECORDINGS, SIGNAL_TABLES, WEAR_SUMMARY
from wearable_assets.readers import live
from wearable_assets.samples import US_PER_S, Samples
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import CohortStage, Method, Note, Output, VisitStage
from wearable_assets.stages.training import trained

STREAMED_FORMATS = ("raproto", live.FORMAT)


def asymmetry_windows(data: VisitData, settings: WindowSettings) -> Iterator[Output]:
    recordings = data.scan(MEASURED_RECORDINGS).select("wrist", "format", "resolution_mg").collect()
    formats = recordings["format"]
    is_live = live.FORMAT in formats
    left, right = both_wrists(data, 0 if is_live else settings.min_source_rate_hz)  # a stream is judged run by run
    if formats.is_in(STREAMED_FORMATS).any():  # as the live monitor saw it, which cannot look ahead
        stream, chunks = WindowStream(settings), [_in_time(data, wrist) for wrist in (left, right)]
    else:  # a paralysed arm is still too, so stillness alone masks nothing
        stream = WindowStream(settings, {wrist.wrist: wrist.sample_rate_hz for wrist in (left, right)})
        chunks = [wrist.for_movement(mask_stillness=False) for wrist in (left, right)]
    windows, found = stream.windows, False
    for frame in stream.over(chunks[0], chunks[1], ends=not is_live):
        found = True
        yield tables.ASYMMETRY_WINDOWS.rows(frame)
    monitored_s = windows.samples / settings.rate_hz
    warning = stream.sensor_warning(dict(recordings.group_by("wrist").agg(pl.col("resolution_mg").max()).iter_rows()))
    monitoring = {
        "sensor_warning": warning,
        "start_time": windows.time_us(windows.first) if windows.samples else None,
        "end_time": windows.time_us(windows.end) if windows.samples else None,
        "clock_known": left.clock_known and right.clock_known,
        "monitored_h": monitored_s / 3600,
        "off_wrist_h": _off_wrist_h(left, right),
        "moving_share": windows.moving / windows.samples if windows.samples else None,
    }
    yield tables.MONITORING.rows([monitoring])
    if not found:
        raise Skipped(
            f"The stroke alarm needs {min(settings.windows_min)} minutes with both wrists worn, "
            f"and this visit has {monitored_s / 60:.1f}."
        )
    if warning:
        yield Note(warning, warning=True)


def _in_time(data: VisitData, wrist: WristSignal) -> Iterator[Samples]:
    """The raw samples, without those that reached the monitor after it had gone on."""
    late = data.scan(DEVICE_REPORTS).filter(wrist=wrist.wrist, report="late")
    stretches = late.select(pl.col("start_time", "end_time").dt.epoch("us")).collect().rows()
    return outside(wrist.raw(light=False), united(stretches))


def _off_wrist_h(left: WristSignal, right: WristSignal) -> float:
    """The time within both recordings that is left out because either watch was off, counted once."""
    first_us, last_us = max(left.start_us, right.start_us), min(left.end_us, right.end_us)
    off = united(
        (max(period.start_us, first_us), min(period.end_us, last_us))
        for period in (*left.masked, *right.masked)
        if period.reason in NOT_WORN and not period.stillness_only
    )
    return sum(end_us - start_us for start_us, end_us in off) / (3600 * US_PER_S)


METHOD = Method(
    name=tables.NAME,
    title="Stroke alarm",
    rank=1,
    settings=StrokeAlarmSettings,
    stages=(
        VisitStage(
            tables=(tables.ASYMMETRY_WINDOWS, tables.MONITORING),
            reads=(*SIGNAL_TABLES, DEVICE_REPORTS, MEASURED_RECORDINGS),
            settings=WindowSettings,
            version=3,
            comparable_from=1,
            function=asymmetry_windows,
        ),
        CohortStage(
            tables=(tables.ALARMS, tables.THRESHOLD_GROUPS, tables.SUMMARY, tables.TESTS, tables.MODEL),
            reads=(tables.ASYMMETRY_WINDOWS, tables.MONITORING, WEAR_SUMMARY),
            settings=AlarmSettings,
            version=5,
            function=trained(raise_alarms, Monitor, tables.MODEL),
        ),
        CohortStage(
            tables=(tables.DETECTION_CURVES, tables.METRICS, tables.CHARACTERISTICS, tables.FALSE_ALARM_RATES),
            reads=(tables.MONITORING, tables.SUMMARY, tables.TESTS, tables.MODEL),
            settings=StrokeAlarmSettings,
            version=3,
            function=validate_monitor,
        ),
    ),
    visit_headline=(
        ("stroke_alarm_summary", "monitored_h", "Hours monitored"),
        ("stroke_alarm_summary", "alarms", "Alarms"),
        ("stroke_alarm_summary", "weaker_side", "Weaker side"),
    ),
    report="wearable_assets.methods.stroke_alarm.report",
    headline=(
        ("false_alarms_per_day_mean", "False alarms a day (mean)"),
        ("time_to_detection_min", "Time to detection (min)"),
        ("detected_by_60_min", "Share detected by 60 min"),
        ("undecided_share", "Share of tests undecided"),
    ),
)
