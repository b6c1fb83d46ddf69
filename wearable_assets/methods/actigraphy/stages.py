"""The stages of actigraphy: epochs and then nights and days for each wrist, and the features of each visit."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.actigraphy.cohort import HAS_VALID_TIME, cohort_metrics, summarise_visits, visit_features
from wearable_assets.methods.actigraphy.doubts import doubt_notes, sleep_doubts
from wearable_assets.methods.actigraphy.epochs import measure_epochs
from wearable_assets.methods.actigraphy.rests import Rest
from wearable_assets.methods.actigraphy.series import EPOCH_COLUMNS, epoch_series
from wearable_assets.methods.actigraphy.settings import (
    ActigraphySettings,
    DailySettings,
    EpochSettings,
    InclusionSettings,
)
from wearable_assets.methods.actigraphy.sleep import find_sleep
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
from wearable_assets.methods.actigraphy.wear import invalid_reasons, overlooked_h
from wearable_assets.methods.actigraphy.wrist import daily_rows, epoch_rows
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.periods import outside, united
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.preprocess.tables import RECORDINGS, SIGNAL_TABLES, WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.samples import WRISTS
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.stages.metrics import metric_rows
from wearable_assets.stages.stage import CohortStage, Method, Note, Output, VisitStage

_RATE_SLACK = 0.98  # a rate that was measured from time stamps is a little off the one that the device was set to
_NOTABLE_H = 0.1


def _epochs(data: VisitData, settings: EpochSettings) -> Iterator[Output]:
    signals = wrist_signals(data)
    left_out = []
    for wrist, signal in signals.items():
        rate_hz = signal.sample_rate_hz
        if rate_hz < settings.min_rate_hz * _RATE_SLACK:
            left_out.append(f"It needs at least {settings.min_rate_hz:g} Hz, and the {wrist} wrist has {rate_hz:g} Hz.")
            continue
        # What the study excludes is a gap under any rules, so that nothing that was measured in it is stored.
        samples = outside(signal.calibrated(), united(p.interval for p in signal.masked if p.reason == "excluded"))
        measured = measure_epochs(samples, rate_hz, signal.start_us, signal.end_us, signal.range_g)
        if not measured.recorded.any():
            left_out.append(f"The {wrist} wrist has too few samples for a 5-second epoch.")
            continue
        masked = [period for period in signal.masked if period.reason != "excluded"]
        reasons = invalid_reasons(measured, masked, settings)
        yield from epoch_rows(wrist, measured, reasons, data.visit.timezone if signal.clock_known else "UTC")
        if (hours := overlooked_h(measured, masked, reasons)) >= _NOTABLE_H:
            yield Note(
                "Actigraphy: GGIR's non-wear, which [actigraphy] or a frozen model of release 0.1 asks for, counts "
                f"{hours:.1f} h of the {wrist} wrist as valid that wear_periods masks. Its activity and sleep may be "
                "wrong; exclusions.csv can keep that time out.",
                warning=True,
            )
    yield from _tell(left_out, len(signals))


def _nights_and_days(data: VisitData, settings: DailySettings) -> Iterator[Output]:
    undated = data.scan(RECORDINGS).filter(~pl.col("clock_known")).collect()["wrist"].to_list()
    present, left_out, doubts = 0, [], {}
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
        series = epoch_series(parts, ends_us[0], ends_us[-1], data.visit.timezone, as_ggir=settings.rules != "standard")
        diary = [Rest(*map(series.clock.position_of, in_bed)) for in_bed in data.visit.sleep_diary]
        sleep = find_sleep(series, settings, diary)
        valid_dates = set(data.scan(WEAR_DAYS).filter("valid", wrist=wrist).collect()["local_date"])
        yield from daily_rows(wrist, series, sleep, valid_dates, settings)
        if any(len(night.sleep_bouts) for night in sleep.nights):
            doubts[wrist] = sleep_doubts(series, sleep, diary, settings)
    yield from doubt_notes(doubts)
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
    summary = with_wear(summary, data.scan(WEAR_SUMMARY))
    yield ACTIGRAPHY_SUMMARY.rows(summary)
    if settings.rules == "0.1":
        yield Note(
            "Wear and nights follow the rules of release 0.1, which a frozen outcome model of that release needs. "
            "They use GGIR's non-wear and one rest from noon to noon, and read no sleep_diary.csv."
        )
    if summary["wrist"].is_null().all():
        raise Skipped(f"No visit has days and nights. {summary['reason'].mode().sort()[0]}")
    yield ACTIGRAPHY_FEATURES.rows(visit_features(summary, features))
    if summary.filter(HAS_VALID_TIME).is_empty():
        raise Skipped("No visit has a valid day or night. Sleep and activity need most of a day of wear.")
    yield metric_rows(cohort_metrics(summary, data.subjects), ACTIGRAPHY_METRICS)
    yield Note(f"{summary['has_enough_days'].sum()} of {len(summary)} visits have enough valid days for features.")


# Version 1 is comparable because a model that was trained on it gets the rules 0.1, which give its rows.
EPOCHS = VisitStage(
    tables=(ACTIGRAPHY_EPOCHS,),
    reads=SIGNAL_TABLES,
    settings=EpochSettings,
    version=2,
    comparable_from=1,
    function=_epochs,
)
NIGHTS_AND_DAYS = VisitStage(
    tables=(SLEEP_NIGHTS, ACTIGRAPHY_DAYS, SUSTAINED_INACTIVITY_BOUTS, ACTIGRAPHY_WRIST_FEATURES),
    reads=(ACTIGRAPHY_EPOCHS, RECORDINGS, WEAR_DAYS),
    settings=DailySettings,
    version=2,
    comparable_from=1,
    visit_facts=("sleep_diary",),
    function=_nights_and_days,
)
VISITS = CohortStage(
    tables=(ACTIGRAPHY_SUMMARY, ACTIGRAPHY_FEATURES, ACTIGRAPHY_METRICS),
    reads=(SLEEP_NIGHTS, ACTIGRAPHY_DAYS, ACTIGRAPHY_WRIST_FEATURES, WEAR_SUMMARY),
    settings=InclusionSettings,
    version=3,
    comparable_from=1,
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
