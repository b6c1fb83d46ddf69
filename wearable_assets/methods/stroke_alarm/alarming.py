"""The cohort stage that trains the monitor, or takes a frozen one, and replays it on every visit."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.monitor import Monitor, replay, with_coverage
from wearable_assets.methods.stroke_alarm.outcomes import alarms_of, summarise
from wearable_assets.methods.stroke_alarm.roles import CONTROL, IDS, OTHER, monitored_visits
from wearable_assets.methods.stroke_alarm.settings import AlarmSettings, MonitorRules
from wearable_assets.methods.stroke_alarm.training import Trainer
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import WEAR_SUMMARY
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.table import Rows
from wearable_assets.stages.training import MIN_TRAINING_SUBJECTS, Training

MAX_TRAINING_WINDOWS = 60_000  # of one length; neighbours a minute apart are nearly the same window


def raise_alarms(training: Training[Monitor], data: CohortData, settings: AlarmSettings) -> Iterator[Output]:
    visits = monitored_visits(data, settings)
    rules = training.final.rules if training.final else settings
    tested = _windows(data, visits, rules.test_every_min, settings.rate_hz, rules).collect(engine="streaming")
    if tested.is_empty():
        raise Skipped(data.with_first_skip("No visit has both wrists for long enough to be tested."))

    if not data.frozen:
        # A control who decides no test would only make the monitor look quiet.
        controls = visits.filter(role=CONTROL).join(tested.filter("decided"), on="visit", how="semi").sort("visit")
        who = "controls (condition control or tia) with a window of movement"
        training.require(controls, MIN_TRAINING_SUBJECTS, who)
        training.train(controls, _trainer(data, training.examples(controls), tested, settings).fit)
    monitor, shortest_min = training.final, min(settings.windows_min)
    assert monitor is not None
    yield from _differences(monitor, settings) if data.frozen else _shortfalls(monitor)

    def tests_of(judge: Monitor, judged: pl.DataFrame) -> pl.DataFrame:
        found = replay(judge, tested.join(judged.select("visit"), on="visit"), shortest_min)
        return found.join(judged.select("visit", *IDS), on="visit")

    tests = training.apply(tests_of, visits).sort(*IDS, "operating_point", "elapsed_min")
    headline = tests.filter(operating_point=monitor.headline_per_day)
    visits = training.apply(_with_range_flag, visits)
    yield from _threshold_groups(monitor, training.model_id)
    yield tables.TESTS.rows(tests)
    yield tables.ALARMS.rows(alarms_of(headline, visits))
    summary = summarise(visits, headline, rules.test_every_min, shortest_min)
    yield tables.SUMMARY.rows(with_wear(summary, data.scan(WEAR_SUMMARY)))
    yield from _cautions(visits)


def _with_range_flag(monitor: Monitor, visits: pl.DataFrame) -> pl.DataFrame:
    outside = [None if share is None else monitor.is_far_from_training(share) for share in visits["moving_share"]]
    return visits.with_columns(outside_training_range=pl.Series(outside, dtype=pl.Boolean))


def _windows(data: CohortData, visits: pl.DataFrame, step_min: int, rate_hz: int, rules: MonitorRules) -> pl.LazyFrame:
    """These visits' windows that end at a multiple of the step."""
    windows = data.scan(tables.ASYMMETRY_WINDOWS).filter(pl.col("elapsed_min") % step_min == 0)
    return with_coverage(windows.join(visits.lazy().select("visit", *IDS), on=IDS).drop(IDS), rate_hz, rules)


def _trainer(data: CohortData, controls: pl.DataFrame, tested: pl.DataFrame, settings: AlarmSettings) -> Trainer:
    wanted_step_min = 60 * controls["monitored_h"].to_numpy().sum() / MAX_TRAINING_WINDOWS
    # A step that divides the test interval keeps every tested window in the sample.
    steps = range(settings.window_step_min, settings.test_every_min + 1, settings.window_step_min)
    step_min = min(
        (step for step in steps if settings.test_every_min % step == 0 and step >= wanted_step_min),
        default=settings.test_every_min,
    )
    sample = (
        _windows(data, controls, step_min, settings.rate_hz, settings)
        .filter("decided")
        .select("visit", "elapsed_min", "window_min", "statistic", "coverage", "moving_share")
        .collect(engine="streaming")
        .sort("visit", "elapsed_min", "window_min")
    )
    return Trainer(controls, sample, step_min, tested, settings)


def _threshold_groups(monitor: Monitor, model_id: str | None) -> Iterator[Rows]:
    for length, groups in monitor.groups.items():
        yield tables.THRESHOLD_GROUPS.rows(
            {
                "model_id": model_id,
                "window_min": length,
                "group_id": np.arange(len(groups.centres)),
                "threshold": groups.thresholds[:, monitor.headline],
                "centre_coverage": groups.centres[:, 0],
                "centre_moving_share": groups.centres[:, 1],
                "windows": groups.windows,
            }
        )


def _shortfalls(monitor: Monitor) -> Iterator[Note]:
    point = monitor.points[monitor.headline]
    if point.reached_per_day is not None and point.reached_per_day > point.target_per_day:
        yield Note(
            f"No threshold meets {point.target_per_day:g} false alarms a day. "
            f"The strictest is used, and gave {point.reached_per_day:.2g} in held-out controls."
        )
    if monitor.control_h * point.target_per_day < 24:
        yield Note(
            f"{monitor.control_h:.1f} hours of controls cannot confirm {point.target_per_day:g} false alarms a day, "
            f"which takes over {math.ceil(24 / point.target_per_day)}. The thresholds are extrapolated."
        )


def _differences(frozen: Monitor, settings: AlarmSettings) -> Iterator[Note]:
    theirs = {"false_alarms_per_day": frozen.headline_per_day, **frozen.rules.model_dump()}
    differing = [f"{name} = {value:g}" for name, value in theirs.items() if value != getattr(settings, name)]
    if differing:
        yield Note(f"The frozen model keeps its own {', '.join(differing)}, whatever the study's settings say.")


def _cautions(visits: pl.DataFrame) -> Iterator[Note]:
    if outside := int(visits["outside_training_range"].sum()):
        yield Note(
            f"{outside} of {len(visits)} visits move far more or less than the model's training visits; "
            "see stroke_alarm_summary.outside_training_range."
        )
    if others := len(visits.filter(role=OTHER)):
        yield Note(f"{others} of {len(visits)} visits are neither case nor control; see stroke_alarm_summary.role.")
