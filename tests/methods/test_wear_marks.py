from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.running import run_visit
from tests.signals import START, VISIT, visit_tables
from wearable_assets import catalog
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.methods.stroke_alarm.stages import METHOD as STROKE_ALARM
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import WEAR_PERIODS

FIRST, SECOND = date(2024, 1, 1), date(2024, 1, 2)
DAYS = pl.LazyFrame(
    [
        ("left", FIRST, 20.0, True),
        ("right", FIRST, 4.0, False),
        ("left", SECOND, 12.0, True),
        ("right", SECOND, 15.0, True),
    ],
    ["wrist", "local_date", "wear_h", "valid"],
    orient="row",
)


def test_a_result_of_one_wrist_has_its_wear_and_one_of_both_that_of_the_worse():
    both = pl.DataFrame({"local_date": [SECOND, FIRST]})
    assert with_wear(both, DAYS).select("wear_h", "wear_valid").rows() == [(12, True), (4, False)]
    left = both.with_columns(wrist=pl.lit("left"))
    assert with_wear(left, DAYS).select("wear_h", "wear_valid").rows() == [(12, True), (20, True)]


def test_every_methods_headline_table_carries_its_wear():
    for method in catalog.methods():
        headline = method.visit_headline[0][0]
        [table] = [table for stage in method.stages for table in stage.tables if table.name == headline]
        assert {"wear_h", "wear_valid"} <= set(table.schema), headline


@pytest.mark.parametrize(
    ("reason", "stillness_only", "monitored_min", "off_wrist_min"),
    [("off_wrist", True, 6, 0), ("off_wrist", False, 4, 2), ("excluded", False, 4, 0)],
)
def test_the_stroke_alarm_never_masks_on_stillness_alone(reason, stillness_only, monitored_min, off_wrist_min):
    xyz = np.random.default_rng(0).normal(0, 0.1, (6 * 60 * 30, 3)).astype(np.float32) + np.float32([0, 0, 1])
    period = {"wrist": "left", "start_time": START + timedelta(minutes=1), "end_time": START + timedelta(minutes=3)}
    period |= {"reason": reason, "masked": True, "stillness_only": stillness_only}
    periods = WEAR_PERIODS.rows([dict.fromkeys(WEAR_PERIODS.schema) | period]).frame
    signal = visit_tables({"left": xyz, "right": xyz}, 30) | {"wear_periods": periods}
    monitoring = run_visit(STROKE_ALARM, StrokeAlarmSettings(), VISIT, signal)["stroke_alarm_monitoring"]
    found_min = monitoring.select(pl.col("monitored_h", "off_wrist_h") * 60).row(0)
    assert found_min == pytest.approx((monitored_min, off_wrist_min), abs=0.01)
