"""The stages of arm use: counts and the use of each arm for each visit, then the affected arm against the other."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from wearable_assets.errors import Skipped
from wearable_assets.methods.arm_use import tables
from wearable_assets.methods.arm_use.cohort import summarise_use
from wearable_assets.methods.arm_use.minutes import use_by_minute
from wearable_assets.methods.arm_use.seconds import wrist_seconds
from wearable_assets.methods.arm_use.settings import ArmUseSettings, UseSettings
from wearable_assets.methods.arm_use.tally import Tally, by_day
from wearable_assets.preprocess.grid import paired
from wearable_assets.preprocess.signal import both_wrists
from wearable_assets.preprocess.tables import RECORDINGS, SIGNAL_TABLES, WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.samples import US_PER_S, WRISTS
from wearable_assets.section import MethodSection
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import CohortStage, Method, Note, Output, VisitStage


def count_activity(data: VisitData, settings: UseSettings) -> Iterator[Output]:
    wrists = both_wrists(data, settings.min_source_rate_hz)
    pairs = paired(*(wrist_seconds(wrist.for_movement(), wrist.sample_rate_hz, settings) for wrist in wrists))
    whole, days = None, []
    for day, group in groupby(by_day(pairs, data.visit.timezone), key=itemgetter(0)):
        _, lefts, rights = zip(*group, strict=True)
        left, right = (np.concatenate([part.xyz for part in parts]) for parts in (lefts, rights))
        counts = {
            f"{wrist}_{name}_counts": seconds[:, axis].astype(np.int16)
            for wrist, seconds in zip(WRISTS, (left, right), strict=True)
            for axis, name in enumerate("xyz")
        }
        time_us = US_PER_S * np.concatenate([np.arange(part.first, part.end) for part in lefts])
        yield tables.ACTIVITY_COUNTS.rows({"time": time_us, **counts})
        tally = Tally.of(left, right, settings.moving_counts)
        whole = tally if whole is None else whole + tally
        if all(wrist.clock_known for wrist in wrists):
            days.append({"local_date": day, **tally.record()})
    if whole is None:
        raise Skipped("It needs both wrists worn at the same time, and they share no whole second.")
    yield tables.LEFT_AND_RIGHT.rows([{"local_date": None, **whole.record()}, *days])
    left_hz, right_hz = (wrist.sample_rate_hz for wrist in wrists)
    if not math.isclose(left_hz, right_hz, rel_tol=0.05):
        yield Note(
            f"The left wrist has {left_hz:g} Hz and the right {right_hz:g} Hz. "
            "Activity counts and jerk depend a little on the rate, so the ratios of arm use may be off."
        )


METHOD = Method(
    name=tables.NAME,
    title="Arm use",
    rank=4,
    settings=ArmUseSettings,
    stages=(
        VisitStage(
            tables=(tables.ACTIVITY_COUNTS, tables.LEFT_AND_RIGHT),
            reads=SIGNAL_TABLES,
            settings=UseSettings,
            version=1,
            function=count_activity,
        ),
        VisitStage(
            tables=(tables.WRIST_MINUTES,),
            reads=(tables.ACTIVITY_COUNTS, RECORDINGS),
            settings=UseSettings,
            version=1,
            function=use_by_minute,
        ),
        CohortStage(
            tables=(tables.ARM_USE_SUMMARY, tables.ARM_USE_DAYS, tables.METRICS),
            reads=(tables.LEFT_AND_RIGHT, WEAR_SUMMARY, WEAR_DAYS),
            settings=MethodSection,
            version=3,
            function=summarise_use,
        ),
    ),
    visit_headline=(
        ("arm_use_summary", "recorded_h", "Hours with both wrists"),
        ("arm_use_summary", "use_ratio", "Use ratio"),
        ("arm_use_summary", "magnitude_ratio", "Magnitude ratio"),
    ),
    needs_side=True,
    report="wearable_assets.methods.arm_use.report",
    headline=(("use_ratio", "Use ratio (median)"), ("magnitude_ratio", "Magnitude ratio (median)")),
)
