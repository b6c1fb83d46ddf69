"""The stages that every study runs."""

from wearable_assets.preprocess.cleaning import clean
from wearable_assets.preprocess.joining import read_visit
from wearable_assets.preprocess.quality import check_cohort, check_visit
from wearable_assets.preprocess.settings import (
    CleaningSettings,
    CohortCheckSettings,
    SignalSettings,
    VisitCheckSettings,
    WearSettings,
)
from wearable_assets.preprocess.tables import (
    CALIBRATION,
    DEVICE_REPORTS,
    MEASURED_RECORDINGS,
    OFF_WRIST,
    QUALITY_CHECKS,
    RAW_SAMPLES,
    RECORDINGS,
    SIGNAL_CHECKS,
    SIGNAL_MINUTES,
    SIGNAL_SUMMARY,
    WEAR_DAYS,
    WEAR_PERIODS,
    WEAR_SUMMARY,
)
from wearable_assets.preprocess.wear_days import count_wear
from wearable_assets.section import Section
from wearable_assets.stages.stage import CohortStage, Method, VisitStage

READING = VisitStage(
    tables=(RAW_SAMPLES, RECORDINGS, DEVICE_REPORTS),
    reads=(),
    settings=Section,
    version=2,
    comparable_from=1,
    function=read_visit,
)

CLEANING = VisitStage(
    tables=(CALIBRATION, WEAR_PERIODS, OFF_WRIST, SIGNAL_MINUTES, SIGNAL_SUMMARY, MEASURED_RECORDINGS),
    reads=(RAW_SAMPLES, RECORDINGS, DEVICE_REPORTS),
    visit_facts=("excluded_stretches",),
    settings=CleaningSettings,
    version=2,
    comparable_from=1,
    function=clean,
)

VISIT_CHECKING = VisitStage(
    tables=(SIGNAL_CHECKS,),
    reads=(RECORDINGS, SIGNAL_SUMMARY),
    settings=VisitCheckSettings,
    version=1,
    function=check_visit,
)

COHORT_CHECKING = CohortStage(
    tables=(QUALITY_CHECKS,),
    reads=(RECORDINGS, SIGNAL_SUMMARY, SIGNAL_CHECKS),
    settings=CohortCheckSettings,
    version=1,
    function=check_cohort,
)

SIGNAL = Method(
    name="signal",
    title="Signal",
    settings=SignalSettings,
    stages=(READING, CLEANING, VISIT_CHECKING, COHORT_CHECKING),
)

WEAR_COUNTING = VisitStage(
    tables=(WEAR_DAYS, WEAR_SUMMARY),
    reads=(RECORDINGS, SIGNAL_MINUTES),
    settings=WearSettings,
    version=1,
    makes_features=False,
    function=count_wear,
)

WEAR = Method(name="wear", title="Wear", settings=WearSettings, stages=(WEAR_COUNTING,))
