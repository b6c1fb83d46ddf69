"""The stages of the recovery biomarker."""

from collections.abc import Iterator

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
from wearable_assets.preprocess.grid import on_grid
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.preprocess.tables import SIGNAL_TABLES, WEAR_SUMMARY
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
            yield from analyse_wrist(stretches, wrist, settings)


METHOD = Method(
    name=tables.NAME,
    title="Recovery biomarker",
    rank=2,
    settings=RecoverySettings,
    stages=(
        VisitStage(
            tables=(tables.MOVEMENTS, tables.SEGMENTS, tables.SEGMENT_FEATURES),
            reads=SIGNAL_TABLES,
            settings=FeatureSettings,
            version=1,
            function=analyse_visit,
        ),
        CohortStage(
            tables=(tables.BIOMARKER_SCORES, tables.BIOMARKER_COURSE, tables.BIOMARKER_FEATURES, tables.RECOVERY_MODEL),
            reads=(tables.SEGMENT_FEATURES, WEAR_SUMMARY),
            settings=BiomarkerSettings,
            version=3,
            function=trained(score_wrists, Biomarker, tables.RECOVERY_MODEL),
        ),
        CohortStage(
            tables=(tables.RECOVERY_METRICS, tables.RECOVERY_OBSERVATIONS, tables.TRIAL_POWER),
            reads=(tables.BIOMARKER_SCORES, tables.BIOMARKER_FEATURES, tables.SEGMENT_FEATURES, ARM_USE_SUMMARY),
            settings=ValidationSettings,
            version=2,
            function=validate_biomarker,
        ),
    ),
    visit_headline=(("biomarker_scores", "score", "Biomarker"),),
    needs_side=True,
    report="wearable_assets.methods.recovery.report",
    headline=(
        ("rho_arat", "ρ with ARAT, in patients"),
        ("icc", "ICC between halves of a recording"),
        ("mdc", "Minimum detectable change"),
        ("rho_change_arat", "ρ of its change with ARAT's"),
    ),
)
