"""The stages of the recovery biomarker."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from wearable_assets.errors import Skipped
from wearable_assets.methods.arm_use.tables import ARM_USE_SUMMARY
from wearable_assets.methods.recovery import tables
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.scoring import score_wrists
from wearable_assets.methods.recovery.settings import (
    BiomarkerSettings,
    FeatureSettings,
    RecoverySettings,
    ValidationSettings,
)
from wearable_assets.methods.recovery.validation import validate_biomarker
from wearable_assets.methods.recovery.wrist import analyse_wrist
from wearable_assets.preprocess.clocks import instant_us
from wearable_assets.preprocess.grid import on_grid
from wearable_assets.preprocess.signal import WristSignal, wrist_signals
from wearable_assets.preprocess.tables import SIGNAL_TABLES, WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.samples import US_PER_S
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import CohortStage, Method, Note, Output, VisitStage
from wearable_assets.stages.training import trained

RATE_TOLERANCE = 0.98  # a rate that is measured from a 20 Hz file's times may fall just short of 20


def analyse_visit(data: VisitData, settings: FeatureSettings) -> Iterator[Output]:
    signals = wrist_signals(data)
    too_slow = {
        wrist: f"The {wrist} wrist was recorded at {signal.sample_rate_hz:g} Hz, "
        f"and movement segments need {settings.min_source_rate_hz:g} Hz."
        for wrist, signal in signals.items()
        if signal.sample_rate_hz < RATE_TOLERANCE * settings.min_source_rate_hz
    }
    if len(too_slow) == len(signals):
        raise Skipped(next(iter(too_slow.values()), "The visit has no samples."))
    for wrist, signal in signals.items():
        if wrist in too_slow:
            yield Note(too_slow[wrist])
        else:
            stretches = on_grid(signal.for_movement(), signal.sample_rate_hz, settings.rate_hz)
            yield from analyse_wrist(stretches, wrist, settings, _local_days(signal, data.visit.timezone, settings))


def _local_days(signal: WristSignal, timezone: str, settings: FeatureSettings) -> list[tuple[date, int]]:
    """Each day of the recording, and where on the grid it begins."""
    if not signal.clock_known:
        return []
    zone = ZoneInfo(timezone)
    first, last = (datetime.fromtimestamp(us / US_PER_S, zone).date() for us in (signal.start_us, signal.end_us))
    days = (first + timedelta(number) for number in range((last - first).days + 1))
    return [
        (day, math.ceil(instant_us(datetime.combine(day, time()), timezone) / US_PER_S * settings.rate_hz))
        for day in days
    ]


METHOD = Method(
    name=tables.NAME,
    title="Recovery biomarker",
    rank=2,
    settings=RecoverySettings,
    stages=(
        VisitStage(
            tables=(tables.MOVEMENTS, tables.SEGMENTS, tables.SEGMENT_FEATURES, tables.DAY_FEATURES),
            reads=SIGNAL_TABLES,
            settings=FeatureSettings,
            version=2,
            comparable_from=1,
            function=analyse_visit,
        ),
        CohortStage(
            tables=(
                tables.BIOMARKER_SCORES,
                tables.BIOMARKER_COURSE,
                tables.BIOMARKER_FEATURES,
                tables.BIOMARKER_DAYS,
                tables.BIOMARKER_OTHER_ARM,
                tables.RECOVERY_MODEL,
            ),
            reads=(tables.SEGMENT_FEATURES, tables.DAY_FEATURES, WEAR_SUMMARY, WEAR_DAYS),
            settings=BiomarkerSettings,
            version=4,
            function=trained(score_wrists, Biomarker, tables.RECOVERY_MODEL),
        ),
        CohortStage(
            tables=(
                tables.RECOVERY_METRICS,
                tables.RECOVERY_OBSERVATIONS,
                tables.BIOMARKER_RELIABILITY,
                tables.TRIAL_POWER,
            ),
            reads=(
                tables.BIOMARKER_SCORES,
                tables.BIOMARKER_DAYS,
                tables.BIOMARKER_FEATURES,
                tables.SEGMENT_FEATURES,
                ARM_USE_SUMMARY,
            ),
            settings=ValidationSettings,
            version=3,
            function=validate_biomarker,
        ),
    ),
    visit_headline=(("biomarker_scores", "score", "Biomarker"), ("biomarker_scores", "caution", "Not trusted")),
    needs_side=True,
    report="wearable_assets.methods.recovery.report",
    headline=(
        ("rho_arat", "ρ with ARAT, in patients"),
        ("rho_target", "ρ with the target scale, in patients"),
        ("icc", "ICC between halves of a recording"),
        ("icc_between_days", "ICC between days"),
        ("mdc", "Minimum detectable change"),
        ("rho_change_arat", "ρ of its change with ARAT's"),
        ("rho_change_target", "ρ of its change with the target scale's"),
    ),
)
