"""The stages of actigraphy: epochs and then nights and days for each wrist, and the features of each visit."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.actigraphy.cohort import HAS_VALID_TIME, cohort_medians, summarise_visits, visit_features
from wearable_assets.methods.actigraphy.epochs import measure_epochs
from wearable_assets.methods.actigraphy.series import EPOCH_COLUMNS, epoch_series
from wearable_assets.methods.actigraphy.settings import (
    ActigraphySettings,
    DailySettings,
    EpochSettings,
    InclusionSettings,
)
from wearable_assets.methods.actigraphy.tables import (
    ACTIGRAPHY_DAYS,
    ACTIGRAPHY_EPOCHS,
    ACTIGRAPHY_FEATURES,
    ACTIGRAPHY_METRICS,
    ACTIGRAPHY_SUMMARY,
    ACTIGRAPHY_WRIST_FEATURES,
    NAME,
    SLEEP_NIGHTS,
    SUSTAINED_INACTIVITY_BOUTS,
)
from wearable_assets.methods.actigraphy.wrist import daily_rows, epoch_rows
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.preprocess.tables import RECORDINGS, SIGNAL_TABLES
from wearable_assets.samples import WRISTS
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.stages.metrics import metric_rows
from wearable_assets.stages.stage import CohortStage, Method, Note, Output, VisitStage

_RATE_SLACK = 0.98  # a rate that was measured from time stamps is a little off the one that the device was set to


def _epochs(data: VisitData, settings: EpochSettings) -> Iterator[Output]:
    signals = wrist_signals(data)
    left_out = []
    for wrist, signal in signals.items():
        rate_hz = signal.sample_rate_hz
        if rate_hz < settings.min_rate_hz * _RATE_SLACK:
            left_out.append(f"It needs at least {settings.min_rate_hz:g} Hz, and the {wrist} wrist has {rate_hz:g} Hz.")
            continue
        measured = measure_epochs(signal.calibrated(), rate_hz, signal.start_us, signal.end_us, signal.range_g)
        if measured.recorded.any():
            yield from epoch_rows(wrist, measured, data.visit.timezone if signal.clock_known else "UTC", settings)
        else:
            left_out.append(f"The {wrist} wrist has too few samples for a 5-second epoch.")
    yield from _tell(left_out, len(signals))


def _nights_and_days(data: VisitData, settings: DailySettings) -> Iterator[Output]:
    undated = data.scan(RECORDINGS).filter(~pl.col("clock_known")).collect()["wrist"].to_list()
    present, left_out = 0, []
    for wrist in WRISTS:
        times = data.batches(ACTIGRAPHY_EPOCHS, wrist, ["time"])
        ends_us = [end for part in times for end in part["time"].dt.epoch("us").gather([0, -1])]
        if not ends_us:
            continue
        present += 1
        if wrist in undated:
            left_out.append(
                "The recording has no clock, and so no days or nights. A start_time in visits.csv dates it."
            )
            continue
        parts = data.batches(ACTIGRAPHY_EPOCHS, wrist, EPOCH_COLUMNS)
        yield from daily_rows(wrist, epoch_series(parts, ends_us[0], ends_us[-1], data.visit.timezone), settings)
    yield from _tell(left_out, present)


def _tell(left_out: list[str], wrists: int) -> Iterator[Note]:
    """Why wrists were left out: a note while another remains, and else the reason for skipping."""
    if len(left_out) == wrists:
        raise Skipped(" ".join(dict.fromkeys(left_out)) or "The visit has no samples.")
    yield from (Note(f"Actigraphy: {reason}") for reason in left_out)


def _visits(data: CohortData, settings: InclusionSettings) -> Iterator[Output]:
    sides = data.subjects.select("subject_id", "condition", "affected_side", "dominant_side")
    visits = data.visits.filter("has_recording").select("subject_id", "visit_id")
    if visits.is_empty():
        raise Skipped("No visit has a recording.")
    features = data.scan(ACTIGRAPHY_WRIST_FEATURES)
    summary = summarise_visits(
        visits.join(sides, on="subject_id", maintain_order="left"),
        data.scan(SLEEP_NIGHTS),
        data.scan(ACTIGRAPHY_DAYS),
        features,
        data.skipped,
        settings,
    )
    yield ACTIGRAPHY_SUMMARY.rows(summary)
    if summary["wrist"].is_null().all():
        raise Skipped(f"No visit has days and nights. {summary['reason'].mode().sort()[0]}")
    yield ACTIGRAPHY_FEATURES.rows(visit_features(summary, features))
    if summary.filter(HAS_VALID_TIME).is_empty():
        raise Skipped("No visit has a valid day or night. Sleep and activity need most of a day of wear.")
    yield metric_rows(cohort_medians(summary, data.subjects), ACTIGRAPHY_METRICS)
    yield Note(f"{summary['has_enough_days'].sum()} of {len(summary)} visits have enough valid days for features.")


EPOCHS = VisitStage(
    tables=(ACTIGRAPHY_EPOCHS,), reads=SIGNAL_TABLES, settings=EpochSettings, version=1, function=_epochs
)
NIGHTS_AND_DAYS = VisitStage(
    tables=(SLEEP_NIGHTS, ACTIGRAPHY_DAYS, SUSTAINED_INACTIVITY_BOUTS, ACTIGRAPHY_WRIST_FEATURES),
    reads=(ACTIGRAPHY_EPOCHS, RECORDINGS),
    settings=DailySettings,
    version=1,
    function=_nights_and_days,
)
VISITS = CohortStage(
    tables=(ACTIGRAPHY_SUMMARY, ACTIGRAPHY_FEATURES, ACTIGRAPHY_METRICS),
    reads=(SLEEP_NIGHTS, ACTIGRAPHY_DAYS, ACTIGRAPHY_WRIST_FEATURES),
    settings=InclusionSettings,
    version=1,
    function=_visits,
)

METHOD = Method(
    name=NAME,
    title="Sleep, activity and wrist temperature",
    rank=5,
    settings=ActigraphySettings,
    stages=(EPOCHS, NIGHTS_AND_DAYS, VISITS),
    visit_headline=(
        ("actigraphy_summary", "valid_days", "Valid days"),
        ("actigraphy_summary", "sleep_h", "Sleep, h a night"),
        ("actigraphy_summary", "sleep_efficiency", "Sleep efficiency"),
        ("actigraphy_summary", "mvpa_min", "MVPA, min a day"),
    ),
    report="wearable_assets.methods.actigraphy.report",
    headline=(
        ("sleep_h", "Sleep, h a night (median)"),
        ("sleep_efficiency", "Sleep efficiency (median)"),
        ("mvpa_min", "MVPA, min a day (median)"),
        ("valid_days", "Valid days (median)"),
    ),
)
